"""An instrument that prints lines of text on a serial port, by itself or when it is asked."""

import re
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import serial

from drivers.messages import ValuePlace
from drivers.ports import Reading
from drivers.pump import DeviceError
from drivers.serial_line import PORT_ERRORS, Framing, open_port

_LONGEST_LINE = 1024
_BUFFER_BYTES = 4000  # Linux keeps 4095 for a port, and then drops what is new
_LINE_END = re.compile(rb"[\r\n]+")


@dataclass(frozen=True)
class LineValue:
    place: ValuePlace
    label: bytes = b""  # only lines that begin with this hold the value, which comes after it

    def read(self, lines: list[bytes]) -> Reading | None:
        """The last good value, or else the last fault. None if no line is about it."""
        found = None
        for line in lines:
            if line.startswith(self.label):
                reading = self.place.read(line.removeprefix(self.label))
                found = reading if found is None or found.fault or not reading.fault else found
        return found


class TextInstrument:
    """It belongs to one thread. The port opens at the first read, and again after a failure."""

    def __init__(self, port: str, framing: Framing, timeout_s: float) -> None:
        self._name, self._framing, self._timeout_s = port, framing, timeout_s
        self._port: serial.Serial | None = None
        self._partial: bytes | None = None  # the line so far; None if its beginning was missed

    def read(self, values: Mapping[str, LineValue], request: bytes | None = None) -> dict[str, Reading]:
        """With no request, what has been printed since the last read, which may be nothing."""
        try:
            if self._port is None:
                self._port, self._partial = open_port(self._name, self._framing, self._timeout_s, True), None
            if request:
                return self._ask(self._port, values, request)
            received = b""
            while len(received) < _BUFFER_BYTES and (waiting := self._port.in_waiting):
                received += self._port.read(waiting)
            if len(received) >= _BUFFER_BYTES:
                return self._ask(self._port, values, b"")
            return _found(values, self._lines(received))
        except PORT_ERRORS as error:
            self.close()
            raise DeviceError(f"lost {self._name}; check the instrument's cable") from error

    def close(self) -> None:
        if self._port:
            with suppress(*PORT_ERRORS):
                self._port.close()
        self._port = None

    def _ask(
        self, port: serial.Serial, values: Mapping[str, LineValue], request: bytes
    ) -> dict[str, Reading]:
        """Whatever has arrived before is old, and is dropped."""
        port.reset_input_buffer()
        port.write(request)
        self._partial = b"" if request else None
        deadline = time.monotonic() + self._timeout_s
        found: dict[str, Reading] = {}
        while time.monotonic() < deadline:
            lines = self._lines(port.read(max(port.in_waiting, 1)))
            news = _found(
                values, [line for line in lines if line != request.strip()]
            )  # some echo the request
            found = news | {name: each for name, each in found.items() if not each.fault or name not in news}
            if len(found) == len(values) and not any(each.fault for each in found.values()):
                break
        silent = Reading(None, f"no reply on {self._name}; check the instrument's power, cable and baud")
        return dict.fromkeys(values, silent) | found

    def _lines(self, received: bytes) -> list[bytes]:
        """Whole lines only, since a number that is cut short would be misread."""
        *lines, rest = _LINE_END.split((self._partial or b"") + received)
        headless = self._partial is None
        self._partial = None if (headless and not lines) or len(rest) > _LONGEST_LINE else rest
        return [line.strip() for line in lines[headless:] if line.strip() and len(line) <= _LONGEST_LINE]


def _found(values: Mapping[str, LineValue], lines: list[bytes]) -> dict[str, Reading]:
    return {name: reading for name, value in values.items() if (reading := value.read(lines))}
