"""The tables on one sheet: one below another, side by side, or transposed so that each date is a column."""

import re
from dataclasses import replace
from itertools import islice, pairwise

from daemon.errors import TooLarge
from daemon.labfiles import words
from daemon.labfiles.dates import parse_day_and_month, parse_stamp
from daemon.labfiles.grid import MAX_COLUMNS, Cell, Row, Sheet, fold
from daemon.labfiles.headers import TIME_ROLES, Analytes, Column, describe, reactor_in, words_of
from daemon.labfiles.months import PERIODS
from daemon.labfiles.numbers import parse_number
from daemon.labfiles.options import Options
from daemon.labfiles.table import DATING_ROLES, SheetTable, columns_of, find_table

MAX_TABLES = 200
_DIGIT = re.compile(r"\d")
_YEAR = re.compile(r"20\d\d")
_CLOCK = re.compile(r"[ T]\d\d?:\d\d.*")
_SEARCHED_ROWS = 30
_MOST_LABELS = 4  # the columns of a transposed table that name a row: group, parameter, method and unit
_MOST_TITLES = 3
_MOST_TEXTS = 10_000  # cells, in rows of nothing but text


def first_table(sheet: Sheet, analytes: Analytes, options: Options) -> SheetTable:
    """The sheet's first header with all the rows below it. `stacked` cuts these at any further header."""
    table = _named_by_title(find_table(sheet, analytes, options), analytes, options)
    if not (table.is_complete(analytes) and _has_dated_rows(table)) and (
        transposed := _transposed(sheet, analytes)
    ):
        other = _named_by_title(find_table(transposed, analytes, options), analytes, options)
        return other if other.holds_values(analytes) or not table.holds_values(analytes) else table
    return table


def _named_by_title(table: SheetTable, analytes: Analytes, options: Options) -> SheetTable:
    """Under the title "COD (mg/L)", columns headed "Influent", "R1" and "R2" hold COD."""
    if any(column.role in analytes and not column.mapped for column in table.columns):
        return table
    named = (describe(0, text, analytes) for text in table.title_texts[:_SEARCHED_ROWS])
    if not (titles := [each.header for each in named if each.role in analytes and not each.doubtful]):
        return table
    headers = [
        f"{titles[-1]} {each.header}" if names_place(each.header) else each.header for each in table.columns
    ]
    return replace(table, columns=columns_of(headers, table.rows, analytes, options))


def _has_dated_rows(table: SheetTable) -> bool:
    columns = table.having(*DATING_ROLES)
    return any(_DIGIT.search(row.text(each.index)) for row in table.first_rows for each in columns)


def _is_date(cell: Cell) -> bool:
    written = isinstance(cell, str) and not parse_number(cell)
    return written and bool(parse_stamp(cell) or parse_day_and_month(cell))


def _transposed(sheet: Sheet, analytes: Analytes) -> Sheet | None:
    """The sheet with its columns as rows, if dates run along one of its rows. Row N is then column N."""
    found = ((row, _first_date(row, analytes)) for row in sheet.rows[:_SEARCHED_ROWS])
    dates, start = next(((row, start) for row, start in found if start), (None, 0))
    if not dates or len(sheet.rows) > MAX_COLUMNS:
        return None
    rows = [row for row in sheet.rows if row.number >= dates.number or any(row.cells[start + 1 :])]
    titles = [Row(0, row.cells) for row in sheet.rows if row.number < dates.number and row not in rows]
    headers, lines, section, group = [], [], "", ""
    for row in rows:
        first, *rest = (row.text(index) for index in range(start))
        if not any(cell != "" for cell in row.cells[start:]):
            section = first if names_place(first) and not any(rest) else section
            continue
        group = first or (group if any(rest) else "")
        name = " ".join(filter(None, (group, *rest)))
        role = describe(0, name, analytes).role
        if row is dates:
            name, group = name if role in TIME_ROLES else "Date", ""
        headers.append(name if role in ("date", "time", "sample_id", "note") else f"{section} {name}".strip())
        lines.append(row)
    columns = range(start, max(len(row.cells) for row in lines))
    body = (Row(index + 1, tuple(row.cell(index) for row in lines)) for index in columns)
    filled = [row for row in body if any(cell != "" for cell in row.cells)]
    return replace(sheet, rows=[*titles, Row(start, tuple(headers)), *filled], separator="", transposed=True)


def _first_date(row: Row, analytes: Analytes) -> int:
    """Where the dates of this row begin, after its labels. 0 if it is not a row of dates."""
    counts_days = describe(0, row.text(0), analytes).role in ("date", "time")
    is_date = [_is_date(cell) or (counts_days and bool(parse_number(cell))) for cell in row.cells]
    start = is_date.index(True) if any(is_date) else 0
    filled = sum(cell != "" for cell in row.cells[start:])
    enough = sum(is_date) > 1 or not row.text(0).endswith(":")
    return start if start <= _MOST_LABELS and enough and 2 * sum(is_date) > filled else 0


def names_place(text: str) -> bool:
    """A title such as "Reactor 2" or "Influent samples", and not a remark such as "new influent batch"."""
    said = frozenset(word for word in words_of(text) if len(word) > 1 and not _DIGIT.search(word))
    places = words.INFLUENT | words.EFFLUENT
    named = said & (words.INLET | words.FED | words.EFFLUENT) or reactor_in(text)
    return bool(named) and said <= places | words.HARMLESS | words.REACTOR | words.ANALYTE_NAMES | {"data"}


def stacked(table: SheetTable, analytes: Analytes, options: Options) -> list[SheetTable]:
    """`table`, cut at each further header, title of a sampling point, or title over repeated days."""
    if not table.header or table.sheet.transposed:
        return [table]
    rows, starts = table.rows, _starts(table, table.header, analytes)
    tables = [replace(table, rows=rows[: min(starts, default=None)])]
    for begin, end in pairwise([*starts, len(rows)]):
        part, last = rows[begin:end], tables[-1]
        top = next((at for at, row in enumerate(part) if not _is_text(row)), None)
        if top is None:
            tables[-1] = replace(last, rows=last.rows + part)
        elif any(_is_header(row, analytes) for row in part[:top]):
            found = find_table(replace(table.sheet, rows=part), analytes, options)
            tables.append(_named_by_title(found, analytes, options))
        else:
            tables.append(replace(last, titles=part[:top], rows=part[top:]))
    return [each for each in tables if each.rows] or [table]


def _starts(table: SheetTable, header: Row, analytes: Analytes) -> list[int]:
    """Where each further table begins, with its titles."""
    rows, starts, texts, restarts = table.rows, set(), 0, _restarts(table)
    for at, row in enumerate(rows):
        if not _is_text(row):
            continue
        if (texts := texts + sum(map(bool, row.cells))) > _MOST_TEXTS:
            raise TooLarge(f"too much is text: the limit is {_MOST_TEXTS:,} cells in rows with no number")
        if _is_header(row, analytes) or _is_place_title(row) or (at + 1 in restarts and _is_title(row)):
            begin = at
            while at - begin < _MOST_TITLES and begin and _is_text(rows[begin - 1]):
                begin -= 1
            if _begins_a_table(rows[begin : at + 1], header):
                starts.add(begin)
        if len(starts) > MAX_TABLES:
            raise TooLarge(f"there are too many tables on one sheet: the limit is {MAX_TABLES}")
    return sorted(starts)


def _is_text(row: Row) -> bool:
    """No cell is a number or a date."""
    if any(not isinstance(cell, str) or cell[:1].isdigit() for cell in row.cells):
        return False
    with_digits = islice((cell for cell in row.texts if _DIGIT.search(cell)), _MOST_LABELS)
    return not any(parse_stamp(cell) or parse_number(cell) for cell in with_digits)


def _is_header(row: Row, analytes: Analytes) -> bool:
    texts = [text for text in row.texts if text]
    if len(texts) < 2:
        return False
    columns = (describe(0, text, analytes) for text in texts)
    return any(column.role in TIME_ROLES and not column.doubtful for column in columns)


def _is_title(row: Row) -> bool:
    return sum(map(bool, row.texts)) == 1


def _is_place_title(row: Row) -> bool:
    return _is_title(row) and names_place("".join(row.texts))


def _restarts(table: SheetTable) -> set[int]:
    """The rows that go back to the table's first day, after other days."""
    if not (dates := table.having("date")):
        return set()
    cells = (row.text(dates[0].index) for row in table.rows)
    days = [(at, _CLOCK.sub("", cell)) for at, cell in enumerate(cells) if _DIGIT.search(cell)]
    return {at for (_, before), (at, day) in pairwise(days) if day == days[0][1] != before}


def _begins_a_table(rows: list[Row], header: Row) -> bool:
    """The same header again does not, unless a title other than a month or a page comes with it."""

    def plain(row: Row) -> list[str]:
        return [fold(text) for text in row.texts if text]

    titles = (text for row in rows[:-1] if len(plain(row)) == 1 for text in row.texts)
    return plain(rows[-1]) != plain(header) or any(map(without_periods, titles))


def without_periods(title: str) -> frozenset[str]:
    """Its words, but for those that only say which month, year or page it is."""
    said = words_of(re.sub(r"(?<=[^\W\d])(?=\d)", " ", title))
    if said & PERIODS or _YEAR.search(title):
        rest = frozenset(word for word in said - PERIODS - words.FILLER if not _YEAR.fullmatch(word))
        return frozenset() if all(word.isdecimal() for word in rest) else rest
    return said


def side_by_side(table: SheetTable, analytes: Analytes) -> list[SheetTable]:
    """A table for each date column that has results of its own. Its other columns are set to be ignored."""
    named = [column for column in table.columns if column.role == "date" and not column.doubtful]
    dates = named or [column for column in table.columns if column.role == "time" and not column.doubtful]
    if len(dates) < 2:
        return [table]
    values = [column.index for column in table.columns if column.role in ("result", *analytes)]
    date_last = min(values, default=dates[0].index) < dates[0].index
    bounds = [0]
    for left, right in pairwise(dates):
        between = table.columns[left.index + 1 : right.index]
        gap = next((each for each in reversed(between) if not each.header and table.is_empty(each)), None)
        bound = gap.index if gap else left.index + 1 if date_last else right.index
        both_valued = any(bounds[-1] <= index < bound for index in values) and max(values) >= bound
        alike = [each for each in dates if each.words == right.words and bounds[-1] <= each.index < bound]
        if any(map(_holds_data, between)) and (gap or both_valued or alike):
            first = next(each for each in dates if each.index >= bound - 1 and each.index > left.index)
            bounds.append(min(bound, first.index))
    return [_within(table, range(*ends), dates[0]) for ends in pairwise([*bounds, len(table.columns)])]


def _holds_data(column: Column) -> bool:
    return bool(column.header) and column.role not in TIME_ROLES


def _within(table: SheetTable, span: range, first_date: Column) -> SheetTable:
    if len(span) == len(table.columns):
        return table
    own_point = any(column.role == "point" and column.index in span for column in table.columns)
    columns = [
        column
        if column.index in span
        or (column.role == "point" and column.index < first_date.index and not own_point)
        else replace(column, role="ignore", mapped=False, apart=True)
        for column in table.columns
    ]
    rows = [row for row in table.rows if any(row.cell(index) != "" for index in span)]
    return replace(table, columns=columns, rows=rows)
