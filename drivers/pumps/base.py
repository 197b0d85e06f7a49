"""What the serial pumps have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from drivers.pump import DeviceError, Drive
from drivers.serial_line import Framing, SerialLine


class SerialPump(ABC):
    """A `drivers.pump.Pump` whose speed is in rpm."""

    framing: ClassVar[Framing]
    last_address: ClassVar[int]
    rpm_limits: ClassVar[tuple[float, float]]  # of the protocol
    usual_rpm: ClassVar[tuple[float, float]]  # of the commonest drive that speaks it
    rpm_step: ClassVar[float]
    timed: ClassVar[bool]

    def __init__(
        self,
        port: str,
        address: int = 1,
        rpm: tuple[float, float] | None = None,
        clockwise: bool = True,
        timeout_s: float = 2.0,
        exclusive: bool = True,
    ) -> None:
        self.line = SerialLine(port, self.framing, timeout_s, exclusive)
        self.address, self.clockwise = address, clockwise
        self.drive = Drive(*(rpm or self.usual_rpm), self.rpm_step, self.timed)

    def open(self) -> None:
        self.line.open()
        # Pumps miss the first frame after the port opens, or join it to the half of an older one.
        self._twice(self._initialise)

    def close(self) -> None:
        self.line.close()

    def stop(self) -> None:
        self._twice(self._stop)

    @abstractmethod
    def run(self, speed: float, seconds: float) -> float: ...

    @abstractmethod
    def speed(self) -> float: ...

    @abstractmethod
    def _initialise(self) -> None:
        """Send a stop first of all: a pump whose replies are lost may still be listening."""

    @abstractmethod
    def _stop(self) -> None: ...

    @staticmethod
    def _twice(action: Callable[[], None]) -> None:
        try:
            action()
        except DeviceError:
            action()

    def _verify(self, what: str, asked: float, reported: float, tolerance: float) -> None:
        if not abs(reported - asked) <= tolerance:
            raise DeviceError(f"the pump was set to {asked:g} {what} but reports {reported:g}")
