"""What a guard is told, and what it must answer.

A guard is a dataclass in a file of its own. Its fields are all that it remembers, as plain numbers, and the
core stores them. Times are UTC seconds, and feeds are in the process's own unit.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, NamedTuple

from regulator.alarm import AlarmKind, Finding
from regulator.interface import Bound, Context
from regulator.settings import DAY, Table

Verdict = Literal["fine", "violated", "unknown"]

_LEAST_RESULT_LIFE_S = 3 * DAY


class SignalEvidence(NamedTuple):
    """An on-line signal."""

    label: str
    unit: str
    value: float | None  # the last good reading, however old
    at_s: float
    known: bool  # the latest reading is that good one, and it is recent
    lost: str | None  # why there has been no good reading for too long
    bypassed: bool
    vital: bool
    trip: tuple[float, float] | None
    delay_s: float


class Assay(NamedTuple):
    """What the lab said of one analyte in one sample."""

    at_s: float
    value: float
    bound: Bound = "exact"
    queried: bool = False
    results: tuple[int, ...] = ()
    credible: float | None = None  # if queried: the nearest value that would not have been

    @property
    def firm(self) -> bool:
        """Only such a result may loosen a guard."""
        return self.bound == "exact" and not self.queried

    def __str__(self) -> str:
        bound = {"exact": "", "above": "over ", "below": "under "}[self.bound]
        return f"{bound}{self.value:.3g}{' (queried)' if self.queried else ''}"


def last_firm(assays: Sequence[Assay], by_s: float = math.inf) -> Assay | None:
    """Of the samples that were drawn by this time."""
    for assay in reversed(assays):
        if assay.at_s <= by_s and assay.firm:
            return assay
    return None


def since_last_firm(assays: Sequence[Assay]) -> Sequence[Assay]:
    """The last firm result, and the bounds and queried results that came with it or after it."""
    for index in range(len(assays) - 1, -1, -1):
        if assays[index].firm:
            return assays[index:]
    return assays


def highest(assays: Sequence[Assay]) -> Assay | None:
    """The result that stands where more is worse: the last firm one, unless a later one is higher."""
    if assays and assays[-1].firm:
        return assays[-1]
    return max(since_last_firm(assays), key=lambda assay: assay.value, default=None)


@dataclass(slots=True)
class Answer:
    """A guard's verdict, its evidence, and what it does to the feed.

    Never change one. It is not frozen only because every event makes many, and that takes five times as long.
    """

    verdict: Verdict
    evidence: str
    evidence_at: float | None = None
    reason: str = ""  # given for the feed, if this answer decides it
    most: float = math.inf
    of_usual: float = math.inf  # the feed is at most this share of the usual feed, which then stands still
    share: float = 1.0  # of whatever is asked for beyond `min_feed`
    least: float = 0.0  # a floor under a law's feed; every other guard still applies
    alarms: Mapping[str, Finding] = field(default_factory=dict)
    results: tuple[int, ...] = ()  # the lab results that it rests on
    held_level: float | None = None  # the hold stands until a result is lower than this
    # What keeps a latched trip from ending, though the verdict is not "unknown":
    unsure: bool = False  # its evidence is old, queried or a bound
    past_trip_limit: bool = False  # taken at face value, that evidence would trip
    measure: float | None = None  # the figure behind the verdict, for a later guard to weigh

    @property
    def holds(self) -> bool:
        return self.of_usual < math.inf

    @property
    def restrains(self) -> bool:
        return self.holds or self.share < 1

    def no_looser_than(self, before: "Answer") -> "Answer":
        """What the core makes of an unknown: every hold, cut and alarm that stood goes on standing."""
        return replace(
            self,
            reason=self.reason or before.reason,
            most=min(self.most, before.most),
            of_usual=min(self.of_usual, before.of_usual),
            share=min(self.share, before.share),
            alarms={**before.alarms, **self.alarms},
            results=tuple(sorted({*self.results, *before.results})),
        )


@dataclass(slots=True)
class Evidence:
    """The plant at one instant."""

    now_s: float
    seconds: float  # that were watched since the last check
    gap_s: float  # that were not, because the daemon was away
    afresh: bool  # after a trip or a long outage, the reactor is not used to its feed any more
    context: Context
    began_at: float
    automatic: bool
    regulating: bool  # a law is steering to the set-point
    setpoint: float  # with none in the config, a presumed level
    ordered: float
    reason: str  # for that order
    delivered: float  # over the last minutes; nothing, while the pump's delivery is unknown
    mean_delivered: Callable[[float, float], float]  # between two times
    usual_feed: float
    keep_alive_feed: float
    signals: Mapping[str, SignalEvidence]
    lab: Mapping[str, Sequence[Assay]]  # by analyte, in order of sampling
    controlled: Sequence[Assay]
    longest_wait_s: float | None  # from a sample to the next one's result; None if the law needs no lab
    strengths: Sequence[Assay]  # of the feed: the config's, then each one measured or announced
    answers: Mapping[str, Answer]  # of the guards that come earlier in the process's list
    last_answers: Mapping[str, Answer]  # less those that were bypassed, or whose results were since corrected
    # With pulses, `ordered`, `delivered` and `usual_feed` are the steady flows that the doses stand for.
    resting: bool = False  # it is a day off
    after_dose: float = 0.0  # 1 from the start of a dose, and back to 0 before the next is due

    @property
    def feeding(self) -> bool:
        return self.ordered > 0 and self.delivered > 0

    def measure(self, guard: str) -> float | None:
        return self.answers[guard].measure if guard in self.answers else None

    def is_stale(self, assay: Assay) -> bool:
        life_s = max(_LEAST_RESULT_LIFE_S, self.context.period_s + self.context.delay_s)
        return self.now_s - assay.at_s > life_s


@dataclass
class Guard(ABC):
    name: ClassVar[str]
    label: ClassVar[str]  # for people
    Options: ClassVar[type[Table]] = Table  # its keys in the [guards] table
    alarms: ClassVar[Mapping[str, AlarmKind]] = {}
    reasons: ClassVar[tuple[str, ...]] = ()
    signal: ClassVar[str | None] = None  # that it cannot work without; bypassing the signal bypasses it
    bypass: ClassVar[str | None] = None  # the name by which it is bypassed otherwise
    feeds: ClassVar[tuple[str, ...]] = ()  # the fields that hold a feed, to be rescaled with the volume
    # While every guard with this mark is fine, a queried result cuts the feed by half at most.
    shows_health: ClassVar[bool] = False

    @abstractmethod
    def check(self, options: Any, plant: Evidence) -> Answer:
        """Called at every event, bypassed or not."""

    def recalibrated(self) -> None:  # noqa: B027
        """A person says that its signal has a new zero."""


def follow(mean: float | None, value: float, seconds: float, up_s: float, down_s: float = 0.0) -> float:
    """A first-order lag, which may have another time constant on the way down."""
    if mean is None:
        return value
    return mean - math.expm1(-seconds / (down_s if down_s and value < mean else up_s)) * (value - mean)
