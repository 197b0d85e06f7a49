"""A phase's last days as they were recorded, and the window of them that the table describes."""

import math
from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from daemon.config.setup import Setup
from daemon.core.labbook import replicate_means
from daemon.core.phase import LEAST_COVERAGE
from daemon.core.steadiness import WEEK_DAYS, PhaseDay, why_scattered, why_unsteady
from daemon.journal import trends
from daemon.journal.reader import Reader
from daemon.reporting import figures, gas, records
from daemon.reporting.phases import PhaseSpan
from daemon.reporting.series import FEED_TOTAL
from regulator.settings import DAY, HOUR

LONGEST_WINDOW_D = 28
_HOURS = 24


@dataclass(frozen=True)
class RecordedDay:
    start: float
    feed: float  # reactor volumes
    means: dict[str, float]  # of each series that was recorded for most of the day
    results: dict[str, dict[float, float]]  # by analyte and sampling time; replicates are averaged


@dataclass(frozen=True)
class Window:
    days: list[RecordedDay]
    unsteady: str | None  # why, if so

    @property
    def period(self) -> tuple[float, float] | None:
        return (self.days[0].start, self.days[-1].start + DAY) if self.days else None

    def daily(self, series: str) -> list[float]:
        return [day.means[series] for day in self.days if series in day.means]

    def results(self, analyte: str | None) -> dict[float, float]:
        return {at: x for day in self.days for at, x in day.results.get(analyte or "", {}).items()}


def _volumes(reader: Reader, setup: Setup, start: float, end: float) -> float:
    """What was fed up to and including the update at `end`, as a programme counts it."""
    litres = figures.added(reader, FEED_TOTAL, start + records.JUST_AFTER_S, end + records.JUST_AFTER_S)
    return (litres or 0.0) / setup.context.volume_l


def _means(reader: Reader, setup: Setup, start: float) -> dict[str, float]:
    """From ten-minute means, so that methane is weighted by the flow that it came with."""
    origin = math.ceil(start / trends.FINEST_S) * trends.FINEST_S
    hourly: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for number, step in trends.gather(reader, origin, origin + DAY, origin, trends.FINEST_S).items():
        for key, summary in gas.with_normal_gas(setup, step).items():
            hourly[key][number * trends.FINEST_S // HOUR].append(summary.mean)
    covered = {key: hours for key, hours in hourly.items() if len(hours) >= LEAST_COVERAGE * _HOURS}
    return {key: fmean(map(fmean, hours.values())) for key, hours in covered.items()}


def _day(reader: Reader, setup: Setup, start: float) -> RecordedDay:
    results: dict[str, dict[float, float]] = defaultdict(dict)
    found = records.results(reader, start, start + DAY)
    for measurement in replicate_means(r for r in found if (r.status, r.bound) == ("accepted", "exact")):
        results[measurement.analyte][measurement.at_s] = measurement.value
    feed = _volumes(reader, setup, start, start + DAY)
    return RecordedDay(start, feed, _means(reader, setup, start), dict(results))


def _add_lab_methane(days: list[RecordedDay]) -> None:
    """Where no analyser gave the methane fraction, it is interpolated between the lab's results."""
    known = sorted(item for day in days for item in day.results.get("methane", {}).items())
    for day in days:
        if known and gas.BIOGAS in day.means and gas.METHANE not in day.means:
            percent = float(np.interp(day.start + DAY / 2, *np.transpose(known)))
            day.means[gas.METHANE] = day.means[gas.BIOGAS] * percent / 100


def _judged(setup: Setup, day: RecordedDay) -> PhaseDay:
    flow = gas.METHANE if gas.METHANE_FRACTION in setup.signals else gas.BIOGAS
    sampled = list(day.results.get(setup.analyte or "", {}).values())
    effluent = day.means.get(setup.process.controlled.key, fmean(sampled) if sampled else None)
    return PhaseDay(day.feed, day.means.get(flow), effluent)


def window_of(reader: Reader, setup: Setup, span: PhaseSpan) -> Window:
    """The phase's last whole days. If they are steady, so are the earlier ones that the window takes in."""
    rule, weekly, whole = setup.config.programme.steady, setup.weekly, int((span.end - span.start) // DAY)
    numbers = range(max(whole - LONGEST_WINDOW_D - WEEK_DAYS, 0), whole)
    days = [_day(reader, setup, span.start + number * DAY) for number in numbers]
    _add_lab_methane(days)
    judged = [_judged(setup, day) for day in days]

    def retentions_by(at: float) -> float:
        return max(_volumes(reader, setup, span.ramped_at, at), 0.0)

    unsteady = why_unsteady(judged, retentions_by(span.start + whole * DAY), rule, weekly)
    stride = WEEK_DAYS if weekly else 1
    length = math.ceil(rule.days / stride) * stride
    for longer in () if unsteady else range(length + stride, min(LONGEST_WINDOW_D, len(days)) + 1, stride):
        too_early = (
            retentions_by(days[-longer].start) < rule.retentions or days[-longer].start < span.ramped_at
        )
        if too_early or why_scattered(judged, longer, rule.tolerance, weekly):
            break
        length = longer
    return Window(days[-length:], unsteady)
