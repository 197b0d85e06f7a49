"""Which cells of an xlsx file are formatted to show a time of day.

The workbook library gives a date for both 12/03/2026 and 12/03/2026 00:00. Only the format tells them apart.
"""

import io
import re
import zipfile
from xml.etree import ElementTree

_BUILT_IN = {"18", "19", "20", "21", "22"}  # the formats of ECMA-376 that have hours
_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')


def cells_showing_hours(data: bytes, sheet: str) -> set[tuple[int, int]] | None:
    """Their rows and columns, counted from 0. None if the file does not say, as an xls or ods does not."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            styles = _styles_with_hours(ElementTree.fromstring(archive.read("xl/styles.xml")))
            found = set()
            for _, element in ElementTree.iterparse(archive.open(_part_of(archive, sheet))):
                if element.tag.endswith("}c") and element.get("s") in styles:
                    found.add(_position(element.attrib["r"]))
                element.clear()
            return found
    except (zipfile.BadZipFile, ElementTree.ParseError, KeyError, ValueError):
        return None


def _styles_with_hours(styles: ElementTree.Element) -> set[str]:
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    formats = _BUILT_IN | {
        each.get("numFmtId") for each in own if "h" in _LITERAL.sub("", each.get("formatCode", "")).lower()
    }
    cells = styles.iterfind("{*}cellXfs/{*}xf")
    return {str(number) for number, style in enumerate(cells) if style.get("numFmtId") in formats}


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    links = {each.get("name"): link for each in sheets for key, link in each.items() if key.endswith("}id")}
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = {each.get("Id"): each.attrib["Target"] for each in relations}[links[sheet]]
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _position(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    column = 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(reference[len(letters) :]) - 1, column - 1
