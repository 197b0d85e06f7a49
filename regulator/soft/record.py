"""How well the lab's results have been forecast, and how far each forecast is therefore trusted.

Two contests are kept. The model with the on-line signals runs against the model without them, and the two
together run against the smoothed last result.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from regulator.soft.hypothesis import log_likelihood
from regulator.soft.packing import Packed, within

_MARGIN = 0.05  # relative: the simpler forecast is blind between results, so it has to win by this much
_MOST_PER_VERDICT = 3  # times its log odds, so that one bad miss or a few good forecasts can turn a contest
_SCORE_MEMORY, _GAP_MEMORY = 30, 8  # results
# An upset must not blunt the contest for long. So a gap counts as no more than this many times the usual one,
# and smaller gaps become usual within a few results.
_UPSET_GAP, _CALMING_MEMORY = 2.0, 3
_LARGE_DEPARTURE = 0.2  # relative: no one forecast counts for more than one of this size
_FIRST_SQUARES = 0.13**2  # and the trust counts for as much as one of this size
_MISSES = 0.1  # the share of results that should fall outside the band
_FIRST_BAND_SCALE = 1.3  # before any record, allow for the surprises that no variance foresees
_BAND_RATE, _BAND_RANGE = 0.2, (0.8, 4.0)  # a miss widens the band by about a fifth


@dataclass
class Contest(Packed):
    """The odds on one account of the data, against another."""

    verdict_log_odds: ClassVar[float]  # `lost` changes only at these odds, so that its alarm does not chatter

    log_odds: float = 0.0
    lost: float = 0.0

    def weigh(self, log_ratio: float) -> None:
        most = _MOST_PER_VERDICT * self.verdict_log_odds
        self.log_odds = within(self.log_odds + log_ratio, -most, most)
        if abs(self.log_odds) > self.verdict_log_odds:
            self.lost = float(self.log_odds < 0)


@dataclass
class Trust(Contest):
    """In a forecast, against a simpler one."""

    verdict_log_odds = 2.0

    usual_square_gap: float = (2 * _MARGIN) ** 2  # of whichever did better

    @property
    def weight(self) -> float:
        return 1 / (1 + math.exp(-self.log_odds))

    def update(self, gap: float, simpler_gap: float, patience: float = 1.0) -> None:
        """Both are scored on one scale, so that only their errors count and not their confidence.

        With a `patience` of n, it takes n results to show what one otherwise would.
        """
        usual = self.usual_square_gap
        square = min(gap**2, simpler_gap**2, _UPSET_GAP**2 * (usual + _MARGIN**2))
        self.usual_square_gap += (square - usual) / (_GAP_MEMORY if square > usual else _CALMING_MEMORY)
        scale = patience * self.usual_square_gap + _MARGIN**2
        evidence = log_likelihood(gap, scale) - log_likelihood(simpler_gap, scale)
        self.weigh(evidence + _MARGIN**2 / (self.usual_square_gap + _MARGIN**2) / 2)

    def confirm(self) -> None:
        self.weigh(math.inf)


@dataclass
class ModelShare(Packed):
    """How much of the model's departure from the smoothed results has come true: a running regression."""

    products: float = 0.0
    squares: float = 0.0

    def given(self, trust: float) -> float:
        """While the two forecasts have hardly differed, this is the trust in the model."""
        return within((self.products + _FIRST_SQUARES * trust) / (self.squares + _FIRST_SQUARES), 0.0, 1.0)

    def update(self, forecast: float, found: float) -> None:
        """Both are in ln COD, from the smoothed results."""
        kept, weight = 1 - 1 / _SCORE_MEMORY, 1 / (1 + (forecast / _LARGE_DEPARTURE) ** 2)
        self.products = kept * self.products + weight * forecast * found
        self.squares = kept * self.squares + weight * forecast**2


@dataclass
class RunningScore(Packed):
    """Running means over the latest results, each forecast before it was known."""

    results: float = 0.0
    square_error: float = 0.0  # (g/L)²
    last_value_square_error: float = 0.0
    in_band: float = 0.0
    band_scale: float = _FIRST_BAND_SCALE  # on its width; it settles where `_MISSES` fall outside
    usual_sd: float = 0.0  # of ln COD, just before a sample

    def note_sd(self, sd: float) -> None:
        self.usual_sd += (sd - self.usual_sd) / min(self.results, _GAP_MEMORY)

    def update(self, error: float, last_value_error: float, in_band: bool) -> None:
        self.results += 1
        weight = 1 / min(self.results, _SCORE_MEMORY)
        self.square_error += weight * (error**2 - self.square_error)
        self.last_value_square_error += weight * (last_value_error**2 - self.last_value_square_error)
        self.in_band += weight * (in_band - self.in_band)
        self.band_scale = within(
            self.band_scale * math.exp(_BAND_RATE * (1 - in_band - _MISSES)), *_BAND_RANGE
        )

    def details(self) -> dict[str, float]:
        if not self.results:
            return {}
        return {
            "results_scored": self.results,
            "forecast_rms_g_l": math.sqrt(self.square_error),
            "last_value_rms_g_l": math.sqrt(self.last_value_square_error),
            "results_in_band_percent": 100 * self.in_band,
        }
