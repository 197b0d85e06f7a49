"""Keeps two processes on one PC from driving the same device."""

import errno
import fcntl
import hashlib
import os
import socket
from collections.abc import Iterable
from contextlib import ExitStack

from daemon.errors import Conflict


def claim(names: Iterable[str], port: str | None = None) -> ExitStack:
    """Hold these names until the result is closed, provided that nobody has the serial `port` either.

    A name is an abstract Unix socket: all users see the same one, no file needs permissions, and the kernel
    frees it however the process ends.
    """
    with ExitStack() as held:
        for name in names:
            lock = held.enter_context(socket.socket(socket.AF_UNIX))
            try:
                lock.bind("\0digesterd/" + hashlib.sha256(name.encode(errors="replace")).hexdigest())
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
                raise Conflict(f"{name} is in use by another digesterd") from None
        if port and _is_locked(port):
            raise Conflict(f"{port} is in use by another digesterd, or by another program")
        return held.pop_all()


def _is_locked(port: str) -> bool:
    """Finds a user of the port under any of its names.

    Claiming the name that a link leads to would not do: after replugging, that may be another pump's.
    """
    try:
        with open(port, "rb", 0, opener=_without_waiting) as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (OSError, ValueError) as error:
        return isinstance(error, BlockingIOError)
    return False


def _without_waiting(name: str, flags: int) -> int:
    return os.open(name, flags | os.O_NOCTTY | os.O_NONBLOCK)
