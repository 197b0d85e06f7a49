"""What is believed of a digester before its data come in, and how fast that may change.

Nothing here is in g/L: every guess is scaled by [model], the feed and the first result.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from regulator.interface import Array, Context
from regulator.soft import model as m
from regulator.soft.kalman import JumpKinds
from regulator.soft.tuning import Tuning

CodFraction = Literal["soluble", "total", "unknown"]


class StartingPoint(NamedTuple):
    """Where a filter starts."""

    cod: float
    usual_soluble_cod: float
    feed: float
    feed_cod: float


class DigesterType(NamedTuple):
    """One linearisation cannot find its way from one type to another, so each gets a filter of its own."""

    inert_share: float  # of the COD in the reactor
    ks_per_substrate: float | None  # None for `model.ks_g_l`
    misfit: float  # how far the model is likely to be from such a reactor: the first scale on its walks
    prompt_share: float = 0.0  # of the gas
    gas_lag_d: float = 0.05
    ph_per_cod: float = 0.08  # the fall in pH if acids rose by as much as the present COD
    mostly_solids: bool = False

    def usual_cod(self, point: StartingPoint) -> float:
        return point.cod if self.mostly_solids else point.usual_soluble_cod


def digester_types(tuning: Tuning) -> tuple[DigesterType, DigesterType, DigesterType, DigesterType]:
    """As configured; near its limit, with methanogens behind a fast first stage; with a slow first stage,
    as on a feed that must be hydrolysed; and mostly solids, whose total COD hardly answers to the feed.
    """
    slow = DigesterType(inert_share=0.15, ks_per_substrate=3.0, misfit=tuning.typical_misfit)
    near_its_limit = slow._replace(
        inert_share=1 - tuning.limit_degradable_share,
        ks_per_substrate=tuning.limit_ks_per_substrate,
        prompt_share=tuning.limit_prompt_share,
        gas_lag_d=0.02,
    )
    configured = DigesterType(0.0, None, tuning.configured_misfit, gas_lag_d=0.002, ph_per_cod=0.0)
    solids = slow._replace(inert_share=0.9, prompt_share=0.1, misfit=2.0, mostly_solids=True)
    return configured, near_its_limit, slow, solids


# A reactor holds few solids if it leaves less than this share of the feed's COD, and is fed faster than this.
_SOLIDS_LEFT, _SLURRY_FEED_PER_DAY = 0.15, 0.1

LEAST_REMOVAL = 0.2  # a reactor that seems to remove less has a stronger feed than [model] says

# Standard deviations of first guesses, relative unless a unit is given.
_FAIR_SD, _ROUGH_SD = 0.25, 0.6  # what an operator knows, and what is only typical
_SHARE_SD = 0.02  # the least for a share, which may be guessed as 0
_DAILY_SWING_SD = 0.03  # of the gas, and in pH units: an unheated room
_LOAD_CYCLE_SD = 0.1  # the amplitude of a listed cycle in the feed's strength
_GAIN_FOLLOWS_FEED = 0.7  # their correlation: not all of the feed's COD degrades
# pH per ln of the liquid's strength, where its alkalinity comes with the feed (Henderson and Hasselbalch).
# With less, acids could hide behind the rise in pH that a stronger feed brings.
_PH_BUFFER = 1 / math.log(10)
_ACID_SHARE = 0.5  # of the degradable COD, until VFA has been measured
_ACID_SHARE_WALK = 0.1  # a day: VFA moves by more than COD explains

# Limits keep a lost filter finite. Those of the logarithms are factors on the first guess.
_STATE_RANGE, _PARAMETER_RANGE = 1e4, 15.0
_MOST_PROMPT_SHARE = 0.85  # beyond this the gas would say nothing of the uptake
_ANY = 50.0  # for a state whose level is set by a first reading


class Jump(NamedTuple):
    states: tuple[int, ...]
    sd: float
    every_d: float


_CALIBRATION_SD = 0.1  # pH units
_CALIBRATION_EVERY_D = 100
_CYCLE_JUMP_EVERY_D = 100  # a load cycle shifts


class Priors:
    """Those figures as vectors and matrices, for one plant."""

    def __init__(self, context: Context, fraction: CodFraction, tuning: Tuning) -> None:
        self._fraction, self.tuning, self._model = fraction, tuning, context.model
        self.identity = np.eye(m.CYCLES + 2 * len(context.model.load_periods))
        size = len(self.identity)
        jumps = [
            Jump((m.STRENGTH,), tuning.new_batch_sd, tuning.new_batch_every_d),
            Jump((m.UPTAKE, m.GROWTH), _FAIR_SD, tuning.poison_every_d),
            Jump((m.GAS, m.YIELD), _FAIR_SD, tuning.leak_every_d),
            Jump((m.PH,), _CALIBRATION_SD, _CALIBRATION_EVERY_D),
            *(Jump((n,), _LOAD_CYCLE_SD, _CYCLE_JUMP_EVERY_D) for n in range(m.CYCLES, size)),
        ]
        self.jumps = JumpKinds.of(
            [(self.identity[list(jump.states)].sum(axis=0), jump.sd, jump.every_d) for jump in jumps]
        )
        steady = dict.fromkeys((m.GAIN, m.ALPHA, m.LAG, m.FEED_COD, m.PROMPT), tuning.parameter_walk)
        steady |= dict.fromkeys(range(m.GAS_SWING, size), tuning.swing_walk) | {
            m.ACID_SHARE: _ACID_SHARE_WALK
        }
        misfit = {m.SUBSTRATE: tuning.substrate_walk, m.KS: tuning.ks_walk, m.YIELD: tuning.yield_walk}
        misfit |= {m.PH: tuning.ph_walk, m.STRENGTH: tuning.misfit_strength_walk}
        activity = tuning.activity_walk * (self.identity[m.UPTAKE] + self.identity[m.GROWTH])
        walks = [
            self._variances(steady),
            self._variances({m.STRENGTH: 1.0}),
            self._variances(misfit) + np.outer(activity, activity),
            self._variances({m.INERT: tuning.inert_walk}),
            self._variances({m.PH_ACID: tuning.swing_walk}),
        ]
        self._walks = np.array(walks).reshape(len(walks), -1)

    def _variances(self, deviations: dict[int, float]) -> Array:
        return np.diag([deviations.get(state, 0.0) ** 2 for state in range(len(self.identity))])

    def drift(self, days: float, strength_walk: float, misfit_d: float, cod: float) -> Array:
        """The covariance that the walks add in `days`, which count as `misfit_d` for the model's errors."""
        weights = np.array((days, days * strength_walk**2, misfit_d, misfit_d * cod**2, days / cod**2))
        return weights.dot(self._walks).reshape(self.identity.shape)  # type: ignore[no-any-return]

    def types(self, point: StartingPoint) -> list[DigesterType]:
        """Those that the reactor may be."""
        *soluble, mostly_solids = digester_types(self.tuning)
        if self._fraction == "total":
            return [mostly_solids, *soluble[1:]]
        solids = point.cod > _SOLIDS_LEFT * point.feed_cod or point.feed < _SLURRY_FEED_PER_DAY
        return [*soluble, mostly_solids] if solids and self._fraction == "unknown" else soluble

    def first_guess(self, kind: DigesterType, point: StartingPoint) -> tuple[Array, Array]:
        """The mean and covariance for a steady reactor. The first readings set the gas yield and pH."""
        model, (cod, _, feed, feed_cod), usual = self._model, point, kind.usual_cod(point)
        weakest, strongest = model.feed_range_g_l
        feed_sd = max(math.log(strongest / weakest) / 2, _FAIR_SD)
        kinetics_sd = _FAIR_SD + model.ranges.kinetics
        inert, configured = kind.inert_share * usual, kind.ks_per_substrate is None
        ks = model.ks_g_l if kind.ks_per_substrate is None else kind.ks_per_substrate * (usual - inert)
        gain = max((feed_cod - inert) * (1 - kind.prompt_share), (cod - inert) / (1 - LEAST_REMOVAL))
        logarithms = {
            m.SUBSTRATE: (cod - inert, _ROUGH_SD),
            m.UPTAKE: (feed * (1 - (cod - inert) / gain), _FAIR_SD),
            m.GROWTH: (feed, _FAIR_SD),
            m.GAS: (feed, _FAIR_SD),
            m.STRENGTH: (1, 0),
            m.GAIN: (gain, feed_sd),
            m.KS: (ks, kinetics_sd),
            m.ALPHA: (model.alpha, model.ranges.kinetics if configured else kinetics_sd),
            m.YIELD: (1, 0),
            m.LAG: (kind.gas_lag_d, _ROUGH_SD),
            m.FEED_COD: (feed_cod, feed_sd),
            m.ACID_SHARE: (_ACID_SHARE, _ROUGH_SD),
        }
        guesses = {state: (math.log(value), sd) for state, (value, sd) in logarithms.items()} | {
            m.LIQUID: (1, 2 * _SHARE_SD),
            m.PROMPT: (kind.prompt_share, _ROUGH_SD * kind.prompt_share + _SHARE_SD),
            m.INERT: (inert, _FAIR_SD * inert + _SHARE_SD * usual),
            m.PH: (0, 1),
            m.PH_BUFFER: (_PH_BUFFER * bool(kind.prompt_share), _FAIR_SD),
            m.PH_ACID: (kind.ph_per_cod / usual, (_ROUGH_SD * kind.ph_per_cod + 2 * _SHARE_SD) / usual),
        }
        guesses |= dict.fromkeys(range(m.GAS_SWING, m.CYCLES), (0, _DAILY_SWING_SD))
        rows = [guesses.get(state, (0, _LOAD_CYCLE_SD)) for state in range(len(self.identity))]
        mean, deviations = np.array(rows, dtype=float).T
        covariance = np.diag(deviations**2)
        covariance[m.GAIN, m.FEED_COD] = covariance[m.FEED_COD, m.GAIN] = _GAIN_FOLLOWS_FEED * feed_sd**2
        # In a steady reactor a stronger feed means that more of it is taken up. Where under half is, that
        # slope holds only close to the guess, so it is kept to 1.
        follows = self.identity.copy()
        follows[m.UPTAKE, m.GAIN] = min((cod - inert) / (gain - (cod - inert)), 1.0)
        return mean, follows @ covariance @ follows.T

    def limits(self, mean: Array) -> Array:
        """The lowest and highest value of each state, for a filter that starts from `mean`."""
        reach = np.full(len(mean), math.log(_PARAMETER_RANGE))
        reach[: m.STRENGTH] = math.log(_STATE_RANGE)
        limits = np.array([mean - reach, mean + reach])
        limits[1, [m.ALPHA, m.ACID_SHARE]] = 0.0
        limits[:, m.GAS] = limits[:, m.YIELD] = limits[:, m.PH] = -_ANY, _ANY
        limits[:, m.LIQUID] = 1 / _PARAMETER_RANGE, _PARAMETER_RANGE
        limits[:, m.PROMPT] = 0, _MOST_PROMPT_SHARE
        limits[:, m.INERT] = 0, 2 * math.exp(mean[m.FEED_COD])
        limits[0, [m.PH_BUFFER, m.PH_ACID]] = 0.0
        limits[:, m.GAS_SWING :] = [[-_ROUGH_SD], [_ROUGH_SD]]
        return limits
