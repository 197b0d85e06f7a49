"""The life cycle of alarms, after ISA-18.2.

    normal --raised--> unacknowledged --acknowledged--> acknowledged --condition ends--> normal
                            | condition ends
                            v
                         cleared --acknowledged--> normal

Any of them can be shelved for a time, which silences it and leaves its guard at work. A trip stays active
after its condition has ended, until it is reset, and one that strikes anew falls off the shelf.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from daemon.core.catalogue import AlarmKind, Finding, kind_of
from daemon.core.events import AuditEntry
from daemon.errors import Conflict, NotFound

AlarmState = Literal["normal", "unacknowledged", "acknowledged", "cleared", "shelved"]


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
    cleared_at: float | None = None
    relapsed: bool = False

    @property
    def state(self) -> AlarmState:
        if self.shelved_until is not None:
            return "shelved"
        if self.active:
            return "acknowledged" if self.seen else "unacknowledged"
        return "normal" if self.seen else "cleared"

    def move_on(self, now: float, kind: AlarmKind, finding: Finding | None) -> None:
        if self.present != (finding is not None):
            self.present, self.since = finding is not None, now
        if self.shelved_until is not None and self.shelved_until <= now:
            self.shelved_until, self.seen = None, not self.active
        if finding is None:
            away_s = kind.relapse_s if self.relapsed else kind.clear_s
            if self.active and not kind.trips and now - self.since >= away_s:
                self.active, self.cleared_at = False, now
            return
        if self.active and finding.cases > self.cases:
            self.seen = False
        elif not self.active and now - self.since >= finding.delay_s:
            self.active, self.seen, self.raised_at = True, False, now
            self.relapsed = self.may_relapse(now, kind)
            if kind.trips:
                self.shelved_until = None
        self.message, self.cases = finding.message, finding.cases

    def may_relapse(self, now: float, kind: AlarmKind) -> bool:
        return self.cleared_at is not None and now - self.cleared_at < kind.relapse_s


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
            alarm.move_on(now, kind, findings.get(name))
            if alarm.state != before:
                entries.append(AuditEntry("alarm", name, alarm.message, before, alarm.state, automatic=True))
            if alarm.state == "normal" and not alarm.present and not alarm.may_relapse(now, kind):
                del self.alarms[name]
        return entries

    def get(self, name: str) -> Alarm:
        if name not in self.alarms or self.alarms[name].state == "normal":
            raise NotFound(f"there is no alarm {name!r:.60} at present")
        return self.alarms[name]

    def check_reset(self, name: str) -> None:
        alarm = self.get(name)
        if name not in self.trips():
            raise Conflict(f"{name} is not a latched trip, so there is nothing to reset")
        if alarm.present:
            raise Conflict(f"{name} cannot be reset while its cause lasts: {alarm.message}")
