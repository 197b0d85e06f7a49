"""Whether a backup is of the reactor that it is about to be restored to."""

import json
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from daemon.config.control import ReactorTable
from daemon.errors import Refused
from daemon.journal import schema

_TELLING = {"name", "process", "volume_l"}


def check_same_reactor(backup: sqlite3.Connection, state_dir: Path, configured: ReactorTable | None) -> None:
    """Goes by the journal that is there, if it can be read, and by the config, if that is given."""
    theirs = _reactor(backup)
    ours = configured.model_dump(include=_TELLING) if configured else None
    concurrent = False
    with (
        suppress(Refused, sqlite3.Error),
        closing(schema.open_as_found(state_dir / schema.FILE_NAME)[0]) as db,
    ):
        if _ends(db) and _ends(backup):
            shared = min(_ends(each)[-1][0] for each in (db, backup))
            same_origin = all(_event(db, seq) == _event(backup, seq) for seq in (1, 2))
            if same_origin and _event(db, shared) == _event(backup, shared):
                return  # one journal continues the other, even if the reactor has a new name
            ours = ours or _reactor(db)
            (_, began), (_, ended) = _ends(db)
            (_, its_beginning), (_, its_end) = _ends(backup)
            concurrent = not same_origin and began < its_end and its_beginning < ended
    if ours and theirs and ours != theirs:
        raise _another(f"it is of {_described(theirs)}, and this is {_described(ours)}")
    if concurrent:
        raise _another("it was written at the same time as the journal that is here, and has another history")


def _another(why: str) -> Refused:
    return Refused(
        f"the backup seems to be another reactor's: {why}. To restore it all the same, give --force"
    )


def _described(reactor: dict[str, Any]) -> str:
    return f"{reactor['name']!r} ({reactor['process']}, {reactor['volume_l']:g} L)"


def _reactor(db: sqlite3.Connection) -> dict[str, Any] | None:
    """As it was last configured."""
    row = db.execute("SELECT body FROM events WHERE kind = 'Configured' ORDER BY seq DESC LIMIT 1").fetchone()
    try:
        return row and {key: json.loads(row[0])["config"]["reactor"][key] for key in _TELLING}
    except (KeyError, TypeError, ValueError):
        return None


def _ends(db: sqlite3.Connection) -> list[tuple[int, float]]:
    """The number and time of the first event and of the last, or nothing."""
    query = "SELECT seq, at FROM events ORDER BY seq {} LIMIT 1"
    return [row for order in ("ASC", "DESC") for row in db.execute(query.format(order))]


def _event(db: sqlite3.Connection, seq: int) -> object:
    return db.execute("SELECT at, kind, body FROM events WHERE seq = ?", (seq,)).fetchone()
