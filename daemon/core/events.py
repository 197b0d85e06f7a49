"""Everything that can happen to the core, and what it answers.

These classes are the journal's format: a stored event is its class name and its fields as JSON. Rename
nothing, and give every new field a default. Times are UTC seconds; amounts are in the process's own units.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

from daemon.config.control import Mode
from daemon.config.programme import Phase
from regulator.interface import Bound

ResultStatus = Literal["accepted", "queried", "retracted"]
EntryKind = Literal["alarm", "change", "config", "lab", "note", "service"]
Chore = Literal["tubing", "tank"]


@dataclass(frozen=True, slots=True)
class LabResult:
    id: int
    sampled_at: float
    analyte: str
    value: float  # in the analyte's own unit, with the dilution factor applied
    bound: Bound = "exact"
    status: ResultStatus = "accepted"
    steers: bool = True  # false if it was older than the horizon when it came
    expected: float | None = None  # what it was judged against
    sample_id: str | None = None
    replicate: int = 1
    entered: tuple[float, str, float] | None = None  # as typed: value, unit and dilution factor
    note: str = ""
    imported: bool = False  # it first came from a file, and `entered` was then in the analyte's own unit


@dataclass(frozen=True, slots=True)
class Event:
    at: float


@dataclass(frozen=True, slots=True)
class Readings(Event):
    values: dict[str, float]
    faults: dict[str, str] = field(default_factory=dict)  # from the driver, by signal


@dataclass(frozen=True, slots=True)
class GapCounted(Event):
    """A counter is back after a gap, and tells what its flow was meanwhile. Its reading comes next."""

    signal: str
    mean: float


@dataclass(frozen=True, slots=True)
class Tick(Event):
    """Time to update the pump."""

    delivered_ml: float  # since the last tick
    troubles: dict[str, str] = field(default_factory=dict)  # what the service sees wrong, by alarm name


@dataclass(frozen=True, slots=True)
class Started(Event):
    """The daemon is back. Nothing was fed since the last tick."""

    feed: float | None = None  # the last one ordered, if this release would have decided on another


@dataclass(frozen=True, slots=True)
class DoseInterrupted(Event):
    """The daemon is shutting down during a dose, and has stopped the pump."""


@dataclass(frozen=True, slots=True)
class ClockStepped(Event):
    """The PC's clock was put forward. The time that it skipped is taken to have been an outage."""


@dataclass(frozen=True, slots=True)
class LawOverran(Event):
    seconds: float


@dataclass(frozen=True, slots=True)
class EventFailed(Event):
    """Stored in place of an event that the core could not handle."""

    what: str
    cause: str
    stop_by: str | None = None  # who asked, if it was a stop: that is carried out all the same


@dataclass(frozen=True, slots=True)
class Action(Event):
    """An event that somebody answers for."""

    actor: str


@dataclass(frozen=True, slots=True)
class Configured(Action):
    config: dict[str, Any]  # a ControlConfig
    tuned: dict[str, dict[str, Any]]  # designed gains are stored, so that a replay does not design again
    version: str = ""
    wiring: dict[str, Any] = field(default_factory=dict)  # the other tables, without secrets, for the record


@dataclass(frozen=True, slots=True)
class SampleDrawn(Action):
    sample_id: str
    drawn_at: float
    note: str = ""


@dataclass(frozen=True, slots=True)
class SampleDiscarded(Action):
    sample_id: str


@dataclass(frozen=True, slots=True)
class ResultsRecorded(Action):
    """New results, or new versions of old ones: a correction, a confirmation or a retraction."""

    results: tuple[LabResult, ...]
    reason: str = ""
    replaces: tuple[LabResult, ...] = ()


@dataclass(frozen=True, slots=True)
class BatchAnnounced(Action):
    starts_at: float
    strength: float | None = None


@dataclass(frozen=True, slots=True)
class ModeSet(Action):
    mode: Mode
    feed: float | None = None  # for manual mode; without it the present feed is held


@dataclass(frozen=True, slots=True)
class SetpointSet(Action):
    setpoint: float


@dataclass(frozen=True, slots=True)
class ScheduleSet(Action):
    schedule: tuple[tuple[float, float], ...]


@dataclass(frozen=True, slots=True)
class LawChosen(Action):
    law: str
    shadow: str | None = None


@dataclass(frozen=True, slots=True)
class ProgrammeSet(Action):
    phases: tuple[Phase, ...]


@dataclass(frozen=True, slots=True)
class ProgrammePaused(Action):
    paused: bool  # false to resume it


@dataclass(frozen=True, slots=True)
class PhaseSkipped(Action):
    phase: str


@dataclass(frozen=True, slots=True)
class AlarmAcknowledged(Action):
    alarm: str


@dataclass(frozen=True, slots=True)
class AlarmShelved(Action):
    alarm: str
    until: float  # the present, to take it off the shelf
    reason: str = ""


@dataclass(frozen=True, slots=True)
class TripReset(Action):
    alarm: str


@dataclass(frozen=True, slots=True)
class GuardBypassed(Action):
    guard: str
    until: float  # the present, to end the bypass
    reason: str = ""


@dataclass(frozen=True, slots=True)
class ChoreDone(Action):
    """New tubing, or a refilled tank."""

    chore: Chore
    volume_l: float | None = None  # now in the tank, if it is not full


@dataclass(frozen=True, slots=True)
class Recalibrated(Action):
    signal: str


@dataclass(frozen=True, slots=True)
class Noted(Action):
    text: str


@dataclass(frozen=True, slots=True)
class SignInShared(Action):
    """The actor showed a sign-in code, or a phone used it."""

    role: str
    phone: str | None = None  # the name of the token that the phone got


EVENTS: dict[str, type[Event]] = {
    kind.__name__: kind
    for kind in (
        *(Readings, GapCounted, Tick, Started, ClockStepped, LawOverran, EventFailed, Configured),
        *(SampleDrawn, SampleDiscarded, ResultsRecorded, BatchAnnounced),
        *(ModeSet, SetpointSet, ScheduleSet, LawChosen, ChoreDone, Recalibrated, Noted, SignInShared),
        *(ProgrammeSet, ProgrammePaused, PhaseSkipped, DoseInterrupted),
        *(AlarmAcknowledged, AlarmShelved, TripReset, GuardBypassed),
    )
}


@dataclass(frozen=True, slots=True)
class AuditEntry:
    """A line of the audit trail. Its time and its actor are those of the event that it came with."""

    kind: EntryKind
    subject: str
    text: str = ""
    old: str | None = None
    new: str | None = None
    automatic: bool = False  # the daemon's own doing, whoever's event it came with


@dataclass(frozen=True, slots=True)
class Decision:
    feed: float
    reason: str


@dataclass(frozen=True, slots=True)
class Outcome:
    """The core's answer to one event."""

    decision: Decision | None  # none for readings, which the next tick acts on
    values: dict[str, float]  # for the trends
    entries: tuple[AuditEntry, ...] = ()
    flags: dict[str, str] = field(default_factory=dict)  # readings that were not believed, and why
