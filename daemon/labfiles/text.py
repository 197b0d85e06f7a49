"""Text files to rows: the encoding, the separator, and lines that are wrapped whole in quotes."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from daemon.labfiles.grid import MAX_ROWS, Cell, Sheet, tidy_rows, too_many_rows
from daemon.labfiles.options import Unreadable

_SEPARATORS = "\t;|,"  # a comma is last, because it also turns up inside numbers
_SAMPLE_LINES = 200
_MARKS = {  # UTF-32's mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ("cp1252", "cp850", "mac_roman")  # Excel's CSV for Windows, MS-DOS and Macintosh
_WESTERN = "áéíóúñãõçâêôàèüöäßµ°³ÁÉÍÓÚÑÇÃÜÖÄ"
_WRAPPED = re.compile(r'[ \t]*"((?:[^"]|"")*+)"(.*)')
_DATED = re.compile(r"\d[-/.]\d{1,2}[-/.]\d|\d:\d\d")
_SAVE_AS = "Save the table as CSV or xlsx"


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the code page if it had to be guessed. A wrong guess changes letters, never digits."""
    known = encoding or _marked_encoding(data)
    guess = None
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise Unreadable(f"{encoding!r} is not an encoding: try cp1252 or utf-16", "encoding") from None
    except ValueError:
        if known:
            cause = f"the file is not valid {known}: it is cut short, or needs another --encoding"
            raise Unreadable(cause, "encoding") from None
        guess = max(_CODE_PAGES, key=lambda page: sum(map(data.decode(page, "replace").count, _WESTERN)))
        text = data.decode(guess, "replace")
    _check_is_table(text[:2000].lstrip())
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guess


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _check_is_table(start: str) -> None:
    if start.startswith("%PDF"):
        raise Unreadable(f"the file is a PDF. {_SAVE_AS}")
    if re.match(r"(?i)<(\?xml|!doctype|html|table)|[\[{]\s*[{\"]", start):
        raise Unreadable(f"the file is HTML, XML or JSON. {_SAVE_AS}")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise Unreadable(f"the file is neither text nor a workbook. {_SAVE_AS}")


def readings(text: str) -> Iterator[Sheet]:
    """The text split at each separator that it may have, the likeliest first."""
    if text.count("\n") > 4 * MAX_ROWS:
        raise too_many_rows()
    text = _unwrap(text.replace("\ufeff", "").replace("\0", ""))
    lines = list(islice(filter(str.strip, text.split("\n")), _SAMPLE_LINES))
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    counts = {separator: sum(separator in line for line in bare) for separator in _SEPARATORS}
    present = [separator for separator in _SEPARATORS if counts[separator]] or [","]
    for separator in sorted(present, key=lambda each: counts[each] < max(counts.values()) / 2):
        yield Sheet(tidy_rows(_split(text, separator)), separator=separator)
    if not bare or re.search(f"[{_SEPARATORS}]", bare[0]):
        return
    # Nothing marks an empty cell between spaces, so these are read only if no row has one.
    for spaced, separator in ((re.sub(r"(?<=\S)  +(?=\S)", "\t", text), "\t"), (text, " ")):
        rows = tidy_rows(_split(spaced, separator))
        if len({sum(cell != "" for cell in row.cells) for row in rows}) == 1:
            yield Sheet(rows, separator=separator)


def _unwrap(text: str) -> str:
    """Hach photometers put each whole line in one pair of quotes. So does Excel, given a foreign CSV."""
    lines = text.split("\n")
    sample = list(islice(filter(str.strip, lines), _SAMPLE_LINES))
    if sum(_inside_quotes(line) != line for line in sample) < 2:
        return text
    return "\n".join(map(_inside_quotes, lines))


def _inside_quotes(line: str) -> str:
    match = _WRAPPED.fullmatch(line)
    if not match:
        return line
    inside, after = match[1], match[2].strip(_SEPARATORS + ' "')
    separators = max(map(inside.count, _SEPARATORS))
    whole = separators >= 10 or (separators and not match[2].strip())
    return inside.replace('""', '"') + (match[2] if after else "") if whole else line


def _split(text: str, separator: str) -> Iterator[tuple[int, list[Cell]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and any(_holds_rows(cell, separator) for cell in cells):
                raise Unreadable('a quote (") is not closed, and takes in the rows below', row=number)
            yield number, [*cells]
            number = reader.line_num + 1
    except csv.Error:
        raise Unreadable('a cell is too long, or a quote (") is not closed', row=number) from None


def _holds_rows(cell: str, separator: str) -> bool:
    return any(separator in line and _DATED.search(line) for line in cell.split("\n")[1:])
