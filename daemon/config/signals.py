"""When an on-line signal can be believed."""

from dataclasses import dataclass

from pydantic import Field

from regulator.process import Signal
from regulator.settings import MINUTE, Duration, Range, Table

Limits = tuple[float, float]
_COARSE_FROZEN_FACTOR = 8  # a transmitter that shows only steps of 0.01 pH can rightly rest for hours


class SignalRule(Table):
    """A [signals.NAME] table. What is left out takes the process's default for that signal."""

    valid: Range[float] | None = Field(None, description="Readings outside this range are flagged, not used.")
    max_age: Duration = Field(
        5 * MINUTE,
        gt=0,
        description="Without a good reading for this long, or for three polls if longer, the signal is lost.",
    )
    max_jump: float | None = Field(
        None, gt=0, description="A larger step is a spike, unless the next reading repeats it."
    )
    alarm: Range[float] | None = Field(None, description="Outside this range an alarm is raised.")
    trip: Range[float] | None = Field(None, description="Outside this range the feed trips, until reset.")
    delay: Duration = Field(2 * MINUTE, description="How long it must stay outside either range to count.")
    frozen_after: Duration | None = Field(
        None,
        description='The same non-zero value for this long means frozen; `"0s"` turns the check off. '
        "Default: 3 h for pH and gas, or a day if it has never moved by less than 0.1 % of its value.",
    )


@dataclass(frozen=True, slots=True)
class SignalLimits:
    """A signal's rule, with the process's defaults filled in."""

    label: str
    unit: str
    valid: Limits
    max_age_s: float
    max_jump: float | None
    frozen_after_s: float
    coarse_frozen_after_s: float
    alarm: Limits | None
    trip: Limits | None
    other_trips: tuple[Limits, ...]
    delay_s: float
    vital: bool
    total: str | None

    @classmethod
    def of(cls, signal: Signal, rule: SignalRule, poll_s: float) -> "SignalLimits":
        frozen_s = (signal.frozen_after_s or 0.0) if rule.frozen_after is None else rule.frozen_after
        return cls(
            label=signal.label,
            unit=signal.unit,
            valid=rule.valid or signal.valid,
            max_age_s=max(rule.max_age, 3 * poll_s),
            max_jump=rule.max_jump or signal.max_jump,
            frozen_after_s=frozen_s,
            coarse_frozen_after_s=frozen_s * (_COARSE_FROZEN_FACTOR if rule.frozen_after is None else 1),
            alarm=rule.alarm or signal.alarm,
            trip=rule.trip or signal.trip,
            other_trips=() if rule.trip else signal.other_trips,
            delay_s=rule.delay,
            vital=signal.vital,
            total=signal.total,
        )

    def trip_for(self, first: float | None) -> Limits | None:
        """The limits in force, given the first reading ever: by default they suit the kind of reactor."""
        if self.trip and first is not None:
            for low, high in (self.trip, *self.other_trips):
                if low <= first <= high:
                    return low, high
        return self.trip
