"""All that the core remembers, as plain data. A checkpoint is this, as JSON."""

from dataclasses import dataclass, field

from daemon.config.control import Mode
from daemon.core.alarms import AlarmBoard
from daemon.core.events import Configured, Decision
from daemon.core.history import History
from daemon.core.labbook import LabBook
from daemon.core.ledger import Ledger
from daemon.core.signals import SignalState


@dataclass(slots=True)
class Orders:
    """What people have asked for. The set-point is in the history."""

    mode: Mode
    manual_feed: float
    law: str | None = None
    shadow: str | None = None
    schedule: list[tuple[float, float]] = field(default_factory=list)
    bypasses: dict[str, tuple[float, str]] = field(default_factory=dict)  # by guard: until when, and why


@dataclass(slots=True)
class Helm:
    """Who is steering, and what they last asked for."""

    source: str | None  # a law's name; "" after anything else, so that a law takes over gently; None at first
    wanted: float
    wanted_at: float
    shadow_feed: float | None = None
    offset: float = 0.0  # between the feed and the proposal, when the source last changed
    offset_at: float = 0.0
    benched: dict[str, tuple[float, str]] = field(default_factory=dict)  # by law: until when, and why


@dataclass(slots=True)
class Baseline:
    """What is usual for this reactor: the yardstick of the guards."""

    feed: float  # the mean of about a day, which stands still while a guard holds the feed
    ceiling: float  # of the limit on the feed's rise
    flow: float = 0.0  # the feed, with the pulses of a slow pump smoothed out
    recent_feed: float = 0.0  # these two are compared to see whether the gas answers,
    recent_gas: float | None = None
    slow_feed: float = 0.0  # and the ratio of these two is the usual yield
    slow_gas: float = 0.0
    last_ph: float | None = None
    recent_ph: float | None = None  # its level over the last two days, leaning to the highest
    resting_ph: float | None = None  # what the reactor has long been used to
    restraint: float = 0.0  # 0 to 1: grows while souring is suspected, and fades afterwards

    @property
    def expected_gas(self) -> float:
        return min(self.recent_feed, self.feed) * self.slow_gas / self.slow_feed if self.slow_feed else 0.0


@dataclass(slots=True)
class State:
    configured: Configured
    history: History
    orders: Orders
    helm: Helm
    baseline: Baseline
    decision: Decision
    signals: dict[str, SignalState] = field(default_factory=dict)
    book: LabBook = field(default_factory=LabBook)
    board: AlarmBoard = field(default_factory=AlarmBoard)
    ledger: Ledger = field(default_factory=Ledger)
    troubles: dict[str, str] = field(default_factory=dict)  # as of the last tick
    # The estimators' states at the start of the history. Filled in only for a checkpoint.
    first_states: dict[str, list[float] | None] = field(default_factory=dict)
