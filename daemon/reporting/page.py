"""The report on a period of the journal."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from daemon.config.units import Unit
from daemon.core.wording import alarm_message, alarm_title, capital
from daemon.journal.reader import read_journal
from daemon.journal.trends import StepSummary
from daemon.reporting import derived, gas, overlay
from daemon.reporting.content import MOST_LISTED, ReportContent
from daemon.reporting.document import document, header
from daemon.reporting.headlines import headlines
from daemon.reporting.markup import duration, local_time, number, table, tag, volume
from daemon.reporting.period import file_name, on_record
from daemon.reporting.phase_section import phase_section
from daemon.reporting.plots import Limit, Plotter, Trace
from daemon.reporting.series import ORGANIC_LOAD, SeriesLabel, named

_BOUNDS = {"exact": "", "above": "> ", "below": "< "}


@dataclass(frozen=True)
class Report:
    file_name: str
    html: str


def _when(content: ReportContent, at: float) -> str:
    return local_time(at, content.setup.zone)


def _shown(content: ReportContent, keys: Collection[str]) -> Iterator[tuple[str, str, float]]:
    """Each of these series, with its heading and the factor that takes it to the unit in that."""
    feed = content.setup.process.feed
    for key, name in named(content.setup.process, keys).items():
        unit, size = content.units.series.get(key, Unit(name.unit))
        label = feed.label if key == "feed_ml_min" and feed and feed.unit == unit else name.label
        yield key, name._replace(label=label, unit=unit).heading, 1 / size


def _controlled_traces(content: ReportContent, scale: float) -> Iterator[Trace]:
    series, band, key = content.chart.series, content.band, content.setup.process.controlled.key
    if aims := series.get("setpoint"):
        spans = [aim and (aim.low * scale * (1 - band), aim.high * scale * (1 + band)) for aim in aims]
        yield Trace("band", f"±{100 * band:g} %", spans, filled=True)
        yield Trace.line("aim", "set-point", aims, scale)
    if "estimate" in series:
        ends = zip(series["estimate_low"], series["estimate_high"], strict=True)
        spans = [low and high and (low.low * scale, high.high * scale) for low, high in ends]
        yield Trace("uncertainty", "its 90 % band", spans, filled=True)
        yield Trace.line("estimate", "estimate", series["estimate"], scale)
    if key in series:
        yield Trace.peaks(series[key], scale)
        yield Trace.line("mean", "on-line", series[key], scale)


def _mean_and_peaks(steps: list[StepSummary | None], scale: float) -> list[Trace]:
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
    level, own = content.units.level, lab.pop(content.setup.analyte or "", [])
    if (traces := list(_controlled_traces(content, 1 / level.size))) or own:
        yield plotter.analyte(process.controlled.label, level, own, traces)
    yield plotter.events()
    for key, heading, scale in _shown(content, series.keys() & {"feed_ml_min", ORGANIC_LOAD}):
        traces = _mean_and_peaks(series[key], scale)
        if key == "feed_ml_min" and "shadow_ml_min" in series:
            traces.insert(0, Trace.line("aim", "shadow law", series["shadow_ml_min"], scale))
        yield plotter.figure(heading, traces, [], whole=True)
    signals = {*process.signals, gas.METHANE if gas.METHANE in series else gas.BIOGAS}
    for key, heading, scale in _shown(content, series.keys() & signals - {process.controlled.key}):
        limits = [(kind, limit * scale) for kind, limit in _signal_limits(content, key)]
        yield plotter.figure(heading, _mean_and_peaks(series[key], scale), [], limits=limits)
    if ratios := overlay.lab_points(derived.vfa_ratios(content.results)):
        limits = list(zip(("alarm", "trip"), content.setup.config.guards.vfa_ratio, strict=True))
        yield plotter.figure("VFA over alkalinity", [], ratios, limits=limits)
    for analyte, results in lab.items():
        if results:
            yield plotter.analyte(process.analytes[analyte].label, content.units.analyte(analyte), results)


def _ranges(content: ReportContent) -> Iterator[list[str]]:
    process = content.setup.process
    keys = content.summaries.keys() & {"estimate", "feed_ml_min", *process.signals}
    for key, heading, scale in _shown(content, keys):
        summary = content.summaries[key]
        yield [heading, *(number(value * scale) for value in (summary.low, summary.mean, summary.high))]
    for analyte, quantity in process.analytes.items():
        sound, (unit, size) = (analyte, "accepted", "exact"), content.units.analyte(analyte)
        if values := [r.value / size for r in content.results if (r.analyte, r.status, r.bound) == sound]:
            heading = f"{SeriesLabel(quantity.label, unit).heading}, {len(values)} from the lab"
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
            capital(alarm_message(content.units, alarm.name, alarm.message)),
        ]


def _changes(content: ReportContent) -> Iterator[list[str]]:
    for line in content.changes:
        prefix = {"note": "Note: ", "config": "Config: "}.get(line.entry.kind, "")
        yield [
            _when(content, line.at),
            line.actor or "",
            prefix + overlay.sentence(content.setup, content.units, line.entry),
        ]


def _results(content: ReportContent) -> Iterator[list[str]]:
    for result in content.results[-MOST_LISTED:]:
        value = _BOUNDS[result.bound] + content.units.analyte(result.analyte).amount(result.value, 4)
        remarks = "; ".join(filter(None, ("queried" * (result.status == "queried"), result.note)))
        yield [
            _when(content, result.sampled_at),
            result.sample_id or "",
            capital(content.setup.process.analytes[result.analyte].label),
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
    about = (duration(content.end - content.start), reactor.timezone, kind)
    methods = [(h.name, h.method) for h in found if h.method]
    step = duration(content.chart.times.step)
    methods.append(
        ("Plots", f"Lines are means over {step}, and grey reaches to the peaks. A break is a gap.")
    )
    parts = (
        *header(reactor.name, period, about, ((h.name, h.figure, h.basis) for h in found)),
        phase_section(content.setup, content.units, content.phase_rows),
        *_plots(content),
        *_tables(content),
    )
    footnotes = (tag("p", tag("b", f"{name}. "), text) for name, text in methods)
    return document(f"{reactor.name}: {period}", parts, footnotes)


def report(state_dir: Path, start: float, end: float, band_percent: float) -> Report:
    with read_journal(state_dir) as reader:
        content = ReportContent.of(reader, *on_record(reader, start, end), band_percent / 100)
    return Report(file_name(content.setup, "report", content.start, content.end, "html"), _page(content))
