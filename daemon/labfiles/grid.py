"""Rows of cells, whatever file they came from, and the limits on their size."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from daemon.errors import TooLarge

MAX_BYTES = 10_000_000
MAX_UNPACKED_BYTES = 60_000_000
MAX_ROWS = 50_000
MAX_COLUMNS = 500
MAX_CELLS = 1_000_000
MAX_CELL_LENGTH = 2_000

# A workbook's number stays a float, because it has no decimal mark to mistake. Its dates become ISO text.
Cell = str | float

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_INVISIBLE = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')  # how exports stop a spreadsheet from reformatting a cell
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2014": "-", "\u2019": "'", "\u03bc": "u"})


@dataclass(frozen=True, slots=True)
class Row:
    number: int  # as an editor or a spreadsheet shows it
    cells: tuple[Cell, ...]

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""

    def text(self, index: int) -> str:
        return as_text(self.cell(index))

    @property
    def texts(self) -> list[str]:
        return [self.text(index) for index in range(len(self.cells))]


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]  # none is blank
    name: str = ""
    separator: str = ""  # of a text file
    hidden: bool = False
    transposed: bool = False  # its rows were the file's columns


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise TooLarge(f"the file is too large: the limit is {MAX_BYTES // 10**6} MB. Import it in parts")


def tidy_rows(numbered: Iterable[tuple[int, list[Cell]]]) -> list[Row]:
    """The rows that hold anything, with their cells trimmed."""
    rows: list[Row] = []
    count = 0
    for number, raw in numbered:
        if not any(raw):
            continue
        if any(raw[MAX_COLUMNS:]):
            raise TooLarge(f"row {number} is too wide: the limit is {MAX_COLUMNS} columns")
        cells = tuple(_tidy(cell, number) if cell else cell for cell in raw[:MAX_COLUMNS])
        count += len(cells)
        if any(cell != "" for cell in cells):
            rows.append(Row(number, cells))
        if len(rows) > MAX_ROWS or count > MAX_CELLS:
            raise too_many_rows()
    return rows


def too_many_rows() -> TooLarge:
    return TooLarge(
        f"the table is too large: the limit is {MAX_ROWS:,} rows and {MAX_CELLS:,} cells. Import it in parts"
    )


def _tidy(cell: Cell, row: int) -> Cell:
    if not isinstance(cell, str):
        return cell
    if len(cell) > MAX_CELL_LENGTH:
        raise TooLarge(f"row {row} has a cell that is too long: the limit is {MAX_CELL_LENGTH:,} characters")
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", _COLOUR_CODE.sub("", cell)))
    if cell.startswith('="') and (kept := _KEPT_AS_TEXT.fullmatch(cell)):
        cell = kept[1]
    if cell.startswith(("'=", "'+", "'-", "'@")):  # how exports stop it from running a formula
        cell = cell[1:]
    return " ".join(cell.split())


@lru_cache(maxsize=1024)
def fold(text: str) -> str:
    """For comparing: lower case, with no accents, and plain forms of wide, raised and lowered signs."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
