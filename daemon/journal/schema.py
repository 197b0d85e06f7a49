"""The journal's tables, its format version, and opening it without ever harming it."""

import sqlite3
from contextlib import closing
from pathlib import Path

from daemon.errors import NotStored, Refused

FILE_NAME = "journal.sqlite3"
APPLICATION_ID = 0x44474553  # "DGES"
TREND_WIDTHS_S = (600, 7200, 86400)
_OUTSIDE_CAUSES = (
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_READONLY,
)

# MIGRATIONS[n] takes a journal from format n to format n + 1. A released one is never edited.
MIGRATIONS = (
    f"""
    PRAGMA application_id = {APPLICATION_ID};

    -- The truth. `at` never decreases with `seq`.
    CREATE TABLE events (seq INTEGER PRIMARY KEY, at REAL NOT NULL, kind TEXT NOT NULL, body TEXT NOT NULL);
    CREATE INDEX configs ON events (seq) WHERE kind = 'Configured';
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


def unusable(path: Path, error: Exception | str) -> NotStored:
    """What to tell people about an error from SQLite: a disk that is full calls for no restore."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    advice = (
        "Check the disk's free space, and the folder's owner and permissions"
        if code in _OUTSIDE_CAUSES
        else "It has been left as it is; docs/operations.md says how to restore it"
    )
    return NotStored(f"{path} cannot be used: {error}. {advice}")


def _format_of(db: sqlite3.Connection, path: Path) -> int:
    found: int = db.execute("PRAGMA user_version").fetchone()[0]
    if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID or found < 1:
        raise unusable(path, "it is not a digesterd journal")
    if found > FORMAT:
        raise Refused(f"{path} has format {found}, and this release reads up to {FORMAT}: upgrade digesterd")
    db.execute("SELECT count(*) FROM sqlite_schema")
    return found


def open_as_found(path: Path) -> tuple[sqlite3.Connection, int]:
    """Read-only, with its format, which may be an older one."""
    if not path.is_file():
        raise Refused(f"there is no journal at {path}")
    # SQLite would take an empty file for a new database, and delete the log that lies beside it.
    if not path.stat().st_size:
        raise unusable(path, "it is empty")
    try:
        db = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True, check_same_thread=False)
        try:
            return db, _format_of(db, path)
        except BaseException:
            db.close()
            raise
    except sqlite3.Error as error:
        raise unusable(path, error) from None


def open_for_reading(path: Path) -> sqlite3.Connection:
    db, found = open_as_found(path)
    if found < FORMAT:
        db.close()
        raise Refused(f"{path} has an older format: start the daemon once to bring it up to date")
    return db


def _migrate(db: sqlite3.Connection, found: int) -> None:
    for number, script in enumerate(MIGRATIONS[found:], found + 1):
        db.executescript(f"BEGIN; {script} PRAGMA user_version = {number}; COMMIT;")


def _create(path: Path) -> None:
    """It gets its name only once it has its tables, so a file of that name without them is a damaged one."""
    if path.with_name(f"{path.name}-wal").exists():
        raise unusable(path, "it is missing, though its -wal file is there")
    draft = path.with_suffix(".new")
    draft.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft, isolation_level=None)) as db:
        _migrate(db, 0)
        db.execute("PRAGMA journal_mode = WAL")
    draft.rename(path)


def open_for_writing(path: Path) -> sqlite3.Connection:
    """Only the daemon does this, and only once: older SQLite can corrupt a WAL file that has two writers."""
    try:
        if not path.exists():
            _create(path)
        probe, found = open_as_found(path)
        probe.close()
        db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        try:
            db.execute("PRAGMA journal_mode = WAL")
            db.execute("PRAGMA synchronous = FULL")
            db.execute("PRAGMA journal_size_limit = 16000000")
            _migrate(db, found)
        except BaseException:
            db.close()  # which rolls back a migration that failed, and frees its lock
            raise
    except (sqlite3.Error, OSError) as error:
        raise unusable(path, error) from None
    return db
