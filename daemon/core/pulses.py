"""Feeding in pulses: the mean feed that the guards allow becomes doses at clock times.

A dose pays for the time since the one before it. If less time has really passed than the clock times say, as
after a change of the clock, the time zone or the times, it is smaller in proportion. So are those that
follow, for as long as the last day's doses have already paid for a day. So none is ever doubled.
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
from regulator.settings import DAY, HOUR, MINUTE

_COMPLETE = 0.998  # of a dose; the rest is less than any pump can meter
_DOSING_UPDATES = 2  # for which a command lasts during a dose, so that a crash leaves little uncounted
_SHORTEST_DAY_S = 23 * HOUR  # when daylight saving begins
_DIP_FADES, _DIP_GONE = 0.5, 0.9  # shares of the time from a dose to the next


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
    mean_ml_min: float  # the steady flow that the last dose stood for, which is what the guards go by
    dose: Dose | None = None
    resting: bool = False  # the last pulse fell on a day off
    last_ml: float = 0.0  # pumped since the last dose began,
    last_days: float = 0.0  # the days that it paid for,
    last_from: float = 0.0  # when it began,
    last_until: float = 0.0  # and when the next was due
    recent: tuple[tuple[float, float], ...] = ()  # the last day's doses: when each was due, and its days

    @classmethod
    def begin(cls, setup: Setup, at: float, feed: float) -> "PulseState | None":
        """For a reactor that has had `feed` up to now. None if it is not fed in pulses."""
        return cls(at, feed * setup.ml_min_per_feed) if setup.config.pulses else None

    def note_time(self, seconds: float, delivered_ml: float | None) -> None:
        """With None the daemon was down, and its last command may have run until it expired."""
        ran_ml = 0.0
        if dose := self.dose:
            ran_s = min(seconds, dose.valid_s)
            ran_ml, dose.valid_s = dose.ml_min * ran_s / MINUTE, dose.valid_s - ran_s
            dose.commanded_ml += ran_ml
            dose.delivered_ml += delivered_ml or 0.0
        self.last_ml += ran_ml if delivered_ml is None else delivered_ml

    def halt(self) -> None:
        """The pump is told to stop, whatever becomes of the dose."""
        if self.dose:
            self.dose.ml_min = 0.0

    def after_dose(self, now: float) -> float:
        """How far the reactor is still expected to show the last dose, from 1 down to 0."""
        if now >= self.last_until:
            return 0.0
        passed = (now - self.last_from) / (self.last_until - self.last_from)
        return min(max((_DIP_GONE - passed) / (_DIP_GONE - _DIP_FADES), 0.0), 1.0)

    def note_clock_step(self, seconds: float) -> None:
        """No feed is given for time that the clock only skipped."""
        self.paid_until += seconds
        self.recent = tuple((due + seconds, days) for due, days in self.recent)
        if self.dose:
            self.dose.ends_by += seconds

    def update(self, setup: Setup, now: float, allowed: Allowance) -> list[AuditEntry]:
        """Begin, go on with or end a dose."""
        entries = self._continue(setup, now, allowed)
        if self.dose is None and setup.config.pulses:
            if self.last_days:  # a pump's counter may come in a little after the dose
                self.mean_ml_min = self.last_ml / self.last_days * MINUTE / DAY
            entries += self._begin(setup, setup.config.pulses, now, allowed)
            entries += self._continue(setup, now, allowed)
        return entries

    def next_due(self, setup: Setup) -> float:
        assert setup.config.pulses
        times = pulse_times(setup.config.pulses, setup.zone, self.paid_until)
        return next(pulse.due for pulse in times if not pulse.day_off)

    def _begin(self, setup: Setup, pulses: Pulses, now: float, allowed: Allowance) -> list[AuditEntry]:
        missed = 0
        for pulse in pulse_times(pulses, setup.zone, self.paid_until):
            if pulse.due > now:
                break
            late_s = max(pulses.late, _DOSING_UPDATES * setup.config.control.update_every)
            begin_by = pulse.due + min(late_s, (pulse.following - pulse.due) / 2)
            if pulse.day_off or now > begin_by:
                self.paid_until, missed = pulse.due, missed + (not pulse.day_off)
                self.resting = pulse.day_off
                continue
            if allowed.ml_min > 0 and allowed.pump_ready:
                days = self._pay_for(pulse, len(pulses.at))
                ml = allowed.ml_min * days * DAY / MINUTE
                ends_by = min(begin_by + 2 * ml / setup.pulse_ml_min * MINUTE + late_s, pulse.following)
                self.paid_until, self.dose = pulse.due, Dose(days, ml, ml, ends_by)
                self.last_ml, self.last_days = 0.0, days
                self.last_from, self.last_until, self.resting = now, pulse.following, False
            break
        if missed:
            self.mean_ml_min = self.last_days = 0.0
        text = f"{missed} dose{'s' * (missed > 1)} could not begin in time, and will not be made up"
        return [_entry(text, "missed")] if missed else []

    def _pay_for(self, pulse: PulseTime, per_day: int) -> float:
        """The days of the mean feed that this dose is to hold."""
        passed_s = pulse.due - self.paid_until
        recent = [(due, days) for due, days in self.recent if due > pulse.due - _SHORTEST_DAY_S]
        unpaid = max(1 - sum(days for _, days in recent), passed_s / DAY)
        share = min(min(passed_s / (pulse.due - pulse.previous), 1) / per_day, unpaid)
        self.recent = (*recent, (pulse.due, share))
        return share

    def _continue(self, setup: Setup, now: float, allowed: Allowance) -> list[AuditEntry]:
        dose, update_s = self.dose, setup.config.control.update_every
        if dose is None:
            return []
        if allowed.limited:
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
        dose.valid_s = min(left_ml / ml_min * MINUTE, _DOSING_UPDATES * update_s)
        dose.ml_min = ml_min if allowed.pump_ready else 0.0
        return []

    def _end(self, dose: Dose, how: str, why: str) -> list[AuditEntry]:
        self.dose = None
        text = f"{dose.delivered_ml:.4g} of {dose.planned_ml:.4g} mL is known to have been pumped"
        return [_entry(f"{text}; {why}" if why else text, how)]


def _entry(text: str, how: str) -> AuditEntry:
    return AuditEntry("service", "dose", text, new=how, automatic=True)
