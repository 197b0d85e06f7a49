"""Workbooks (xlsx, xls, ods) to sheets.

A few bytes of workbook can describe a sheet of a hundred million cells, and the parser aborts its process
when memory runs out. So this module runs itself as a child process, with limited memory and time.
"""

import io
import json
import re
import resource
import subprocess
import sys
import zipfile
import zlib
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

from daemon.errors import Refused, TooLarge
from daemon.labfiles.grid import (
    MAX_CELLS,
    MAX_UNPACKED_BYTES,
    Cell,
    Row,
    Sheet,
    tidy_rows,
    too_many_rows,
)
from daemon.labfiles.hour_formats import cells_showing_hours

_STAMP = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d)?")
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MEMORY_BYTES = 600_000_000
_SECONDS = 20
_MOST_PARTS = 5000
_PACKINGS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_TOO_LARGE = "the workbook is too large to open: it may have a stray cell far from the table. Save it as CSV"
_DAMAGED = "the file is not a workbook that can be opened: it is damaged, or has a password"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


def read_workbook(data: bytes) -> list[Sheet]:
    if data.startswith(_ZIP):
        _check_unpacked_size(data)
    try:
        # Importing digesterd lets this package be found where python-daemon is installed too.
        program = f"import digesterd, runpy; runpy.run_module({__name__!r}, run_name='__main__')"
        command = [sys.executable, "-P", "-c", program]
        child = subprocess.run(command, input=data, capture_output=True, timeout=_SECONDS, check=True)
    except subprocess.SubprocessError:
        raise TooLarge(_TOO_LARGE) from None
    answer = json.loads(child.stdout)
    if "refusal" in answer:
        raise (TooLarge if answer["too_large"] else Refused)(answer["refusal"])
    return [
        Sheet([Row(number, tuple(cells)) for number, cells in rows], name, hidden=hidden)
        for name, hidden, rows in answer["sheets"]
    ]


def _check_unpacked_size(data: bytes) -> None:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        size = sum(part.file_size for part in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // 10**6
            raise TooLarge(
                f"the workbook is too large: it unpacks to {size // 10**6} MB, and the limit is {limit} MB"
            )
        # A part that understates its size fails its checksum.
        usual = all(part.compress_type in _PACKINGS for part in archive.infolist())
        if not usual or len(archive.infolist()) > _MOST_PARTS or archive.testzip():
            raise Refused(_DAMAGED)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        raise Refused(_DAMAGED) from None


def _parse(data: bytes) -> list[Any]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    sheets, cells = [], 0
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(about.name)
                cells += sheet.height * sheet.width
                if cells > MAX_CELLS:
                    raise too_many_rows()
                grid = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
                _restore_midnights(grid, data, about.name)
                _fill_merged_rows(grid, sheet.merged_cell_ranges or [])
                rows = [(row.number, row.cells) for row in tidy_rows(enumerate(grid, start=1))]
                sheets.append((about.name, about.visible != SheetVisibleEnum.Visible, rows))
    except (CalamineError, ValueError, OverflowError) as error:
        raise (TooLarge(_TOO_LARGE) if "limit" in str(error) else Refused(_DAMAGED)) from None
    return sheets


def _cell(value: object) -> Cell:
    if isinstance(value, time):
        return str(_cell(datetime.combine(date.min, value)))[-8:]
    if isinstance(value, datetime):  # kept as a fraction of a day, so 08:00 can come back as 07:59:59.999
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, timedelta):
        return value / timedelta(days=1)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value)


def _restore_midnights(grid: list[list[Cell]], data: bytes, sheet: str) -> None:
    """Among dates with times, a bare date is midnight if its cell shows the time, as a CSV of it would."""
    stamps = [
        (y, x, bool(stamp[1]))
        for y, row in enumerate(grid)
        for x, cell in enumerate(row)
        if isinstance(cell, str) and (stamp := _STAMP.fullmatch(cell))
    ]
    timed = [(y, x) for y, x, has_time in stamps if has_time]
    rows, columns = {y for y, _ in timed}, {x for _, x in timed}
    if bare := [(y, x) for y, x, has_time in stamps if not has_time and (x in columns or y in rows)]:
        showing = cells_showing_hours(data, sheet)
        for y, x in bare:
            if (y, x) in showing if showing is not None else x in columns and len(timed) >= len(bare):
                grid[y][x] = f"{grid[y][x]} 00:00:00"


def _fill_merged_rows(grid: list[list[Cell]], ranges: list[tuple[tuple[int, int], tuple[int, int]]]) -> None:
    """A date that is merged down over several rows belongs to each of them."""
    if sum(min(bottom, len(grid)) - min(top, len(grid)) for (top, _), (bottom, _) in ranges) > MAX_CELLS:
        raise too_many_rows()
    for (top, left), (bottom, _) in ranges:
        with suppress(IndexError):
            if isinstance(grid[top][left], str):
                for row in grid[top + 1 : bottom + 1]:
                    row[left] = grid[top][left]


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
    try:
        print(json.dumps({"sheets": _parse(sys.stdin.buffer.read())}))
    except Refused as refusal:
        print(json.dumps({"refusal": str(refusal), "too_large": isinstance(refusal, TooLarge)}))
