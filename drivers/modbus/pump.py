"""A pump whose speed is a holding register."""

import math
import time
from dataclasses import dataclass

from drivers.modbus.link import ModbusLink
from drivers.pump import DeviceError, Drive, StillRunning

_MOTOR_POLL_S = 0.05
_MOTOR_LAG_S = 2.0  # how long the running input may lag behind a start or a stop


@dataclass(frozen=True)
class PumpMap:
    speed_register: int
    full_speed: int = 10_000
    run_coil: int | None = None
    running_input: int | None = None
    heartbeat_register: int | None = None
    heartbeat_timeout_s: float = 30.0
    runs_high: bool = True  # False for a coil that is on to stop


class ModbusPump:
    """A `drivers.pump.Pump` whose speed is in per cent."""

    def __init__(self, link: ModbusLink, unit: int, where: PumpMap, min_percent: float) -> None:
        self._link, self._unit, self._map = link, unit, where
        watchdog_s = None if where.heartbeat_register is None else where.heartbeat_timeout_s
        self.drive = Drive(min_percent, 100.0, 100 / where.full_speed, watchdog_s=watchdog_s)
        self._beat = 0

    def open(self) -> None:
        self.stop()

    def run(self, speed: float, seconds: float) -> float:
        self._heartbeat()
        counts = round(speed / self.drive.step)
        self._write(self._map.speed_register, counts)
        self._switch(True)
        self._confirm(counts)
        return math.inf

    def stop(self) -> None:
        """No heartbeat here: before the speed is zero, one would restart a pump that the PLC had stopped."""
        try:
            self._write(self._map.speed_register, 0)
        finally:
            self._switch(False)
        self._confirm(0)

    def speed(self) -> float:
        counts = self._counts()
        self._heartbeat()
        if self._map.running_input is not None and self._turning() != bool(counts):
            if counts:
                return 0.0
            raise StillRunning("the motor turns although its speed is set to 0")
        return counts * self.drive.step

    def close(self) -> None:
        self._link.close()

    def _confirm(self, counts: int) -> None:
        if (reported := self._counts()) != counts:
            raise DeviceError(f"the speed register was set to {counts} but the device reports {reported}")
        deadline = time.monotonic() + _MOTOR_LAG_S
        while self._map.running_input is not None and self._turning() != bool(counts):
            if time.monotonic() > deadline:
                raise DeviceError("the pump would not start") if counts else StillRunning()
            time.sleep(_MOTOR_POLL_S)

    def _counts(self) -> int:
        coil = self._map.run_coil
        if coil is not None and self._link.bit(self._unit, "coil", coil) != self._map.runs_high:
            return 0
        return self._link.registers(self._unit, "holding", self._map.speed_register)[0]

    def _turning(self) -> bool:
        assert self._map.running_input is not None
        return self._link.bit(self._unit, "input", self._map.running_input)

    def _switch(self, on: bool) -> None:
        if (coil := self._map.run_coil) is not None:
            self._link.write_coil(self._unit, coil, on == self._map.runs_high)

    def _heartbeat(self) -> None:
        if self._map.heartbeat_register is not None:
            self._beat = self._beat % 32767 + 1  # it stays positive in a PLC's signed integer
            self._write(self._map.heartbeat_register, self._beat)

    def _write(self, address: int, value: int) -> None:
        self._link.write_register(self._unit, address, value)
