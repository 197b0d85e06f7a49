"""The last 24 hours of the feed and the on-line signals, hour by hour.

A mean over a whole day is the same whether the feed comes evenly or in pulses, and has no daily swing.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

from regulator.interface import Span
from regulator.settings import HOUR

HOURS = 24

# A row is 24 hourly means, oldest first, and then these. A series is named by where its row starts.
_SUM, _SECONDS, _HOURS_UNBROKEN, _ROW = range(HOURS, HOURS + 4)
_FEED, PH, GAS, METHANE_FRACTION, COD = _SERIES = range(0, 5 * _ROW, _ROW)
SIGNALS = {PH: "ph", GAS: "gas_l_d", METHANE_FRACTION: "ch4_fraction", COD: "cod_g_l"}


def by_the_hour(span: Span) -> Iterator[tuple[Span, bool]]:
    """The span in pieces, each with whether it ends an hour."""
    while (edge_s := (math.floor(span.start_s / HOUR) + 1) * HOUR) < span.end_s:
        yield replace(span, end_s=edge_s), True
        span = replace(span, start_s=edge_s)
    yield span, span.end_s == edge_s


class LastDay:
    SIZE = _SERIES.stop

    def __init__(self, numbers: list[float]) -> None:
        self.numbers = numbers

    @classmethod
    def fed_at(cls, feed: float) -> Self:
        return cls([feed] * HOURS + [0.0] * (cls.SIZE - HOURS))

    def add(self, span: Span) -> None:
        """The span must lie within one hour."""
        seconds = span.end_s - span.start_s
        for series in _SERIES:
            value = span.feed if series == _FEED else span.readings.get(SIGNALS[series])
            if value is not None:
                self.numbers[series + _SUM] += value * seconds
                self.numbers[series + _SECONDS] += seconds

    def close_hour(self) -> None:
        for series in _SERIES:
            *hours, total, seconds, unbroken = self.numbers[series : series + _ROW]
            if seconds:
                hours = [*hours[1:], total / seconds]
            self.numbers[series : series + _ROW] = (
                *hours,
                0.0,
                0.0,
                min(unbroken + 1, HOURS) if seconds else 0,
            )

    def fed(self, count: int) -> float:
        """The mean feed of the last `count` hours."""
        return sum(self.numbers[_FEED + HOURS - count : _FEED + HOURS]) / count

    def hours(self, series: int, count: int = HOURS) -> list[float]:
        """The latest hourly means, back to the last gap."""
        known = min(count, int(self.numbers[series + _HOURS_UNBROKEN]))
        return self.numbers[series + HOURS - known : series + HOURS]

    def mean(self, series: int, count: int) -> float | None:
        """Of the last `count` hours, or None if any of them is missing."""
        hours = self.hours(series, count)
        return sum(hours) / count if len(hours) == count else None

    def last_known(self, series: int) -> float:
        """The latest hourly mean, however old, or zero if there has been none."""
        return self.numbers[series + HOURS - 1]
