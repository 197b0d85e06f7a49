"""Which alarms stood in a period, how often and for how long."""

from dataclasses import dataclass

from daemon.core.catalogue import KINDS
from daemon.journal.reader import Reader
from daemon.reporting import records

_ACTIVE, _OVER = ("unacknowledged", "acknowledged"), ("normal", "cleared")


@dataclass
class AlarmTally:
    name: str
    first_at: float  # before the period, if it already stood when that began
    message: str  # of that time
    times: int = 0
    active_s: float = 0.0
    standing: bool = False  # at the period's end

    @property
    def priority(self) -> str:
        kind = KINDS.get(self.name.partition(".")[0])
        return kind.priority if kind else ""

    @property
    def trips(self) -> bool:
        kind = KINDS.get(self.name.partition(".")[0])
        return bool(kind and kind.trips)


def tally_alarms(reader: Reader, start: float, end: float) -> list[AlarmTally]:
    """Trips first, then by priority. The trail is silent about a shelved alarm, so that counts as it was."""
    tallies: dict[str, AlarmTally] = {}
    raised: dict[str, tuple[float, str]] = {}

    def close(name: str, at: float) -> None:
        since, message = raised.pop(name)
        if at > start or since >= start:
            tally = tallies.setdefault(name, AlarmTally(name, since, message))
            tally.times += 1
            tally.active_s += at - max(since, start)
            tally.standing = at == end

    for line in records.entries(reader, 0, end, "kind = 'alarm'"):
        if line.entry.new in _ACTIVE:
            raised.setdefault(line.entry.subject, (line.at, line.entry.text))
        elif line.entry.new in _OVER and line.entry.subject in raised:
            close(line.entry.subject, line.at)
    for name in list(raised):
        close(name, end)
    order = ("high", "medium", "low", "")
    return sorted(
        tallies.values(), key=lambda each: (not each.trips, order.index(each.priority), each.first_at)
    )
