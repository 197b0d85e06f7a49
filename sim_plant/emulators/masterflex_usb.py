"""A present Masterflex drive on its USB port."""

import math
import re
from dataclasses import dataclass

from sim_plant.emulators.motor import Motor


@dataclass(frozen=True)
class MasterflexUsbQuirks:
    """Behaviour that the maker's library leaves open, or that differs between its releases."""

    status_ends_a_line: bool = False
    has_batches: bool = True
    run_time_can_be_read: bool = True
    leaving_serial_mode_stops: bool = False


class EmulatedMasterflexUsb:
    def __init__(self, motor: Motor, address: int = 1, quirks: MasterflexUsbQuirks | None = None) -> None:
        self.motor, self._address, self.quirks = motor, address, quirks or MasterflexUsbQuirks()
        self.power_cycle()

    def power_cycle(self) -> None:
        self.motor.stop()
        self.serial_mode, self.clockwise, self.timed, self.head_open = False, True, False, False
        self.rpm, self.run_time = 100.0, "0000100"
        self.batches, self._batches_run = (0 if self.quirks.has_batches else 1), 0  # 0 repeats for ever
        self._pending = b""

    def answer(self, data: bytes) -> bytes:
        *lines, self._pending = (self._pending[-64:] + data).split(b"\r")
        return "".join(self._obey(line.decode("latin-1")) for line in lines).encode()

    def _obey(self, line: str) -> str:
        address, command = line[:1], line[1:]
        if address != str(self._address):
            return ""
        if command in ("RE0", "RE1"):
            self.serial_mode, status = command == "RE1", "*"
            if not self.serial_mode and self.quirks.leaving_serial_mode_stops:
                self.motor.stop()
        elif not self.serial_mode:
            status = "~"
        elif value := self._query(command):
            return f"{value}\r\n"
        else:
            status = "*" if self._act(command) else "#"
        return status + "\r\n" * self.quirks.status_ends_a_line

    def _query(self, command: str) -> str | None:
        digits = self.run_time
        return {
            "RC": f"{self._address},{self.motor.speed > 0:d},{not self.clockwise:d}",
            "R": f"{self.rpm:.2f}",
            "RV": f"{digits[:2]}:{digits[2:4]}:{digits[4:6]}.{digits[6]}" * self.quirks.run_time_can_be_read,
        }.get(command)

    def _act(self, command: str) -> bool:
        if command == "I":
            self.motor.stop()
        elif self.motor.speed:
            return False
        elif command == "H":
            self._start()
        elif command in ("J", "K"):
            self.clockwise = command == "J"
        elif command in ("L", "N"):
            self.timed = command == "N"
        elif re.fullmatch("R[0-9]{6}", command) and 10 <= int(command[1:]) <= 60_000:
            self.rpm = round(int(command[1:]) / 100, 1)
        elif re.fullmatch("RV[0-9]{2}[0-5][0-9][0-5][0-9]{2}", command) and int(command[2:]):
            self.run_time = command[2:]
        else:
            return self.quirks.has_batches and self._set_batches(command)
        return True

    def _set_batches(self, command: str) -> bool:
        if command == 'R"':
            self._batches_run = 0
        elif re.fullmatch('"[0-9]{5}', command):
            self.batches = int(command[1:])
        else:
            return False
        return True

    def _start(self) -> None:
        """The pauses between batches are not emulated."""
        digits = self.run_time
        seconds = 3600 * int(digits[:2]) + 60 * int(digits[2:4]) + int(digits[4:]) / 10
        left = max(self.batches - self._batches_run, 0) if self.batches else math.inf
        self._batches_run += self.quirks.has_batches
        if not self.head_open:
            self.motor.turn(self.rpm, seconds * left if self.timed else math.inf)
