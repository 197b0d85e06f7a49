"""Copying a state directory while the daemon runs, and putting such a copy back."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from daemon.config.control import ReactorTable
from daemon.errors import Refused
from daemon.journal import schema
from daemon.journal.identity import check_same_reactor
from daemon.statedir import sync

STOP_MARKER = "stopped"  # a file that makes the daemon start with the feed stopped. It may hold the reason
_COMPANIONS = ("*.json", "plant.state", STOP_MARKER)  # tokens, calibration, import answers; the demo's plant


@contextmanager
def _checked_copy(source: sqlite3.Connection, folder: Path) -> Iterator[Path]:
    """A whole copy that has passed SQLite's own check, under a temporary name. Rename it to keep it."""
    draft = folder / "incoming.sqlite3"
    draft.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(draft)) as copy:
            source.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
            verdict = copy.execute("PRAGMA integrity_check(1)").fetchone()[0]
        if verdict != "ok":
            raise Refused(f"the journal is damaged, so it was not copied: {' '.join(verdict.split())}")
        yield draft
    except sqlite3.Error as error:
        raise Refused(f"cannot copy the journal to {folder}: {error}") from None
    finally:
        draft.unlink(missing_ok=True)


def _copy_companions(source: Path, target: Path) -> None:
    for path in (path for pattern in _COMPANIONS for path in source.glob(pattern)):
        if not (target / path.name).exists():
            sync(Path(shutil.copy2(path, target)))


def back_up(state_dir: Path, target: Path) -> None:
    """Into a new or empty folder. The journal comes last, so a folder that has one is a whole backup."""
    with closing(schema.open_as_found(state_dir / schema.FILE_NAME)[0]) as db:
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise Refused(f"{target} already exists, and a backup overwrites nothing")
        target.mkdir(mode=0o700, parents=True, exist_ok=True)
        with _checked_copy(db, target) as copy:
            _copy_companions(state_dir, target)
            copy.rename(target / schema.FILE_NAME)
    sync(target)


def restore(backup: Path, state_dir: Path, reactor: ReactorTable | None, force: bool) -> Path | None:
    """Returns the folder into which the old journal was moved, if there was one.

    Tokens and a calibration that are still there stay, since they are newer: a revoked token remains so.
    The backup knows of no later stop, trip or result, so the feed is stopped until someone has looked.
    """
    aside = None
    with (
        closing(schema.open_as_found(backup / schema.FILE_NAME)[0]) as db,
        _checked_copy(db, state_dir) as copy,
    ):
        if not force:
            check_same_reactor(db, state_dir, reactor)
        (state_dir / STOP_MARKER).write_text("restore from a backup", encoding="utf-8")
        _copy_companions(backup, state_dir)
        if old := sorted(state_dir.glob(f"{schema.FILE_NAME}*")):
            aside = state_dir / f"replaced-{datetime.now(UTC):%Y%m%dT%H%M%S%f}"
            aside.mkdir()
            for path in old:
                path.rename(aside / path.name)
        copy.rename(state_dir / schema.FILE_NAME)
    sync(state_dir)
    return aside
