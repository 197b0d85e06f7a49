"""The report on a period of the journal."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

from daemon.core.wording import alarm_title, capital
from daemon.journal.reader import read_journal
from daemon.journal.trends import StepSummary
from daemon.reporting import derived, gas, overlay
from daemon.reporting.content import MOST_LISTED, ReportContent
from daemon.reporting.document import document
from daemon.reporting.headlines import headlines
from daemon.reporting.markup import duration, number, table, tag, volume
from daemon.reporting.period import file_name, on_record
from daemon.reporting.phase_section import phase_section
from daemon.reporting.plots import Limit, Plotter, Trace
from daemon.reporting.series import ORGANIC_LOAD, SeriesLabel, named

_TALL, _SHORT = 220, 100
_BOUNDS = {"exact": "", "above": "> ", "below": "< "}


@dataclass(frozen=True)
class Report:
    file_name: str
    html: str


def _when(content: ReportContent, at: float) -> str:
    return f"{datetime.fromtimestamp(at, content.setup.zone):%Y-%m-%d %H:%M}"


def _feed_scale(content: ReportContent) -> tuple[SeriesLabel, float]:
    unit, size = content.setup.flow_unit
    feed = content.setup.process.feed
    return SeriesLabel(feed.label if feed and feed.unit == unit else "feed", unit), 1 / size


def _analyte_scale(content: ReportContent, analyte: str) -> tuple[SeriesLabel, float]:
    setup, quantity = content.setup, content.setup.process.analytes[analyte]
    unit, size = setup.level_unit if analyte == setup.analyte else (quantity.unit, 1.0)
    return SeriesLabel(quantity.label, unit), 1 / size


def _controlled_traces(content: ReportContent, scale: float) -> Iterator[Trace]:
    series, band, key = content.chart.series, content.band, content.setup.process.controlled.key
    if aims := series.get("setpoint"):
        spans = [aim and (aim.low * scale * (1 - band), aim.high * scale * (1 + band)) for aim in aims]
        yield Trace("band", f"±{100 * band:g} %", spans, filled=True)
        yield Trace.line("aim", "set-point", aims, scale)
    if "estimate" in series:
        ends = zip(series["estimate_low"], series["estimate_high"], strict=True)
        spans = [low and high and (low.low * scale, high.high * scale) for low, high in ends]
        yield Trace("doubt", "its 90 % band", spans, filled=True)
        yield Trace.line("estimate", "estimate", series["estimate"], scale)
    if key in series:
        yield Trace.peaks(series[key], scale)
        yield Trace.line("mean", "on-line", series[key], scale)


def _mean_and_peaks(steps: list[StepSummary | None], scale: float = 1) -> list[Trace]:
    return [Trace.peaks(steps, scale), Trace.line("mean", "", steps, scale)]


def _signal_limits(content: ReportContent, key: str) -> list[Limit]:
    if (signal := content.setup.signals.get(key)) is None:
        return []
    first = next(step.mean for step in content.chart.series[key] if step)
    ranges = {"alarm": signal.alarm, "trip": signal.trip_for(first)}
    return [(kind, level) for kind, ends in ranges.items() for level in ends or ()]


def _plots(content: ReportContent) -> Iterator[Element | None]:
    process, series = content.setup.process, content.chart.series
    plotter = Plotter(
        content.start, content.end, content.chart.times, content.setup.zone, content.marks, content.phases
    )
    points = overlay.lab_points(content.results)
    lab = {name: [result for result in points if result.analyte == name] for name in process.analytes}
    unit, size = content.setup.level_unit
    traces = list(_controlled_traces(content, 1 / size))
    own = [replace(each, value=each.value / size) for each in lab.pop(content.setup.analyte or "", [])]
    if traces or own:
        yield plotter.figure(SeriesLabel(process.controlled.label, unit).heading, traces, own, _TALL)
    yield plotter.events()
    if "feed_ml_min" in series:
        name, scale = _feed_scale(content)
        traces = _mean_and_peaks(series["feed_ml_min"], scale)
        if "shadow_ml_min" in series:
            traces.insert(0, Trace.line("aim", "shadow law", series["shadow_ml_min"], scale))
        yield plotter.figure(name.heading, traces, [], _SHORT, whole=True)
    for name in named(process, series.keys() & {ORGANIC_LOAD}).values():
        yield plotter.figure(name.heading, _mean_and_peaks(series[ORGANIC_LOAD]), [], _SHORT, whole=True)
    flows = {gas.METHANE if gas.METHANE in series else gas.BIOGAS}
    for key, name in named(
        process, series.keys() & {*process.signals, *flows} - {process.controlled.key}
    ).items():
        limits = _signal_limits(content, key)
        yield plotter.figure(name.heading, _mean_and_peaks(series[key]), [], _SHORT, limits)
    if ratios := overlay.lab_points(derived.vfa_ratios(content.results)):
        limits = list(zip(("alarm", "trip"), content.setup.config.guards.vfa_ratio, strict=True))
        yield plotter.figure("VFA over alkalinity", [], ratios, _SHORT, limits)
    for analyte, quantity in process.analytes.items():
        if lab.get(analyte):
            yield plotter.figure(SeriesLabel(quantity.label, quantity.unit).heading, [], lab[analyte], _SHORT)


def _ranges(content: ReportContent) -> Iterator[list[str]]:
    process, (unit, size) = content.setup.process, content.setup.level_unit
    for key, name in named(
        process, content.summaries.keys() & {"estimate", "feed_ml_min", *process.signals}
    ).items():
        name, scale = _feed_scale(content) if key == "feed_ml_min" else (name, 1.0)
        if key in ("estimate", process.controlled.key):
            name, scale = SeriesLabel(name.label, unit), 1 / size
        summary = content.summaries[key]
        yield [name.heading, *(number(value * scale) for value in (summary.low, summary.mean, summary.high))]
    for analyte in process.analytes:
        sound, (name, scale) = (analyte, "accepted", "exact"), _analyte_scale(content, analyte)
        if values := [r.value * scale for r in content.results if (r.analyte, r.status, r.bound) == sound]:
            heading = f"{name.heading}, {len(values)} from the lab"
            yield [heading, *map(number, (min(values), sum(values) / len(values), max(values)))]


def _alarms(content: ReportContent) -> Iterator[list[str]]:
    for alarm in content.alarms:
        active = duration(alarm.active_s) + " so far" * alarm.standing
        priority = "trip" if alarm.trips else alarm.priority
        title = alarm_title(content.setup.process, alarm.name)
        yield [
            title,
            priority,
            str(alarm.times),
            active,
            _when(content, alarm.first_at),
            capital(alarm.message),
        ]


def _changes(content: ReportContent) -> Iterator[list[str]]:
    for line in content.changes:
        prefix = {"note": "Note: ", "config": "Config: "}.get(line.entry.kind, "")
        yield [
            _when(content, line.at),
            line.actor or "",
            prefix + overlay.sentence(content.setup, line.entry),
        ]


def _results(content: ReportContent) -> Iterator[list[str]]:
    for result in content.results[-MOST_LISTED:]:
        name, scale = _analyte_scale(content, result.analyte)
        value = f"{_BOUNDS[result.bound]}{float(f'{result.value * scale:.4g}'):g} {name.unit}"
        remarks = "; ".join(filter(None, ("queried" * (result.status == "queried"), result.note)))
        yield [
            _when(content, result.sampled_at),
            result.sample_id or "",
            capital(name.label),
            value,
            remarks,
        ]


def _section(
    title: str, columns: list[tuple[str, str]], found: Iterator[list[str]], total: int = 0
) -> Element:
    rows = list(found)
    cut = f"The latest {len(rows)} of {total}. An export has them all." if total > len(rows) else None
    body = table(columns, rows) if rows else tag("p", "None in this period.", class_="quiet")
    return tag("section", tag("h2", title), cut and tag("p", cut, class_="quiet"), body)


def _tables(content: ReportContent) -> Iterator[Element]:
    figures = [(heading, "number") for heading in ("Lowest", "Mean", "Highest")]
    yield _section("Ranges", [("", ""), *figures], _ranges(content))
    columns = [("Alarm", "whole"), ("Priority", ""), ("Times", "number"), ("Active", "number")]
    yield _section("Alarms", [*columns, ("First raised", "whole"), ("Its message", "free")], _alarms(content))
    columns = [("Time", "whole"), ("By", "name"), ("What", "free")]
    yield _section("Changes and notes", columns, _changes(content), content.change_count)
    columns = [("Sampled", "whole"), ("Sample", "name"), ("Analyte", "whole"), ("Result", "number")]
    yield _section("Lab results", [*columns, ("Remarks", "free")], _results(content), len(content.results))


def _page(content: ReportContent) -> str:
    reactor, found = content.setup.config.reactor, list(headlines(content))
    period = f"{_when(content, content.start)} to {_when(content, content.end)}"
    kind = f"{reactor.process}, {volume(reactor.volume_l)}"
    about = " · ".join((duration(content.end - content.start), reactor.timezone, kind))
    tiles = (tag("div", tag("dt", h.name), tag("dd", tag("b", h.figure), h.basis)) for h in found)
    methods = [(h.name, h.method) for h in found if h.method]
    step = duration(content.chart.times.step)
    methods.append(
        ("Plots", f"Lines are means over {step}, and grey reaches to the peaks. A break is a gap.")
    )
    parts = (
        tag(
            "header", tag("h1", reactor.name), tag("p", tag("b", period), tag("span", about, class_="quiet"))
        ),
        tag("dl", *tiles),
        phase_section(content.setup, content.phase_rows),
        *_plots(content),
        *_tables(content),
    )
    footnotes = (tag("p", tag("b", f"{name}. "), text) for name, text in methods)
    return document(f"{reactor.name}: {period}", parts, footnotes)


def report(state_dir: Path, start: float, end: float, band_percent: float) -> Report:
    with read_journal(state_dir) as reader:
        content = ReportContent.of(reader, *on_record(reader, start, end), band_percent / 100)
    return Report(file_name(content.setup, "report", content.start, content.end, "html"), _page(content))
