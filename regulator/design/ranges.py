"""The family of plants that gains must cope with, and how a linear loop is judged on it."""

import itertools
from dataclasses import dataclass

import numpy as np

from regulator.design.sampled import COD
from regulator.interface import Array, Context
from regulator.models.digester import DigesterModel
from regulator.models.two_state import Kinetics, linearise, steady_state
from regulator.settings import DAY, HOUR, SettingError

# Gains are preferred that stay stable on a plant this many times as sensitive as any in the ranges.
# Real digesters grow more sensitive as they near overload, which the two-state model does not show.
GAIN_MARGIN = 1.5
_UPSET = 0.3  # the relative size of the upsets that a loop is scored on
_DAYS_BETWEEN_UPSETS = 15
_SCORED_PERIODS = (30, 120)  # the fewest and the most
_DIVERGED = 1e6  # an unstable loop is followed no further


@dataclass(frozen=True)
class Case:
    """One plant out of the ranges."""

    feed_cod_g_l: float
    setpoint_g_l: float
    kinetics: Kinetics
    delay_s: float

    def linearised(self) -> tuple[Array, Array]:
        return linearise(self.setpoint_g_l, self.feed_cod_g_l, self.kinetics)

    def describe(self) -> dict[str, float]:
        return {
            "feed_cod_g_l": self.feed_cod_g_l,
            "setpoint_g_l": self.setpoint_g_l,
            "mu_max_per_day": self.kinetics.mu_max,
            "ks_g_l": self.kinetics.ks,
            "delay_h": self.delay_s / HOUR,
        }

    def upsets(self) -> list[tuple[Array, float]]:
        """(x, feed error) just after a new set-point, a change in kinetics and a stronger feed."""
        a0, b0 = self.linearised()
        biomass, feed = steady_state(self.setpoint_g_l, self.feed_cod_g_l, self.kinetics)
        error = _UPSET * feed
        return [
            (-np.linalg.solve(a0, b0) * error, error),
            (np.zeros(2), error),
            (np.array([-_UPSET * biomass, 0.0]), 0.0),
        ]


def setpoint_range(context: Context) -> tuple[float, float]:
    model: DigesterModel = context.model
    planned = (context.setpoint, *context.scheduled)
    return model.ranges.setpoint_g_l or (min(planned) * 2 / 3, max(planned) * 5 / 3)


def delay_range(context: Context) -> tuple[float, float]:
    model: DigesterModel = context.model
    delays = model.ranges.delay or (context.delay_s / 2, min(2 * context.delay_s, context.period_s))
    if max(delays[1], context.delay_s) > context.period_s:
        key = "lab.delay" if context.delay_s > context.period_s else "model.ranges.delay"
        raise SettingError(
            f"{key}: gains can be designed only for a delay of at most lab.period. Lengthen the period; "
            "results that come more often, or later, are still used"
        )
    return delays


def nominal(context: Context) -> Case:
    """The point of linearisation: the usual feed, in the middle of the set-point range."""
    model: DigesterModel = context.model
    if setpoint_range(context)[1] >= min(model.feed_range_g_l[0], model.feed_cod_g_l):
        raise SettingError("model.feed_cod_g_l: the weakest feed must be stronger than the highest set-point")
    return Case(model.feed_cod_g_l, sum(setpoint_range(context)) / 2, model.kinetics, context.delay_s)


def cases(context: Context, levels: int) -> list[Case]:
    """A grid over the ranges, with `levels` values of each: 2 gives the corners."""
    model: DigesterModel = context.model
    kinetics, spread = model.kinetics, (1 - model.ranges.kinetics, 1 + model.ranges.kinetics)
    ranges = (model.feed_range_g_l, setpoint_range(context), spread, spread, delay_range(context))
    axes = [np.unique(np.linspace(low, high, levels)).tolist() for low, high in ranges]
    return [
        Case(feed, setpoint, kinetics._replace(mu_max=mu * kinetics.mu_max, ks=ks * kinetics.ks), delay)
        for feed, setpoint, mu, ks, delay in itertools.product(*axes)
    ]


def radii(loops: Array) -> Array:
    """The spectral radius of each matrix in a stack."""
    return np.asarray(np.abs(np.linalg.eigvals(loops)).max(axis=-1))


def tracking_cost(loops: Array, starts: Array, family: list[Case], context: Context) -> Array:
    """The mean relative IAE over the family, in days, for each candidate.

    `loops` is (candidate, case, n, n), with the plant's x first in the state. `starts` is
    (candidate, case, n, column): the last column is what a unit error in one result leaves in the state, and
    the others are upsets.
    """
    period = context.period_s / DAY
    steps = int(np.clip(2 * _DAYS_BETWEEN_UPSETS / period, *_SCORED_PERIODS))
    state, upset, noise = starts, np.zeros(loops.shape[:2]), np.zeros(loops.shape[:2])
    for _ in range(steps):
        state = np.clip(loops @ state, -_DIVERGED, _DIVERGED)
        upset += np.abs(state[:, :, COD, :-1]).mean(axis=-1) * period
        noise += state[:, :, COD, -1] ** 2
    setpoints = np.array([case.setpoint_g_l for case in family])
    cost = upset / setpoints + _DAYS_BETWEEN_UPSETS * context.lab_noise * np.sqrt(noise)
    return np.asarray(cost.mean(axis=1))


def choose(costs: Array, loops: Array, sensitive_loops: Array) -> int:
    """The cheapest candidate that is stable with the gain margin, or else the most stable one."""
    for index in np.argsort(costs, kind="stable"):
        if radii(sensitive_loops[index]).max() < 1 and radii(loops[index]).max() < 1:
            return int(index)
    return int(radii(loops).max(axis=1).argmin())


@dataclass(frozen=True)
class Verdict:
    """The least stable plant in the ranges."""

    radius: float
    case: Case

    @classmethod
    def of(cls, loops: Array, family: list[Case]) -> "Verdict":
        each = radii(loops)
        return cls(float(each.max()), family[int(each.argmax())])

    def describe(self) -> dict[str, object]:
        return {
            "stable": self.radius < 1,
            "worst_spectral_radius": self.radius,
            "worst_at": self.case.describe(),
        }

    def require_stable(self, table: str) -> None:
        if self.radius >= 1:
            where = ", ".join(f"{name} = {value:.3g}" for name, value in self.case.describe().items())
            raise SettingError(
                f"{table}: the gains are unstable over [model.ranges]: the spectral radius is "
                f"{self.radius:.3f} at {where}. Leave the gains out to have them designed, narrow the "
                f"ranges, or set {table}.allow_unstable = true"
            )
