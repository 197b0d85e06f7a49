"""What a blocking sensor driver must offer."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Any, ClassVar

from pydantic import BaseModel

from drivers.modbus.values import ReadRegisters
from drivers.ports import Reading
from drivers.serial_line import Framing


class NoSettings(BaseModel):
    """For a driver with no keys of its own."""


class SensorDriver(ABC):
    """An instrument with a connection of its own, which it opens at the first read and after a failure.

    Signals with the same source and the same settings share one instance, and one thread.
    """

    Settings: ClassVar[type[BaseModel]] = NoSettings  # its own keys in [signals.NAME]
    signals: ClassVar[Collection[str]]  # the names of those that it can give
    timeout_s: float = 2.0  # the longest that a read takes

    def __init__(self, settings: Any) -> None:
        self.settings = settings

    @abstractmethod
    def read(self, signal: str) -> Reading:
        """The value in the signal's own unit. Raises DeviceError if the instrument is out of reach."""

    def warning(self, signal: str) -> str | None:
        """What the last read showed to need attention, though the value was good."""
        return None

    def close(self) -> None:  # noqa: B027
        """Let go of the instrument. Never raises."""


class ModbusInstrument(SensorDriver):
    """An instrument on a [modbus.NAME] link, which it may share with others."""

    framing: ClassVar[Framing]  # as it leaves the factory

    def __init__(self, settings: Any, registers: ReadRegisters) -> None:
        super().__init__(settings)
        self.registers = registers
