"""The journal's tables, its format version, and opening it without ever harming it."""

import sqlite3
from pathlib import Path

from daemon.errors import Refused

FILE_NAME = "journal.sqlite3"
APPLICATION_ID = 0x44474553  # "DGES"
TREND_WIDTHS_S = (600, 7200, 86400)

# MIGRATIONS[n] takes a journal from format n to format n + 1. A released one is never edited.
MIGRATIONS = (
    f"""
    PRAGMA application_id = {APPLICATION_ID};

    -- The truth. `at` never decreases with `seq`.
    CREATE TABLE events (seq INTEGER PRIMARY KEY, at REAL NOT NULL, kind TEXT NOT NULL, body TEXT NOT NULL);
    CREATE TRIGGER events_stay BEFORE UPDATE ON events BEGIN SELECT RAISE(ABORT, 'events are final'); END;
    CREATE TRIGGER events_remain BEFORE DELETE ON events BEGIN SELECT RAISE(ABORT, 'events are final'); END;

    -- What the core answered at the time.
    CREATE TABLE decisions (
        seq INTEGER PRIMARY KEY, feed REAL NOT NULL, reason TEXT NOT NULL, changed INTEGER NOT NULL,
        trend_values TEXT NOT NULL
    );
    CREATE INDEX feed_changes ON decisions (seq) WHERE changed;
    CREATE TABLE flags (seq INTEGER PRIMARY KEY, reasons TEXT NOT NULL);
    CREATE TABLE entries (
        id INTEGER PRIMARY KEY, at REAL NOT NULL, actor TEXT, kind TEXT NOT NULL, subject TEXT NOT NULL,
        text TEXT NOT NULL, old TEXT, new TEXT
    );
    CREATE INDEX entries_by_time ON entries (at);

    -- Views of the above, kept for speed.
    CREATE TABLE results (
        id INTEGER NOT NULL, seq INTEGER NOT NULL, current INTEGER NOT NULL, at REAL NOT NULL,
        actor TEXT NOT NULL, reason TEXT NOT NULL, sampled_at REAL NOT NULL, analyte TEXT NOT NULL,
        sample_id TEXT, body TEXT NOT NULL, PRIMARY KEY (id, seq)
    );
    CREATE INDEX results_by_time ON results (sampled_at, id);
    CREATE INDEX results_by_sample ON results (sample_id);
    CREATE TABLE samples (id TEXT PRIMARY KEY, drawn_at REAL NOT NULL, discarded INTEGER NOT NULL);
    CREATE TABLE trends (
        width INTEGER NOT NULL, bucket INTEGER NOT NULL, series TEXT NOT NULL, low REAL NOT NULL,
        high REAL NOT NULL, total REAL NOT NULL, count INTEGER NOT NULL, PRIMARY KEY (width, bucket, series)
    ) WITHOUT ROWID;
    CREATE TABLE checkpoints (seq INTEGER PRIMARY KEY, format INTEGER NOT NULL, body BLOB NOT NULL);
    """,
)
FORMAT = len(MIGRATIONS)


def damaged(path: Path, error: object) -> Refused:
    return Refused(
        f"{path} cannot be used: {error}. It has been left as it is; see docs/operations.md for restoring it"
    )


def _format_of(db: sqlite3.Connection, path: Path) -> int:
    found: int = db.execute("PRAGMA user_version").fetchone()[0]
    ours = db.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID
    if db.execute("SELECT count(*) FROM sqlite_schema").fetchone()[0] and not ours:
        raise damaged(path, "it is not a digesterd journal")
    if found > FORMAT:
        raise Refused(f"{path} has format {found}, and this release reads up to {FORMAT}: upgrade digesterd")
    return found


def open_for_writing(path: Path) -> sqlite3.Connection:
    """Only the daemon does this, and only once: older SQLite can corrupt a WAL file that has two writers."""
    try:
        db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        found = _format_of(db, path)
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")
        db.execute("PRAGMA journal_size_limit = 16000000")
        for number, script in enumerate(MIGRATIONS[found:], found + 1):
            db.executescript(f"BEGIN; {script} PRAGMA user_version = {number}; COMMIT;")
    except sqlite3.Error as error:
        raise damaged(path, error) from None
    return db


def open_for_reading(path: Path) -> sqlite3.Connection:
    if not path.is_file():
        raise Refused(f"there is no journal at {path}: the daemon has not run with this state directory")
    try:
        db = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True, check_same_thread=False)
        if _format_of(db, path) < FORMAT:
            raise Refused(f"{path} has an older format: start the daemon once to bring it up to date")
    except sqlite3.Error as error:
        raise damaged(path, error) from None
    return db
