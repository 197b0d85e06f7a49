"""What the user can say about a file, and the refusal that asks for it."""

import shlex
from collections.abc import Iterable
from datetime import date, time
from fnmatch import fnmatchcase
from itertools import groupby
from typing import Annotated, Literal

from pydantic import Field, StringConstraints, field_validator

from daemon.config.zones import zone_name
from daemon.errors import Refused
from daemon.labfiles.grid import MAX_ROWS, fold
from regulator.settings import Table, parse_duration

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
_Text = Annotated[str, StringConstraints(max_length=200)]
_LONGEST_PATTERNS = 4000  # characters, in all the values of one option


class Options(Table):
    """Each is a query parameter of the API and, with hyphens, an option of the command line."""

    timezone: _Text | None = Field(None, description="Zone of the file's times, such as America/Mexico_City.")
    date_order: DateOrder | None = Field(None, description="How to read 03/04/2026: dmy, mdy or ymd.")
    swapped_dates: Literal["restore", "keep"] | None = Field(
        None, description="For dates whose day and month a spreadsheet swapped: restore or keep."
    )
    year: int | None = Field(None, ge=1970, le=2100, description="The first row's year, if dates have none.")
    time_of_day: _Text | None = Field(None, description="Sampling time of rows that have none, as 08:00.")
    delay: _Text | None = Field(
        None, description="From sampling to analysis, as 5h, for rows that have only the time of analysis."
    )
    start: date | None = Field(None, description="The date of day 0, for a time column that counts days.")
    repeated_hour: Literal["first", "second"] | None = Field(
        None, description="Which is meant by a time that came twice as the clocks went back: first or second."
    )
    decimal: DecimalMark | None = Field(None, description="The decimal mark: point or comma.")
    unit: list[_Text] = Field(
        [], max_length=20, description="mg/L for every column that has no unit; cod=mg/L overrules the file."
    )
    dilution: Literal["included", "multiply"] | None = Field(
        None, description="Whether results already include their dilution factor: included or multiply."
    )
    vial_range: _Text | None = Field(
        None, description='Range of the vials in mg/L, as 20-1500, for "over range" with no number.'
    )
    column: list[_Text] = Field(
        [], max_length=50, description="ROLE=COLUMN, as cod=Outlet. COLUMN is a header, or a number from 1."
    )
    only: list[str] = Field(
        [],
        max_length=20,
        description="COLUMN=PATTERN, as Reactor=R1 or 'Sample ID=E-*': read only such rows.",
    )
    reactors: Literal["one"] | None = Field(
        None, description="one: the rows are all one reactor's, though they look like several."
    )
    skip_row: list[int] = Field([], description="Rows to leave out, as 7 or 7,12-15.")
    sheet: list[str] = Field([], max_length=100, description="A sheet to read, or a pattern as 'R1*'.")
    table: list[int] = Field([], max_length=200, description="Tables to read, from the top, as 1 or 1,3.")
    encoding: _Text | None = Field(None, description="Encoding of a text file, such as cp1251.")

    @property
    def named_columns(self) -> list[str]:
        """The headers or numbers that --column and --only refer to."""
        return [name for _, name in pairs(self.column)] + [name for name, _ in pairs(self.only)]

    @field_validator("skip_row", "table", mode="before")
    @classmethod
    def _split_rows(cls, rows: object) -> object:
        if not isinstance(rows, list):
            return rows
        numbers: list[object] = []
        for part in (part.strip() for each in rows for part in str(each).split(",")):
            first, _, last = part.partition("-")
            spans = first.isdecimal() and last.isdecimal() and len(part) < 16
            if spans and not 0 <= int(last) - int(first) <= MAX_ROWS - len(numbers):
                raise ValueError(f"{part} is not a range of at most {MAX_ROWS:,} rows")
            numbers += range(int(first), int(last) + 1) if spans else [part]
        if len(numbers) > MAX_ROWS:
            raise ValueError(f"at most {MAX_ROWS:,} can be given")
        return numbers

    @field_validator("only", "sheet")
    @classmethod
    def _fit_in_a_url(cls, patterns: list[str]) -> list[str]:
        if sum(map(len, patterns)) > _LONGEST_PATTERNS:
            raise ValueError(f"may have {_LONGEST_PATTERNS:,} characters in all")
        return patterns

    @field_validator("timezone")
    @classmethod
    def _is_zone(cls, name: str | None) -> str | None:
        return name and zone_name(name)

    @field_validator("time_of_day")
    @classmethod
    def _is_time(cls, text: str | None) -> str | None:
        if text is None:
            return None
        try:
            return time.fromisoformat(text.zfill(5)).strftime("%H:%M:%S")
        except ValueError:
            raise ValueError(f"{text!r} is not a time of day: write it like 08:00") from None

    @field_validator("delay")
    @classmethod
    def _is_duration(cls, text: str | None) -> str | None:
        if text is not None:
            parse_duration(text)
        return text

    @field_validator("vial_range")
    @classmethod
    def _is_range(cls, text: str | None) -> str | None:
        if text is not None:
            parse_range(text)
        return text

    @field_validator("column", "only")
    @classmethod
    def _are_pairs(cls, texts: list[str]) -> list[str]:
        for text in texts:
            if not all(part.strip() for part in text.partition("=")):
                raise ValueError(f"{text!r} needs a name on each side of an = sign")
        return texts


def pairs(texts: Iterable[str]) -> list[tuple[str, str]]:
    """Each "left=right" as (left, right). With no = sign, left is empty."""
    halves = (text.split("=", 1) if "=" in text else ("", text) for text in texts)
    return [(left.strip(), right.strip()) for left, right in halves]


def is_match(text: str, patterns: str) -> bool:
    """Patterns are parted by bars, and may hold * and ?. Case and accents do not count."""
    text, patterns = fold(text).strip(), fold(patterns).strip()
    return text == patterns or any(fnmatchcase(text, each.strip()) for each in patterns.split("|"))


def flag(option: str, value: str) -> str:
    """The option as it is typed in a shell."""
    return f"--{option.replace('_', '-')} {shlex.quote(value)}"


def ranges(rows: Iterable[int]) -> str:
    """As --skip-row takes them: 3,7-9."""
    runs = groupby(enumerate(sorted(set(rows))), key=lambda pair: pair[1] - pair[0])
    spans = ([row for _, row in run] for _, run in runs)
    return ",".join(f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans)


def parse_range(text: str) -> tuple[float, float]:
    low, _, high = text.partition("-")
    try:
        if 0 < float(low) < float(high) < 1e9:
            return float(low), float(high)
    except ValueError:
        pass
    raise ValueError(f"{text!r} is not a range in mg/L: write it like 20-1500")


class Unreadable(Refused):
    """A file cannot be read with certainty. `option` is the field of `Options` that would settle it."""

    def __init__(
        self,
        cause: str,
        option: str | None = None,
        choices: Iterable[str] = (),
        row: int | None = None,
        sheet: str = "",
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.option = option
        self.choices = list(choices)
        self.row = row
        self.sheet = sheet
        self.analyte = ""  # whose column is in doubt
        self.unit: str | None = None  # that the column has, if that is what is wrong
        self.headers: list[str] = []

    def __str__(self) -> str:
        place = [f"sheet {self.sheet!r}"] * bool(self.sheet) + [f"row {self.row}"] * bool(self.row)
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


def quoted(text: object) -> str:
    """A cell for a message: short, and with no control character that a terminal would obey."""
    if isinstance(text, int):
        return str(text)
    shown = f"{text:.12g}" if isinstance(text, float) else str(text)
    return repr(shown if len(shown) <= 50 else shown[:47] + "...")


def listed(texts: Iterable[object], most: int = 12) -> str:
    shown = [quoted(text) for text in texts]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")
