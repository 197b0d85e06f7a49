"""Hamilton Arc pH probes. A channel is ten registers, which the probe gives only all at once."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, Field

from drivers.modbus.values import ReadRegisters
from drivers.ports import Reading
from drivers.sensors.base import ModbusInstrument
from drivers.serial_line import Framing

_ADDRESSES = {"ph": 2089, "temperature_c": 2409}
_REGISTERS = 10
_FIELDS = struct.Struct("<IfIff")  # each has its low word first

_PH, _MILLIVOLT, _CELSIUS, _KELVIN = 0x1000, 0x200000, 0x04, 0x02
_UNIT_NAMES = {_PH: "pH", _MILLIVOLT: "mV", _CELSIUS: "°C", _KELVIN: "K"}
_OFFSETS = {"ph": {_PH: 0.0}, "temperature_c": {_CELSIUS: 0.0, _KELVIN: -273.15}}  # of the units that serve

_STATUS_BITS = {
    0x01: "a temperature outside its measuring range",
    0x02: "a temperature outside its operating range",
    0x04: "a calibration that needs attention",
    0x08: "a warning",
    0x10: "an error",
}


@dataclass(frozen=True)
class ArcMeasurement:
    unit: int
    value: float
    status: int
    lowest: float
    highest: float


def decode(registers: Sequence[int]) -> ArcMeasurement:
    if len(registers) != _REGISTERS:
        raise ValueError(f"{len(registers)} registers for {_REGISTERS}")
    return ArcMeasurement(*_FIELDS.unpack(struct.pack(f"<{_REGISTERS}H", *registers)))


def describe(status: int) -> str:
    causes = [cause for bit, cause in _STATUS_BITS.items() if status & bit]
    return f"the probe reports {' and '.join(causes) or f'the status {status:#x}'}"


def to_reading(measured: ArcMeasurement, signal: str, status_mask: int) -> Reading:
    offsets = _OFFSETS[signal]
    if measured.unit not in offsets:
        found = _UNIT_NAMES.get(measured.unit, f"the unit {measured.unit:#x}")
        return Reading(None, f"the probe is set to {found}: set it to {_UNIT_NAMES[next(iter(offsets))]}")
    value = measured.value + offsets[measured.unit] if math.isfinite(measured.value) else None
    if measured.status & status_mask:
        return Reading(value, describe(measured.status))
    if value is None:
        return Reading(None, "not a number")
    if not measured.lowest <= measured.value <= measured.highest:
        return Reading(value, "outside the probe's own range")
    return Reading(value)


class HamiltonArc(ModbusInstrument):
    """A Hamilton Arc pH probe, which gives `ph` and `temperature_c`."""

    class Settings(BaseModel):
        status_mask: int = Field(
            0x13,
            ge=0,
            lt=2**32,
            description="The status bits that make a reading faulty: 1 and 2 temperature, 4 calibration, "
            "8 warning, 16 error. Any other raises `probe_warning`.",
        )

    signals = tuple(_ADDRESSES)
    framing = Framing(19200, 8, "N", 2)

    def __init__(self, settings: Any, registers: ReadRegisters) -> None:
        super().__init__(settings, registers)
        self._status = dict.fromkeys(self.signals, 0)

    def read(self, signal: str) -> Reading:
        measured = decode(self.registers("holding", _ADDRESSES[signal], _REGISTERS))
        self._status[signal] = measured.status
        return to_reading(measured, signal, self.settings.status_mask)

    def warning(self, signal: str) -> str | None:
        bits = self._status[signal] & ~self.settings.status_mask
        return describe(bits) if bits else None
