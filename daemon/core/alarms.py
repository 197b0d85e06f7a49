"""The life cycle of alarms, after ISA-18.2.

    normal --raised--> unacknowledged --acknowledged--> acknowledged --condition ends--> normal
                            | condition ends
                            v
                         cleared --acknowledged--> normal

Any of them can be shelved for a time, which silences it and leaves its guard at work. A trip stays active
after its condition has ended, until it is reset, and one that is raised again is unshelved.

One cause gives one alarm: none is raised while another that explains it is active. One that keeps coming back
says so, and from the third time it stays active until it has been away for a while: hours if it rests on a
signal, and weeks if it rests on lab results.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal

from daemon.core.catalogue import kind_of
from daemon.core.events import AuditEntry
from daemon.errors import Conflict, NotFound
from regulator.alarm import AlarmKind, Finding
from regulator.settings import DAY, HOUR

AlarmState = Literal["normal", "unacknowledged", "acknowledged", "cleared", "shelved"]

_TIMES_TO_STAY_ACTIVE = 3
_MOST_GROUNDS = 50


@dataclass(slots=True)
class Alarm:
    message: str
    present: bool  # its condition
    since: float  # the condition last came or went
    raised_at: float | None = None
    active: bool = False
    seen: bool = True
    shelved_until: float | None = None
    cases: int = 1
    raised: tuple[float, ...] = ()  # when, in the window up to the last time, if it is of a kind that repeats
    grounds: tuple[tuple[int, ...], ...] = ()  # each set of lab results that it has rested on
    withdrawn: bool = False  # all of those have been corrected

    @property
    def state(self) -> AlarmState:
        if self.shelved_until is not None:
            return "shelved"
        if self.active:
            return "acknowledged" if self.seen else "unacknowledged"
        return "normal" if self.seen else "cleared"

    def move_on(self, now: float, kind: AlarmKind, finding: Finding | None, explained: bool = False) -> None:
        if self.present != (finding is not None):
            self.present, self.since = finding is not None, now
        if self.shelved_until is not None and self.shelved_until <= now:
            self.shelved_until, self.seen = None, not self.active
        if finding is None:
            away_s = kind.quiet_s if len(self.raised) >= _TIMES_TO_STAY_ACTIVE else kind.clear_s
            if self.withdrawn and self.active:
                self.raised = self.raised[:-1]  # a corrected result does not count as a repeat
            if self.withdrawn or (not kind.trips and now - self.since >= away_s):
                self.active = False
        else:
            if self.active and finding.cases > self.cases:
                self.seen = False
            elif not (self.active or explained) and now - self.since >= finding.delay_s:
                self._raise(now, kind)
            if self.active and finding.results and finding.results not in self.grounds:
                self.grounds = (*self.grounds[-_MOST_GROUNDS:], finding.results)
            self.message, self.cases = finding.message + self._repetition(kind), finding.cases
        self.withdrawn = False

    def _raise(self, now: float, kind: AlarmKind) -> None:
        self.active, self.seen, self.raised_at, self.grounds = True, False, now, ()
        if kind.repeats:
            self.raised = (*(at for at in self.raised if now - at < kind.window_s), now)
        if kind.trips:
            self.shelved_until = None

    def _repetition(self, kind: AlarmKind) -> str:
        if len(self.raised) >= _TIMES_TO_STAY_ACTIVE:
            return f". This repeats, so the alarm stays until it has been away for {_span(kind.quiet_s)}"
        if len(self.raised) > 1:
            return f". This repeats: it is the second time within {_span(kind.window_s)}"
        return ""

    def is_spent(self, now: float, kind: AlarmKind) -> bool:
        """Whether there is nothing left to remember of it."""
        lately = bool(self.raised) and now - self.raised[-1] < kind.window_s
        return self.state == "normal" and not self.present and not lately


def _span(seconds: float) -> str:
    if seconds < DAY:
        return f"{seconds / HOUR:.0f} h"
    return "a day" if seconds == DAY else f"{seconds / DAY:.0f} days"


@dataclass(slots=True)
class AlarmBoard:
    alarms: dict[str, Alarm] = field(default_factory=dict)

    def active(self) -> list[str]:
        return [name for name, alarm in self.alarms.items() if alarm.active]

    def is_active(self, name: str) -> bool:
        return name in self.alarms and self.alarms[name].active

    def trips(self) -> list[str]:
        return [name for name in self.active() if kind_of(name).trips]

    def update(self, now: float, findings: Mapping[str, Finding]) -> list[AuditEntry]:
        """Move every alarm on, given the conditions that hold now."""
        for name, finding in findings.items():
            self.alarms.setdefault(name, Alarm(finding.message, True, now))
        entries = []
        for name, alarm in list(self.alarms.items()):
            before, kind = alarm.state, kind_of(name)
            explained = any(cause in findings or self.is_active(cause) for cause in kind.explained_by)
            alarm.move_on(now, kind, findings.get(name), explained)
            if alarm.state != before:
                entries.append(AuditEntry("alarm", name, alarm.message, before, alarm.state, automatic=True))
            if alarm.is_spent(now, kind):
                del self.alarms[name]
        return entries

    def raise_now(self, now: float, name: str, message: str) -> list[AuditEntry]:
        """Raise one alarm, and leave all the others as they are."""
        alarm = self.alarms.setdefault(name, Alarm(message, True, now))
        return AlarmBoard({name: alarm}).update(now, {name: Finding(message)})

    def withdraw(self, results: Collection[int]) -> None:
        """An alarm that rested on these results alone, even a trip, ends unless its condition still holds."""
        for alarm in self.alarms.values():
            if alarm.grounds:
                alarm.grounds = tuple(each for each in alarm.grounds if set(each).isdisjoint(results))
                alarm.withdrawn = not alarm.grounds

    def get(self, name: str) -> Alarm:
        if name not in self.alarms or self.alarms[name].state == "normal":
            raise NotFound(f"there is no alarm {name!r:.60} at present")
        return self.alarms[name]

    def check_reset(self, name: str, title: str, in_units: Callable[[str], str]) -> None:
        alarm = self.get(name)
        if name not in self.trips():
            raise Conflict(f"“{title}” is not a latched trip, so there is nothing to reset")
        if alarm.present:
            raise Conflict(
                f"“{title}” cannot be reset while its cause lasts: {in_units(alarm.message)}. It takes a "
                "good reading or result inside the trip limits, or a bypass if the instrument is at fault"
            )
