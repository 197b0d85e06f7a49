"""The tables that can be exported. Their rows are read from the journal only as they are needed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from daemon.config.setup import Setup
from daemon.errors import Refused
from daemon.journal import trends
from daemon.journal.reader import Reader
from daemon.reporting import gas, records
from daemon.reporting.phase_table import PhaseRow, figures_in, phase_rows
from daemon.reporting.series import SeriesLabel, named
from regulator.settings import DAY, parse_duration

TableName = Literal["trends", "readings", "results", "audit", "phases"]
Cell = str | float | None
Row = tuple[float, list[Cell]]  # its time, and the rest

_STEPS_AT_ONCE = 300
_BOUNDS = {"exact": None, "above": "over range", "below": "under range"}


@dataclass(frozen=True)
class ExportTable:
    name: str
    time_heading: str
    headings: list[str]
    rows: Iterator[Row]


def parse_step(text: str) -> int:
    try:
        seconds = parse_duration(text)
    except ValueError as error:
        raise Refused(f"step: {error}") from None
    if seconds < 1 or seconds % 1 or (DAY % seconds and seconds % DAY):
        raise Refused(f"step: {text} must be whole seconds that divide a day, such as 10min, or whole days")
    return int(seconds)


def _days(start: float, end: float, zone: ZoneInfo, days: int) -> Iterator[tuple[int, int]]:
    """From midnight to midnight by the plant's clocks, so a day may have 23 or 25 hours."""
    midnight = datetime.combine(datetime.fromtimestamp(start, zone), time(), zone)
    while midnight.timestamp() < end:
        following = midnight + timedelta(days)
        yield int(midnight.timestamp()), int(following.timestamp())
        midnight = following


def _steps(
    reader: Reader, zone: ZoneInfo, start: float, end: float, step: int
) -> Iterator[tuple[float, dict[str, trends.StepSummary]]]:
    for midnight, following in _days(start, end, zone, math.ceil(step / DAY)):
        first, last = max(midnight, start), min(following, end)
        if step >= DAY:
            yield first, trends.summarize(reader, first, last)
        elif reader.seq_at(first) < reader.seq_at(last):
            for origin in range(midnight, math.ceil(last), step * _STEPS_AT_ONCE):
                until = min(origin + step * _STEPS_AT_ONCE, last)
                found = trends.gather(reader, max(origin, first), until, origin, step)
                yield from ((max(origin + n * step, first), found[n]) for n in sorted(found))


def _figure(series: SeriesLabel, summary: trends.StepSummary | None) -> float | None:
    return summary and float(f"{summary.high if series.running else summary.mean:.7g}")


def _trends(reader: Reader, setup: Setup, start: float, end: float, step: int) -> ExportTable:
    columns = named(setup.process, gas.with_normal_gas(setup, trends.summarize(reader, start, end)))
    rows: Iterator[Row] = (
        (at, [_figure(series, found.get(key)) for key, series in columns.items()])
        for at, recorded in _steps(reader, setup.zone, start, end, step)
        if (found := gas.with_normal_gas(setup, recorded))
    )
    return ExportTable("trends", "Time", [series.heading for series in columns.values()], rows)


def _readings(reader: Reader, setup: Setup, start: float, end: float) -> ExportTable:
    process = setup.process
    columns = named(process, process.signals.keys() & {*setup.signals, *trends.summarize(reader, start, end)})

    def rows() -> Iterator[Row]:
        for at, values, doubts in records.readings(reader, start, end):
            why = (f"{series.label}: {doubts[key]}" for key, series in columns.items() if key in doubts)
            yield at, [*map(values.get, columns), "; ".join(why) if doubts else None]

    return ExportTable(
        "readings", "Time", [*(each.heading for each in columns.values()), "Not believed"], rows()
    )


def _results(reader: Reader, setup: Setup, start: float, end: float) -> ExportTable:
    analytes = setup.process.analytes

    def rows() -> Iterator[Row]:
        for r in records.results(reader, start, end):
            values = (r.value if name == r.analyte else None for name in analytes)
            yield r.sampled_at, [r.sample_id, *values, _BOUNDS[r.bound], r.status, r.note]

    headings = (SeriesLabel(quantity.label, quantity.unit).heading for quantity in analytes.values())
    return ExportTable("results", "Sampled at", ["Sample ID", *headings, "Bound", "Status", "Note"], rows())


def _audit(reader: Reader, start: float, end: float) -> ExportTable:
    def rows() -> Iterator[Row]:
        for line in records.entries(reader, start, end):
            entry = line.entry
            yield line.at, [line.actor, entry.kind, entry.subject, entry.old, entry.new, entry.text]

    return ExportTable("audit", "Time", ["By", "Kind", "Subject", "Old", "New", "Text"], rows())


def _rounded(value: float | None) -> float | None:
    return float(f"{value:.5g}") if isinstance(value, float) else value


def _phases(reader: Reader, setup: Setup, start: float, end: float) -> ExportTable:
    found = phase_rows(reader, setup, start, end)
    columns, parts = figures_in(setup, found), ("effluent", "methane", "solids", "closure")

    def cells(row: PhaseRow) -> Iterator[Cell]:
        yield from (row.span.name, row.span.description)
        for at in (row.span.end, *(row.window or (None, None))):
            yield at and datetime.fromtimestamp(at, setup.zone).isoformat(timespec="seconds")
        yield f"no: {row.unsteady}" if row.unsteady else "yes"
        for key in columns:
            yield from map(_rounded, row.figures.get(key, (None, None, None)))
        yield from (_rounded(getattr(row.balance, part, None)) for part in parts)
        yield "; ".join(row.balance.unmeasured) if row.balance else None
        yield setup.config.gas_meter.describe(setup.signals)

    headings = ["Phase", "Set as", "Ended", "Window from", "Window to", "Steady"]
    headings += (f"{name.heading}, {what}" for name in columns.values() for what in ("mean", "SD", "n"))
    headings += [*(f"COD balance, {part} (%)" for part in parts), "Not measured", "Gas meter"]
    return ExportTable("phases", "Began", headings, ((row.span.start, list(cells(row))) for row in found))


def table(name: TableName, reader: Reader, setup: Setup, start: float, end: float, step: int) -> ExportTable:
    match name:
        case "trends":
            return _trends(reader, setup, start, end, step)
        case "readings":
            return _readings(reader, setup, start, end)
        case "results":
            return _results(reader, setup, start, end)
        case "phases":
            return _phases(reader, setup, start, end)
    return _audit(reader, start, end)
