"""A backtest as one page of HTML, in the style of the plant's own report."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from statistics import fmean
from xml.etree.ElementTree import Element

from daemon.backtest.replay import Replayed
from daemon.backtest.verdict import FEWEST_SCORED, advice, score, with_last_values
from daemon.config.units import Unit
from daemon.labfiles.log_columns import FEED
from daemon.reporting.document import document, header
from daemon.reporting.markup import amount, duration, local_time, table, tag, volume
from daemon.reporting.overlay import Mark
from daemon.reporting.plots import Plotter, Trace
from daemon.reporting.series import SeriesLabel
from regulator.settings import HOUR

_MOST_STEPS = 1000
_METHOD = (
    "Each COD result is forecast from the rows before its own. The band is the 90 % band for a result, the "
    "lab's scatter included. The first result, bounds and typing errors are not scored. The logged feed is "
    "taken as it was, so an alarm changes nothing that follows it."
)


def _by_step(steps: range, points: Iterable[tuple[float, float]]) -> list[float | None]:
    """The mean of the points in each step."""
    groups = defaultdict(list)
    for at, value in points:
        groups[int(at - steps.start) // steps.step].append(value)
    return [fmean(groups[number]) if number in groups else None for number in range(len(steps))]


def _line(style: str, label: str, values: Iterable[float | None]) -> Trace:
    return Trace(style, label, [None if value is None else (value, value) for value in values])


def _held(values: list[float | None], most_steps: float) -> Iterator[float | None]:
    last, age = None, 0
    for value in values:
        last, age = (last, age + 1) if value is None else (value, 0)
        yield last if age <= most_steps else None


def _running_rms(steps: range, errors: list[tuple[float, float]]) -> Iterator[float | None]:
    points = (
        (at, math.sqrt(fmean(error**2 for _, error in errors[max(end - FEWEST_SCORED, 0) : end])))
        for end, (at, _) in enumerate(errors, start=1)
    )
    return _held(_by_step(steps, points), math.inf)


def _plots(replayed: Replayed) -> Iterator[Element | None]:
    setup, entries, units = replayed.setup, replayed.log.entries, replayed.units
    size = units.level.size
    start, end = entries[0].sampled_at.timestamp(), entries[-1].sampled_at.timestamp() + 12 * HOUR
    steps = range(int(start), int(end), int(HOUR * math.ceil((end - start) / _MOST_STEPS / HOUR)))
    marks = [
        Mark(
            alarm.at,
            "trip" if alarm.name.startswith("trip") else "alarm",
            f"{alarm.title}: {units.text(alarm.message)}",
            None,
        )
        for alarm in replayed.alarms
    ]
    plotter = Plotter(start, end, steps, setup.zone, marks)
    lab = defaultdict(list)
    for result in replayed.results.values():
        lab[result.analyte].append(
            result if result.status == "accepted" else replace(result, status="queried")
        )

    if cod := lab.pop("cod", None):
        estimate, low, high = (
            _by_step(steps, ((row[0], row[n] / size) for row in replayed.estimates)) for n in (1, 2, 3)
        )
        spans = [(a, b) if a is not None and b is not None else None for a, b in zip(low, high, strict=True)]
        traces = [
            Trace("uncertainty", "its 90 % band", spans, filled=True),
            _line("estimate", "forecast", estimate),
        ]
        yield plotter.analyte("COD", units.level, cod, traces)
    if pairs := list(with_last_values(replayed)):
        last_value = _running_rms(
            steps, [(each.sampled_at, (each.value - last) / size) for each, last in pairs]
        )
        sensor = _running_rms(
            steps, [(each.sampled_at, (each.value - each.expected) / size) for each, _ in pairs]
        )
        traces = [_line("aim", "last value", last_value), _line("estimate", "soft sensor", sensor)]
        yield plotter.figure(
            f"RMS error of the last {FEWEST_SCORED} results ({units.level.name})", traces, []
        )
    yield plotter.events()
    feed = Unit(units.flow.name, units.flow.size / setup.ml_min_per_feed)
    logged = {FEED: ("feed", feed, math.inf)} | {
        name: (s.label, units.series[name], math.ceil(24 * HOUR / steps.step))
        for name, s in setup.signals.items()
    }
    for name, (label, unit, held_steps) in logged.items():
        if points := [
            (each.sampled_at.timestamp(), each.value / unit.size) for each in replayed.log.of(name)
        ]:
            line = _line("mean", "", _held(_by_step(steps, points), held_steps))
            yield plotter.figure(SeriesLabel(label, unit.name).heading, [line], [])
    for name, results in lab.items():
        yield plotter.analyte(setup.process.analytes[name].label, units.analyte(name), results)


def _headlines(replayed: Replayed) -> Iterator[tuple[str, str, str]]:
    if scored := score(replayed):
        unit, size = replayed.units.level
        forecasts = f"{scored.results_scored} forecast{'s' * (scored.results_scored != 1)}"
        yield "Soft sensor", amount(scored.rms_g_l / size, unit), f"RMS error of {forecasts}"
        yield "Last value", amount(scored.last_value_rms_g_l / size, unit), "RMS error of expecting no change"
        yield "In the band", f"{scored.in_band_percent:.0f} %", "of results; 90 % is right"
    yield "Alarms", str(len(replayed.alarms)), "would have come"


def _sentence(text: str) -> Element:
    """What stands between backticks is set as code."""
    return tag("p", *(tag("code", part) if n % 2 else part for n, part in enumerate(text.split("`"))))


def report(replayed: Replayed) -> str:
    reactor, entries, units = replayed.setup.config.reactor, replayed.log.entries, replayed.units
    zone = replayed.setup.zone
    start, end = entries[0].sampled_at.timestamp(), entries[-1].sampled_at.timestamp()
    title, period = f"Backtest of {reactor.name}", f"{local_time(start, zone)} to {local_time(end, zone)}"
    about = (duration(end - start), reactor.timezone, volume(reactor.volume_l))
    alarms = [
        [
            local_time(each.at, zone),
            each.title,
            duration(each.until - each.at) if each.until else "to the end",
            units.text(each.message),
        ]
        for each in replayed.alarms
    ]
    columns = [("Raised", "whole"), ("Alarm", "whole"), ("Lasted", "number"), ("Its message", "free")]
    return document(
        f"{title}: {period}",
        [
            *header(title, period, about, _headlines(replayed)),
            *map(_sentence, advice(replayed)),
            tag("h2", "Plots"),
            *_plots(replayed),
            tag("h2", "Alarms"),
            table(columns, alarms) if alarms else tag("p", "None would have come.", class_="quiet"),
        ],
        [tag("p", tag("b", "Method. "), _METHOD), tag("p", tag("b", "The logs. "), " ".join(replayed.notes))],
    )
