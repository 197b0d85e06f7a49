"""Appending to the journal. What cannot be written waits in memory: a full disk never stops control."""

import json
import math
import sqlite3
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice
from pathlib import Path

from daemon.core import events as e
from daemon.errors import NotStored
from daemon.journal import codec, schema
from daemon.journal.reader import Reader

MAX_BACKLOG = 40_000  # writes: two days' worth at the default rates
_PER_TRANSACTION = 200
_CHECKPOINTS_KEPT = 2

_ADD_TO_TREND = """
    INSERT INTO trends VALUES (?1, ?2, ?3, ?4, ?4, ?4, 1) ON CONFLICT (width, bucket, series) DO UPDATE
    SET low = min(low, ?4), high = max(high, ?4), total = total + ?4, count = count + 1
"""


def _compact(values: Mapping[str, object]) -> str:
    return json.dumps(values, separators=(",", ":"))


class Journal:
    """For one thread at a time."""

    def __init__(self, path: Path) -> None:
        self.db = schema.open_for_writing(path)
        self.reader = Reader(self.db)
        self.trouble: str | None = None  # why the last write failed
        self.overflowed = False  # events were dropped, so only a checkpoint can carry the state on
        self._dropped = False  # the latest event
        self._backlog: deque[Callable[[], None]] = deque()
        try:
            self.seq = self.reader.last_seq()
        except sqlite3.Error as error:
            self.db.close()
            raise schema.unusable(path, error) from None

    @property
    def waiting(self) -> int:
        return len(self._backlog)

    def store(self, event: e.Event) -> None:
        """Return once the event is on disk. Otherwise raise NotStored, and leave no trace of it."""
        if not self.trouble or self.flush():
            self.add(event)
            if self.flush():
                return
            self._backlog.pop()
            self.seq -= 1
        raise NotStored(f"nothing was recorded, because the journal cannot be written: {self.trouble}")

    def add(self, event: e.Event) -> None:
        """Queue an event for the next `flush`."""
        self._dropped = self.waiting >= MAX_BACKLOG and isinstance(event, e.Readings | e.Tick)
        self.overflowed |= self._dropped
        if not self._dropped:
            self.seq += 1
            self._backlog.append(partial(self._write_event, self.seq, event))

    def add_outcome(self, event: e.Event, outcome: e.Outcome, changed: bool) -> None:
        """Queue what the core made of the latest event."""
        if self._dropped:
            if not outcome.entries:
                return
            outcome = e.Outcome(None, {}, outcome.entries)
        self._backlog.append(partial(self._write_outcome, self.seq, event, outcome, changed))

    def add_checkpoint(self, body: bytes) -> None:
        self._backlog.append(partial(self._write_checkpoint, self.seq, body))
        self.overflowed = False

    def flush(self) -> bool:
        """Write all that is queued. False, with `trouble` set, if some of it has to wait."""
        while self._backlog:
            writes = list(islice(self._backlog, _PER_TRANSACTION))
            try:
                with self.db:
                    self.db.execute("BEGIN IMMEDIATE")
                    for write in writes:
                        write()
            except sqlite3.Error as error:
                self.trouble = str(error)
                return False
            for _ in writes:
                self._backlog.popleft()
            self.trouble = None
        return True

    def require_flushed(self) -> None:
        """For a start: a daemon that has never been able to store must not feed."""
        if not self.flush():
            raise NotStored(
                f"the journal cannot be written, so nothing is fed: {self.trouble} "
                f"(SQLite {sqlite3.sqlite_version}; 3.34 or later is needed). Check the disk's free space"
            )

    def close(self) -> None:
        self.flush()
        self.db.close()

    def _write_event(self, seq: int, event: e.Event) -> None:
        run = self.db.execute
        run(
            "INSERT INTO events VALUES (?, ?, ?, ?)",
            (seq, event.at, type(event).__name__, codec.encode(event)),
        )
        match event:
            case e.SampleDrawn():
                run("INSERT INTO samples VALUES (?, ?, 0)", (event.sample_id, event.drawn_at))
            case e.SampleDiscarded():
                run("UPDATE samples SET discarded = 1 WHERE id = ?", (event.sample_id,))
            case e.ResultsRecorded():
                who = (event.at, event.actor, event.reason)
                for r in event.results:
                    run("UPDATE results SET current = 0 WHERE id = ?", (r.id,))
                    row = (r.id, seq, *who, r.sampled_at, r.analyte, r.sample_id, codec.encode(r))
                    run("INSERT INTO results VALUES (?, ?, 1, ?, ?, ?, ?, ?, ?, ?)", row)

    def _write_outcome(self, seq: int, event: e.Event, outcome: e.Outcome, changed: bool) -> None:
        values = {name: float(f"{x:.7g}") for name, x in outcome.values.items() if math.isfinite(x)}
        if outcome.decision:
            row = (seq, outcome.decision.feed, outcome.decision.reason, changed, _compact(values))
            self.db.execute("INSERT INTO decisions VALUES (?, ?, ?, ?, ?)", row)
        if outcome.flags:
            self.db.execute("INSERT INTO flags VALUES (?, ?)", (seq, _compact(outcome.flags)))
        actor = event.actor if isinstance(event, e.Action) else None
        for line in outcome.entries:
            entry = (
                event.at,
                None if line.automatic else actor,
                line.kind,
                line.subject,
                line.text,
                line.old,
                line.new,
            )
            self.db.execute("INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", entry)
        buckets = [(width, int(event.at // width)) for width in schema.TREND_WIDTHS_S]
        self.db.executemany(_ADD_TO_TREND, [(*b, *item) for b in buckets for item in values.items()])

    def _write_checkpoint(self, seq: int, body: bytes) -> None:
        self.db.execute(
            "INSERT OR REPLACE INTO checkpoints VALUES (?, ?, ?)", (seq, codec.CHECKPOINT_FORMAT, body)
        )
        self.db.execute(
            "DELETE FROM checkpoints WHERE seq NOT IN (SELECT seq FROM checkpoints ORDER BY 1 DESC LIMIT ?)",
            (_CHECKPOINTS_KEPT,),
        )
