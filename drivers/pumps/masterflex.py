"""Masterflex L/S computer-compatible drives (7550, 07551). A request is STX, P, a number, a command and CR.

Every run is a count of revolutions, so it ends by itself. V may add to the count or replace it, and Z may
or may not stop the motor, so each run starts from a halt and a count of zero, and the count is read back.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass

from drivers.pump import DeviceError, StillRunning
from drivers.pumps.base import SerialPump
from drivers.serial_line import Framing

STX, ENQ, ACK, NAK, CR = b"\x02", b"\x05", b"\x06", b"\x15", b"\r"
_TRIES = 4  # the manual's limit on resending after a NAK
_MOST_REVOLUTIONS = 99999.99
_REVOLUTION_STEP = 0.01
_MOTOR_RUNNING = 3
_MOTOR_FAULTS = {5: "no motor feedback", 6: "an overload", 7: "excess motor feedback"}


@dataclass(frozen=True)
class DriveStatus:
    remote: bool
    motor: int

    @property
    def running(self) -> bool:
        return self.motor == _MOTOR_RUNNING


def encode(drive: int, command: str) -> bytes:
    return STX + f"P{drive:02d}{command}".encode("ascii") + CR


def speed_command(rpm: float, clockwise: bool) -> str:
    return f"S{'+' if clockwise else '-'}{rpm:06.1f}"


def decode_ack(heard: bytes) -> bool | None:
    if heard not in (b"", ACK, NAK):
        raise ValueError(heard)
    return heard == ACK if heard else None


def _decode_text(heard: bytes, pattern: bytes) -> re.Match[bytes] | None:
    text = heard.lstrip(ACK)  # the late end of an earlier command
    if not text or (text.startswith(STX) and not text.endswith(CR)):
        return None
    if match := re.fullmatch(STX + pattern + CR, text):
        return match
    raise ValueError(heard)


def decode_number(heard: bytes, letter: bytes) -> float | None:
    """Drives pad their numbers differently."""
    match = _decode_text(heard, letter + rb" *([-+]?[0-9]{1,8}(?:\.[0-9]{1,4})?)")
    return float(match[1]) if match else None


def decode_status(heard: bytes, drive: int) -> DriveStatus | None:
    match = _decode_text(heard, b"P%02dI([01])[01][01]([0-7])[0-9]" % drive)
    return DriveStatus(match[1] == b"1", int(match[2])) if match else None


def decode_unnumbered(heard: bytes) -> bool | None:
    """The answer to ENQ. All that is known of it is that it holds a question mark."""
    return True if b"?" in heard and heard.endswith(CR) else None


class Masterflex(SerialPump):
    framing = Framing(4800, 7, "O", 1, pause_s=0.02)
    last_address = 89
    rpm_limits = (0.1, 600.0)
    usual_rpm = (1.6, 100.0)
    rpm_step = 0.1
    timed = True

    def _initialise(self) -> None:
        try:
            self._acknowledged("H")
        except DeviceError:
            self._number_the_drive()
        self._set("R")
        self._stop()

    def _number_the_drive(self) -> None:
        """After power-up a drive is deaf until it is given a number. Once it has one it may ignore ENQ."""
        with suppress(DeviceError):
            self.line.ask(ENQ, decode_unnumbered)
        self._set("")

    def run(self, speed: float, seconds: float) -> float:
        revolutions = min(max(math.floor(speed * seconds / 60 * 100), 1) / 100, _MOST_REVOLUTIONS)
        self._set("R")
        self._set("Z")
        self._set(speed_command(speed, self.clockwise))
        self._set(f"V{revolutions:08.2f}")
        self._verify("rpm", speed, self._set_speed(), self.rpm_step / 2)
        self._verify("revolutions", revolutions, self._number("E"), _REVOLUTION_STEP / 2)
        self._acknowledged("G")  # some drives start and yet answer NAK
        if not self._running():
            raise DeviceError("the pump would not start")
        return revolutions / speed * 60

    def _stop(self) -> None:
        self._acknowledged("H")
        status = self._status()
        if status.running and not status.remote:
            self._set("R")
            self._acknowledged("H")
            status = self._status()
        if status.running:
            raise StillRunning

    def speed(self) -> float:
        return self._set_speed() if self._running() else 0.0

    def close(self) -> None:
        with suppress(DeviceError):
            self.line.send(encode(self.address, "L"))  # hand the keypad back
        super().close()

    def _running(self) -> bool:
        status = self._status()
        if status.motor in _MOTOR_FAULTS:
            raise DeviceError(f"the pump reports {_MOTOR_FAULTS[status.motor]}")
        return status.running

    def _set_speed(self) -> float:
        """Negative if the direction is the wrong one."""
        return self._number("S") * (1 if self.clockwise else -1)

    def _status(self) -> DriveStatus:
        return self.line.query(encode(self.address, "I"), lambda heard: decode_status(heard, self.address))

    def _number(self, query: str) -> float:
        return self.line.query(
            encode(self.address, query), lambda heard: decode_number(heard, query.encode())
        )

    def _acknowledged(self, command: str) -> bool:
        return self.line.ask(encode(self.address, command), decode_ack)

    def _set(self, command: str) -> None:
        if not any(self._acknowledged(command) for _ in range(_TRIES)):
            raise DeviceError(f"the pump refused the command P{self.address:02d}{command}")
