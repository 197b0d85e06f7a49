"""Feeding in pulses: the mean feed that the guards allow becomes doses at clock times.

A dose pays for the time since the one before it. If less time has really passed than the clock times say, as
after a change of the clock, the time zone or the times, it is smaller in proportion. So none is ever doubled.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import count
from typing import NamedTuple, get_args
from zoneinfo import ZoneInfo

from daemon.config.control import Pulses, Weekday
from daemon.config.setup import Setup
from daemon.core.events import AuditEntry
from regulator.settings import DAY, MINUTE

_COMPLETE = 0.998  # of a dose; the rest is less than any pump can meter
_VALID_UPDATES = 2  # of a command during a dose, so that little is unaccounted for after a crash


class PulseTime(NamedTuple):
    previous: float  # the clock time before it, on a day off or not
    due: float
    following: float
    day_off: bool


def pulse_times(pulses: Pulses, zone: ZoneInfo, after: float) -> Iterator[PulseTime]:
    """Without end. A time that daylight saving repeats comes once, and one that it skips an hour later."""

    def moments() -> Iterator[tuple[float, bool]]:
        first_day = datetime.fromtimestamp(after, zone).date() - timedelta(days=2)
        for day in (first_day + timedelta(days=n) for n in count()):
            off = get_args(Weekday)[day.weekday()] in pulses.days_off
            ats = {datetime.combine(day, time(*divmod(m, 60)), zone).timestamp() for m in pulses.minutes}
            yield from ((at, off) for at in sorted(ats))

    previous, due, day_off = 0.0, 0.0, False
    for following, next_off in moments():
        if following > due:
            if due > after:
                yield PulseTime(previous, due, following, day_off)
            previous, due, day_off = due, following, next_off


@dataclass(slots=True)
class Dose:
    days: float  # of the mean feed
    planned_ml: float
    most_ml: float  # less than planned, once a guard has cut it
    ends_by: float
    commanded_ml: float = 0.0
    delivered_ml: float = 0.0
    ml_min: float = 0.0  # the command that stands,
    valid_s: float = 0.0  # and for how much longer

    @property
    def given_ml(self) -> float:
        """A pump that cannot say what it did is taken to have obeyed."""
        return max(self.commanded_ml, self.delivered_ml)


class Allowance(NamedTuple):
    """What the supervisor allows at present."""

    ml_min: float  # the mean feed
    reason: str
    limited: bool  # by a guard or a person, so it also binds a dose that is under way
    pump_ready: bool


@dataclass(slots=True)
class PulseState:
    paid_until: float  # every pulse up to this time has been begun or left out
    dose: Dose | None = None

    def note_delivery(self, seconds: float, delivered_ml: float) -> None:
        """Time has passed. While the daemon was down, its last command may have run until it expired."""
        if dose := self.dose:
            ran_s = min(max(seconds, 0.0), dose.valid_s)
            dose.commanded_ml += dose.ml_min * ran_s / MINUTE
            dose.delivered_ml += delivered_ml
            dose.valid_s -= ran_s

    def note_clock_step(self, seconds: float) -> None:
        """Time that the clock skipped has not passed, and earns no feed."""
        self.paid_until += seconds
        if self.dose:
            self.dose.ends_by += seconds

    def update(self, setup: Setup, now: float, allowed: Allowance) -> list[AuditEntry]:
        """Begin, go on with or end a dose. Afterwards `ml_min` is the command for the pump."""
        entries = self._continue(setup, now, allowed)
        if self.dose is None and setup.config.pulses:
            entries += self._begin(setup, setup.config.pulses, now, allowed)
            entries += self._continue(setup, now, allowed)
        return entries

    @property
    def ml_min(self) -> float:
        return self.dose.ml_min if self.dose else 0.0

    def next_due(self, setup: Setup) -> float:
        assert setup.config.pulses
        times = pulse_times(setup.config.pulses, setup.zone, self.paid_until)
        return next(pulse.due for pulse in times if not pulse.day_off)

    def _begin(self, setup: Setup, pulses: Pulses, now: float, allowed: Allowance) -> list[AuditEntry]:
        missed = 0
        for pulse in pulse_times(pulses, setup.zone, self.paid_until):
            if pulse.due > now:
                break
            late_s = max(pulses.late, _VALID_UPDATES * setup.config.control.update_every)
            begin_by = pulse.due + min(late_s, (pulse.following - pulse.due) / 2)
            if pulse.day_off or now > begin_by:
                self.paid_until, missed = pulse.due, missed + (not pulse.day_off)
                continue
            if allowed.ml_min > 0 and allowed.pump_ready:
                days = min((pulse.due - self.paid_until) / (pulse.due - pulse.previous), 1) / len(pulses.at)
                ml = allowed.ml_min * days * DAY / MINUTE
                ends_by = min(begin_by + 2 * ml / setup.pulse_ml_min * MINUTE + late_s, pulse.following)
                self.paid_until, self.dose = pulse.due, Dose(days, ml, ml, ends_by)
            break
        text = f"{missed} dose{'s' * (missed > 1)} could not begin in time, and will not be made up"
        return [_entry(text, "missed")] if missed else []

    def _continue(self, setup: Setup, now: float, allowed: Allowance) -> list[AuditEntry]:
        dose, update_s = self.dose, setup.config.control.update_every
        if dose is None:
            return []
        if allowed.limited or allowed.ml_min <= 0:
            dose.most_ml = min(dose.most_ml, allowed.ml_min * dose.days * DAY / MINUTE)
        if dose.given_ml >= _COMPLETE * dose.planned_ml:
            return self._end(dose, "given", "")
        if dose.given_ml >= _COMPLETE * dose.most_ml:
            return self._end(dose, "cut short", allowed.reason)
        if now >= dose.ends_by or not setup.pulse_ml_min:
            return self._end(dose, "cut short", "its time ran out")
        # The last of a dose is spread over one update, and that command expires with the dose.
        left_ml = dose.most_ml - dose.given_ml
        ml_min = min(setup.pulse_ml_min, left_ml * MINUTE / update_s)
        dose.valid_s = min(left_ml / ml_min * MINUTE, _VALID_UPDATES * update_s)
        dose.ml_min = ml_min if allowed.pump_ready else 0.0
        return []

    def _end(self, dose: Dose, how: str, why: str) -> list[AuditEntry]:
        self.dose = None
        text = f"{dose.delivered_ml:.4g} of {dose.planned_ml:.4g} mL is known to have been pumped"
        return [_entry(f"{text}; {why}" if why else text, how)]


def _entry(text: str, how: str) -> AuditEntry:
    return AuditEntry("service", "dose", text, new=how, automatic=True)
