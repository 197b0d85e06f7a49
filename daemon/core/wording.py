"""What people call the alarms, laws and guards. Programs and the journal keep their names."""

import re

from daemon.core.catalogue import KINDS
from daemon.core.events import AuditEntry
from regulator.process import Process

_TRIPPED = "tripped: "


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
    return {"manual": "Set by an operator", "stopped": "Stopped by a person"}.get(reason, capital(reason))


def entry_title(process: Process, entry: AuditEntry) -> str:
    """What an entry of the audit trail is about. A config key stays as it is written in the file."""
    if entry.kind == "alarm":
        return alarm_title(process, entry.subject)
    if entry.kind == "change" and entry.subject.startswith("guard "):
        return f"Guard on {guard_label(process, entry.subject.removeprefix('guard '))}"
    return entry.subject if entry.kind == "config" else capital(entry.subject)
