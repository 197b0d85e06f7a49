"""What is believed of a digester before its data come in, and how fast that may change.

The figures were fitted in closed loop on simulated plants; docs/control-benchmarks.md says which.
"""

import math
from typing import NamedTuple

import numpy as np

from regulator.interface import Array
from regulator.models.digester import DigesterModel
from regulator.soft import model as m
from regulator.soft.kalman import SUSPECTS, Space

Guess = tuple[float, float]  # a value and its standard deviation, which is relative for a logarithmic state


class Kind(NamedTuple):
    """One sort of digester. A single filter cannot find its way from one to another, so each gets its own."""

    ks_per_feed_cod: float | None  # None for model.ks_g_l
    ks_doubt: float
    inert_share: Guess
    prompt: Guess  # phi
    lag_d: float  # tau
    ph_buffer: float  # a
    ph_acid: Guess  # c
    methane_dip: Guess  # w
    gain_doubt: float
    gain_shows_feed: float  # the correlation of the gain with the feed's COD
    unsteadiness: tuple[float, float]  # how far uptake and growth may be from balancing the feed
    misfit: float  # the first scale on _MISFIT_WALKS
    head_start: float = 0.0  # its log odds before any data


KINDS = (
    # The two-state digester of [model].
    Kind(
        ks_per_feed_cod=None,
        ks_doubt=0.46,
        inert_share=(0.0012, 0.0027),
        prompt=(0.014, 0.021),
        lag_d=0.0016,
        ph_buffer=0.0076,
        ph_acid=(0.0063, 0.031),
        methane_dip=(0.018, 0.088),
        gain_doubt=0.2,
        gain_shows_feed=0.9,
        unsteadiness=(0.28, 0.27),
        misfit=0.18,
    ),
    # Methanogens near their limit behind a fast first stage, with inert COD: ADM1 and most real reactors.
    Kind(
        ks_per_feed_cod=0.022,
        ks_doubt=0.54,
        inert_share=(0.05, 0.011),
        prompt=(0.31, 0.17),
        lag_d=0.019,
        ph_buffer=0.25,
        ph_acid=(0.048, 0.055),
        methane_dip=(0.21, 0.23),
        gain_doubt=0.29,
        gain_shows_feed=0.0,
        unsteadiness=(0.086, 0.086),
        misfit=0.66,
        head_start=1.0,
    ),
    # A slow first stage, so that gas lags by hours: AM2, and feeds that must be hydrolysed.
    Kind(
        ks_per_feed_cod=0.18,
        ks_doubt=1.0,
        inert_share=(0.0096, 0.012),
        prompt=(0.0046, 0.14),
        lag_d=0.046,
        ph_buffer=0.036,
        ph_acid=(0.047, 0.027),
        methane_dip=(0.19, 0.12),
        gain_doubt=0.48,
        gain_shows_feed=0.0,
        unsteadiness=(0.23, 0.21),
        misfit=0.76,
    ),
)

GAS_L_PER_G = (0.55, 0.25)  # of COD fed

# Random walks, as standard deviations after a day. Activity moves uptake and growth together.
STRENGTH_WALK, UNSEEN_STRENGTH_WALK = 0.015, 0.081  # with gas to show a jump, and without
_ACTIVITY_WALK, _INERT_WALK_PER_FEED_COD, _CYCLE_WALK = 0.0056, 7.3e-05, 0.0025
_STEADY_WALKS = {
    m.ALPHA: 0.01,
    m.LAG: 0.03,
    m.FEED_COD: 0.005,
    m.ACID_SHARE: 0.1,
    m.PH: 0.0028,
    m.PH_ACID: 0.0013,
    m.METHANE: 0.013,
}
# These are scaled by the misfit that the filter finds in itself.
_MISFIT_WALKS = {
    m.SUBSTRATE: 0.014,
    m.YIELD: 0.0045,
    m.KS: 0.044,
    m.GAIN: 0.0055,
    m.PROMPT: 0.0068,
    m.TREND: 0.004,
}
# A stronger or weaker feed is a different feed. These apply per volume fed, times the change in strength.
_CHANGEOVER_WALKS = {m.YIELD: 0.031, m.PH: 0.15, m.METHANE: 0.048, m.SUBSTRATE: 0.17, m.KS: 0.42}
_CHANGEOVER_ACTIVITY, _CHANGEOVER_INERT_PER_FEED_COD = 0.022, 0.0044

# The states that a jump moves, its standard deviation, and how many are expected in a day.
_JUMPS = (
    ((m.STRENGTH,), 0.26, 0.11),
    ((m.UPTAKE, m.GROWTH), 0.23, 0.018),
    ((m.YIELD,), 0.14, 0.0039),
    ((m.PH,), 0.12, 0.011),
)
_CYCLE_JUMP = (0.068, 0.013)


class Priors:
    """Those figures as vectors and matrices, for one plant."""

    def __init__(self, model: DigesterModel) -> None:
        self._model, usual = model, model.feed_cod_g_l
        self.identity = np.eye(m.CYCLES + 2 * len(model.load_periods))
        cycles = range(m.CYCLES, len(self.identity))
        jumps = [*_JUMPS, *(((index,), *_CYCLE_JUMP) for index in cycles)]
        self.space = Space(
            *self._bounds(),
            directions=np.array([self.identity[list(states)].sum(axis=0) for states, _, _ in jumps]),
            jump_precisions=np.repeat([size**-2 for _, size, _ in jumps], SUSPECTS),
            log_jumps_per_day=np.log([rate for _, _, rate in jumps]),
        )
        walks = [
            self._walks(_STEADY_WALKS | dict.fromkeys(cycles, _CYCLE_WALK)),
            self._walks({m.STRENGTH: 1.0}),
            self._walks(_MISFIT_WALKS | {m.INERT: _INERT_WALK_PER_FEED_COD * usual}, _ACTIVITY_WALK),
            self._walks(
                _CHANGEOVER_WALKS | {m.INERT: _CHANGEOVER_INERT_PER_FEED_COD * usual}, _CHANGEOVER_ACTIVITY
            ),
        ]
        self._stacked_walks = np.array(walks).reshape(len(walks), -1)

    def drift(self, days: float, strength: float, misfit: float, changeover: float) -> Array:
        """The covariance that the walks add. Each of the last three scales the variance of its own."""
        weights = np.array((days, days * strength, days * misfit, days * changeover))
        return np.asarray(weights.dot(self._stacked_walks).reshape(self.identity.shape))

    def _walks(self, deviations: dict[int, float], activity: float = 0.0) -> Array:
        both = self.identity[m.UPTAKE] + self.identity[m.GROWTH]
        return np.asarray(np.diag(self._vector(deviations) ** 2) + activity**2 * np.outer(both, both))

    def _vector(self, entries: dict[int, float]) -> Array:
        vector = np.zeros(len(self.identity))
        vector[list(entries)] = list(entries.values())
        return vector

    def _bounds(self) -> tuple[Array, Array]:
        usual = self._model.feed_cod_g_l
        logarithmic = {
            m.SUBSTRATE: (4e-5 * usual, 6 * usual),
            m.UPTAKE: (1e-4, 50),
            m.GROWTH: (1e-4, 50),
            m.GAS: (1e-6, 1e9),
            m.STRENGTH: (0.08, 7),
            m.GAIN: (usual / 6, 2 * usual),
            m.KS: (min(usual / 200, self._model.ks_g_l / 3), max(1.3 * usual, 3 * self._model.ks_g_l)),
            m.ALPHA: (0.01, 1.1),
            m.YIELD: (1e-3, 1e9),
            m.LAG: (5e-4, 0.25),
            m.FEED_COD: (usual / 10, 10 * usual),
            m.ACID_SHARE: (0.01, 1),
        }
        plain = {m.LIQUID: (0.05, 10), m.PROMPT: (-0.3, 0.85), m.INERT: (0, 2 * usual)}
        plain |= {m.PH: (2, 14), m.PH_BUFFER: (0, 0.7), m.PH_ACID: (0, 0.4), m.TREND: (-0.4, 0.2)}
        plain |= {m.METHANE: (0, 1), m.METHANE_DIP: (0, 1.2)}
        bounds = np.full((len(self.identity), 2), (-0.6, 0.6))
        bounds[list(logarithmic)] = np.log(list(logarithmic.values()))
        bounds[list(plain)] = list(plain.values())
        return bounds[:, 0].copy(), bounds[:, 1].copy()

    def first_guess(self, kind: Kind, cod: float, feed: float, unsteady: float) -> tuple[Array, Array]:
        """The mean and covariance for a reactor that has about this COD on this feed."""
        model, usual = self._model, self._model.feed_cod_g_l
        cod = max(cod, 1e-9 * usual)
        inert, gas_yield = min(kind.inert_share[0] * usual, 0.7 * cod), GAS_L_PER_G[0] * usual
        ks = model.ks_g_l if kind.ks_per_feed_cod is None else kind.ks_per_feed_cod * usual
        logarithmic = {
            m.SUBSTRATE: (cod - inert, 0.55),
            m.UPTAKE: (feed, max(kind.unsteadiness[0], unsteady)),
            m.GROWTH: (feed, max(kind.unsteadiness[1], unsteady)),
            m.GAS: (gas_yield * feed, 1.05),
            m.STRENGTH: (1, 0),
            m.GAIN: (usual * (1 - kind.prompt[0]), kind.gain_doubt),
            m.KS: (ks, kind.ks_doubt),
            m.ALPHA: (model.alpha, 0.17),
            m.YIELD: (gas_yield, 1),
            m.LAG: (kind.lag_d, 0.8),
            m.FEED_COD: (usual, 0.25),
            m.ACID_SHARE: (0.5, 0.6),
        }
        guesses = {index: (math.log(value), doubt) for index, (value, doubt) in logarithmic.items()}
        guesses |= {m.LIQUID: (1, 0.05), m.PROMPT: kind.prompt, m.INERT: (inert, kind.inert_share[1] * usual)}
        guesses |= {m.PH: (7.2, 0.5), m.PH_BUFFER: (kind.ph_buffer, 0.29), m.PH_ACID: kind.ph_acid}
        guesses |= {m.METHANE: (0.6, 0.1), m.METHANE_DIP: kind.methane_dip, m.TREND: (0, 0)}
        mean, doubts = np.array([guesses.get(index, (0, 0.1)) for index in range(len(self.identity))]).T
        covariance = np.diag(doubts**2)
        for one, other, correlation in ((m.GAS, m.YIELD, 0.95), (m.GAIN, m.FEED_COD, kind.gain_shows_feed)):
            covariance[one, other] = covariance[other, one] = correlation * doubts[one] * doubts[other]
        return mean, covariance
