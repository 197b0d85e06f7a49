"""Routes that read the audit trail and the reasons for the feed."""

from datetime import datetime

from fastapi import APIRouter
from pydantic import BaseModel, Field

from daemon.api.context import Plant
from daemon.api.fields import Limit, Moment, Offset, period
from daemon.core.events import EntryKind
from daemon.core.wording import entry_details, entry_in_units, entry_title, explain_feed

router = APIRouter(tags=["Records"])


class AuditRow(BaseModel):
    id: int
    at: datetime
    actor: str | None = Field(description="Null for the daemon's own doing.")
    kind: EntryKind
    subject: str
    title: str = Field(description="The subject, for people.")
    details: str = Field(description="The text, the old and the new, for people.")
    text: str
    old: str | None
    new: str | None


class AuditTrail(BaseModel):
    entries: list[AuditRow]


class FeedChange(BaseModel):
    at: datetime
    feed_ml_min: float
    reason: str
    explanation: str = Field(description="The reason, for people.")


class FeedChanges(BaseModel):
    changes: list[FeedChange]


@router.get("/audit")
def audit_trail(
    plant: Plant,
    start: Moment | None = None,
    end: Moment | None = None,
    kind: EntryKind | None = None,
    limit: Limit = 100,
    offset: Offset = 0,
) -> AuditTrail:
    """Who changed what and when, with the old and the new; alarms and notes too. Newest first."""
    with plant.journal() as journal:
        lines = journal.entries(*period(start, end, plant.setup.zone), kind, limit, offset)
    entries, units = [], plant.service.units()
    for line in lines:
        what = {name: getattr(line.entry, name) for name in ("kind", "subject", "text", "old", "new")}
        what["title"] = entry_title(plant.setup.process, line.entry)
        what["details"] = entry_details(
            entry_in_units(units, line.entry), line.actor is not None, plant.setup.zone
        )
        entries.append(AuditRow(id=line.id, at=plant.time(line.at), actor=line.actor, **what))
    return AuditTrail(entries=entries)


@router.get("/feed-changes")
def feed_changes(plant: Plant, limit: Limit = 100, offset: Offset = 0) -> FeedChanges:
    """Every change of the feed, with its reason. Newest first."""
    with plant.journal() as journal:
        found = journal.feed_changes(limit, offset)
    return FeedChanges(
        changes=[
            FeedChange(
                at=plant.time(c.at),
                feed_ml_min=c.feed_ml_min,
                reason=c.reason,
                explanation=explain_feed(plant.setup.process, c.reason),
            )
            for c in found
        ]
    )
