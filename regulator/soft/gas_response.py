"""Whether the gas answers the feed. Gas that does not is another reactor's, or that of a broken meter.

The lab needs weeks to show that, and one large move of the feed shows it in hours. The gas is compared with
its own level of the last hours. Either it has moved from there as the model expected, or it has stayed.
"""

import math
from dataclasses import dataclass

from regulator.soft.blocks import Block
from regulator.soft.hypothesis import log_likelihood
from regulator.soft.packing import share
from regulator.soft.record import Contest

_LEVEL_MEMORY_D, _SCATTER_MEMORY_D = 1 / 8, 1.0
_LEAST_RESPONSE = 0.5  # of the expected move, since a young model may expect too much
_LEAST_FEED_MOVE = 0.1  # relative
_LEAST_SD, _FIRST_SD = 0.01, 0.1  # relative


@dataclass
class GasResponse(Contest):
    """Levels and moves are in ln of the gas."""

    verdict_log_odds = 12.0  # high, since neighbouring blocks tell much the same

    last_reading: float = 0.0
    unread_d: float = 0.0
    level: float = 0.0
    feed: float = 0.0  # its level over the same hours
    expected_move: float = 0.0
    variance: float = _FIRST_SD**2

    def learn(self, block: Block, expected_step: float) -> None:
        """`expected_step` is how far the model moved the uptake in this block."""
        self.expected_move += expected_step
        self.unread_d += block.days
        if block.gas is None:
            return
        last, self.last_reading, days, self.unread_d = self.last_reading, block.gas, self.unread_d, 0.0
        if not last or days > _LEVEL_MEMORY_D:
            self.level, self.feed, self.expected_move = math.log(block.gas), block.feed, 0.0
            return
        move, feed_move = math.log(block.gas) - self.level, block.feed - self.feed
        missed = move - _LEAST_RESPONSE * self.expected_move
        if not math.isclose(block.gas, last):  # a held value says nothing
            if abs(feed_move) > _LEAST_FEED_MOVE * self.feed and feed_move * self.expected_move > 0:
                variance = self.variance + _LEAST_SD**2
                self.weigh(log_likelihood(missed, variance) - log_likelihood(move, variance))
            self.variance += share(days, _SCATTER_MEMORY_D) * (min(move**2, missed**2) - self.variance)
        weight = share(days, _LEVEL_MEMORY_D)
        self.level += weight * move
        self.feed += weight * feed_move
        self.expected_move *= 1 - weight
