"""What a law or an estimator is told, and what it must answer.

Times are UTC seconds. `feed` is the manipulated input and `setpoint` the wanted value of the controlled
variable, each in the unit that the process declares: 1/d and g/L for the digester.

An estimator keeps nothing itself. Its state is a flat array that it is handed and never changes in place,
so the caller can go back to an earlier state when a result comes late, and can store one as plain numbers.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, ClassVar, Literal
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from regulator.settings import DAY, MINUTE, Measure, Table

Array = NDArray[np.float64]
Bound = Literal["exact", "above", "below"]

# The analyte of an announced feed batch. Its value is the expected strength, or 0 if nobody knows it.
NEW_BATCH = "new_batch"
Z90 = 1.645  # standard deviations from the middle of a 90 % band to its edge


@dataclass(frozen=True, slots=True)
class Context:
    """What the operator knows about the plant. Nothing here comes from a simulator."""

    model: Any  # the process's own [model] table
    volume_l: float
    setpoint: float
    start_feed: float
    min_feed: float
    max_feed: float
    period_s: float  # between samples
    delay_s: float  # from a sample to its result
    lab_noise: float  # relative standard deviation of a result
    signals: frozenset[str]  # the on-line signals that are wired up
    scheduled: tuple[float, ...] = ()  # the set-points that the config holds in store
    # Estimators start afresh when the context changes, and these are no reason to.
    update_s: float = field(default=MINUTE, compare=False)  # between pump updates
    law: str | None = field(default=None, compare=False)  # the configured one
    # The supervisor lets the feed rise by this much at once, and then by this much a day.
    rise: tuple[float, float] | None = field(default=None, compare=False)
    pulses_per_day: int = field(default=0, compare=False)  # 0 for a steady flow; laws propose a mean feed

    has_setpoint: bool = True  # if not, `setpoint` is only a presumed level for estimators to start from
    feed_vs_g_l: float | None = None  # the feed's usual volatile solids, if the config gives them
    days_off: frozenset[int] = field(default=frozenset(), compare=False)  # with no doses; Monday is 0
    timezone: str = field(default="UTC", compare=False)

    def is_day_off(self, at_s: float) -> bool:
        """The feed that a law proposes is that of the other days, so these are no part of its usual feed."""
        if not self.days_off:
            return False
        return datetime.fromtimestamp(at_s, ZoneInfo(self.timezone)).weekday() in self.days_off


@dataclass(frozen=True, slots=True)
class Span:
    """A stretch of the past: about ten minutes, less when cut at a sample, hours across an outage."""

    start_s: float
    end_s: float
    feed: float  # the mean that was delivered
    setpoint: float
    readings: Mapping[str, float]  # the mean of each signal's good readings; absent if it had none

    @property
    def days(self) -> float:
        return (self.end_s - self.start_s) / DAY


@dataclass(frozen=True, slots=True)
class Measurement:
    """A lab value at its sampling time: the mean of `count` replicates, or a bound on the true value."""

    at_s: float
    analyte: str
    value: float
    bound: Bound = "exact"
    count: int = 1

    def innovation(self, expected: float) -> float:
        """Measured minus expected. A bound that the expectation already satisfies says nothing."""
        gap = self.value - expected
        if self.bound == "exact":
            return gap
        return max(gap, 0.0) if self.bound == "above" else min(gap, 0.0)


@dataclass(frozen=True, slots=True)
class Situation:
    """The present, as a law sees it."""

    now_s: float
    setpoint: float
    feed: float  # what was last asked for, before any guard cut it
    feed_age_s: float  # how long ago that was
    readings: Mapping[str, float] = field(default_factory=dict)  # the latest of each healthy signal
    schedule: tuple[tuple[float, float], ...] = ()  # coming set-points, as (time, value)
    batches: tuple[Measurement, ...] = ()  # announced feed batches that are still to come
    target: Measure | None = None  # for the law in force, in place of the one in its settings


@dataclass(frozen=True, slots=True)
class Estimate:
    """The controlled variable with its 90 % band, and whatever else the estimator knows."""

    value: float
    low: float
    high: float
    details: Mapping[str, float] = field(default_factory=dict)  # names carry their units
    souring: bool = False  # a monitor in another package may set it; the guards judge souring for themselves
    wants_sample: bool = False  # an extra sample is worth its trouble
    result_band: tuple[float, float] | None = None  # 90 % for a sample drawn now, the lab's scatter included
    unreliable: str | None = None  # why, if the estimator has been forecasting results badly


class Estimator(ABC):
    """Carries a state through spans and measurements, which it gets in order of time."""

    # How many spans one event may re-run after a late result. The rest follow with the next events, so
    # that a costly estimator never holds up the guards.
    catch_up_spans: ClassVar[int] = 10_000

    @abstractmethod
    def start(self, span: Span) -> Array:
        """The state at the start of the first span, for a reactor that has been getting `span.feed`."""

    @abstractmethod
    def advance(self, state: Array, span: Span) -> Array:
        """The state at the end of `span`."""

    def accepts(self, state: Array) -> bool:
        """Whether it can resume from this stored state, which an earlier release may have written."""
        return True

    def recall(self, state: Array, measurement: Measurement) -> Array:
        """A first state, given a measurement from before the first span. Few stay true for so long."""
        return state

    def correct(self, state: Array, measurement: Measurement, setpoint: float) -> Array:
        """The state just after a sample was drawn. Analytes that it has no use for change nothing."""
        return state


class Monitor(Estimator):
    """An estimator whose view is shown to people. A process runs its monitor beside every law."""

    Settings: ClassVar[type[Table]] = Table  # the [estimator] table

    def __init__(self, settings: Any, context: Context) -> None:
        self.context = context

    @abstractmethod
    def estimate(self, state: Array) -> Estimate | None:
        """The present, or None while there is no evidence. Called at every tick, so it must be cheap."""

    def forecast(self, state: Array, situation: Situation) -> list[tuple[float, Estimate]]:
        """The next days, as (time, estimate), if the feed stays as it is."""
        return []

    def surprise(self, state: Array, measurement: Measurement) -> float | None:
        """How many standard deviations the measurement lies above expectation, if that can be judged."""
        return None


class Law(ABC):
    """Proposes a feed. Limits and guards are the supervisor's business."""

    title: ClassVar[str] = ""  # for people, who see it followed by "law"; default: its name
    description: ClassVar[str] = ""  # what it does and needs, for an operator who is choosing one
    Settings: ClassVar[type[Table]] = Table  # the [laws.NAME] table
    fallback: ClassVar[str | None] = None  # the law that takes over when this one fails
    lab_only: ClassVar[bool] = False  # it needs lab results even where there is an on-line analyser
    needs_setpoint: ClassVar[bool] = True  # it steers the controlled variable to one

    estimator: Estimator  # its own, or the process's monitor

    def __init__(self, settings: Any, context: Context, monitor: Monitor | None) -> None:
        self.context = context

    @classmethod
    def tune(cls, settings: Any, context: Context) -> Table:
        """The settings with every gain filled in. Raises SettingError if the law cannot work here."""
        return settings  # type: ignore[no-any-return]

    @classmethod
    def review(cls, settings: Any, context: Context) -> dict[str, Any]:
        """What `digesterd design` shows, as plain data. A false "stable" key makes it exit with 1."""
        return cls.tune(settings, context).model_dump(mode="json")

    @abstractmethod
    def propose(self, state: Array, situation: Situation) -> float:
        """The feed that this law wants now, given its estimator's present state."""

    def explain(self, state: Array, situation: Situation) -> str | None:
        """What sets that feed, in a few words for the operator. The numbers in it should change seldom."""
        return None
