"""Whether a result is said to lie above or below its measuring range."""

from daemon.labfiles import words
from daemon.labfiles.entries import Entry
from daemon.labfiles.grid import fold
from daemon.labfiles.numbers import parse_number
from daemon.labfiles.options import Unreadable, quoted
from regulator.interface import Bound


def stated_bound(entry: Entry) -> Bound:
    """What the result's own cell, or its error or flag, says in words."""
    for text in map(fold, (entry.error, entry.flag, entry.row.text(entry.column.index))):
        if text and not parse_number(text):
            above, below = bool(words.ABOVE.search(text)), bool(words.BELOW.search(text))
            if above != below:
                return "above" if above else "below"
    if entry.error and fold(entry.error) not in words.NO_ERROR and not parse_number(entry.error.strip("±% ")):
        raise Unreadable(f"the result is marked with the error {quoted(entry.error)}")
    return "exact"
