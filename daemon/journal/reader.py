"""Looking things up in the journal. Safe while the daemon writes it."""

import json
import math
import sqlite3
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from daemon.config.control import ControlConfig
from daemon.config.setup import Setup
from daemon.core.events import AuditEntry, Configured, Decision, Event, LabResult
from daemon.core.state import State
from daemon.errors import Refused
from daemon.journal import codec, schema

_PAGE = 2000


@dataclass(frozen=True)
class ResultVersion:
    """A lab result as it stood after one change."""

    result: LabResult
    at: float
    actor: str
    reason: str


@dataclass(frozen=True)
class StoredEntry:
    """An entry in the audit trail. The daemon's own have no actor."""

    id: int
    at: float
    actor: str | None
    entry: AuditEntry


@dataclass(frozen=True)
class StoredFeedChange:
    seq: int
    at: float
    feed_ml_min: float
    reason: str


@contextmanager
def read_journal(state_dir: Path) -> Iterator["Reader"]:
    path = state_dir / schema.FILE_NAME
    with closing(schema.open_for_reading(path)) as db:
        try:
            yield Reader(db)
        except sqlite3.DatabaseError as error:
            raise schema.unusable(path, error) from None


class Reader:
    def __init__(self, db: sqlite3.Connection) -> None:
        self.db = db

    def last_seq(self) -> int:
        return int(self.db.execute("SELECT coalesce(max(seq), 0) FROM events").fetchone()[0])

    def time_of(self, seq: int) -> float:
        return float(self.db.execute("SELECT at FROM events WHERE seq >= ? LIMIT 1", (seq,)).fetchone()[0])

    def seq_at(self, at: float) -> int:
        """The first event at or after this time. Events are in order of time, so it needs no index."""
        return bisect_left(range(self.last_seq() + 1), at, lo=1, key=self.time_of)

    def events(
        self, after: int = 0, through: int | None = None
    ) -> Iterator[tuple[int, Event, Decision | None]]:
        """In order, each with the decision that was recorded for it. No read stays open between pages."""
        through = self.last_seq() if through is None else through
        query = """SELECT seq, kind, body, feed, reason FROM events LEFT JOIN decisions USING (seq)
                   WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT ?"""
        while rows := self.db.execute(query, (after, through, _PAGE)).fetchall():
            after = rows[-1][0]
            for seq, kind, body, feed, reason in rows:
                try:
                    event = codec.decode_event(kind, body)
                except (KeyError, ValueError):
                    raise sqlite3.DatabaseError(f"event {seq} is unreadable") from None
                yield seq, event, None if feed is None else Decision(feed, reason)

    def checkpoint(self) -> tuple[int, State] | None:
        """The newest one that can be used."""
        query = "SELECT seq, format, body FROM checkpoints WHERE format <= ? ORDER BY seq DESC"
        for seq, written_as, body in self.db.execute(query, (codec.CHECKPOINT_FORMAT,)).fetchall():
            if state := codec.decode_state(body, written_as):
                return seq, state
        return None

    def setup(self) -> Setup:
        """The config that the daemon last ran with."""
        seq = self.db.execute(
            "SELECT coalesce(max(seq), 0) FROM events WHERE kind = 'Configured'"
        ).fetchone()[0]
        for _, event, _ in self.events(seq - 1, seq):
            assert isinstance(event, Configured)
            return Setup(ControlConfig.model_validate(event.config))
        raise Refused("the journal is empty")

    def _versions(self, where: str, *values: object) -> list[ResultVersion]:
        rows = self.db.execute(f"SELECT body, at, actor, reason FROM results WHERE {where}", values)
        try:
            return [ResultVersion(codec.decode_result(body), *rest) for body, *rest in rows]
        except ValueError:
            raise sqlite3.DatabaseError("a lab result is unreadable") from None

    def results(
        self,
        start: float = -math.inf,
        end: float = math.inf,
        analyte: str | None = None,
        limit: int = -1,
        offset: int = 0,
    ) -> list[ResultVersion]:
        """The current version of each result sampled in [start, end), newest first. Retracted ones too."""
        where = """current AND sampled_at >= ? AND sampled_at < ? AND analyte = coalesce(?, analyte)
                   ORDER BY sampled_at DESC, id DESC LIMIT ? OFFSET ?"""
        return self._versions(where, start, end, analyte, limit, offset)

    def history_of(self, result_id: int) -> list[ResultVersion]:
        """Oldest first, so the last is the current one."""
        return self._versions("id = ? ORDER BY seq", result_id)

    def ever_sampled_at(self, at: float, within_s: float = 0.0) -> list[LabResult]:
        """Every version, past or present, with this sampling time."""
        versions = self._versions("sampled_at BETWEEN ? AND ?", at - within_s, at + within_s)
        return [version.result for version in versions]

    def of_sample(self, sample_id: str) -> list[LabResult]:
        """The present version of each result that carries this id."""
        return [version.result for version in self._versions("current AND sample_id = ?", sample_id)]

    def last_result_id(self) -> int:
        return int(self.db.execute("SELECT coalesce(max(id), 0) FROM results").fetchone()[0])

    def drawn(self, sample_id: str) -> tuple[float, bool] | None:
        """When a sample was registered as drawn, and whether it has been discarded."""
        row = self.db.execute("SELECT drawn_at, discarded FROM samples WHERE id = ?", (sample_id,)).fetchone()
        return row and (row[0], bool(row[1]))

    def sampling_times(self, sample_id: str) -> list[float]:
        """Those of the results that carry this id. A lab may use an id more than once."""
        query = "SELECT DISTINCT sampled_at FROM results WHERE current AND sample_id = ? LIMIT 2"
        return [at for (at,) in self.db.execute(query, (sample_id,))]

    def sample_count(self) -> int:
        return int(self.db.execute("SELECT count(*) FROM samples").fetchone()[0])

    def entries(
        self,
        start: float = -math.inf,
        end: float = math.inf,
        kind: str | None = None,
        limit: int = -1,
        offset: int = 0,
    ) -> list[StoredEntry]:
        """The audit trail in [start, end), newest first."""
        query = """SELECT id, at, actor, kind, subject, text, old, new FROM entries
                   WHERE at >= ? AND at < ? AND kind = coalesce(?, kind)
                   ORDER BY at DESC, id DESC LIMIT ? OFFSET ?"""
        rows = self.db.execute(query, (start, end, kind, limit, offset))
        return [StoredEntry(number, at, actor, AuditEntry(*rest)) for number, at, actor, *rest in rows]

    def feed_changes(self, limit: int, offset: int) -> list[StoredFeedChange]:
        """Newest first."""
        query = """SELECT seq, at, trend_values, reason FROM decisions JOIN events USING (seq) WHERE changed
                   ORDER BY decisions.seq DESC LIMIT ? OFFSET ?"""
        rows = self.db.execute(query, (limit, offset))
        found = ((seq, at, json.loads(values), why) for seq, at, values, why in rows)
        return [
            StoredFeedChange(seq, at, values.get("mean_feed_ml_min", values.get("feed_ml_min", 0.0)), why)
            for seq, at, values, why in found
        ]
