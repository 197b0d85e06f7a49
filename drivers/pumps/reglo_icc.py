"""Ismatec Reglo ICC. A request is a channel digit, a command and CR.

Every run is in time mode, so it ends by itself. The manual does not say whether a run can be changed or
extended, or which settings outlast a power cut, so each run starts from a stop and sets everything.
"""

import math
import re

from drivers.pump import DeviceError, StillRunning
from drivers.pumps.base import SerialPump
from drivers.serial_line import Framing

DONE, REFUSED, YES, NO = "*", "#", "+", "-"
_CHANNELS = range(1, 5)
_EVENT = re.compile(rb"\^[^\n]*(\n|$)")
_NUMBER = re.compile(rb" *[0-9]{1,10}(\.[0-9]{1,6})? *\r\n")


def encode(channel: int, command: str) -> bytes:
    return f"{channel}{command}\r".encode("ascii")


def speed_command(rpm: float) -> str:
    return f"S{round(rpm * 100):06d}"


def time_command(tenths: int) -> str:
    return f"xT{tenths:08d}"


def _without_events(heard: bytes) -> bytes:
    """Until they are turned off, lines that start with ^ can arrive at any time."""
    return _EVENT.sub(b"", heard).lstrip(b"\r\n")


def decode_status(heard: bytes) -> str | None:
    """A status is one byte with no terminator."""
    status = _without_events(heard).decode("ascii")
    if status not in ("", DONE, REFUSED, YES, NO):
        raise ValueError(status)
    return status or None


def decode_answer(heard: bytes) -> bool | None:
    """Yes or no. A * here is the late end of an earlier command."""
    status = decode_status(heard.lstrip(b"*"))
    if status == REFUSED:
        raise ValueError(status)
    return None if status is None else status == YES


def decode_number(heard: bytes) -> float | None:
    line = _without_events(heard).lstrip(b"*")
    if _NUMBER.fullmatch(line):
        return float(line)
    if line.endswith(b"\n") or line.strip(b" 0123456789.\r"):
        raise ValueError(line)
    return None


def decode_number_or_refusal(heard: bytes) -> float | None:
    """A refusal is NaN."""
    return math.nan if _without_events(heard).lstrip(b"*") == REFUSED.encode() else decode_number(heard)


class RegloIcc(SerialPump):
    framing = Framing(9600, 8, "N", 1, pause_s=0.02)
    last_address = 4
    rpm_limits = usual_rpm = (0.1, 100.0)
    rpm_step = 0.01
    timed = True

    def _initialise(self) -> None:
        # Before channel addressing is on, this stops every channel; some pumps refuse ~1 while they run.
        self._status("I", channel=1)
        self._set("~1", channel=1)
        self._set("xE0", channel=1)
        self._stop()

    def run(self, speed: float, seconds: float) -> float:
        tenths = max(int(seconds * 10), 1)
        self._set("~1", channel=1)  # if a power cut undid it, H would start every channel
        self._set("J" if self.clockwise else "K")
        self._set("L")
        self._set(speed_command(speed))
        self._set("N")
        self._set(time_command(tenths))
        self._set_to_zero("xf", "0", "takes the rate of a timed run from its flow setting")
        self._set_to_zero("%", "0000", "turns back at the end of each run")
        self._verify("rpm", speed, self._number("S"), self.rpm_step / 2)
        # The manual shows run times both in tenths and in seconds, and a pump may refuse to tell.
        reported = self._number_or_nan("xT")
        if reported != tenths / 10 and not math.isnan(reported):
            self._verify("tenths of a second", tenths, reported, 0)
        if self._status("H") != DONE or not self._running():
            raise DeviceError("the pump would not start; see its display for overheating or overload")
        return tenths / 10

    def _stop(self) -> None:
        self._status("I")
        if not self._running():
            return
        # The pump only tells whether any channel turns, so the stop is certain only once none does.
        for channel in _CHANNELS:
            self._status("I", channel)
            if not self._running():
                return
        raise StillRunning

    def speed(self) -> float:
        return self._number("S") if self._running() else 0.0

    def _running(self) -> bool:
        return self.line.query(encode(self.address, "E"), decode_answer)

    def _number(self, query: str) -> float:
        return self.line.query(encode(self.address, query), decode_number)

    def _number_or_nan(self, query: str) -> float:
        return self.line.query(encode(self.address, query), decode_number_or_refusal)

    def _set_to_zero(self, command: str, zero: str, otherwise: str) -> None:
        self._set(command + zero)
        if self._number_or_nan(command) > 0:
            raise DeviceError(f"the pump still {otherwise}, though it was told not to")

    def _status(self, command: str, channel: int | None = None) -> str:
        return self.line.ask(encode(channel or self.address, command), decode_status)

    def _set(self, command: str, channel: int | None = None) -> None:
        if self._status(command, channel) != DONE:
            raise DeviceError(f"the pump refused the command {command}")
