"""Every series, summed up over steps of time: from the roll-ups where they fit, else from the raw rows.

No query covers more than a bounded piece of the journal, so none holds up the daemon's checkpoints.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from daemon.config.setup import Setup
from daemon.journal.reader import Reader
from daemon.journal.schema import TREND_WIDTHS_S
from regulator.settings import DAY, HOUR

FINEST_S, COARSEST_S = min(TREND_WIDTHS_S), max(TREND_WIDTHS_S)
_STEPS_S = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400, 21600, 43200)
_MOST_EVENTS = 25_000  # a chart that would need more is drawn from the roll-ups
_PAGE = 4000  # events or buckets
_LATE_UPDATE = 1.5  # periods
_FINE_PERIOD_S = 31 * DAY  # a longer one is summed up from wider buckets
_LONGEST_POLL_S = HOUR

_SUM_BUCKETS = """
    SELECT (bucket * width - :origin) / :step, series, min(low), max(high), sum(total), sum(count)
    FROM trends WHERE width = :width AND bucket >= :first AND bucket < :last GROUP BY 1, 2
"""
_READ_BUCKETS = """
    SELECT (bucket * width - :origin) / :step, series, low, high, total, count
    FROM trends WHERE width = :width AND bucket >= :first AND bucket < :last
"""
_SUM_EVENTS = """
    SELECT CAST((at - :origin) / :step AS INTEGER), key, min(value), max(value), total(value), count(*) FROM (
        SELECT at, key, value FROM events LEFT JOIN flags USING (seq), json_each(body, '$.values')
        WHERE seq >= :first AND seq < :last AND kind = 'Readings'
            AND (reasons IS NULL OR json_extract(reasons, '$.' || key) IS NULL)
        UNION ALL
        SELECT at, key, value FROM decisions JOIN events USING (seq), json_each(trend_values)
        WHERE seq >= :first AND seq < :last
    ) WHERE value IS NOT NULL GROUP BY 1, 2
"""
# A bucket's mean stands for the time until the next, since a slow series leaves some buckets empty.
_WEIGH_BUCKETS = """
    SELECT series, min(low), max(high), sum(mean * seconds), sum(seconds) FROM (
        SELECT series, low, high, total / count AS mean, max(width, min(:hold, width * (
            coalesce(lead(bucket) OVER (PARTITION BY series ORDER BY bucket), bucket + 1) - bucket
        ))) AS seconds
        FROM trends WHERE width = :width AND bucket >= :first AND bucket < :last
    ) GROUP BY 1
"""
_COUNT_IN_BAND = """
    SELECT count(*), total(abs(x.total / x.count - aim.total / aim.count) <= :band * aim.total / aim.count)
    FROM trends AS x CROSS JOIN trends AS aim USING (width, bucket)
    WHERE x.width = :width AND x.bucket >= :first AND x.bucket < :last
        AND x.series = :series AND aim.series = 'setpoint'
"""


class StepSummary(NamedTuple):
    low: float
    high: float
    total: float
    weight: float  # the number of samples, or the seconds that they stand for

    @property
    def mean(self) -> float:
        return self.total / self.weight

    def scaled(self, factor: float) -> "StepSummary":
        return StepSummary(self.low * factor, self.high * factor, self.total * factor, self.weight)

    def joined(self, other: "StepSummary") -> "StepSummary":
        low, high = min(self.low, other.low), max(self.high, other.high)
        return StepSummary(low, high, self.total + other.total, self.weight + other.weight)


@dataclass(frozen=True)
class Chart:
    times: range  # at which each step begins
    series: dict[str, list[StepSummary | None]]  # None is a gap


def extent(reader: Reader) -> tuple[float, float]:
    """From the first thing on record, which may be an imported result, to just after the last."""
    first, last = reader.time_of(1), reader.time_of(reader.last_seq())
    query = "SELECT sampled_at FROM results WHERE current ORDER BY sampled_at LIMIT 1"
    return min([first, *(at for (at,) in reader.db.execute(query))]), last + 0.001


def _pieces(start: float, end: float, widths: list[int]) -> Iterator[tuple[int | None, float, float]]:
    """Cover a period with the widest buckets that fit. What is left over has no width."""
    if start >= end:
        return
    if not widths:
        yield None, start, end
        return
    *narrower, width = widths
    first, last = math.ceil(start / width) * width, math.floor(end / width) * width
    if first < last:
        yield from _pieces(start, first, narrower)
        yield width, first, last
        start = last
    yield from _pieces(start, end, narrower)


def _pages(first: int, last: int) -> Iterator[dict[str, int]]:
    return ({"first": each, "last": min(each + _PAGE, last)} for each in range(first, last, _PAGE))


def gather(
    reader: Reader, start: float, end: float, origin: int, step: int
) -> dict[int, dict[str, StepSummary]]:
    """What was believed in [start, end), by the number of the step from `origin` and then by series."""
    steps: dict[int, dict[str, StepSummary]] = {}
    widths = [width for width in sorted(TREND_WIDTHS_S) if step % width == origin % width == 0]
    for width, first, last in _pieces(start, end, widths):
        if width:
            query = _READ_BUCKETS if width == step else _SUM_BUCKETS
            pages = _pages(int(first // width), int(last // width))
        else:
            query, pages = _SUM_EVENTS, _pages(reader.seq_at(first), reader.seq_at(last))
        for page in pages:
            rows = reader.db.execute(query, {"origin": origin, "step": step, "width": width, **page})
            for number, key, low, high, total, weight in rows.fetchall():
                known, found = steps.setdefault(number, {}), StepSummary(low, high, total, weight)
                known[key] = known[key].joined(found) if key in known else found
    return steps


def summarize(reader: Reader, start: float, end: float) -> dict[str, StepSummary]:
    """The period as one step. Its means are weighted by time, however often each part of it was polled."""
    found: dict[str, StepSummary] = {}
    widths = sorted(TREND_WIDTHS_S)[: 1 if end - start <= _FINE_PERIOD_S else 2]
    for width, first, last in _pieces(start, end, widths):
        for key, part in _weighed(reader, width, first, last):
            found[key] = found[key].joined(part) if key in found else part
    return found


def _weighed(
    reader: Reader, width: int | None, start: float, end: float
) -> Iterator[tuple[str, StepSummary]]:
    if width:
        for page in _pages(int(start // width), int(end // width)):
            rows = reader.db.execute(_WEIGH_BUCKETS, {"width": width, "hold": _LONGEST_POLL_S, **page})
            yield from ((key, StepSummary(*figures)) for key, *figures in rows.fetchall())
    else:
        for key, each in gather(reader, start, end, math.floor(start), 3 * FINEST_S).get(0, {}).items():
            yield key, each._replace(total=each.mean * (end - start), weight=end - start)


def _step_for(reader: Reader, setup: Setup, start: float, end: float, points: int) -> int:
    control = setup.config.control
    least = max((end - start) / (points - 1), min(control.poll_every, control.update_every))
    if least < FINEST_S and reader.seq_at(end) - reader.seq_at(start) > _MOST_EVENTS:
        return FINEST_S
    return next((step for step in _STEPS_S if step >= least), math.ceil(least / COARSEST_S) * COARSEST_S)


def _bridged(values: list[StepSummary | None], longest: int, recorded: int) -> list[StepSummary | None]:
    """Hold a value over a run of up to `longest` empty steps, among the first `recorded`."""
    filled = [number for number, value in enumerate(values) if value]
    for number, following in zip(filled, [*filled[1:], recorded], strict=True):
        if 0 < (empty := following - number - 1) <= longest and (value := values[number]):
            values[number + 1 : following] = [StepSummary(value.mean, value.mean, value.mean, 1)] * empty
    return values


def chart(reader: Reader, setup: Setup, start: float, end: float, points: int) -> Chart:
    """At most `points` steps. A value is held until the next, if the daemon went on using it that long."""
    step = _step_for(reader, setup, start, end, points)
    times = range(math.floor(start / step) * step, math.ceil(end / step) * step, step)
    update_s = _LATE_UPDATE * setup.config.control.update_every
    holds_s = {name: trust.max_age_s for name, trust in setup.signals.items()}
    lead = min(int(max([update_s, *holds_s.values()]) // step), points)
    origin, count = times.start - lead * step, lead + len(times)
    steps = gather(reader, origin, end, origin, step)
    recorded = min(math.ceil((extent(reader)[1] - origin) / step), count)
    series = {}
    for key in sorted({key for found in steps.values() for key in found}):
        values = [steps[number].get(key) if number in steps else None for number in range(count)]
        values = _bridged(values, int(holds_s.get(key, update_s) // step), recorded)[lead:]
        if any(values):
            series[key] = values
    return Chart(times, series)


def values_before(reader: Reader, at: float) -> dict[str, float]:
    """Those of the last decision before this time, such as the running totals."""
    query = "SELECT trend_values FROM decisions WHERE seq < ? ORDER BY seq DESC LIMIT 1"
    row = reader.db.execute(query, (reader.seq_at(at),)).fetchone()
    return dict(json.loads(row[0])) if row else {}


def steps_in_band(reader: Reader, series: str, start: float, end: float, band: float) -> tuple[int, int]:
    """How many of the finest buckets have a mean within this share of the set-point, and of how many."""
    inside = total = 0
    for page in _pages(math.floor(start / FINEST_S), math.ceil(end / FINEST_S)):
        asked = {"width": FINEST_S, "series": series, "band": band, **page}
        counted, within = reader.db.execute(_COUNT_IN_BAND, asked).fetchone()
        inside, total = inside + int(within), total + counted
    return inside, total
