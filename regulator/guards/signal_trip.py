"""Trips the feed when an on-line signal leaves its limits. There is one of these for each such signal."""

from dataclasses import dataclass
from typing import ClassVar

from regulator.alarm import AlarmKind, Finding
from regulator.guard import Answer, Evidence, Guard
from regulator.settings import Table

_DEAD_BAND = 0.02  # of a limit, or of the width of its range if that is less


def excursion(
    label: str, unit: str, value: float, limits: tuple[float, float], was_outside: bool
) -> str | None:
    """A sentence, if the value is outside its limits or has not yet come clear of them."""
    low, high = limits
    above, below = (_DEAD_BAND * min(abs(end), high - low) * was_outside for end in limits)
    if low + above <= value <= high - below:
        return None
    where = "still too near" if low <= value <= high else "outside"
    return f"The {label} is {f'{value:.4g} {unit}'.strip()}, {where} its limits of {low:g} and {high:g}"


@dataclass
class SignalTrip(Guard):
    """Its limits are in [signals.NAME], and it takes the signal's name."""

    name = "signal_trip"
    label = "Trip"
    alarms: ClassVar = {
        "trip": AlarmKind(
            "high",
            "The feed is off. Check a reading with a second instrument, or a result with a new sample. "
            "Remove the cause, then reset the trip.",
            title="{} trip",
            trips=True,
        )
    }

    watched: str = ""
    outside_s: float = 0.0

    def check(self, options: Table, plant: Evidence) -> Answer:
        signal = plant.signals[self.watched]
        if signal.value is None or signal.trip is None or signal.bypassed:
            return Answer("unknown", f"The {signal.label} has no good reading")
        # The last good reading stands, so that a sensor which goes on off its scale still trips.
        was_outside = self.outside_s > signal.delay_s
        message = excursion(signal.label, signal.unit, signal.value, signal.trip, was_outside)
        self.outside_s = self.outside_s + plant.seconds if message else 0.0
        if message:
            alarms = {f"trip.{self.watched}": Finding(message, signal.delay_s)}
            return Answer("violated", message, signal.at_s, alarms=alarms)
        if not signal.known:
            return Answer("unknown", f"The {signal.label} has no good reading", signal.at_s)
        return Answer("fine", f"The {signal.label} is {signal.value:.4g} {signal.unit}".strip(), signal.at_s)
