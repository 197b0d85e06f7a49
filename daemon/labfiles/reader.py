"""A lab file's bytes to its results."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from daemon.errors import TooLarge
from daemon.labfiles.entries import Entry, Skipped, find_entries
from daemon.labfiles.grid import Sheet, check_size, fold
from daemon.labfiles.headers import Analytes
from daemon.labfiles.layout import Layout, find_layout
from daemon.labfiles.options import Options, Unreadable, listed, quoted
from daemon.labfiles.results import LabFile, Result, check_one_stream, without_repeats
from daemon.labfiles.table import Table, check_mapping, find_table
from daemon.labfiles.text import decode, readings
from daemon.labfiles.times import Times
from daemon.labfiles.timing import find_timing
from daemon.labfiles.values import Values
from daemon.labfiles.workbook import is_workbook, read_workbook
from regulator.interface import Bound

_EMPTY = "the file is empty"
_MOST_NAMED_ROWS = 60


def read_lab_file(data: bytes, analytes: Analytes, options: Options) -> LabFile:
    """Every result in the file, or `Refused`. A result that names no analyte is the first of `analytes`."""
    check_size(len(data))
    notes: list[str] = []
    if is_workbook(data):
        tables = _workbook_tables(read_workbook(data), analytes, options, notes)
    else:
        text, code_page = decode(data, options.encoding)
        if code_page:
            notes.append(f"The text was read as {code_page}. If its letters look wrong, give --encoding.")
        tables = [_text_table(readings(text), analytes, options)]
    parts = []
    for table in tables:
        with _located(table):
            parts.append(_read_table(table, analytes, options, notes))
    results, repeats = without_repeats([result for part in parts for result in part.results])
    order = list(analytes)
    return LabFile(
        sorted(results, key=lambda result: (result.sampled_at, order.index(result.analyte))),
        [skipped for part in parts for skipped in part.skipped] + repeats,
        list(dict.fromkeys(notes)),
        {header: role for part in parts for header, role in part.columns.items()},
        parts[0].headers,
    )


@contextmanager
def _located(table: Table) -> Iterator[None]:
    try:
        yield
    except Unreadable as problem:
        problem.sheet, problem.headers = table.sheet.name, table.headers
        raise


def _text_table(sheets: Iterable[Sheet], analytes: Analytes, options: Options) -> Table:
    """The first way to split the text that shows a column of results."""
    tables = []
    try:
        for sheet in sheets:
            if not sheet.rows:
                raise Unreadable(_EMPTY)
            tables.append(find_table(sheet, analytes, options))
            if tables[-1].holds_values(analytes) and len(tables[-1].columns) > 1:
                return tables[-1]
    except (Unreadable, TooLarge):
        if not tables:
            raise
    return tables[0]


def _workbook_tables(
    sheets: list[Sheet], analytes: Analytes, options: Options, notes: list[str]
) -> list[Table]:
    names = {fold(sheet.name).strip(): sheet for sheet in sheets if sheet.rows}
    if not names:
        raise Unreadable(_EMPTY)
    if missing := [name for name in options.sheet if fold(name).strip() not in names]:
        choices = [sheet.name for sheet in names.values()]
        cause = f"there is no sheet {quoted(missing[0])} with anything on it. There are {listed(choices)}"
        raise Unreadable(cause, "sheet", choices)
    if options.sheet:
        return [find_table(names[fold(name).strip()], analytes, options) for name in options.sheet]
    shown = [sheet for sheet in names.values() if not sheet.hidden] or list(names.values())
    tables = [find_table(sheet, analytes, options) for sheet in shown]
    valued = [table for table in tables if table.holds_values(analytes) and table.rows]
    valued = [table for table in valued if table.having("date", "time", "year", "analysed")] or valued
    if len(valued) > 1:
        choices = [table.sheet.name for table in valued]
        cause = f"the sheets {listed(choices)} all hold results. Give --sheet NAME for each one to read"
        raise Unreadable(cause, "sheet", choices)
    chosen = valued[0] if valued else max(tables, key=lambda table: len(table.rows))
    if len(names) > 1:
        notes.append(f"Only the sheet {quoted(chosen.sheet.name)} was read.")
    return [chosen]


def _read_table(table: Table, analytes: Analytes, options: Options, notes: list[str]) -> LabFile:
    check_mapping(table, analytes, options)
    layout = find_layout(table, analytes, options, notes)
    if not table.rows:
        raise Unreadable("there are no results: the table has a header and no rows")
    timing = find_timing(table, options)
    entries, skipped = find_entries(table, layout, timing, analytes, options)
    if not entries:
        first = f" ({skipped[0].reason} in row {skipped[0].row})"
        raise Unreadable(f"there are no results in {listed(each.name for each in layout.values)}{first}")
    rows = {entry.row.number: entry.row for entry in entries}
    others = [row for row in table.rows if row.number not in rows]
    times = Times(timing, list(rows.values()), others, options, notes)
    results = _read_entries(table, layout, entries, Values(table, entries, analytes, options, notes), times)
    # A feed with no COD at all is a way of writing that there was no feed, or no sample.
    unfed = [result for result in results if result.analyte.startswith("influent_") and not result.value]
    skipped += [Skipped(result.row, "an influent of 0", result.sheet) for result in unfed]
    results = [result for result in results if result.value or not result.analyte.startswith("influent_")]
    check_one_stream(results, layout.sample_id.name if layout.sample_id and not options.only else None)

    when = timing.drawn or timing.analysed
    used = {column.name: column.role or "date" for column in (when.columns if when else ())}
    used |= {column.name: "parameter" for column in layout.parameters}
    used |= {
        each.name: each.role for each in (*layout.values, layout.sample_id, *table.having("note")) if each
    }
    for column in table.columns:
        if column.role in analytes and column.name not in used and not any(column.name in n for n in notes):
            notes.append(f"The column {quoted(column.name)} was not read.")
    return LabFile(results, skipped, notes, used, table.headers)


def _read_entries(
    table: Table, layout: Layout, entries: list[Entry], values: Values, times: Times
) -> list[Result]:
    """Goes on past a faulty row, so that one refusal can name the others too."""
    results, problems = [], []
    remarks = table.having("note")
    for entry in entries:
        row = entry.row
        try:
            value: tuple[float, Bound] = values.read(entry)
            sample_id = row.text(layout.sample_id.index) if layout.sample_id else ""
            note = "; ".join(filter(None, (row.text(column.index) for column in remarks)))
            at = times.drawn_at(row)
            results.append(
                Result(
                    at, entry.analyte, *value, sample_id or None, note or None, row.number, table.sheet.name
                )
            )
        except Unreadable as problem:
            problem.row = row.number
            problems.append(problem)
            if problem.option or len(problems) > _MOST_NAMED_ROWS:
                break
    if problems:
        raise _with_others(problems[0], problems[1:])
    return results


def _with_others(first: Unreadable, others: list[Unreadable]) -> Unreadable:
    if first.option:
        return first
    rows = [str(row) for row in dict.fromkeys(each.row for each in (first, *others) if not each.option)]
    which = "it out, with the others at fault" if rows[1:] else "the row out"
    cause = f"{first.cause}. To leave {which}, give --skip-row {','.join(rows)}"
    return Unreadable(cause, "skip_row", rows, first.row)
