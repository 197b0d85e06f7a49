"""Present Masterflex drives, on their USB port. A request is an address digit, a command and CR.

Every run is one batch in time mode, so it ends by itself. The maker's library does not say whether a run can
be changed, or what outlasts a power cut, so each run starts from a stop and sets everything.
"""

import re
from contextlib import suppress
from dataclasses import dataclass

from drivers.pump import DeviceError, StillRunning
from drivers.pumps.base import SerialPump
from drivers.serial_line import Framing

DONE, REFUSED, NOT_ENABLED = "*", "#", "~"
_LONGEST_RUN_TENTHS = 100 * 36_000 - 1
_LONGEST_LINE = 64


@dataclass(frozen=True)
class MotorState:
    running: bool
    clockwise: bool


def encode(address: int, command: str) -> bytes:
    return f"{address}{command}\r".encode("ascii")


def speed_command(rpm: float) -> str:
    return f"R{round(rpm * 100):06d}"


def time_digits(tenths: int) -> str:
    """HHMMSSt."""
    minutes, tenths = divmod(tenths, 600)
    return f"{minutes // 60:02d}{minutes % 60:02d}{tenths:03d}"


def decode_status(heard: bytes) -> str | None:
    """One character, which a line end may follow."""
    status = heard.strip(b"\r\n").decode("ascii")
    if status not in ("", DONE, REFUSED, NOT_ENABLED):
        raise ValueError("not a status")
    return status or None


def decode_line(heard: bytes) -> str | None:
    """The answer to a query, or the character that refuses it. A * is the late end of an earlier command."""
    text = heard.lstrip(b"*\r\n")
    if len(text) > _LONGEST_LINE:
        raise ValueError("too long")
    whole = text.endswith((b"\r", b"\n")) or text in (REFUSED.encode(), NOT_ENABLED.encode())
    return text.decode("ascii").strip() if whole else None


def decode_state(line: str, address: int) -> MotorState:
    if not (match := re.fullmatch(f"{address}, ?([01]), ?([01])", line)):
        raise DeviceError(f"the pump gave {line!r:.30} as its state")
    return MotorState(running=match[1] == "1", clockwise=match[2] == "0")


def decode_rpm(line: str) -> float:
    if not re.fullmatch(r"[0-9]{1,6}(\.[0-9]{1,6})?", line):
        raise DeviceError(f"the pump gave {line!r:.30} as its speed")
    return float(line)


class MasterflexUsb(SerialPump):
    framing = Framing(115_200, 8, "N", 1, pause_s=0.02)
    last_address = 8
    rpm_limits = (0.1, 600.0)
    usual_rpm = (0.1, 100.0)
    rpm_step = 0.1  # the protocol has hundredths, which not every drive can set
    timed = True

    def _initialise(self) -> None:
        self._stop()

    def run(self, speed: float, seconds: float) -> float:
        tenths = min(max(int(seconds * 10), 1), _LONGEST_RUN_TENTHS)
        for command in (
            "J" if self.clockwise else "K",
            "N",
            speed_command(speed),
            f"RV{time_digits(tenths)}",
        ):
            self._set(command)
        # Time mode repeats until its count of batches is reached. Older firmware refuses these two.
        if self._status('"00001') == DONE:
            self._set('R"')
        self._verify("rpm", speed, decode_rpm(self._query("R")), self.rpm_step / 2)
        run_time = self._query("RV")
        if run_time != REFUSED and re.sub("[:.]", "", run_time).zfill(7) != time_digits(tenths):
            raise DeviceError(f"the pump was set to run for {tenths / 10:g} s but reports {run_time!r:.30}")
        self._set("H")
        if not (state := self._state()).running:
            raise DeviceError("the pump would not start; see its display for an open head or an overload")
        if state.clockwise != self.clockwise:
            raise DeviceError("the pump turns the wrong way")
        return tenths / 10

    def _stop(self) -> None:
        if self._status("I") == NOT_ENABLED:
            self._set("RE1")
            self._status("I")
        if self._state().running:
            raise StillRunning

    def speed(self) -> float:
        if not (state := self._state()).running:
            return 0.0
        return decode_rpm(self._query("R")) * (1 if state.clockwise == self.clockwise else -1)

    def close(self) -> None:
        with suppress(DeviceError):
            self.line.send(encode(self.address, "RE0"))  # hand the keypad back
        super().close()

    def _state(self) -> MotorState:
        return decode_state(self._query("RC"), self.address)

    def _query(self, query: str) -> str:
        if (line := self.line.query(encode(self.address, query), decode_line)) == NOT_ENABLED:
            raise DeviceError("the pump has left serial mode: a power cut, or someone at its keypad")
        return line

    def _status(self, command: str) -> str:
        return self.line.ask(encode(self.address, command), decode_status)

    def _set(self, command: str) -> None:
        if self._status(command) != DONE:
            raise DeviceError(f"the pump refused the command {command}")
