"""Lab results, the audit trail and raw readings, oldest first. No read stays open between pages."""

import json
import sqlite3
from collections.abc import Iterator
from typing import Any

from daemon.core.events import AuditEntry, BatchAnnounced, LabResult
from daemon.journal import codec
from daemon.journal.reader import Reader, StoredEntry

JUST_AFTER_S = 0.001  # added to the end of a period, it takes in what happened at that very moment
_PAGE = 500


def _paged(reader: Reader, query: str, start: float, end: float) -> Iterator[Any]:
    """Each row of the query begins with the two columns that it is ordered by."""
    after = (start, -1)
    while rows := reader.db.execute(f"{query} ORDER BY 1, 2 LIMIT {_PAGE}", (*after, end)).fetchall():
        after = rows[-1][:2]
        yield from rows


def results(reader: Reader, start: float, end: float) -> Iterator[LabResult]:
    """The current version of each that was sampled in [start, end). Retracted ones too."""
    query = """SELECT sampled_at, id, body FROM results
               WHERE current AND (sampled_at, id) > (?, ?) AND sampled_at < ?"""
    for _, number, body in _paged(reader, query, start, end):
        try:
            result = codec.decode_result(body)
        except ValueError:
            raise sqlite3.DatabaseError(f"lab result {number} is unreadable") from None
        yield result


def entries(reader: Reader, start: float, end: float, where: str = "true") -> Iterator[StoredEntry]:
    """`where` is a condition in SQL, and never anybody's text."""
    query = f"""SELECT at, id, actor, kind, subject, text, old, new FROM entries
                WHERE (at, id) > (?, ?) AND at < ? AND ({where})"""
    for at, number, actor, *what in _paged(reader, query, start, end):
        yield StoredEntry(number, at, actor, AuditEntry(*what))


def readings(
    reader: Reader, start: float, end: float
) -> Iterator[tuple[float, dict[str, float], dict[str, str]]]:
    """The time, the values as they came, and why any of them was not believed."""
    query = """SELECT at, json_extract(body, '$.values'), reasons FROM events LEFT JOIN flags USING (seq)
               WHERE seq >= ? AND seq < ? AND kind = 'Readings' ORDER BY seq"""
    last = reader.seq_at(end)
    for first in range(reader.seq_at(start), last, _PAGE):
        for at, values, reasons in reader.db.execute(query, (first, min(first + _PAGE, last))).fetchall():
            yield at, json.loads(values), json.loads(reasons) if reasons else {}


def batches(reader: Reader, end: float) -> list[BatchAnnounced]:
    """The feed batches that were announced before `end`, without those that a later announcement replaced."""
    standing: list[BatchAnnounced] = []
    for at in dict.fromkeys(line.at for line in entries(reader, 0, end, "subject = 'feed batch'")):
        for _, event, _ in reader.events(reader.seq_at(at) - 1, reader.seq_at(at + JUST_AFTER_S) - 1):
            if isinstance(event, BatchAnnounced):
                begun = (b for b in standing if b.starts_at <= event.at and b.starts_at != event.starts_at)
                standing = [*begun, event]
    return standing
