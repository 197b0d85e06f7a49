"""Numbers in a device's registers, and the signs by which it says that one is wrong."""

import math
import struct
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from drivers.ports import Reading

_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}

# One request to one unit: the table ("input" or "holding"), the first address and the count.
ReadRegisters = Callable[[str, int, int], Sequence[int]]


def width(kind: str) -> int:
    """The number of registers that a value of this type fills."""
    return struct.calcsize(_FORMATS[kind]) // 2


def decode(registers: Sequence[int], kind: str, word_order: str) -> float:
    words = registers if word_order == "big" else registers[::-1]
    return float(struct.unpack(_FORMATS[kind], struct.pack(f">{len(words)}H", *words))[0])


@dataclass(frozen=True)
class StatusWord:
    """A value is faulty while any bit of `mask` is set here."""

    address: int
    kind: str
    mask: int


@dataclass(frozen=True)
class RegisterValue:
    registers: ReadRegisters
    table: str
    address: int
    kind: str
    word_order: str = "big"
    error_values: Collection[float] = ()
    block: range = range(0)  # registers that the device gives only all at once
    status: StatusWord | None = None

    def read(self) -> Reading:
        block = self.registers(self.table, self.block.start, len(self.block)) if self.block else ()
        value = self._number(block, self.address, self.kind)
        if not math.isfinite(value):
            return Reading(None, "not a number")
        # A code such as -999.9 has only seven digits as a float32.
        tolerance = 1e-7 if self.kind == "float32" else 0.0
        if any(math.isclose(value, code, rel_tol=tolerance) for code in self.error_values):
            return Reading(value, f"the device reports the error value {value:g}")
        if self.status:
            bits = int(self._number(block, self.status.address, self.status.kind))
            if bits & self.status.mask:
                return Reading(value, f"the device reports the status {bits:#x}")
        return Reading(value)

    def _number(self, block: Sequence[int], address: int, kind: str) -> float:
        count, place = width(kind), address - self.block.start
        if address in self.block and address + count - 1 in self.block:
            return decode(block[place : place + count], kind, self.word_order)
        return decode(self.registers(self.table, address, count), kind, self.word_order)
