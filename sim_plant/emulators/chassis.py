"""An emulated DAQ chassis: what is on its terminals, and what its watchdog does to them."""

import math
import re
from dataclasses import dataclass

from sim_plant.emulators.motor import Motor

WATCHDOG_EXPIRED, NO_WATCHDOG, BAD_CHANNEL, INTERRUPTED = -201478, -200662, -200170, -201423

# In volts or amperes, at 0 % and at 100 %.
SIGNALS = {"0-10V": (0, 10), "0-5V": (0, 5), "1-5V": (1, 5), "4-20mA": (0.004, 0.02), "0-20mA": (0, 0.02)}


class DaqmxError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


@dataclass(frozen=True)
class WiredPump:
    """The motor's speed is in per cent of the way from `low` to `high`, in volts or amperes."""

    motor: Motor
    channel: str
    low: float
    high: float
    run_line: str | None = None
    runs_high: bool = True


def chassis_of(name: str) -> str:
    """The chassis that a module or one of its channels is in, or else the device itself."""
    return re.sub(r"Mod[0-9]+$", "", name.lstrip("/").partition("/")[0]) or "cDAQ1"


class Chassis:
    """Outputs hold their value until they are written again, the watchdog expires or the device is reset."""

    def __init__(self, pump: WiredPump | None = None, has_watchdog: bool = True) -> None:
        self.pump, self.has_watchdog = pump, has_watchdog
        self.inputs: dict[str, float] = {}  # volts, amperes or °C; for a counter, all its edges so far
        self.grounded: set[str] = set()  # inputs with one wire and the ground, which float if differential
        self.shunts_ohm: dict[str, float] = {}  # current inputs that are a voltage across a resistor
        self.reset()

    def reset(self) -> None:
        self.outputs = dict.fromkeys([self.pump.channel, self.pump.run_line] if self.pump else [], 0.0)
        self.safe_states: dict[str | None, float] = {}
        self._expires_at = math.inf
        self.interrupted = False  # its network link was lost, and it does nothing until it is reset
        self._drive()

    @property
    def expired(self) -> bool:
        return self.pump is not None and self.pump.motor.clock() >= self._expires_at

    def require(self, channel: str) -> None:
        if channel not in self.inputs and channel not in self.outputs:
            raise DaqmxError(BAD_CHANNEL)

    def read(self, channel: str) -> float:
        self._require_alive()
        return self.inputs[channel]

    def write(self, channel: str, value: float) -> None:
        self._require_alive()
        self.outputs[channel] = value
        self._drive()

    def wind_watchdog(self, timeout_s: float) -> None:
        """Infinity turns it off."""
        self._require_alive()
        if self.pump:
            self._expires_at = self.pump.motor.clock() + timeout_s
            self._drive()

    def _require_alive(self) -> None:
        if self.interrupted:
            raise DaqmxError(INTERRUPTED)
        if self.expired:
            raise DaqmxError(WATCHDOG_EXPIRED)

    def _drive(self) -> None:
        if pump := self.pump:
            stopped_at_expiry = not self._percent(pump, self.outputs | self.safe_states)
            lasts_s = self._expires_at - pump.motor.clock() if stopped_at_expiry else math.inf
            pump.motor.turn(self._percent(pump, self.outputs), lasts_s)

    @staticmethod
    def _percent(pump: WiredPump, outputs: dict[str | None, float]) -> float:
        enabled = pump.run_line is None or bool(outputs[pump.run_line]) == pump.runs_high
        return max(100 * (outputs[pump.channel] - pump.low) / (pump.high - pump.low), 0.0) if enabled else 0.0
