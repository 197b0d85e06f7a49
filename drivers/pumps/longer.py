"""Longer BT100-2J on RS-485. A frame is E9, then address, length, payload and their XOR, escaped.

The pump has no run that ends by itself: once started it turns until it hears a stop.
"""

import math
import struct
from functools import reduce
from operator import xor

from drivers.pump import StillRunning
from drivers.pumps.base import SerialPump
from drivers.serial_line import Framing

FLAG, ESCAPE = b"\xe9", b"\xe8"
WRITE, READ = b"WJ", b"RJ"
_STATE = struct.Struct(">HBB")  # tenths of an rpm, run and prime bits, direction
_RUN, _PRIME = 1, 2


def encode(address: int, payload: bytes) -> bytes:
    body = bytes([address, len(payload)]) + payload
    body += bytes([reduce(xor, body)])
    return FLAG + body.replace(ESCAPE, ESCAPE + b"\x00").replace(FLAG, ESCAPE + b"\x01")


def write_payload(rpm: float, run: bool, clockwise: bool) -> bytes:
    return WRITE + _STATE.pack(round(rpm * 10), run, clockwise)


def decode(heard: bytes, address: int) -> bytes | None:
    """The payload of the last frame, once it is whole. What comes before a flag is noise."""
    _, flag, escaped = heard.rpartition(FLAG)
    if not flag or escaped.endswith(ESCAPE):
        return None
    body = escaped.replace(ESCAPE + b"\x01", FLAG).replace(ESCAPE + b"\x00", ESCAPE)
    if len(body) < 2 or len(body) < body[1] + 3:
        return None
    if len(body) > body[1] + 3 or reduce(xor, body) or body[0] != address:
        raise ValueError(heard)
    return body[2:-1]


class Longer(SerialPump):
    framing = Framing(1200, 8, "E", 1)
    last_address = 30
    rpm_limits = usual_rpm = (0.1, 100.0)
    rpm_step = 0.1
    timed = False

    def _initialise(self) -> None:
        self._stop()

    def run(self, speed: float, seconds: float) -> float:
        self._write(speed, run=True)
        self._verify("rpm", speed, self.speed(), self.rpm_step / 2)
        return math.inf

    def _stop(self) -> None:
        self._write(max(self.drive.least, 1.0), run=False)  # some pumps ignore any frame with speed 0
        if self.speed():
            raise StillRunning

    def speed(self) -> float:
        tenths, bits, clockwise = _STATE.unpack(self._ask(READ, _STATE.size))
        rpm = self.rpm_limits[1] if bits & _PRIME else tenths / 10 if bits & _RUN else 0.0
        return rpm if bool(clockwise & 1) == self.clockwise else -rpm

    def _write(self, rpm: float, run: bool) -> None:
        self._ask(write_payload(rpm, run, self.clockwise), 0)

    def _ask(self, request: bytes, size: int) -> bytes:
        def reply(heard: bytes) -> bytes | None:
            # Other whole frames are late replies, or the echo that some RS-485 adapters give.
            payload = decode(heard, self.address)
            return (
                payload[2:] if payload and payload[:2] == request[:2] and len(payload) == 2 + size else None
            )

        exchange = self.line.query if request == READ else self.line.ask
        return exchange(encode(self.address, request), reply)
