"""An Ismatec Reglo ICC with four channels, one of which feeds the reactor."""

import math
import re
from dataclasses import dataclass

from sim_plant.emulators.motor import Motor

_REVOLUTIONS_PER_BACKSTEP = 1 / 8  # taken to be one roller


@dataclass(frozen=True)
class RegloIccQuirks:
    """Behaviour that the manual leaves open, or that only some pumps show."""

    speed_changes_a_run: bool = False
    settings_survive_power_off: bool = False
    restart_is_refused: bool = True
    addressing_needs_a_stop: bool = False
    run_time_reads_in_seconds: bool = False
    run_time_can_be_read: bool = True


@dataclass
class Channel:
    """It starts with the settings that do most harm, as another user may have left them."""

    motor: Motor
    mode: str = "M"
    rate_from_rpm: bool = False
    rpm: float = 100.0
    tenths: int = 0
    backsteps: int = 2
    clockwise: bool = True

    def start(self) -> None:
        # The flow setting is not emulated: a run that takes its rate from there goes at full speed.
        rpm = self.rpm if self.mode == "L" or (self.mode == "N" and self.rate_from_rpm) else 100.0
        self.motor.turn(rpm, self.tenths / 10 if self.mode == "N" else math.inf)

    def stop(self) -> None:
        if self.motor.speed and self.mode == "N":
            self.motor.turn_back(self.backsteps * _REVOLUTIONS_PER_BACKSTEP)
        self.motor.stop()


class EmulatedRegloIcc:
    def __init__(self, motor: Motor, address: int = 1, quirks: RegloIccQuirks | None = None) -> None:
        self.motor, self.quirks = motor, quirks or RegloIccQuirks()
        self.channels = {n: Channel(motor if n == address else Motor(0, motor.clock)) for n in (1, 2, 3, 4)}
        self.channel_addressing = False
        self._pending = b""

    def power_cycle(self) -> None:
        for number, channel in self.channels.items():
            channel.motor.stop()
            if not self.quirks.settings_survive_power_off:
                self.channels[number] = Channel(channel.motor)
        self.channel_addressing &= self.quirks.settings_survive_power_off

    def answer(self, data: bytes) -> bytes:
        *lines, self._pending = (self._pending[-64:] + data).split(b"\r")
        return "".join(self._obey(line.decode("latin-1").strip("\n")) for line in lines).encode()

    def _obey(self, line: str) -> str:
        address, command = line[:1], line[1:]
        if address not in (("1", "2", "3", "4") if self.channel_addressing else ("1",)):
            return ""
        running = any(channel.motor.speed for channel in self.channels.values())
        if command == "E":
            return "+" if running else "-"
        if command == "~1":
            if running and self.quirks.addressing_needs_a_stop:
                return "#"
            self.channel_addressing = True
        if command in ("~1", "xE0", "A", "B"):
            return "*"
        meant = [self.channels[int(address)]] if self.channel_addressing else list(self.channels.values())
        replies = [self._query(each, command) or self._act(each, command) for each in meant]
        return replies[0]

    def _query(self, channel: Channel, command: str) -> str | None:
        run_time = f"{channel.tenths / 10:.1f}" if self.quirks.run_time_reads_in_seconds else channel.tenths
        values = {
            "#": "REGLO ICC 0114 408",
            "S": f"{channel.rpm:.2f}",
            "xM": channel.mode,
            "xf": int(not channel.rate_from_rpm),
            "%": channel.backsteps,
            "xD": "J" if channel.clockwise else "K",
        } | ({"xT": run_time} if self.quirks.run_time_can_be_read else {})
        return f"{values[command]}\r\n" if command in values else None

    def _act(self, channel: Channel, command: str) -> str:
        if command == "H" and not (channel.motor.speed and self.quirks.restart_is_refused):
            channel.start()
        elif command == "I":
            channel.stop()
        elif command in ("J", "K"):
            channel.clockwise = command == "J"
        elif command in ("L", "M", "N"):
            channel.mode = command
        elif re.fullmatch("S[0-9]{6}", command) and 10 <= int(command[1:]) <= 10_000:
            channel.rpm = int(command[1:]) / 100
            if channel.motor.speed and self.quirks.speed_changes_a_run:
                channel.motor.turn(channel.rpm, channel.motor.seconds_left)
        else:
            return self._set_up_time_mode(channel, command)
        return "*"

    @staticmethod
    def _set_up_time_mode(channel: Channel, command: str) -> str:
        if re.fullmatch("xT[0-9]{8}", command):
            channel.tenths = int(command[2:])
        elif command in ("xf0", "xf1"):
            channel.rate_from_rpm = command == "xf0"
        elif re.fullmatch("%[0-9]{4}", command) and int(command[1:]) <= 100:
            channel.backsteps = int(command[1:])
        else:
            return "#"
        return "*"
