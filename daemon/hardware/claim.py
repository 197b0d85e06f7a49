"""Keeps two processes on one PC from driving the same device."""

import errno
import hashlib
import socket
from collections.abc import Iterable
from contextlib import ExitStack

from daemon.errors import Conflict


def claim(names: Iterable[str]) -> ExitStack:
    """Hold these names until the result is closed.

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
        return held.pop_all()
