"""A table as a stream of CSV."""

import csv
import io
from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

from daemon.reporting.tables import Cell, ExportTable

_CHUNK = 32_000  # characters


def _inert(cell: Cell) -> Cell:
    """An apostrophe goes before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell[:1] in ("\t", "\r")):
        return f"'{cell}"
    return cell


def csv_chunks(table: ExportTable, zone: ZoneInfo) -> Iterator[bytes]:
    text = io.StringIO()
    text.write("\N{BYTE ORDER MARK}")  # without it, Excel misreads UTF-8
    writer = csv.writer(text)
    writer.writerow([table.time_heading, *table.headings])
    for at, cells in table.rows:
        moment = datetime.fromtimestamp(round(at, 3), zone)
        written = moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")
        writer.writerow([written, *map(_inert, cells)])
        if text.tell() >= _CHUNK:
            yield text.getvalue().encode()
            text.seek(0)
            text.truncate()
    yield text.getvalue().encode()
