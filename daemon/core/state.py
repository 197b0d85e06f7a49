"""All that the core remembers, as plain data. A checkpoint is this, as JSON."""

from dataclasses import dataclass, field
from typing import Any

from daemon.config.control import Mode
from daemon.core.alarms import AlarmBoard
from daemon.core.events import Configured, Decision
from daemon.core.history import History
from daemon.core.labbook import LabBook
from daemon.core.ledger import Ledger
from daemon.core.programme import Programme
from daemon.core.pulses import PulseState
from daemon.core.signals import SignalState
from daemon.core.usual_feed import UsualFeed
from regulator.guard import Answer
from regulator.settings import Measure


@dataclass(slots=True)
class Orders:
    """What people have asked for. The set-point is in the history."""

    mode: Mode
    manual_feed: float
    law: str | None = None
    shadow: str | None = None
    schedule: list[tuple[float, float]] = field(default_factory=list)
    bypasses: dict[str, tuple[float, str]] = field(default_factory=dict)  # by guard: until when, and why
    target: Measure | None = None  # from a programme, for a law that has no set-point


@dataclass(frozen=True, slots=True)
class Calming:
    """What is being done about a loop that hunted."""

    seen: str
    held_feed: float | None  # None while the process's calm law has the pump


@dataclass(slots=True)
class ControllerState:
    """Which law is in control, and what it last asked for."""

    source: str | None  # a law's name; "" after anything else, so that a law takes over gently; None at first
    wanted: float
    wanted_at: float
    shadow_feed: float | None = None
    offset: float = 0.0  # between the feed and the proposal, when the source last changed
    offset_at: float = 0.0
    failed: dict[str, tuple[float, str]] = field(default_factory=dict)  # by law: when to retry it, and why
    watched: tuple[str | None, float] | None = None  # the law that is regulating, and the time of its config
    watched_since: float = 0.0  # earlier swings are not its doing, or have been dealt with
    calming: Calming | None = None
    model: str = ""  # what a law has learned, as last recorded


@dataclass(slots=True)
class State:
    """Its parts hold numbers and frozen values, alone or in flat lists and dicts, so it is cheap to copy."""

    configured: Configured
    history: History
    orders: Orders
    controller: ControllerState
    usual: UsualFeed
    decision: Decision  # with pulses, the mean feed
    asked: Decision | None = None  # by the law or the operator, before the guards
    signals: dict[str, SignalState] = field(default_factory=dict)
    book: LabBook = field(default_factory=LabBook)
    board: AlarmBoard = field(default_factory=AlarmBoard)
    ledger: Ledger = field(default_factory=Ledger)
    guards: dict[str, dict[str, Any]] = field(default_factory=dict)  # the fields of each, replaced whole
    answers: dict[str, Answer] = field(default_factory=dict)  # the last of each guard that is not bypassed
    troubles: dict[str, str] = field(default_factory=dict)  # as of the last tick
    failure: str | None = None  # of an event, until somebody acknowledges it
    programme: Programme = field(default_factory=Programme)
    pulses: PulseState | None = None
    # The estimators' states at the start of the history. Filled in only for a checkpoint.
    first_states: dict[str, list[float] | None] = field(default_factory=dict)

    def copy(self) -> "State":
        """One that later events leave as it is."""
        other: State = _copied(self)
        other.signals = {name: _copied(signal) for name, signal in self.signals.items()}
        other.board.alarms = {name: _copied(alarm) for name, alarm in self.board.alarms.items()}
        return other


def _copied(part: Any) -> Any:
    kind = type(part)
    if kind is list or kind is dict:
        return kind(part)
    if not hasattr(kind, "__dataclass_params__") or kind.__dataclass_params__.frozen:
        return part
    return kind(*[_copied(getattr(part, name)) for name in kind.__dataclass_fields__])
