"""What a column holds, judged by its header alone."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from daemon.labfiles import words
from daemon.labfiles.grid import fold
from daemon.labfiles.log_columns import FEED, LOGGED, logged_role
from daemon.labfiles.units import is_flow, take_unit
from regulator.process import Quantity

Analytes = Mapping[str, Quantity]

TIME_ROLES = ("date", "time", "analysed")
# What `--column` may name, besides the analytes.
ROLES = (*TIME_ROLES, "result", "sample_id", *words.ROLES, *words.DATE_PARTS, "day", "ignore")
_REACTORS = sorted(words.REACTOR | {"réacteur"})
REACTOR_NAME = re.compile(
    rf"(?i)(?<![^\W_])(?:(?:{'|'.join(_REACTORS)})[ _#.-]{{0,2}}0?(?P<number>\d\d?)(?!\d)"
    rf"|(?:{'|'.join(name for name in _REACTORS if len(name) > 3)})[ _-](?P<letter>[a-h]|i+)\b)"
)


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    role: str = ""  # one of ROLES, an analyte's name, or nothing
    unit: str | None = None
    words: frozenset[str] = frozenset()
    doubtful: bool = False  # it names an analyte, but with words that may make it another thing
    mapped: bool = False  # the user gave its role
    apart: bool = False  # it belongs to a table that stands beside this one

    @property
    def reactor(self) -> str:
        return reactor_in(self.header)

    @property
    def name(self) -> str:
        return self.header or f"column {self.index + 1}"


def main_analyte(analytes: Analytes) -> str:
    """The one that the feed is controlled by. A process lists it first."""
    return next(iter(analytes))


@lru_cache(maxsize=4096)
def words_of(text: str) -> frozenset[str]:
    return frozenset(words.split(take_unit(words.spaced(text[: words.JUDGED_CHARACTERS]))[1]))


@lru_cache(maxsize=4096)
def reactor_in(text: str) -> str:
    """The number or letter of the reactor that a text names, as "R1", "Dig2" or "Reactor B" do."""
    match = REACTOR_NAME.search(text[: words.JUDGED_CHARACTERS])
    return (match["number"] or match["letter"]).lower() if match else ""


def describe(index: int, header: str, analytes: Analytes) -> Column:
    unit, said = take_unit(words.spaced(header[: words.JUDGED_CHARACTERS]))[0], words_of(header)
    role = _role(said, unit)
    named = analyte_in(said, analytes)
    if not named and role not in (*TIME_ROLES, "note"):
        logged, its_unit, rest = logged_role(header, said, unit)
        if logged in analytes and not rest & (words.DERIVED | words.INFLUENT):
            known = words.HARMLESS if logged == FEED else words.HARMLESS | words.EFFLUENT
            return Column(index, header, logged, its_unit, said, doubtful=_is_strange(rest - known))
    if role in ("date", "time"):
        return Column(index, header, role, unit, said, _is_another_time(said))
    if not named or role in ("analysed", "unit", "dilution", "flag", "note", "error"):
        return Column(index, header, role, unit, said)
    if not unit and (unit := _own_unit(header, analytes[named])):
        said -= words_of(unit)
    if said & words.DERIVED or is_flow(unit):
        return Column(index, header, "", unit, said)
    unknown = said - _names(named, analytes) - words.HARMLESS - words.INFLUENT - words.EFFLUENT - {"cod"}
    strange = _is_strange(unknown)
    inlet, outlet = bool(said & words.INFLUENT), bool(said & words.EFFLUENT)
    doubtful = (inlet and outlet) or (strange and not inlet and not outlet)
    return Column(index, header, named if doubtful else at_place(named, said, analytes), unit, said, doubtful)


def _own_unit(header: str, quantity: Quantity) -> str | None:
    """A unit that only this analyte has, such as % for solids."""
    units = (unit for unit in (quantity.unit, *quantity.units) if unit and not take_unit(unit)[0])
    return max((unit for unit in units if fold(unit) in fold(header)), key=len, default=None)


def _is_another_time(said: frozenset[str]) -> bool:
    """ "Feed start time" is not when the sample was drawn."""
    if said & (words.DRAWN | words.SAMPLE):
        return False
    known = words.DATE | words.CLOCK | words.HARMLESS | words.EFFLUENT | words.ANALYTE_NAMES
    # Short words are formats and zones: hh, mm, 24h, CET.
    return any(
        not re.fullmatch(r".{1,2}|\d+h?|utc|hrs|[a-z]{1,2}[esdm]t", word)
        for word in said - known - words.OF_THE_SAMPLE
    )


def analyte_in(said: frozenset[str], analytes: Analytes) -> str:
    """The analyte that these words name. Of two, as in "VFA as COD", the one that the process lists later."""
    if "vfa" not in analytes and said & words.ANALYTES["vfa"]:
        return ""
    plain = (
        name for name in reversed(list(analytes)) if name not in LOGGED and not name.startswith("influent_")
    )
    found = [name for name in plain if _is_named(name, said, analytes)]
    return next((name for name in found if name in ("vfa", "alkalinity", "cod")), next(iter(found), ""))


def _is_named(analyte: str, said: frozenset[str], analytes: Analytes) -> bool:
    """One word of a label, such as "total" or "acid", does not name an analyte that a user declared."""
    if analyte in words.ANALYTES or analyte == main_analyte(analytes):
        return bool(said & _names(analyte, analytes))
    names = (words_of(analyte), words_of(analytes[analyte].label) - words.FILLER)
    return any(name and name <= said for name in names)


def at_place(analyte: str, said: frozenset[str], analytes: Analytes) -> str:
    """If the words speak of the influent, "cod" becomes "influent_cod", or "" if the process has none."""
    if not said & words.INFLUENT or analyte.startswith("influent_") or analyte in LOGGED:
        return analyte
    return f"influent_{analyte}" if f"influent_{analyte}" in analytes else ""


def _names(analyte: str, analytes: Analytes) -> frozenset[str]:
    if analyte in words.ANALYTES:
        return words.ANALYTES[analyte]
    return (words_of(analyte) | words_of(analytes[analyte].label)) - words.EFFLUENT - words.FILLER


def _is_strange(unknown: frozenset[str]) -> bool:
    return any(not re.fullmatch(r"[a-z]?\d*|(rep|dig|ad)\d*", word) for word in unknown)


def _role(said: frozenset[str], unit: str | None) -> str:
    if said & words.PERSON:
        return ""
    for role, names in words.DATE_PARTS.items():
        if said and said <= names:
            return role
    if said & (words.DATE | words.CLOCK) and "timezone" not in said and not unit:
        return _time_role(said)
    role = next((role for role, names in words.ROLES.items() if said & names), "")
    if role == "point":  # "Reactor no." is one, and "Reactor pH" is not
        naming = words.SAMPLE | words.DRAWN | words.FILLER | words.IDENTITY | words.NUMBER
        return role if said <= words.ROLES[role] | naming and not unit else _plain_role(said, unit)
    return "" if "rate" in said else role or _plain_role(said, unit)


def _time_role(said: frozenset[str]) -> str:
    if said & words.OTHER_DATE:
        return "ignore"
    if said & words.ANALYSED and not said & words.DRAWN:
        return "analysed"
    return "date" if said & words.DATE else "time"


def _plain_role(said: frozenset[str], unit: str | None) -> str:
    rest = said - words.FILLER
    if rest and rest <= words.FACTOR:
        return "dilution"
    if rest & words.DRAWN and rest <= words.DRAWN | words.SAMPLE | {"on", "utc"}:
        return "date"
    if "at" in said and rest & (words.ANALYSED | words.OTHER_DATE):
        return _time_role(said)
    if rest and rest <= words.SAMPLE | words.IDENTITY | words.NUMBER | {"lab", "type", "tipo"}:
        return "sample_id" if rest & (words.SAMPLE | {"id"}) else ""
    if rest <= words.HARMLESS | words.EFFLUENT | words.INFLUENT and (rest & words.RESULT or unit):
        return "result"
    return ""
