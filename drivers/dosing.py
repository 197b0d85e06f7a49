"""Turns a mean flow into speeds that a pump can run at, and counts the volume. No I/O and no clock.

One balance does the work: owed = ∫ (ordered flow - pumped flow) dt, in mL. Above the pump's lowest flow
it nudges the next speed up or down, which cancels rounding and the pauses of a restart. Below it the pump
starts when the balance reaches half a swing, and stops at minus half.
"""

import math
from dataclasses import dataclass

from drivers.pump import Drive

_MOST_CATCH_UP = 0.05  # of the ordered flow, unless one step of speed is more
_QUICKEST_CATCH_UP_S = 60.0
_MOST_SWINGS_OWED = 1.5
_TINY_ML = 1e-9


@dataclass(frozen=True)
class Pulsing:
    period_s: float = 60.0
    shortest_s: float = 2.0


@dataclass(frozen=True)
class Plan:
    speed: float
    until: float  # when a pulse, a rest or the order ends
    pulse: bool = False  # it ends before the order does


@dataclass(frozen=True)
class _Flow:
    ml_s: float = 0.0
    until: float = math.inf

    def volume_ml(self, start: float, end: float) -> float:
        return self.ml_s * max(min(end, self.until) - start, 0.0)


class Dosing:
    """Times are seconds on any one clock that never goes back."""

    def __init__(self, drive: Drive, ml_min_per_speed: float, pulsing: Pulsing, now: float) -> None:
        self._drive, self._ml_s_per_speed, self._pulsing = drive, ml_min_per_speed / 60, pulsing
        self._least_speed = nearest_speed(drive, drive.least)
        self._least_ml_s = self._least_speed * self._ml_s_per_speed
        self._at = now
        self._ordered = self._pumped = _Flow()
        self._catch_up_s = 0.0
        self._catching_up_ml_s = 0.0  # fixed at each order, so that the speed changes no oftener
        self._owed_ml = self._delivered_ml = 0.0

    def order(self, now: float, ml_min: float, valid_s: float) -> None:
        self._advance(now)
        if not (0 < ml_min < math.inf and 0 < valid_s < math.inf):
            self._ordered = _Flow()
            return
        self._ordered = _Flow(min(ml_min / 60, self._drive.most * self._ml_s_per_speed), now + valid_s)
        self._catch_up_s = max(valid_s, _QUICKEST_CATCH_UP_S)
        limit = self._catch_up_ml_s()
        self._catching_up_ml_s = min(max(self._owed_ml / self._catch_up_s, -limit), limit)

    def pumping(self, now: float, speed: float, until: float = math.inf) -> None:
        """Record what the pump is known to do from now, and when it will stop if left alone."""
        self._advance(now)
        self._pumped = _Flow(abs(speed) * self._ml_s_per_speed, until)

    def lose_track(self, since: float) -> None:
        """Count nothing after `since`, until the pump is next heard from."""
        self._pumped = _Flow(self._pumped.ml_s, min(self._pumped.until, since))

    def start_afresh(self, now: float) -> None:
        """After an outage: feed that was missed is never made up."""
        self._advance(now)
        self._owed_ml = self._catching_up_ml_s = 0.0

    def take_delivered_ml(self, now: float) -> float:
        self._advance(now)
        delivered, self._delivered_ml = self._delivered_ml, 0.0
        return delivered

    def plan(self, now: float) -> Plan:
        self._advance(now)
        ordered, until = self._ordered.ml_s, self._ordered.until
        if not ordered or now >= until:
            return Plan(0.0, math.inf)
        if ordered >= self._least_ml_s:
            wanted = (ordered + self._catching_up_ml_s) / self._ml_s_per_speed
            return Plan(nearest_speed(self._drive, wanted), until)
        half = self._swing_ml() / 2
        threshold = -half + _TINY_ML if self._pumped.ml_s else half - _TINY_ML
        if self._owed_ml > threshold:
            pulse_s = (self._owed_ml + half) / (self._least_ml_s - ordered)
            return Plan(self._least_speed, min(now + pulse_s, until), pulse=now + pulse_s < until)
        return Plan(0.0, min(now + (half - self._owed_ml) / ordered, until))

    def _swing_ml(self) -> float:
        """With duty d = ordered / least, a cycle lasts swing / (ordered (1 - d))."""
        ordered, least = self._ordered.ml_s, self._least_ml_s
        return max(ordered * (1 - ordered / least) * self._pulsing.period_s, least * self._pulsing.shortest_s)

    def _catch_up_ml_s(self) -> float:
        return max(_MOST_CATCH_UP * self._ordered.ml_s, self._drive.step * self._ml_s_per_speed)

    def _advance(self, now: float) -> None:
        pumped_ml = self._pumped.volume_ml(self._at, now)
        self._delivered_ml += pumped_ml
        self._owed_ml += self._ordered.volume_ml(self._at, now) - pumped_ml
        self._at = now
        # The cap keeps a long shortfall from being made up in a burst of feed.
        if not self._ordered.ml_s or now > self._ordered.until:
            most_ml = 0.0
        elif self._ordered.ml_s < self._least_ml_s:
            most_ml = _MOST_SWINGS_OWED * self._swing_ml()
        else:
            most_ml = self._catch_up_ml_s() * self._catch_up_s
        self._owed_ml = min(self._owed_ml, most_ml)


def nearest_speed(drive: Drive, speed: float) -> float:
    """The closest speed that the drive can be set to."""
    lowest = math.ceil(drive.least / drive.step - 1e-6)
    highest = max(math.floor(drive.most / drive.step + 1e-6), lowest)
    return round(min(max(round(speed / drive.step), lowest), highest) * drive.step, 9)
