"""A Longer BT100-2J. It meets a frame that it dislikes with silence."""

from dataclasses import dataclass

from sim_plant.emulators.motor import Motor

_BROADCAST = 31


@dataclass(frozen=True)
class LongerQuirks:
    """Behaviour seen on related models, or on some RS-485 adapters."""

    ignores_speed_zero: bool = True
    misses_first_frame: bool = False
    echoes: bool = False


class EmulatedLonger:
    def __init__(self, motor: Motor, address: int = 1, quirks: LongerQuirks | None = None) -> None:
        self.motor, self._address, self.quirks = motor, address, quirks or LongerQuirks()
        self.power_cycle()

    def power_cycle(self) -> None:
        self.motor.stop()
        self.clockwise = True
        self.tenths = 500
        self._frame: list[int] | None = None
        self._escaped = False
        self._deaf = self.quirks.misses_first_frame

    def answer(self, data: bytes) -> bytes:
        return (data if self.quirks.echoes else b"") + b"".join(map(self._hear, data))

    def _hear(self, byte: int) -> bytes:
        if byte == 0xE9:
            self._frame, self._escaped = [], False
        elif byte == 0xE8:
            self._escaped = True
        elif (frame := self._frame) is not None:
            frame.append((byte + 0xE8 * self._escaped) % 256)
            self._escaped = False
            if len(frame) > 2 and len(frame) == frame[1] + 3:
                self._frame = None
                return self._obey(frame)
        return b""

    def _obey(self, frame: list[int]) -> bytes:
        deaf, self._deaf = self._deaf, False
        if deaf or _check(frame[:-1]) != frame[-1] or frame[0] not in (self._address, _BROADCAST):
            return b""
        match frame[2:-1]:
            case [0x57, 0x4A, high, low, state, direction]:
                tenths = 256 * high + low
                if tenths > 1000 or (tenths == 0 and self.quirks.ignores_speed_zero):
                    return b""
                self.tenths, self.clockwise = tenths, direction == 1
                self.motor.turn(100.0 if state & 2 else tenths / 10 if state & 1 else 0.0)
                reply = [0x57, 0x4A]
            case [0x52, 0x4A]:
                reply = [0x52, 0x4A, *divmod(self.tenths, 256), self.motor.speed > 0, self.clockwise]
            case _:
                return b""
        return b"" if frame[0] == _BROADCAST else _framed([self._address, len(reply), *reply])


def _check(values: list[int]) -> int:
    check = 0
    for value in values:
        check ^= value
    return check


def _framed(values: list[int]) -> bytes:
    wire = [0xE9]
    for value in [*values, _check(values)]:
        wire += [0xE8, value - 0xE8] if value in (0xE8, 0xE9) else [value]
    return bytes(wire)
