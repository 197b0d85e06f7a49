"""The state directory: one daemon at a time, and files that its user can read whoever wrote them."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from daemon.errors import Refused

T = TypeVar("T", bound=BaseModel)


@contextmanager
def exclusively(state_dir: Path, name: str = "daemon.lock", wait: bool = False) -> Iterator[None]:
    """The kernel lets go of the lock when its holder dies, however that happens."""
    try:
        if not state_dir.is_dir():
            state_dir.mkdir(mode=0o750, parents=True, exist_ok=True)
            hand_over(state_dir)
        lock = (state_dir / name).open("a")
    except OSError as error:
        raise Refused(f"service.state_dir: cannot use {state_dir}: {error.strerror}") from None
    with lock:
        hand_over(state_dir / name)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            raise Refused(f"another digesterd is running on {state_dir}") from None
        yield


def hand_over(path: Path) -> None:
    """Give a file or folder that was made under sudo to the owner of its folder."""
    if os.geteuid() == 0:
        owner = path.parent.stat()
        os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def sync(path: Path) -> None:
    """Make a file, or a folder's list of files, survive a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def read_whole(path: Path, form: type[T], if_damaged: str) -> T:
    """A JSON file, or the form's defaults if there is none. `if_damaged` says what to do then."""
    try:
        return form.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return form()
    except OSError as error:
        raise Refused(f"cannot read {path}: {error.strerror}") from None
    except ValidationError:
        raise Refused(f"{path} is damaged: {if_damaged}") from None


def write_whole(path: Path, text: str, mode: int = 0o600) -> None:
    """A power cut leaves either the old file or the new one."""
    draft = path.with_suffix(".new")
    try:
        draft.unlink(missing_ok=True)
        with open(draft, "x", encoding="utf-8", opener=lambda name, how: os.open(name, how, mode)) as file:
            file.write(text)
        hand_over(draft)
        sync(draft)
        draft.replace(path)
        sync(path.parent)
    except OSError as error:
        raise Refused(f"cannot write {path}: {error.strerror}") from None
