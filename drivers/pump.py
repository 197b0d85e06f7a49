"""What a blocking pump driver must offer. `drivers.worker` makes a Feeder of it."""

import re
from dataclasses import dataclass
from typing import Protocol


class DeviceError(Exception):
    """A device is out of reach, or did not do as it was told. The message is for the operator."""


def cause_of(error: Exception) -> str:
    """What an error says, without its class or the system's number for it."""
    numbered = len(error.args) > 1 and isinstance(error.args[0], int)
    text = re.sub(r"\[Errno -?\d+\] |\(\d+, '(.*?)'\)", r"\1", str(error.args[1] if numbered else error))
    return text or "it gave no reason"


class StillRunning(DeviceError):
    """The pump answers, and says that it runs although it was told to stop."""

    def __init__(self, message: str = "the pump still runs after a stop") -> None:
        super().__init__(message)


@dataclass(frozen=True)
class Drive:
    """What a pump can do. Speeds are in its own unit: rpm, or per cent of full speed."""

    least: float
    most: float
    step: float
    timed: bool = False  # each run ends by itself, and the pump must be stopped before the next
    watchdog_s: float | None = None  # the device stops the pump after this long without a call


class Pump(Protocol):
    """Every call but `close` either has the device's confirmation or raises DeviceError."""

    @property
    def drive(self) -> Drive: ...

    def open(self) -> None:
        """Connect, stop and initialise, whatever state the device was left in."""

    def run(self, speed: float, seconds: float) -> float:
        """Turn at this speed. Returns the seconds until the run ends by itself: infinity unless timed."""

    def stop(self) -> None: ...

    def speed(self) -> float:
        """The speed that the device reports, 0 when stopped. This also feeds its watchdog."""

    def close(self) -> None:
        """Let go of the device. Never raises."""
