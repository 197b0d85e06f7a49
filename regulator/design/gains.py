"""LQR and Kalman gains for the regulator, with the weights found by search over the ranges."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_discrete_are

from regulator.design import ranges
from regulator.design.ranges import Case, Verdict
from regulator.design.sampled import COD, Sampled, discretise, internal_model
from regulator.interface import Array, Context
from regulator.models.two_state import steady_state
from regulator.settings import DAY

# The search. Weights are relative to the plant's own scales, so that one grid suits any reactor.
_FEED_WEIGHTS = (0.3, 1.0, 3.0, 10.0, 100.0)
_STATE_NOISES = (0.01, 0.1, 1.0, 10.0)
_FEED_NOISES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
_CYCLE_SHARES = (0.03, 0.3)


@dataclass(frozen=True)
class Gains:
    k: Array  # Kd
    g: Array  # Gd1 above Gd2


def lqr(model: Sampled, feed_weight: float) -> Array:
    """Kd for the cost S² + feed_weight D².

    The design state includes the last input, which acts until the result comes: with a delay of a whole
    period nothing else does. Law (23) has no term for it, so its gain is folded in at steady state.
    """
    n = len(model.ad0)
    a = np.block([[model.ad0, model.bd2[:, None]], [np.zeros((1, n + 1))]])
    b = np.append(model.bd1, 1.0)[:, None]
    q = np.diag(np.eye(n + 1)[COD])
    p = solve_discrete_are(a, b, q, np.array([[feed_weight]]))
    gain = -(b.T @ p @ a)[0] / (feed_weight + (b.T @ p @ b).item())
    return np.asarray(gain[:n] / (1 - gain[n]))


def kalman(model: Sampled, process_noise: Array) -> Array:
    """The steady gain of a filter with instantaneous update, for unit measurement noise."""
    c = np.eye(len(process_noise))[[COD]]
    p = solve_discrete_are(model.ad.T, c.T, np.diag(process_noise), np.eye(1))
    return np.asarray(p[:, COD] / (p[COD, COD] + 1))


def sampled(case: Case, context: Context, delay_s: float | None = None) -> Sampled:
    phi = internal_model([period / DAY for period in context.model.load_periods])
    delay = (case.delay_s if delay_s is None else delay_s) / DAY
    return discretise(*case.linearised(), phi, context.period_s / DAY, delay)


class Loops:
    """The regulator closed round each plant of a family, while its own model stays the nominal one.

    The state is (x(k), w(k), w(k-1)), where w = (xi+, zeta+) is the controller's state after an update. On
    the nominal plant this is [[Psi0, Psi1], [I, 0]] of equations (30) and (31) in other coordinates.
    """

    def __init__(self, family: list[Case], context: Context) -> None:
        point = ranges.nominal(context)
        by_delay = {delay: sampled(point, context, delay) for delay in {case.delay_s for case in family}}
        self._plants = [sampled(case, context) for case in family]
        self._models = [by_delay[case.delay_s] for case in family]

    @staticmethod
    def _input(models: list[Sampled], k: Array) -> Array:
        """What w(k) and w(k-1) add to x(k+1) through the input (23); see equation (C.1)."""
        bd1, bd2 = np.array([m.bd1 for m in models]), np.array([m.bd2 for m in models])
        md1, md2 = np.array([m.md1 for m in models]), np.array([m.md2 for m in models])
        return np.concatenate([bd1[..., None] * k, md1, bd2[..., None] * k, md2 @ models[0].phi_d], axis=-1)

    def closed(self, gains: Gains, sensitivity: float = 1.0) -> Array:
        n, w = len(gains.k), len(gains.g)
        loop = np.zeros((len(self._plants), n + 2 * w, n + 2 * w))
        loop[:, :n, :n] = [plant.ad0 for plant in self._plants]
        loop[:, :n, n:] = sensitivity * self._input(self._plants, gains.k)
        predicted = loop[:, n : n + w]
        predicted[:, :, n : n + w] = self._models[0].ad
        predicted[:, :n, n:] += self._input(self._models, gains.k)
        innovation = loop[:, COD] - predicted[:, COD]
        predicted += gains.g[:, None] * innovation[:, None, :]
        loop[:, n + w :, n : n + w] = np.eye(w)
        return loop


def _candidates(context: Context) -> list[Gains]:
    point = ranges.nominal(context)
    model = sampled(point, context)
    biomass, feed = steady_state(point.setpoint_g_l, point.feed_cod_g_l, point.kinetics)
    per_feed, per_biomass = (feed / point.setpoint_g_l) ** 2, (biomass / point.setpoint_g_l) ** 2
    cycles = len(model.phi_d) - 1
    observers = [
        kalman(model, np.array([x * per_biomass / 10, x, z * per_feed] + [share * z * per_feed] * cycles))
        for x in _STATE_NOISES
        for z in _FEED_NOISES
        for share in (_CYCLE_SHARES if cycles else (0.0,))
    ]
    feedbacks = [lqr(model, weight / per_feed) for weight in _FEED_WEIGHTS]
    return [Gains(k, g) for k in feedbacks for g in observers]


def _starts(family: list[Case], candidates: list[Gains]) -> Array:
    """The columns that `ranges.tracking_cost` takes. A wrong feed is also wrong in each of its cycles."""
    n, w = len(candidates[0].k), len(candidates[0].g)
    starts = np.zeros((len(candidates), len(family), n + 2 * w, 4))
    for row, case in enumerate(family):
        for column, (x, error) in enumerate(case.upsets()):
            held = np.zeros(w)
            held[n], held[n + 1 :: 2] = error, error / 3
            starts[:, row, :, column] = np.concatenate([x, held, held])
    starts[:, :, n : n + w, -1] = np.array([gains.g for gains in candidates])[:, None, :]
    return starts


def design(context: Context) -> Gains:
    """The gains with the least error over the corners of the ranges, among those with a stability margin."""
    corners = ranges.cases(context, levels=2)
    loops, candidates = Loops(corners, context), _candidates(context)
    closed = np.array([loops.closed(gains) for gains in candidates])
    sensitive = np.array([loops.closed(gains, ranges.GAIN_MARGIN) for gains in candidates])
    # Gains that are merely stable on the more sensitive plants would ring on a reactor near its limit.
    starts = _starts(corners, candidates)
    costs = ranges.tracking_cost(closed, starts, corners, context)
    costs += ranges.tracking_cost(sensitive, starts, corners, context)
    return candidates[ranges.choose(costs, closed, sensitive)]


def verify(gains: Gains, context: Context) -> Verdict:
    grid = ranges.cases(context, levels=3)
    return Verdict.of(Loops(grid, context).closed(gains), grid)
