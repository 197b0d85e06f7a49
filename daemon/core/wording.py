"""What people read in place of the names and texts that programs and the journal keep."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, tzinfo

from daemon.config.setup import Setup
from daemon.config.units import Units
from daemon.core.catalogue import KINDS
from daemon.core.events import AuditEntry, LabResult
from daemon.core.labbook import newest_accepted
from regulator.process import Process

_TRIPPED = "tripped: "
_STORED_TIME = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d[+-]\d\d:\d\d")
# These alarms quote a person: a reason, a sample's label or a phase's name.
_QUOTING = ("bypass.", "result_overdue", "phase_not_borne", "programme_stalled")
# The subjects of the audit trail whose old and new, or whose text, have amounts in the daemon's own words.
_CHANGED_AMOUNTS = ("set-point", "schedule", "mode", "manual feed", "feed batch", "result ")
_TOLD_AMOUNTS = ("model refined", "loop calmed", "dose")


def units_of(setup: Setup, results: Iterable[LabResult]) -> Units:
    """The config's, and for each analyte that of the newest among these results.

    A result in the stored unit says nothing of the lab's, since an import records every result in that.
    """
    reported = {
        name: result.entered[1]
        for name, result in newest_accepted(results).items()
        if result.entered and result.entered[1] != setup.process.analytes[name].unit
    }
    return Units(setup.process, setup.context, setup.config.control, reported)


def alarm_message(units: Units, name: str, message: str) -> str:
    return message if name.startswith(_QUOTING) else units.text(message)


def entry_in_units(units: Units, entry: AuditEntry) -> AuditEntry:
    """Whatever a person wrote stays as it is."""
    if entry.kind == "alarm" and not entry.text.startswith("Shelved until"):
        return replace(entry, text=alarm_message(units, entry.subject, entry.text))
    if entry.kind == "service" and entry.subject in _TOLD_AMOUNTS:
        return replace(entry, text=units.text(entry.text))
    if entry.kind in ("change", "lab") and entry.subject.startswith(_CHANGED_AMOUNTS):
        return replace(
            entry, old=entry.old and units.text(entry.old), new=entry.new and units.text(entry.new)
        )
    return entry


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
