"""What `max-load` remembers, and how that is laid out in an estimator's flat array."""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from regulator.estimators.acids import AcidGauge
from regulator.estimators.daily import LastDay
from regulator.estimators.strength import FeedStrength
from regulator.interface import Array


@dataclass
class FeedRecord:
    """Feeds are dilution rates. Zero stands for what is not known yet."""

    base: float  # the feed that the reactor has been bearing
    borne_load: float  # the highest load of late, in g COD/L/d
    lagged: float  # the feed, as late as the gas answers it
    usual_gas: float = 0.0  # these two make the usual yield
    usual_feed: float = 0.0
    yield_share: float = 1.0  # the present yield over the usual one
    surge: float = 1.0  # the same, but a cut in the feed does not raise it
    gas_at: float = 0.0


_ACIDS_END = len(fields(AcidGauge))
_FEED_END = _ACIDS_END + len(fields(FeedRecord))
_DAY_END = _FEED_END + LastDay.SIZE


class MaxLoadState(NamedTuple):
    acids: AcidGauge
    feed: FeedRecord
    day: LastDay
    strength: FeedStrength

    @classmethod
    def of(cls, state: Array) -> Self:
        """A copy, which may be changed."""
        numbers = state[:_FEED_END].tolist()
        return cls(
            AcidGauge(*numbers[:_ACIDS_END]),
            FeedRecord(*numbers[_ACIDS_END:]),
            LastDay(state[_FEED_END:_DAY_END].tolist()),
            FeedStrength.of(state[_DAY_END:]),
        )

    def packed(self) -> Array:
        return np.array(
            [
                *vars(self.acids).values(),
                *vars(self.feed).values(),
                *self.day.numbers,
                *self.strength.packed(),
            ]
        )
