"""Tables as a stream of xlsx (ECMA-376), with inline strings so that nothing has to be remembered.

The libraries write a workbook whole before its first byte can be sent, and cannot be stopped while they do.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import chain, count, islice
from string import ascii_uppercase
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile
from zoneinfo import ZoneInfo

from daemon.reporting.tables import Cell, ExportTable, Row
from regulator.settings import DAY

MOST_ROWS = 1_048_576  # on a sheet, with its header
_ROWS_AT_ONCE = 300
_SERIAL_OF_1970 = 25569
_COLUMNS = [first + second for first in ("", *ascii_uppercase) for second in ascii_uppercase]
# What XML cannot hold is spelled _xHHHH_, and so is the underscore of text that looks like that.
_SPELLED_OUT = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
MEDIA_TYPE = f"{_TYPE}.sheet"

_DATE, _BOLD, _TEXT = 1, 2, 3  # places in cellXfs
_STYLES = f"""<styleSheet xmlns="{_MAIN}">
<numFmts count="1"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>
<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill>
<fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
<cellXfs count="4"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>
<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/>
<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0" quotePrefix="1"/></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>"""
_HEADER_IN_VIEW = """<sheetViews><sheetView workbookViewId="0">
<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>"""


class _Buffer:
    """A file that cannot seek, and keeps what is written only until it is taken."""

    def __init__(self) -> None:
        self._held: list[bytes] = []

    def write(self, data: bytes, /) -> int:
        self._held.append(data)
        return len(data)

    def flush(self) -> None: ...

    def close(self) -> None: ...

    def take(self) -> bytes:
        held, self._held = self._held, []
        return b"".join(held)


def _cells(number: int, cells: Iterable[Cell], columns: list[str], style: int) -> Iterator[str]:
    for column, cell in zip(columns, cells, strict=False):
        if cell and isinstance(cell, str):
            text = escape(_SPELLED_OUT.sub(lambda match: f"_x{ord(match[0]):04X}_", cell))
            held = f'<is><t xml:space="preserve">{text}</t></is>'
            yield f'<c r="{column}{number}" s="{style}" t="inlineStr">{held}</c>'
        elif cell not in (None, ""):
            yield f'<c r="{column}{number}"><v>{cell!r}</v></c>'


def _sheet(table: ExportTable, rows: Iterator[Row], zone: ZoneInfo) -> Iterator[str]:
    """A spreadsheet's dates know no zone, so the plant's clock time has its offset beside it."""
    headings = [table.time_heading, "UTC offset", *table.headings]
    widths = [20, *(max(len(heading) + 2, 12) for heading in headings[1:])]
    columns = (f'<col min="{n}" max="{n}" width="{w}" customWidth="1"/>' for n, w in enumerate(widths, 1))
    yield f'{_XML}<worksheet xmlns="{_MAIN}">{_HEADER_IN_VIEW}<cols>{"".join(columns)}</cols><sheetData>'
    yield f'<row r="1">{"".join(_cells(1, headings, _COLUMNS, _BOLD))}</row>'
    others = _COLUMNS[1 : len(headings)]
    for number, (at, cells) in enumerate(rows, 2):
        ahead = zone.utcoffset(datetime.fromtimestamp(at, zone))
        seconds = int(ahead.total_seconds()) if ahead else 0
        offset = f"{'-' if seconds < 0 else '+'}{abs(seconds) // 3600:02}:{abs(seconds) // 60 % 60:02}"
        time = f'<c r="A{number}" s="{_DATE}"><v>{(round(at, 3) + seconds) / DAY + _SERIAL_OF_1970!r}</v></c>'
        yield f'<row r="{number}">{time}{"".join(_cells(number, [offset, *cells], others, _TEXT))}</row>'
    yield "</sheetData></worksheet>"


def _sheets(table: ExportTable, zone: ZoneInfo, most_rows: int) -> Iterator[tuple[str, Iterator[str]]]:
    """A table that is too long for one sheet goes on in "readings 2", and so on."""
    yield table.name, _sheet(table, islice(table.rows, most_rows - 1), zone)
    for number, first in zip(count(2), table.rows):
        yield f"{table.name} {number}", _sheet(table, chain([first], islice(table.rows, most_rows - 2)), zone)


def _relations(targets: Iterable[tuple[str, str]]) -> str:
    lines = (
        f'<Relationship Id="rId{number}" Type="{_RELATION}/{kind}" Target="{target}"/>'
        for number, (kind, target) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{"".join(lines)}</Relationships>'


def _other_parts(names: list[str]) -> dict[str, str]:
    parts = [("worksheet", f"worksheets/sheet{n}.xml") for n in range(1, len(names) + 1)]
    parts.append(("styles", "styles.xml"))
    sheets = "".join(f'<sheet name="{name}" sheetId="{n}" r:id="rId{n}"/>' for n, name in enumerate(names, 1))
    types = "".join(
        f'<Override PartName="/xl/{part}" ContentType="{_TYPE}.{kind}+xml"/>'
        for kind, part in [("sheet.main", "workbook.xml"), *parts]
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="rels" '
        f'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>{types}</Types>',
        "_rels/.rels": _relations([("officeDocument", "xl/workbook.xml")]),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATION}">'
        f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relations(parts),
        "xl/styles.xml": _STYLES,
    }


def xlsx_chunks(tables: Iterable[ExportTable], zone: ZoneInfo, most_rows: int = MOST_ROWS) -> Iterator[bytes]:
    buffer, names = _Buffer(), []
    with ZipFile(buffer, "w", ZIP_DEFLATED, compresslevel=3) as archive:
        for name, lines in chain.from_iterable(_sheets(table, zone, most_rows) for table in tables):
            names.append(name)
            with archive.open(f"xl/worksheets/sheet{len(names)}.xml", "w") as part:
                while text := "".join(islice(lines, _ROWS_AT_ONCE)):
                    part.write(text.encode())
                    yield buffer.take()
        for path, text in _other_parts(names).items():
            archive.writestr(path, _XML + text)
    yield buffer.take()
