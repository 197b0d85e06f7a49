"""A serial port on which each request gets one reply, or an error, by a deadline."""

import errno
import termios
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TypeVar

import serial

from drivers.pump import DeviceError, cause_of

Reply = TypeVar("Reply")

_SLICE_S = 0.02  # the port's own timeout; it is set once, as some ports refuse a change while open
_LONGEST_REPLY = 128

# An unplugged port raises termios.error, which is not an OSError.
PORT_ERRORS = (OSError, termios.error)

_ADVICE = {
    errno.ENOENT: "there is no such port; is the adapter plugged in? See ls /dev/serial/by-id/",
    errno.EACCES: "permission denied; the user must be in the group that owns the port, usually dialout",
    errno.EAGAIN: "another program is using it",
    errno.EBUSY: "another program is using it",
}


@dataclass(frozen=True)
class Framing:
    baud: int
    data_bits: int
    parity: str
    stop_bits: int
    pause_s: float = 0.0  # the quiet that the device needs between its reply and the next request


def open_port(name: str, framing: Framing, timeout_s: float, exclusive: bool) -> serial.Serial:
    """Open by name, so that a link such as /dev/serial/by-id/... follows an adapter that moved."""

    def at(baud: int) -> serial.Serial:
        return serial.serial_for_url(
            name,
            baudrate=baud,
            bytesize=framing.data_bits,
            parity=framing.parity,
            stopbits=framing.stop_bits,
            timeout=_SLICE_S,
            write_timeout=timeout_s,
            exclusive=exclusive,
        )

    try:
        try:
            return at(framing.baud)
        except termios.error:
            # A port with no parity of its own, such as a pty, refuses settings that change nothing else.
            at(2 * framing.baud).close()
            return at(framing.baud)
    except (*PORT_ERRORS, ValueError) as error:
        reason = _ADVICE.get(getattr(error, "errno", 0)) or cause_of(error)
        raise DeviceError(f"cannot open {name}: {reason}") from error


class SerialLine:
    def __init__(self, name: str, framing: Framing, timeout_s: float, exclusive: bool = True) -> None:
        self.name, self.framing, self._timeout_s, self._exclusive = name, framing, timeout_s, exclusive
        self._port: serial.Serial | None = None

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def open(self) -> None:
        self.close()
        self._port = open_port(self.name, self.framing, self._timeout_s, self._exclusive)

    def close(self) -> None:
        if self._port:
            with suppress(*PORT_ERRORS):
                self._port.close()
        self._port = None

    def send(self, request: bytes) -> None:
        """Write a request. Whatever has arrived before it cannot be its reply, and is dropped."""
        time.sleep(self.framing.pause_s)
        with self._in_use() as port:
            port.reset_input_buffer()
            port.write(request)

    def ask(self, request: bytes, decode: Callable[[bytes], Reply | None]) -> Reply:
        """`decode` gets the bytes so far. It returns None until they are whole, or raises ValueError."""
        self.send(request)
        deadline = time.monotonic() + self._timeout_s
        heard = b""
        with self._in_use() as port:
            while time.monotonic() < deadline and len(heard) < _LONGEST_REPLY:
                heard += port.read(1)
                try:
                    if (reply := decode(heard)) is not None:
                        return reply
                except ValueError:
                    self._let_pass(port, deadline)
                    break
        if heard:
            raise DeviceError(f"unexpected reply {heard[:24]!r} to {request!r} on {self.name}")
        raise DeviceError(f"no reply on {self.name}; check the device's power, cable and address")

    def query(self, request: bytes, decode: Callable[[bytes], Reply | None]) -> Reply:
        """`ask`, for a request that changes nothing: one lost or garbled frame is no failure."""
        with suppress(DeviceError):
            return self.ask(request, decode)
        return self.ask(request, decode)

    @staticmethod
    def _let_pass(port: serial.Serial, deadline: float) -> None:
        """Wait for quiet, so that the rest of a wrong reply is not taken for the next one."""
        while time.monotonic() < deadline and port.read(_LONGEST_REPLY):
            pass

    @contextmanager
    def _in_use(self) -> Iterator[serial.Serial]:
        if self._port is None:
            raise DeviceError(f"{self.name} is not open")
        try:
            yield self._port
        except PORT_ERRORS as error:
            raise DeviceError(f"lost {self.name}: {cause_of(error)}") from error
