"""What the user can say about a file, and the refusal that asks for it."""

from collections.abc import Iterable
from datetime import date, time
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, StringConstraints, field_validator

from daemon.errors import Refused
from regulator.settings import Table, parse_duration

DateOrder = Literal["dmy", "mdy", "ymd"]
Mark = Literal["point", "comma"]
_Text = Annotated[str, StringConstraints(max_length=200)]


class Options(Table):
    """Each is a query parameter of the API and, with hyphens, an option of the command line."""

    timezone: _Text | None = Field(None, description="Zone of the file's times, such as America/Mexico_City.")
    date_order: DateOrder | None = Field(None, description="How to read 03/04/2026: dmy, mdy or ymd.")
    time_of_day: _Text | None = Field(None, description="Sampling time of rows that have none, as 08:00.")
    delay: _Text | None = Field(
        None, description="From sampling to analysis, as 5h, for rows that have only the time of analysis."
    )
    start: date | None = Field(None, description="The date of day 0, for a time column that counts days.")
    repeated_hour: Literal["first", "second"] | None = Field(
        None, description="Which is meant by a time that came twice as the clocks went back: first or second."
    )
    decimal: Mark | None = Field(None, description="The decimal mark: point or comma.")
    unit: list[_Text] = Field(
        [], max_length=20, description="mg/L for values that have no unit; cod=mg/L overrules the file."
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
    only: list[_Text] = Field(
        [],
        max_length=20,
        description="COLUMN=PATTERN, as Reactor=R1 or 'Sample ID=E-*': read only such rows.",
    )
    skip_row: list[int] = Field([], max_length=1000, description="Rows to leave out, as 7 or 7,12.")
    sheet: list[_Text] = Field([], max_length=100, description="A sheet of the workbook to read.")
    encoding: _Text | None = Field(None, description="Encoding of a text file, such as cp1251.")

    @field_validator("skip_row", mode="before")
    @classmethod
    def _split_rows(cls, rows: object) -> object:
        return [row for each in rows for row in str(each).split(",")] if isinstance(rows, list) else rows

    @field_validator("timezone")
    @classmethod
    def _is_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone: write it like America/Mexico_City") from None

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
        self, cause: str, option: str | None = None, choices: Iterable[str] = (), row: int | None = None
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.option = option
        self.choices = list(choices)
        self.row = row
        self.sheet = ""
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
