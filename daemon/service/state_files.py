"""Small files in the state directory, which a power cut leaves either old or new."""

import os
from pathlib import Path

from daemon.errors import Refused
from daemon.journal.backup import sync
from daemon.statedir import hand_over


def write_whole(path: Path, text: str) -> None:
    """Only the directory's owner can read it."""
    draft = path.with_suffix(".new")
    try:
        draft.unlink(missing_ok=True)
        with open(draft, "x", encoding="utf-8", opener=lambda name, how: os.open(name, how, 0o600)) as file:
            file.write(text)
        hand_over(draft)
        sync(draft)
        draft.replace(path)
        sync(path.parent)
    except OSError as error:
        raise Refused(f"cannot write {path}: {error.strerror}") from None
