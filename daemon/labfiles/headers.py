"""What a column holds, judged by its header alone."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from daemon.labfiles import words
from daemon.labfiles.log_columns import FEED as FEED
from daemon.labfiles.log_columns import LOGGED, logged_role
from daemon.labfiles.units import take_unit
from regulator.process import Quantity

Analytes = Mapping[str, Quantity]

# What `--column` may name, besides the analytes.
ROLES = ("date", "time", "analysed", "result", "sample_id", *words.ROLES, *words.DATE_PARTS, "day", "ignore")


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    role: str = ""  # one of ROLES, an analyte's name, or nothing
    unit: str | None = None
    words: frozenset[str] = frozenset()
    doubtful: bool = False  # it names an analyte, but with words that may make it another thing
    mapped: bool = False  # the user gave its role

    @property
    def name(self) -> str:
        return self.header or f"column {self.index + 1}"


@lru_cache(maxsize=4096)
def words_of(text: str) -> frozenset[str]:
    return frozenset(words.split(take_unit(words.spaced(text[:200]))[1]))


def describe(index: int, header: str, analytes: Analytes) -> Column:
    unit, said = take_unit(words.spaced(header[:200]))[0], words_of(header)
    role = _role(said, unit)
    named = analyte_in(said, analytes)
    if not named and role not in ("date", "time", "analysed", "note"):
        logged, its_unit, rest = logged_role(header, said, unit)
        if logged in analytes and not rest & (words.DERIVED | words.INFLUENT):
            known = words.HARMLESS if logged == FEED else words.HARMLESS | words.EFFLUENT
            return Column(index, header, logged, its_unit, said, doubtful=_is_strange(rest - known))
    if not named or role in ("date", "time", "analysed", "unit", "dilution", "flag", "note", "error"):
        return Column(index, header, role, unit, said)
    if said & words.DERIVED or (unit or "").endswith(("/d", "/h")):
        return Column(index, header, "", unit, said)
    unknown = said - _names(named, analytes) - words.HARMLESS - words.INFLUENT - words.EFFLUENT - {"cod"}
    strange = _is_strange(unknown)
    inlet, outlet = bool(said & words.INFLUENT), bool(said & words.EFFLUENT)
    doubtful = (inlet and outlet) or (strange and not inlet and not outlet)
    return Column(index, header, named if doubtful else at_place(named, said, analytes), unit, said, doubtful)


def analyte_in(said: frozenset[str], analytes: Analytes) -> str:
    """The analyte that these words name. In "VFA as COD" it is the last of the process's."""
    if "vfa" not in analytes and said & words.ANALYTES["vfa"]:
        return ""
    plain = (
        name for name in reversed(list(analytes)) if name not in LOGGED and not name.startswith("influent_")
    )
    return next((name for name in plain if said & _names(name, analytes)), "")


def at_place(analyte: str, said: frozenset[str], analytes: Analytes) -> str:
    """The analyte's influent twin if the words speak of the influent; nothing if it has no such twin."""
    if not said & words.INFLUENT or analyte.startswith("influent_") or analyte in LOGGED:
        return analyte
    return f"influent_{analyte}" if f"influent_{analyte}" in analytes else ""


def _names(analyte: str, analytes: Analytes) -> frozenset[str]:
    own = {*words.split(analyte), *words.split(analytes[analyte].label)}
    return words.ANALYTES.get(analyte) or frozenset(own) - words.EFFLUENT - words.FILLER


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
