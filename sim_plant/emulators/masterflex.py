"""A Masterflex L/S computer-compatible drive."""

import math
import re
from dataclasses import dataclass

from sim_plant.emulators.motor import Motor

_ACK, _NAK = "\x06", "\x15"
_COMMAND = r"S[-+][0-9]+\.?[0-9]*|V[0-9]+\.?[0-9]*|G0|Z0|[RLGHZ]"


@dataclass(frozen=True)
class MasterflexQuirks:
    """Behaviour that the manual leaves open, or that only some drives show."""

    v_adds: bool = True
    z_stops: bool = False
    go_draws_nak: bool = False
    pads_speed: bool = True
    numbered_answers_enq: bool = False
    enq_reply: str = "\x02P?0\r"


class EmulatedMasterflex:
    def __init__(self, motor: Motor, address: int = 1, quirks: MasterflexQuirks | None = None) -> None:
        """The address is whatever the host gives the drive after power-up."""
        self.motor, self.quirks = motor, quirks or MasterflexQuirks()
        self.power_cycle()

    def power_cycle(self) -> None:
        self.motor.stop()
        self.number: int | None = None
        self.remote, self.clockwise, self.overloaded = False, True, False
        self._asked = self._counting = False
        self._rpm = self._to_go = 0.0
        self._pending = ""

    def answer(self, data: bytes) -> bytes:
        replies = ""
        for character in data.decode("latin-1"):
            if character == "\x05" and (self.number is None or self.quirks.numbered_answers_enq):
                self._asked = True
                replies += self.quirks.enq_reply
            elif character == "\r":
                replies += self._frame(self._pending)
            self._pending = "" if character in "\x02\r" else self._pending[-64:] + character
        return replies.encode()

    def _frame(self, text: str) -> str:
        if not (match := re.fullmatch("P([0-9]{2})(.*)", text)):
            return ""
        number, commands = int(match[1]), match[2]
        if self.number is None and self._asked and not commands:
            self.number = number
        if number != self.number:
            return ""
        if self._counting:
            self._to_go = self.motor.seconds_left * self.motor.speed / 60
            self._counting = self._to_go > 0
        if reply := self._query(commands):
            return f"\x02{reply}\r"
        known = re.fullmatch(f"({_COMMAND})*", commands)
        return _ACK if known and all(map(self._act, re.findall(_COMMAND, commands))) else _NAK

    def _query(self, command: str) -> str | None:
        motor = 6 if self.overloaded else 3 if self.motor.speed else 2 if self._to_go else 1
        return {
            "I": f"P{self.number:02d}I{self.remote:d}00{motor}0",
            "S": f"S{'+' if self.clockwise else '-'}{self._rpm:0{6 if self.quirks.pads_speed else 5}.1f}",
            "E": f"E{self._to_go:08.2f}",
        }.get(command)

    def _act(self, command: str) -> bool:
        if command in ("R", "L"):
            self.remote = command == "R"
            return True
        if not self.remote:
            return False
        if command[0] == "S":
            return self._set_speed(command[1] == "+", float(command[2:]))
        if command[0] == "G":
            self._counting = command == "G"
            self._go()
            return not self.quirks.go_draws_nak
        if command[0] == "V":
            self._to_go = float(command[1:]) + (self._to_go if self.quirks.v_adds else 0.0)
        if command == "Z":
            self._to_go = 0.0
        if command == "H" or (command == "Z" and self.quirks.z_stops):
            self.motor.stop()
        self._counting &= command not in ("H", "Z")
        if self._counting:
            self._go()
        return True

    def _set_speed(self, clockwise: bool, rpm: float) -> bool:
        if rpm > 600 or (self.motor.speed and clockwise != self.clockwise):
            return False
        self.clockwise, self._rpm = clockwise, round(rpm, 1)
        if self.motor.speed:
            self._go()
        return True

    def _go(self) -> None:
        rpm = self._rpm or 1.6  # a start at speed 0 turns the motor
        if not self.overloaded:
            self.motor.turn(rpm, self._to_go / rpm * 60 if self._counting else math.inf)
