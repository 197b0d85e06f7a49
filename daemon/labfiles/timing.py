"""Which columns say when the sample was drawn. Headers rank them; their cells tell dates from times."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from daemon.labfiles import words
from daemon.labfiles.dates import Stamp, parse_clock, parse_day_and_month, parse_stamp
from daemon.labfiles.grid import Cell, Row
from daemon.labfiles.headers import TIME_ROLES, Column
from daemon.labfiles.numbers import parse_number
from daemon.labfiles.options import Options, Unreadable, flag, listed, quoted
from daemon.labfiles.table import SheetTable

_SEARCHED_ROWS, _SAMPLED_CELLS = 500, 40
_OF_ANALYSIS, _PLAIN, _OF_SAMPLING, _NAMED_BY_USER = range(4)  # ranks of a date or time column, worst first
_DAY = frozenset({"day", "dia", "jour", "tag"})
_DAYS_PER_COUNT = {
    r"h|hrs?|hours?|horas|heures|stunden": 1 / 24,
    r"min\w*": 1 / 1440,
    r"s|sec\w*": 1 / 86_400,
    r"weeks?|semanas?|semaines?|wochen?": 7.0,
    r"months?|meses": math.nan,  # of no fixed length
}


@dataclass(frozen=True)
class TimeColumns:
    """The columns that together give one moment."""

    dates: tuple[Column, ...]  # one, or the year, the month and the day
    clocks: tuple[Column, ...] = ()  # none, one, or the hour and the minute
    half: Column | None = None  # AM or PM
    yearless: bool = False
    days_per_count: float = 1.0  # for a column that counts hours, minutes or weeks

    def stamp(self, row: Row, start: date | None) -> Stamp | None:
        cell = self.date_cell(row)
        if self.days_per_count != 1 and (number := parse_number(cell)):
            return parse_stamp(round(min(number.by_mark.values()) * self.days_per_count, 9), start)
        if self.yearless:
            return parse_day_and_month(cell) or parse_stamp(cell)
        return parse_stamp(cell, start)

    def date_cell(self, row: Row) -> Cell:
        if self.half and not self.clocks:
            return f"{row.text(self.dates[0].index)} {row.text(self.half.index)}".strip()
        if len(self.dates) == 1:
            return row.cell(self.dates[0].index)
        return "-".join(row.text(column.index) for column in self.dates).strip("-")

    def clock_cell(self, row: Row) -> Cell:
        cell = self._bare_clock(row)
        if self.half and cell != "":
            return f"{cell if isinstance(cell, str) else f'{cell:g}'} {row.text(self.half.index)}".strip()
        return cell

    def _bare_clock(self, row: Row) -> Cell:
        if len(self.clocks) == 2:
            hour, minute = (row.text(column.index) for column in self.clocks)
            return hour and f"{hour}:{minute.zfill(2)}"
        return row.cell(self.clocks[0].index) if self.clocks else ""

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.dates + self.clocks


@dataclass(frozen=True)
class Timing:
    drawn: TimeColumns | None
    analysed: TimeColumns | None
    zone: Column | None
    other_clocks: tuple[str, ...]  # a sentence on each column of times that may not be the sample's

    def is_dated(self, row: Row, start: date | None) -> bool:
        return any(when and when.stamp(row, start) for when in (self.drawn, self.analysed))


def find_timing(table: SheetTable, options: Options, notes: list[str]) -> Timing:
    named = [column for column in table.columns if column.role in TIME_ROLES]
    dated = [column for column in named if _holds_dates(table, column, options.start)]
    if not dated and not table.having("year"):
        unnamed = (column for column in table.columns if not column.role)
        dated = [column for column in unnamed if _mostly(table, column, _is_written_date)]
        dated = dated or [column for column in named if options.start and _counts_up(table, column)]
    # An empty "Sampling Date:" still tells that "Date:" is something else.
    dated += [column for column in named if table.is_empty(column) and _is_sampling_date(column)]
    clocks = [column for column in named if column not in dated and _holds_clocks(table, column)]
    other_clocks = tuple(
        f"{quoted(each.name)} was not taken for the sampling time. "
        f"If it is, give {flag('column', table.mapping('time', each))}."
        for each in clocks
        if each.doubtful and all(clock.doubtful for clock in clocks)
    )
    clocks = [column for column in clocks if not column.doubtful]
    notes += other_clocks if options.time_of_day else ()

    def when(dates: tuple[Column, ...]) -> TimeColumns:
        own = _clock_of(table, dates[0], dated, clocks)
        own += table.having("minute")[:1] if own else []
        after = table.columns[(own or dates)[-1].index + 1 :][:1]
        half = next((each for each in after if _holds_am_or_pm(table, each)), None)
        counted = (
            dates[0].role == "time"
            and _counts_up(table, dates[0])
            and not _holds_dates(table, dates[0], None)
        )
        return TimeColumns(
            dates,
            tuple(own),
            half,
            _is_yearless(table, dates[0]),
            _days_per_count(dates[0]) if counted else 1,
        )

    drawn = _date_parts(table) or _best(table, [column for column in dated if column.role != "analysed"])
    others = [column for column in dated if column not in drawn]
    analysed = sorted(others, key=lambda column: column.role != "analysed")[:1]
    if not drawn and not analysed:
        raise _no_dates(table, named)
    zone = next(iter(table.having("timezone")), None)
    return Timing(
        when(drawn) if drawn else None, when(tuple(analysed)) if analysed else None, zone, other_clocks
    )


def _rank(column: Column) -> int:
    if column.role == "analysed":
        return _OF_ANALYSIS
    if column.mapped:
        return _NAMED_BY_USER
    return _OF_SAMPLING if column.words & (words.DRAWN | words.SAMPLE) else _PLAIN


def _is_sampling_date(column: Column) -> bool:
    return column.role == "date" and _rank(column) == _OF_SAMPLING


def _best(table: SheetTable, columns: list[Column]) -> tuple[Column, ...]:
    top = [column for column in columns if _rank(column) == max(map(_rank, columns))]
    # "Data" and "Hora" may both hold the whole moment, and an export may give it in UTC and local time.
    top = [column for column in top if not column.doubtful] or top
    top = [column for column in top if column.role == "date"] or top
    top = [column for column in top if "utc" in column.words] or top
    if len(top) > 1:
        raise _several(table, "date", top)
    return tuple(top)


def _clock_of(table: SheetTable, day: Column, dated: list[Column], clocks: list[Column]) -> list[Column]:
    """A plain "Time" belongs to the date on its left. Any other belongs to the date that is named like it."""

    def belongs(clock: Column) -> bool:
        if _rank(clock) != _PLAIN:
            return (clock.role == "analysed") == (day.role == "analysed")
        left = [column for column in dated if column.index < clock.index]
        return len(dated) < 2 or day == max(left, key=lambda column: column.index, default=dated[0])

    own = [clock for clock in clocks if belongs(clock)]
    own = [clock for clock in own if _rank(clock) == max(map(_rank, own))]
    if len(own) > 1:
        raise _several(table, "time", own)
    return own


def _several(table: SheetTable, role: str, columns: list[Column]) -> Unreadable:
    choices = [table.mapping(role, column) for column in columns]
    cause = f"the sampling {role} may be in any of {listed(column.name for column in columns)}"
    return Unreadable(f"{cause}. Choose, as in {flag('column', choices[0])}", "column", choices)


def _date_parts(table: SheetTable) -> tuple[Column, ...]:
    if any(column.mapped for column in table.having("date")):
        return ()
    days = table.having("day") or [
        column for column in table.columns if column.words and column.words <= _DAY
    ]
    parts = (table.having("year"), table.having("month"), days)
    whole = all(parts) and not _mostly(table, days[0], _is_written_date)
    return tuple(part[0] for part in parts) if whole else ()


def _cells(table: SheetTable, column: Column) -> list[Cell]:
    return [cell for row in table.rows[:_SEARCHED_ROWS] if (cell := row.cell(column.index)) != ""][
        :_SAMPLED_CELLS
    ]


def _mostly(table: SheetTable, column: Column, test: Callable[[Cell], object]) -> bool:
    cells = _cells(table, column)
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _is_written_date(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.replace(".", "", 1).isdecimal() and bool(parse_stamp(cell))


def _holds_dates(table: SheetTable, column: Column, start: date | None) -> bool:
    if (column.role == "date" and column.mapped) or _is_yearless(table, column):
        return True
    written = any(_is_written_date(cell) for each in table.having("date") for cell in _cells(table, each))
    written = written or any(_is_yearless(table, each) for each in table.having("date"))
    beside_days = column.role == "time" and any(each.words & _DAY for each in table.having("date"))
    start = None if written or beside_days or _days_per_count(column) != 1 else start
    return any(parse_stamp(cell, start) for cell in _cells(table, column))


def _days_per_count(column: Column) -> float:
    found = (
        days for unit, days in _DAYS_PER_COUNT.items() if any(re.fullmatch(unit, w) for w in column.words)
    )
    return next(found, 1.0)


def _counts_up(table: SheetTable, column: Column) -> bool:
    """It holds the time since a start, and not the hour of the day."""
    numbers = [
        min(number.by_mark.values()) for cell in _cells(table, column) if (number := parse_number(cell))
    ]
    return len(numbers) > 1 and numbers == sorted(numbers) and not math.isnan(_days_per_count(column))


def _is_yearless(table: SheetTable, column: Column) -> bool:
    """12.5 is a count of days, and 12.05 is a date only under a header that says so."""

    def is_date(cell: Cell) -> bool:
        dotted = re.fullmatch(r"\d\d?\.\d\d", str(cell)) and not column.words & _DAY
        return bool(parse_day_and_month(cell) and (dotted or not parse_number(cell)))

    return column.role != "time" and _mostly(table, column, is_date)


def _holds_clocks(table: SheetTable, column: Column) -> bool:
    if column.role == "time":
        return not column.words & {"d", "days", "dias", "elapsed"} or _mostly(table, column, _has_colon)
    return _mostly(table, column, lambda cell: _has_colon(cell) and parse_clock(cell))


def _holds_am_or_pm(table: SheetTable, column: Column) -> bool:
    """Someone's initials may be AM, but then the header says so."""
    halves = _mostly(table, column, lambda cell: re.fullmatch(r"(?i)[ap]\.? ?m\.?", str(cell)))
    return halves and not column.words & (words.PERSON | {"initials", "iniciales"})


def _has_colon(cell: Cell) -> bool:
    return ":" in str(cell)


def _no_dates(table: SheetTable, named: list[Column]) -> Unreadable:
    for column in named:
        if row := next((row for row in table.rows if row.cell(column.index) != ""), None):
            cause = f"{quoted(row.cell(column.index))} in {quoted(column.name)} is not a date with its year"
            if parse_stamp(row.cell(column.index), date(2000, 1, 1)) and (
                column.role == "time" or column.words & _DAY
            ):
                cause += ". If it counts from a start, give the date of day 0, as in --start 2026-03-01"
                return Unreadable(cause, "start", row=row.number)
            return Unreadable(f"{cause}. Write it like 2026-03-11 08:00", row=row.number)
    cause = f"no column holds the sampling date. The columns are {table.listed_headers}"
    return Unreadable(f"{cause}. Name it with --column date=NUMBER, counting from 1", "column")
