"""Finds the table in a sheet: its header, below any titles, and perhaps spread over two rows."""

import re
from dataclasses import dataclass, replace
from itertools import takewhile

from daemon.labfiles import words
from daemon.labfiles.dates import parse_stamp
from daemon.labfiles.grid import Row, Sheet, fold
from daemon.labfiles.headers import (
    ROLES,
    TIME_ROLES,
    Analytes,
    Column,
    analyte_in,
    describe,
    reactor_in,
    words_of,
)
from daemon.labfiles.numbers import parse_number
from daemon.labfiles.options import Options, Unreadable, listed, pairs, quoted
from daemon.labfiles.units import take_unit

_SEARCHED_ROWS = 100
_SEARCHED_CELLS = 5_000
_JUDGED_ROWS = 200
_MOST_HEADERS_LISTED = 30
_LONGEST_NAME = 100
DATING_ROLES = {*TIME_ROLES, "year"}


@dataclass(frozen=True)
class SheetTable:
    sheet: Sheet
    titles: list[Row]
    header: Row | None
    columns: list[Column]
    rows: list[Row]
    number: int = 1  # among those on its sheet, from the top
    alone: bool = True  # no other table of the file is read with it

    def having(self, *roles: str) -> list[Column]:
        """The columns in these roles. If the user named any, only those."""
        found = [column for column in self.columns if column.role in roles]
        return [column for column in found if column.mapped] or found

    def holds_values(self, analytes: Analytes) -> bool:
        return bool(self.having("result", *analytes))

    def is_complete(self, analytes: Analytes) -> bool:
        return self.holds_values(analytes) and bool(self.having(*DATING_ROLES))

    def is_empty(self, column: Column) -> bool:
        return all(row.cell(column.index) == "" for row in self.rows)

    def column(self, name: str) -> Column | None:
        """By its header, or its number from 1."""
        return next((each for each in self.columns if _is_called(each, name) and not each.apart), None)

    def name_of(self, column: Column) -> str:
        """What to call it in an option: its header, unless that could mean another column."""
        clear = fits_an_option(column.name) and self.column(column.name) == column
        return column.name if clear else str(column.index + 1)

    def mapping(self, role: str, column: Column) -> str:
        """The value of --column that gives it this role. A number would apply to the other tables too."""
        return f"{role}={column.index + 1 if self.alone else self.name_of(column)}"

    @property
    def title_texts(self) -> list[str]:
        return [text for text in (self.sheet.name, *(t for row in self.titles for t in row.texts)) if text]

    @property
    def headers(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def listed_headers(self) -> str:
        return listed(self.headers, _MOST_HEADERS_LISTED)

    @property
    def first_rows(self) -> list[Row]:
        """Enough to judge what a column holds."""
        return self.rows[:_JUDGED_ROWS]


def fits_an_option(header: str) -> bool:
    return "=" not in header and len(header) < _LONGEST_NAME


def find_table(sheet: Sheet, analytes: Analytes, options: Options) -> SheetTable:
    """The best candidate, which may hold no values at all: the refusal then lists its headers."""
    width = max(len(row.cells) for row in sheet.rows)
    best = SheetTable(sheet, [], None, columns_of([""] * width, sheet.rows, analytes, options), sheet.rows)
    best_score, cells = (False, False, 0), 0  # it has results; it has dates too; its columns with a role
    for at, row in enumerate(sheet.rows[:_SEARCHED_ROWS]):
        cells += len(row.cells)
        if cells > _SEARCHED_CELLS or (best_score[1] and _is_data(row)):
            break
        if _is_data(row) or sum(map(bool, row.texts)) < 2 or (best.header and row not in best.rows[:at]):
            continue
        table = _table_at(sheet, at, analytes, options)
        roles = [column.role for column in table.columns if column.role]
        valued = table.holds_values(analytes)
        score = (valued, valued and bool(DATING_ROLES.intersection(roles)), len(roles))
        if score >= best_score:
            best, best_score = table, score
    return best


def check_names(tables: list[SheetTable], analytes: Analytes, options: Options) -> None:
    """Refuses a role or a column, in --column or --only, that there is not."""
    for role, _ in pairs(options.column):
        if role not in (*analytes, *ROLES):
            known = ", ".join((*analytes, *ROLES))
            raise Unreadable(f"--column: {quoted(role)} is not a role. The roles are {known}", "column")
    for name in options.named_columns:
        if not any(table.column(name) for table in tables):
            cause = f"there is no column {quoted(name)}. The columns are {tables[0].listed_headers}"
            raise Unreadable(cause, "column")


def _is_called(column: Column, name: str) -> bool:
    if name.isdecimal():
        return name.lstrip("0") == str(column.index + 1)
    bare = take_unit(column.header)[1].strip(" ()[]")
    return fold(name).strip(": ") in (fold(each).strip(": ") for each in (column.name, bare))


def _is_data(row: Row) -> bool:
    dated = any(parse_stamp(cell) for cell in row.cells if cell)
    return dated or 2 * sum(bool(parse_number(cell)) for cell in row.cells) > sum(map(bool, row.texts))


def _table_at(sheet: Sheet, at: int, analytes: Analytes, options: Options) -> SheetTable:
    row, rest = sheet.rows[at], sheet.rows[at + 1 :]
    headers = row.texts
    for below in takewhile(lambda each: _continues_header(each, row, analytes), rest[:2]):
        headers, rest = _stack(headers, below.texts), rest[1:]
    above = sheet.rows[at - 1].texts if at else []
    if any(above[1:]) and not above[0].endswith(":"):
        headers = _under_groups(above, headers, analytes)
    return SheetTable(sheet, sheet.rows[:at], row, columns_of(headers, rest, analytes, options), rest)


def _qualifies_a_result(text: str, analytes: Analytes) -> bool:
    said = words_of(text)
    kinds = words.INFLUENT | words.EFFLUENT | words.SOLUBLE | words.REPLICATE
    return bool(take_unit(text)[0] or said & kinds or analyte_in(said, analytes) or reactor_in(text))


def _continues_header(row: Row, header: Row, analytes: Analytes) -> bool:
    """A row of units, or of names under groups. A header of its own has a date column of its own."""
    numbers = [text for text in row.texts if parse_number(text)]
    if not row.text(0) and numbers[1:] and numbers[:2] == ["1", "2"] and all(len(n) == 1 for n in numbers):
        return True  # replicates or reactors, by number
    if numbers or any(parse_stamp(cell) for cell in row.cells):
        return False
    own = [
        describe(index, text, analytes).role in DATING_ROLES and text != header.text(index)
        for index, text in enumerate(row.texts)
    ]
    return not any(own) and any(_qualifies_a_result(text, analytes) for text in row.texts[1:])


def _stack(upper: list[str], lower: list[str]) -> list[str]:
    """A name above blanks spans them, as a merged cell does."""
    stacked, group = [], ""
    for index in range(max(len(upper), len(lower))):
        top, bottom = (cells[index] if index < len(cells) else "" for cells in (upper, lower))
        group = top or group
        stacked.append(f"{group} {bottom}".strip() if bottom and bottom != top else top)
    return stacked


def _under_groups(above: list[str], headers: list[str], analytes: Analytes) -> list[str]:
    """Headers with those group names that change their meaning, such as "Influent" above "COD"."""
    grouped, group = [], ""
    for index, header in enumerate(headers):
        group = (above[index] if index < len(above) else "") or group
        column = describe(index, header, analytes)
        joins = header and column.role in ("", "result", *analytes) and _qualifies_a_result(group, analytes)
        clashes = column.role in analytes and analyte_in(words_of(group), analytes)
        amount = re.search(r"\d ?$", take_unit(group)[1].rstrip()) and take_unit(group)[0]
        grouped.append(f"{header} ({group})" if joins and not clashes and not amount else header)
    return grouped


def columns_of(headers: list[str], rows: list[Row], analytes: Analytes, options: Options) -> list[Column]:
    if any("out" in words_of(header) for header in headers):  # then "COD in mg/L" is the influent's
        headers = [re.sub(r"(?i)(?<= in )([mk]?g/\w+)$", r"(\1)", header) for header in headers]
    columns = [describe(index, header, analytes) for index, header in enumerate(headers)]
    for unit in columns:
        if unit.role == "unit" and _are_reactors([row.text(unit.index) for row in rows[:5]]):
            columns[unit.index] = replace(unit, role="point")  # a unit of the plant
    for role, name in pairs(options.column):
        if column := next((column for column in columns if _is_called(column, name)), None):
            columns[column.index] = replace(column, role=role, doubtful=False, mapped=True)
    return columns


def _are_reactors(cells: list[str]) -> bool:
    numbered = any(cells) and all(re.fullmatch(r"\d{0,2}|[AB]", cell) for cell in cells)
    return numbered or any(map(reactor_in, cells))
