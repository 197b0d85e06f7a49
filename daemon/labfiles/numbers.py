"""Numbers as people write them, and whether the mark in 1,520 is a decimal mark."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from daemon.labfiles.grid import Cell, fold
from daemon.labfiles.options import DecimalMark
from daemon.labfiles.units import take_unit
from regulator.interface import Bound

_LONGEST = 60
_WRITTEN = re.compile(
    r"'?(?P<sign>[<>]=?|[≤≥]|=)? ?(?P<digits>[-+]?[.,]?\d(?:[\d.,' ]*\d)?(?:e[-+]?\d{1,3})?)"
    r"(?: ?(?:±|\+/-) ?[\d.,]+)?(?P<rest>.*)"
)
_RAISED = re.compile(r"\d ?[\u00b2\u00b3\u00b9\u00bc-\u00be\u2070-\u2079]")  # a footnote's mark is no digit
_FORM = r"[-+]?(?:\d*|[1-9]\d{0,2}(?P<group>[%s' ])\d{3}(?:(?P=group)\d{3})*)(?:[%s]\d+)?(?:e[-+]?\d+)?"
_FORMS: dict[DecimalMark, tuple[str, re.Pattern[str]]] = {
    "point": (".", re.compile(_FORM % (",", "."))),
    "comma": (",", re.compile(_FORM % (".", ","))),
}
_BOUNDS: dict[str, Bound] = {">": "above", "≥": "above", "<": "below", "≤": "below"}


@dataclass(frozen=True, slots=True)
class Number:
    """A number as written. `by_mark` has its value under each decimal mark that fits."""

    by_mark: dict[DecimalMark, float]
    bound: Bound = "exact"
    unit: str | None = None

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.by_mark.values())) > 1


@lru_cache(maxsize=4096)
def parse_number(cell: Cell) -> Number | None:
    """1520, 1 520,5, 1.52e3, ">1500", "1520 ± 30" or "1520 mg/L"."""
    if not isinstance(cell, str):
        return Number({"point": cell, "comma": cell})
    match = _WRITTEN.fullmatch(fold(cell)) if len(cell) <= _LONGEST else None
    if not match or _RAISED.search(cell):
        return None
    unit, rest = take_unit(match["rest"]) if match["rest"] else (None, "")
    if rest.strip(" ()[]") not in (("", "o2", "cod", "dqo", "dco", "csb", "caco3") if unit else ("",)):
        return None
    by_mark = {
        mark: float(re.sub(rf"[^-+\de{decimal}]", "", match["digits"]).replace(",", "."))
        for mark, (decimal, form) in _FORMS.items()
        if form.fullmatch(match["digits"])
    }
    return Number(by_mark, _BOUNDS.get((match["sign"] or " ")[0], "exact"), unit) if by_mark else None


def marks_shown(numbers: Iterable[Number | None]) -> set[DecimalMark]:
    """The decimal marks of those numbers that can be read in one way only, such as 1,52 or 1,520.5."""
    return {next(iter(number.by_mark)) for number in numbers if number and len(number.by_mark) == 1}
