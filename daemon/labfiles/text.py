"""Text files to rows: the separator, and lines that are wrapped whole in quotes."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from daemon.labfiles.grid import MAX_ROWS, Cell, Sheet, tidy_rows, too_many_rows
from daemon.labfiles.options import Unreadable

_SEPARATORS = "\t;|,"  # a comma is last, because it also turns up inside numbers
_SAMPLE_LINES = 200
_MANY_SEPARATORS = 10  # more than the text of one cell would hold
_WRAPPED = re.compile(r'[ \t]*"((?:[^"]|"")*+)"(.*)')
_DATED = re.compile(r"\d[-/.]\d{1,2}[-/.]\d|\d:\d\d")


def ways_to_split(text: str) -> Iterator[Sheet]:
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
    whole = separators >= _MANY_SEPARATORS or (separators and not match[2].strip())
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
