"""Where a plot's ticks go, and what they say."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from itertools import count, takewhile
from zoneinfo import ZoneInfo

from regulator.settings import DAY, MINUTE

_MOST_TICKS = 8
_TAIL, _FEWEST_FOR_A_BULK = 0.1, 5  # the bulk of the values is all but this share at each end
_FAR = 4  # times the spread of the bulk, or its level if that is more
_LEAST_SPREAD = 0.3  # of the level, when shading is given room
_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 5760, 10080, 20160)
_MONTHS = (1, 2, 3, 6, 12, 24, 60, 120, 600)


def value_ticks(low: float, high: float, about: int) -> list[tuple[float, str]]:
    """Round numbers, the first and the last of which enclose the range."""
    if high - low <= 1e-4 * abs(high) + 1e-9:
        margin = 0.05 * abs(high) or 1.0
        low, high = low and low - margin, high + margin
    power = 10.0 ** math.floor(math.log10((high - low) / about))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor * about >= high - low)
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    multiples = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    return [(n * step, f"{n * step:.{decimals}f}") for n in multiples]


def _round_times(first: datetime, span_s: float) -> Iterator[tuple[datetime, str]]:
    if minutes := next((each for each in _MINUTES if span_s <= each * MINUTE * _MOST_TICKS), None):
        midnight = datetime.combine(first, time(), first.tzinfo)
        for moment in (midnight + timedelta(minutes=minutes * n) for n in count()):
            yield moment, f"{moment:%H:%M}" if moment.time() != time() else f"{moment.day} {moment:%b}"
    months = next(each for each in _MONTHS if span_s <= each * 30.5 * DAY * _MOST_TICKS)
    for month in count(first.year * 12 // months * months, months):
        moment = datetime(month // 12, month % 12 + 1, 1, tzinfo=first.tzinfo)
        yield moment, f"{moment:%b %Y}" if months < 12 else f"{moment:%Y}"


def time_ticks(start: float, end: float, zone: ZoneInfo) -> list[tuple[float, str]]:
    """Round times by the plant's clocks."""
    moments = _round_times(datetime.fromtimestamp(start, zone), end - start)
    ticks = takewhile(lambda tick: tick[0] <= end, ((moment.timestamp(), text) for moment, text in moments))
    return [(at, text) for at, text in dict(ticks).items() if at >= start]


def value_range(
    values: Sequence[float], shading: Sequence[float], limits: Sequence[float], whole: bool = False
) -> tuple[float, float]:
    """What an axis spans, so that neither an outlier nor a wide band flattens the rest.

    It holds the values, but for those far from the bulk, unless it is to be `whole`. Shading widens it by
    half at most on each side. It also holds the nearest limit, if that is not far either.
    """
    ordered = sorted(values)
    tail = math.ceil(len(ordered) * _TAIL) if len(ordered) >= _FEWEST_FOR_A_BULK else 0
    first, last = ordered[tail], ordered[-1 - tail]
    reach = _FAR * max(last - first, abs(last))
    near = [value for value in ordered if whole or not reach or first - reach <= value <= last + reach]
    low, high = near[0], near[-1]
    room = math.inf if whole else max(high - low, _LEAST_SPREAD * abs(high)) / 2
    ends = [low, high, *(min(max(value, low - room), high + room) for value in shading)]
    nearest = min(limits, key=lambda limit: abs(limit - (low + high) / 2), default=math.inf)
    if first - reach <= nearest <= last + reach:
        ends.append(nearest)
    return min(ends), max(ends)
