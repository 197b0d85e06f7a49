"""What is drawn over a chart: lab results and marks, thinned so that any period has a bounded number."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Literal, TypeVar

from daemon.config.setup import Setup
from daemon.config.units import Units
from daemon.core.catalogue import KINDS
from daemon.core.events import AuditEntry, LabResult
from daemon.core.wording import capital, entry_change, entry_in_units, entry_title
from daemon.journal.reader import Reader
from daemon.reporting import records

T = TypeVar("T")
MarkKind = Literal["trip", "alarm", "setpoint", "mode", "config", "note", "change"]

MOST_RESULTS = 1000  # of each analyte
MOST_MARKS = 300
_SUBJECTS: dict[str, MarkKind] = {"set-point": "setpoint", "mode": "mode"}
_MINOR = " OR ".join(
    f"subject || '.' GLOB '{name}.*'" for name, kind in KINDS.items() if kind.priority == "low"
)
_MARKED = f"""kind IN ('change', 'config', 'note') OR kind = 'alarm' AND NOT ({_MINOR})
              AND new = 'unacknowledged' AND coalesce(old, 'normal') IN ('normal', 'cleared')"""


@dataclass(frozen=True)
class Mark:
    at: float
    kind: MarkKind
    text: str
    actor: str | None
    count: int = 1


def _grouped(items: Iterable[T], key: Callable[[T], object]) -> list[list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _stretches(items: list[T], time: Callable[[T], float], most: int) -> list[list[T]]:
    """Things in order of time, in at most so many equal stretches of it."""
    first, span = time(items[0]), time(items[-1]) - time(items[0]) or 1
    return _grouped(items, lambda item: min(int((time(item) - first) / span * most), most - 1))


def lab_points(results: Iterable[LabResult]) -> list[LabResult]:
    """Where an analyte has too many, the lowest and the highest of each stretch of time."""
    kept: dict[int, LabResult] = {}
    for alike in _grouped(results, attrgetter("analyte")):
        if len(alike) > MOST_RESULTS:
            stretches = _stretches(alike, attrgetter("sampled_at"), MOST_RESULTS // 2)
            alike = [pick(each, key=attrgetter("value")) for each in stretches for pick in (min, max)]
        kept |= {result.id: result for result in alike}
    return sorted(kept.values(), key=attrgetter("sampled_at", "id"))


def standing_results(reader: Reader, start: float, end: float) -> list[LabResult]:
    return [result for result in records.results(reader, start, end) if result.status != "retracted"]


def sentence(setup: Setup, units: Units, stored: AuditEntry) -> str:
    entry = entry_in_units(units, stored)
    if entry.kind == "note":
        return entry.text
    subject = entry_title(setup.process, entry)
    if entry.kind == "alarm":
        return f"{subject}. {capital(entry.text)}"
    change = entry_change(entry, setup.zone)
    return ": ".join(filter(None, (subject, change))) + (f" ({entry.text})" if entry.text else "")


def _kind(entry: AuditEntry) -> MarkKind:
    match entry.kind:
        case "alarm":
            kind = KINDS.get(entry.subject.partition(".")[0])
            return "trip" if kind and kind.trips else "alarm"
        case "config" | "note":
            return entry.kind
    return _SUBJECTS.get(entry.subject, "change")


def _merged(marks: list[Mark]) -> Mark:
    return replace(marks[0], count=sum(mark.count for mark in marks))


def marks(reader: Reader, setup: Setup, units: Units, start: float, end: float) -> list[Mark]:
    """Each kind has an equal share of the room, so a flood of notes cannot hide a trip."""
    lines = records.entries(reader, start, end, _MARKED)
    found = (
        Mark(line.at, _kind(line.entry), sentence(setup, units, line.entry), line.actor) for line in lines
    )
    kinds = _grouped(found, attrgetter("kind"))
    for alike in kinds:
        if alike[0].kind == "config":  # it has an entry for each key
            alike[:] = map(_merged, _grouped(alike, attrgetter("at")))
    kept: list[Mark] = []
    for number, alike in enumerate(sorted(kinds, key=len)):
        share = (MOST_MARKS - len(kept)) // (len(kinds) - number)
        kept += alike if len(alike) <= share else map(_merged, _stretches(alike, attrgetter("at"), share))
    return sorted(kept, key=attrgetter("at"))
