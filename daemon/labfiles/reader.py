"""A lab file's bytes to its results."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime

from daemon.labfiles import words
from daemon.labfiles.arrangement import side_by_side
from daemon.labfiles.carrying import with_dates_carried, with_points_carried
from daemon.labfiles.entries import Entry, Skipped, find_entries
from daemon.labfiles.grid import Row, check_size, fold
from daemon.labfiles.headers import Analytes, Column, main_analyte
from daemon.labfiles.layout import Layout, find_layout
from daemon.labfiles.log_columns import FEED
from daemon.labfiles.options import Options, Unreadable, listed, pairs, quoted
from daemon.labfiles.replicates import without_conflicts
from daemon.labfiles.results import FileResult, LabFile, in_order, note_on_faults, without_repeats
from daemon.labfiles.selection import choose_tables
from daemon.labfiles.streams import check_labels
from daemon.labfiles.table import SheetTable, check_names
from daemon.labfiles.times import TimeReader
from daemon.labfiles.timing import Timing, find_timing
from daemon.labfiles.values import ImpossibleValue, ValueReader

_GUARDED = ("influent_cod", "vfa", "alkalinity")  # guards use these, so an unclear column is refused


class _NoResults(Unreadable):
    """The table gives nothing. That refuses the file only if no other table does."""


def read_lab_file(data: bytes, analytes: Analytes, options: Options) -> LabFile:
    """Every result in the file, or `Refused`. A result that names no analyte is the first of `analytes`."""
    check_size(len(data))
    if unknown := {name for name, _ in pairs(options.unit)} - {"", *analytes}:
        raise Unreadable(f"--unit: {quoted(unknown.pop())} is none of {', '.join(analytes)}", "unit")
    notes: list[str] = []
    tables = choose_tables(data, analytes, options, notes)
    with _located(tables[0]):
        check_names(tables, analytes, options)
    parts, empty = [], []
    for table in tables:
        with _located(table):
            blocks = _blocks(table, analytes, options, notes)
        for block in blocks:
            try:
                with _located(table):
                    parts.append(_read_table(block, analytes, options, notes))
            except _NoResults as problem:
                empty.append(problem)
    if not parts:
        raise empty[0]
    notes += [f"Not read: {problem}." for problem in empty]
    return _joined(parts, analytes, options, notes)


def _joined(parts: list[LabFile], analytes: Analytes, options: Options, notes: list[str]) -> LabFile:
    read, repeats = without_repeats([result for part in parts for result in part.results])
    results, conflicts = without_conflicts(read, options, notes)
    kept = set(results)
    skipped = [skipped for part in parts for skipped in part.skipped] + repeats + conflicts
    if not results:
        raise Unreadable(conflicts[0].reason, row=conflicts[0].row)
    notes += note_on_faults(skipped)
    order = list(analytes)
    return LabFile(
        sorted(results, key=lambda result: (result.sampled_at, order.index(result.analyte))),
        in_order(skipped),
        list(dict.fromkeys(notes)),
        {header: role for part in parts for header, role in part.columns.items()},
        parts[0].headers,
        [each for part in parts for each in part.implausible] + [each for each in read if each not in kept],
    )


@contextmanager
def _located(table: SheetTable) -> Iterator[None]:
    try:
        yield
    except Unreadable as problem:
        problem.sheet, problem.headers = table.sheet.name, table.headers
        raise


def _blocks(table: SheetTable, analytes: Analytes, options: Options, notes: list[str]) -> list[SheetTable]:
    """The tables that stand side by side in this one. Their columns of results are chosen together."""
    blocks = side_by_side(table, analytes)
    if len(blocks) == 1:
        return blocks
    chosen = {column.index for column in find_layout(table, analytes, options, notes).values}
    notes.append("Tables that stand side by side were each read with their own dates.")

    def only_chosen(column: Column) -> Column:
        passed_over = column.role in ("result", *analytes) and column.index not in chosen
        return replace(column, role="ignore", mapped=False) if passed_over else column

    blocks = [block for block in blocks if any(not block.columns[index].apart for index in chosen)]
    return [replace(block, columns=[*map(only_chosen, block.columns)]) for block in blocks]


def _read_table(table: SheetTable, analytes: Analytes, options: Options, notes: list[str]) -> LabFile:
    layout = find_layout(table, analytes, options, notes)
    if not table.rows:
        raise _NoResults("there are no results: the table has a header and no rows")
    timing = find_timing(table, options, notes)
    table = with_dates_carried(with_points_carried(table, notes), timing, layout, notes)
    entries, skipped = find_entries(table, layout, timing, analytes, options)
    if not entries:
        first = _first_fault(skipped)
        columns = listed(each.name for each in layout.values)
        raise _NoResults(f"there are no results in {columns} ({first.reason} in row {first.row})")
    times = _read_times(table, timing, entries, options, notes, skipped)
    entries = [entry for entry in entries if entry.row.number in times]
    results, impossible = _read_results(table, layout, entries, times, analytes, options, notes, skipped)
    check_labels(table, results, options)
    used = _used(table, layout, timing, results, analytes, notes)
    return LabFile(results, skipped, notes, used, table.headers, impossible)


def _read_times(
    table: SheetTable,
    timing: Timing,
    entries: list[Entry],
    options: Options,
    notes: list[str],
    skipped: list[Skipped],
) -> dict[int, datetime]:
    """By row. A row that cannot be dated is left out, unless most cannot."""
    rows = {entry.row.number: entry.row for entry in entries}
    others = [row for row in table.rows if row.number not in rows]
    reader = TimeReader(timing, list(rows.values()), others, options, notes)
    times, problems = {}, []
    for number, row in rows.items():
        try:
            times[number] = reader.drawn_at(row)
        except Unreadable as problem:
            problem.row = number
            if problem.option:
                raise
            problems.append(problem)
    if not times or len(problems) > max(len(times), 2):
        raise problems[0]
    skipped += [Skipped(each.row or 0, each.cause, table.sheet.name, faulty=True) for each in problems]
    return times


def _read_results(
    table: SheetTable,
    layout: Layout,
    entries: list[Entry],
    times: dict[int, datetime],
    analytes: Analytes,
    options: Options,
    notes: list[str],
    skipped: list[Skipped],
) -> tuple[list[FileResult], list[FileResult]]:
    """The results, and the numbers that cannot be true."""
    series: dict[tuple[Column, str], list[Entry]] = defaultdict(list)
    for entry in entries:
        series[entry.column, entry.analyte].append(entry)
    essential = (main_analyte(analytes), FEED)
    remarks, sheet = table.having("note"), table.sheet.name
    results, impossible, unread_columns, over_range = [], [], [], []
    for (column, analyte), own in series.items():
        values, found = ValueReader(table, own, analytes, options, notes), []
        for entry in own:
            row = entry.row
            try:
                value, bound = values.read(entry)
            except Unreadable as problem:
                problem.row = row.number
                impossible += _impossible(problem, entry, times[row.number])
                if problem.option in (None, "vial_range"):
                    skipped.append(Skipped(row.number, problem.cause, sheet, faulty=True))
                    over_range += [problem] if problem.option else []
                    continue
                if analyte in essential or (analyte in _GUARDED and problem.option != "unit"):
                    raise
                unread_columns.append(problem)
                break
            # Some labs write 0 where there was no feed or no sample.
            if analyte.startswith("influent_") and not value:
                skipped.append(Skipped(row.number, "an influent of 0", sheet))
                continue
            texts = _text(row, [layout.sample_id] if layout.sample_id else []), _text(row, remarks)
            found.append(
                FileResult(times[row.number], analyte, value, bound, *texts, row.number, sheet, column.name)
            )
        else:
            results += found
    if not results:
        raise _why_none(table, unread_columns, over_range, skipped)
    notes += [f"Not read: {each.cause}." for each in unread_columns]
    if over_range:
        rows = listed(dict.fromkeys(each.row for each in over_range))
        notes.append(f"Row {rows}: a COD over the vials' range is left out, so it cannot lower the feed.")
    return sorted(results, key=lambda result: result.row), impossible


def _impossible(problem: Unreadable, entry: Entry, at: datetime) -> list[FileResult]:
    if not isinstance(problem, ImpossibleValue):
        return []
    return [FileResult(at, entry.analyte, problem.value, problem.bound, None, None, entry.row.number)]


def _first_fault(skipped: list[Skipped]) -> Skipped:
    return next((each for each in skipped if each.faulty), skipped[0])


def _why_none(
    table: SheetTable, unread_columns: list[Unreadable], over_range: list[Unreadable], skipped: list[Skipped]
) -> Unreadable:
    if unread_columns:
        return (
            unread_columns[0]
            if table.alone
            else _NoResults(unread_columns[0].cause, "unit", unread_columns[0].choices)
        )
    if over_range:
        return _NoResults(over_range[0].cause, "vial_range", row=over_range[0].row)
    first = _first_fault(skipped)
    return _NoResults(f"there are no results: {first.reason}", row=first.row)


def _text(row: Row, columns: list[Column]) -> str | None:
    texts = (row.text(column.index) for column in columns)
    return "; ".join(text for text in texts if text and fold(text) not in words.NO_TEXT) or None


def _used(
    table: SheetTable,
    layout: Layout,
    timing: Timing,
    results: list[FileResult],
    analytes: Analytes,
    notes: list[str],
) -> dict[str, str]:
    """The role of each column that was read. A note names each other column of concentrations."""
    when, read = timing.drawn or timing.analysed, {result.column for result in results}
    used = {column.name: column.role or "date" for column in (when.columns if when else ())}
    used |= {column.name: "parameter" for column in layout.parameters}
    used |= {column.name: column.role for column in layout.values if column.name in read}
    used |= {each.name: each.role for each in (layout.sample_id, *table.having("note")) if each}
    for column in table.columns:
        of_results = column.role in analytes or (not column.role and column.unit in ("mg/L", "g/L"))
        if of_results and column.name not in used and not any(column.name in note for note in notes):
            notes.append(f"The column {quoted(column.name)} was not read.")
    return used
