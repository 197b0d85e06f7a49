"""What is believed of a digester before its data come in, and how fast that may change.

The figures were fitted in closed loop on the tuning plants of benchmarks/control/plants.py.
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
    prompt: Guess
    lag_d: float
    ph_buffer: float
    ph_acid: Guess
    gain_doubt: float
    gain_shows_feed: float  # the correlation of the gain with the feed's COD
    unsteadiness: tuple[float, float]  # how far uptake and growth may be from balancing the feed
    misfit: float


KINDS = (
    # The two-state digester of [model].
    Kind(
        None,
        0.45,
        (0.0018, 0.0038),
        (0.016, 0.029),
        0.0014,
        0.0073,
        (0.0091, 0.022),
        0.24,
        0.9,
        (0.21, 0.3),
        0.44,
    ),
    # Methanogens near their limit behind a fast first stage, with inert COD: ADM1 and most real reactors.
    Kind(
        0.026,
        0.51,
        (0.037, 0.0079),
        (0.35, 0.14),
        0.016,
        0.32,
        (0.085, 0.055),
        0.18,
        0.0,
        (0.093, 0.085),
        1.4,
    ),
    # A slow first stage, so that gas lags by hours: AM2, and feeds that must be hydrolysed.
    Kind(0.16, 0.6, (0.005, 0.012), (0.01, 0.15), 0.06, 0.05, (0.02, 0.04), 0.3, 0.0, (0.2, 0.2), 1.0),
)

GAS_L_PER_G = (0.55, 0.25)  # of COD fed

# Random walks, as standard deviations after a day. Activity moves uptake and growth together.
STRENGTH_WALK, UNSEEN_STRENGTH_WALK = 0.016, 0.064  # with gas to show a jump, and without
_ACTIVITY_WALK, _INERT_WALK_PER_FEED_COD, _CYCLE_WALK = 0.0055, 0.00013, 0.004
_STEADY_WALKS = {
    m.ALPHA: 0.01,
    m.LAG: 0.03,
    m.FEED_COD: 0.005,
    m.ACID_SHARE: 0.07,
    m.PH: 0.0049,
    m.PH_ACID: 0.0023,
}
# These are scaled by the misfit that the filter finds in itself.
_MISFIT_WALKS = {m.SUBSTRATE: 0.0097, m.YIELD: 0.0035, m.KS: 0.031, m.GAIN: 0.0087, m.PROMPT: 0.0057}
# A stronger or weaker feed is a different feed. These apply per volume fed, times the change in strength.
_CHANGEOVER_WALKS = {m.YIELD: 0.032, m.PH: 0.074}
_CHANGEOVER_ACTIVITY, _CHANGEOVER_INERT_PER_FEED_COD = 0.051, 0.0041

# The states that a jump moves, its standard deviation, and how many are expected in a day.
_JUMPS = (
    ((m.STRENGTH,), 0.27, 0.093),
    ((m.UPTAKE, m.GROWTH), 0.24, 0.027),
    ((m.YIELD,), 0.16, 0.0027),
    ((m.PH,), 0.1, 0.01),
)
_CYCLE_JUMP = (0.058, 0.017)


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
            jump_variances=np.repeat([size**2 for _, size, _ in jumps], SUSPECTS),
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
        plain |= {m.PH: (2, 14), m.PH_BUFFER: (0, 0.7), m.PH_ACID: (0, 0.4)}
        bounds = np.full((len(self.identity), 2), (-0.6, 0.6))
        bounds[list(logarithmic)] = np.log(list(logarithmic.values()))
        bounds[list(plain)] = list(plain.values())
        return bounds[:, 0].copy(), bounds[:, 1].copy()

    def first_guess(self, kind: Kind, cod: float, feed: float, unsteady: float) -> tuple[Array, Array]:
        """The mean and covariance for a reactor that has about this COD on this feed."""
        model, usual = self._model, self._model.feed_cod_g_l
        inert, gas_yield = min(kind.inert_share[0] * usual, 0.7 * cod), GAS_L_PER_G[0] * usual
        ks = model.ks_g_l if kind.ks_per_feed_cod is None else kind.ks_per_feed_cod * usual
        logarithmic = {
            m.SUBSTRATE: (cod - inert, 0.44),
            m.UPTAKE: (feed, max(kind.unsteadiness[0], unsteady)),
            m.GROWTH: (feed, max(kind.unsteadiness[1], unsteady)),
            m.GAS: (gas_yield * feed, 1.05),
            m.STRENGTH: (1, 0),
            m.GAIN: (usual * (1 - kind.prompt[0]), kind.gain_doubt),
            m.KS: (ks, kind.ks_doubt),
            m.ALPHA: (model.alpha, 0.22),
            m.YIELD: (gas_yield, 1),
            m.LAG: (kind.lag_d, 1.1),
            m.FEED_COD: (usual, 0.25),
            m.ACID_SHARE: (0.5, 0.6),
        }
        guesses = {index: (math.log(value), doubt) for index, (value, doubt) in logarithmic.items()}
        guesses |= {m.LIQUID: (1, 0.05), m.PROMPT: kind.prompt, m.INERT: (inert, kind.inert_share[1] * usual)}
        guesses |= {m.PH: (7.2, 0.5), m.PH_BUFFER: (kind.ph_buffer, 0.21), m.PH_ACID: kind.ph_acid}
        mean, doubts = np.array([guesses.get(index, (0, 0.1)) for index in range(len(self.identity))]).T
        covariance = np.diag(doubts**2)
        for one, other, correlation in ((m.GAS, m.YIELD, 0.95), (m.GAIN, m.FEED_COD, kind.gain_shows_feed)):
            covariance[one, other] = covariance[other, one] = correlation * doubts[one] * doubts[other]
        return mean, covariance
