"""A pseudo-terminal with an emulated device on its far end."""

import os
import select
import threading
import tty
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self


class Terminal:
    """`path` is a link to the port, like those in /dev/serial/by-id/. `answer` maps bytes in to bytes out."""

    def __init__(self, path: Path, answer: Callable[[bytes], bytes]) -> None:
        self.path, self.answer = path, answer
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        self.plug_in()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def plug_in(self) -> None:
        # The port's end stays open here too, or the device's end would hang up between two users.
        self._device, self._port = os.openpty()
        self._woken, self._wake = os.pipe()
        tty.setraw(self._port)
        os.set_blocking(self._device, False)
        self.path.unlink(missing_ok=True)
        self.path.symlink_to(os.ttyname(self._port))
        self._thread = threading.Thread(target=self._serve, name=str(self.path), daemon=True)
        self._thread.start()

    def unplug(self) -> None:
        if self._thread:
            self.path.unlink(missing_ok=True)
            os.write(self._wake, b"!")
            self._thread.join()
            self._thread = None
            for descriptor in (self._device, self._port, self._woken, self._wake):
                os.close(descriptor)

    def emit(self, data: bytes) -> None:
        """As on a real line, what nobody reads is lost."""
        with suppress(BlockingIOError):
            os.write(self._device, data)

    def _serve(self) -> None:
        while self._woken not in select.select([self._device, self._woken], [], [])[0]:
            with suppress(BlockingIOError):
                self.emit(self.answer(os.read(self._device, 256)))
