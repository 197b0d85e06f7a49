"""Copying a state directory while the daemon runs, and putting such a copy back."""

import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from daemon.errors import Refused
from daemon.journal import schema
from daemon.journal.reader import read_journal


def _copy_journal(source: sqlite3.Connection, target: Path) -> None:
    """The copy gets its name only once it is whole and has passed SQLite's own check."""
    partial = target.with_suffix(".partial")
    try:
        with closing(sqlite3.connect(partial)) as copy:
            source.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
            verdict = copy.execute("PRAGMA integrity_check(1)").fetchone()[0]
        if verdict != "ok":
            raise Refused(f"the journal is damaged, so it was not copied: {verdict}")
        partial.replace(target)
    except sqlite3.Error as error:
        raise Refused(f"cannot copy the journal to {target.parent}: {error}") from None
    finally:
        partial.unlink(missing_ok=True)


def back_up(state_dir: Path, target: Path) -> None:
    """Into a new or empty folder: the journal, the tokens and the calibration."""
    with read_journal(state_dir) as reader:
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise Refused(f"{target} already exists, and a backup overwrites nothing")
        target.mkdir(mode=0o700, parents=True, exist_ok=True)
        _copy_journal(reader.db, target / schema.FILE_NAME)
    for path in state_dir.glob("*.json"):
        shutil.copy2(path, target)


def restore(backup: Path, state_dir: Path) -> Path | None:
    """Returns the folder into which the old journal was moved, if there was one.

    Tokens and a calibration that are still there stay, since they are newer: a revoked token remains so.
    """
    if not (backup / schema.FILE_NAME).is_file():
        raise Refused(f"{backup} is not a backup: it has no {schema.FILE_NAME}")
    incoming = state_dir / "incoming.sqlite3"
    # Any format will do here, as the daemon migrates it; so this is not `read_journal`.
    with closing(
        sqlite3.connect(f"{(backup / schema.FILE_NAME).absolute().as_uri()}?mode=ro", uri=True)
    ) as db:
        _copy_journal(db, incoming)
    aside = None
    if old := list(state_dir.glob(f"{schema.FILE_NAME}*")):
        aside = state_dir / f"replaced-{datetime.now(UTC):%Y%m%dT%H%M%S%f}"
        aside.mkdir()
        for path in old:
            path.rename(aside / path.name)
    incoming.rename(state_dir / schema.FILE_NAME)
    for path in backup.glob("*.json"):
        if not (state_dir / path.name).exists():
            shutil.copy2(path, state_dir)
    return aside
