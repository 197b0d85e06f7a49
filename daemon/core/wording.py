"""What people call the alarms, laws and guards. Programs and the journal keep their names."""

import re
from datetime import datetime, tzinfo

from daemon.core.catalogue import KINDS
from daemon.core.events import AuditEntry
from regulator.process import Process

_TRIPPED = "tripped: "
_STORED_TIME = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d[+-]\d\d:\d\d")


def capital(label: str) -> str:
    """With a capital, unless it is a word like pH."""
    return label if label[1:2].isupper() else label[:1].upper() + label[1:]


def _spelled(name: str) -> str:
    """For a name with no title, as in an old journal or from another package."""
    return capital(re.sub(r"[._]", " ", name))


def law_title(process: Process, name: str) -> str:
    law = process.laws.get(name)
    return law.title if law and law.title else _spelled(name)


def guard_label(process: Process, name: str) -> str:
    """Of a guard or a signal, by the name under which it trips or is bypassed."""
    if name in process.signals:
        return process.signals[name].label
    for attribute in ("name", "bypass"):
        if labels := [guard.label for guard in process.guards if getattr(guard, attribute) == name]:
            return ", ".join(labels)
    return _spelled(name)


def alarm_title(process: Process, name: str) -> str:
    kind, _, subject = name.partition(".")
    if kind not in KINDS or not KINDS[kind].title:
        return _spelled(name)
    describe = law_title if kind == "law_failed" else guard_label
    return capital(KINDS[kind].title.format(describe(process, subject) if subject else "").strip())


def explain_feed(process: Process, reason: str) -> str:
    """A decision's reason. It begins with the name of the law, if a law decided."""
    if reason.startswith(_TRIPPED):
        trips = reason.removeprefix(_TRIPPED).split(", ")
        return f"Off until it is reset: {', '.join(alarm_title(process, trip) for trip in trips)}"
    source = re.split("[,:]", reason)[0]
    if source in process.laws:
        return f"{law_title(process, source)} law{reason.removeprefix(source)}"
    return {"manual": "Set by hand", "stopped": "Stopped by a person"}.get(reason, capital(reason))


def entry_title(process: Process, entry: AuditEntry) -> str:
    """What an entry of the audit trail is about. A config key stays as it is written in the file."""
    if entry.kind == "alarm":
        return alarm_title(process, entry.subject)
    if entry.kind == "change" and entry.subject.startswith("guard "):
        return f"Guard on {guard_label(process, entry.subject.removeprefix('guard '))}"
    return entry.subject if entry.kind == "config" else capital(entry.subject)


def alarm_news(entry: AuditEntry) -> str:
    """What became of an alarm by itself. Its states are not words for people."""
    if entry.new in ("normal", "cleared"):
        return "Ended"
    how = {"shelved": "Off the shelf", "acknowledged": "Raised again"}.get(entry.old or "", "Raised")
    return f"{how}. {capital(entry.text)}"


def entry_change(entry: AuditEntry, zone: tzinfo) -> str:
    """The old and the new, with any times as the plant's clocks show them."""
    change = f"{entry.old} → {entry.new or 'not set'}" if entry.old else entry.new or ""
    return change if entry.kind == "config" else _on_the_clock(change, zone)


def entry_details(entry: AuditEntry, by_a_person: bool, zone: tzinfo) -> str:
    """All that an entry of the audit trail says besides its title, on one or two lines."""
    if entry.kind == "alarm":
        done, colon, own_words = entry.text.partition(": ")
        return _on_the_clock(done, zone) + colon + own_words if by_a_person else alarm_news(entry)
    change = entry_change(entry, zone)
    text = entry.text if by_a_person else capital(entry.text)
    return "\n".join(filter(None, (text, change if entry.kind == "config" else capital(change))))


def _on_the_clock(text: str, zone: tzinfo) -> str:
    def rewrite(found: re.Match[str]) -> str:
        try:
            return f"{datetime.fromisoformat(found[0]).astimezone(zone):%-d %b %Y %H:%M}"
        except (ValueError, OverflowError):  # somebody's own text, which only looks like a time
            return found[0]

    return _STORED_TIME.sub(rewrite, text)
