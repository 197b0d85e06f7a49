"""A stepper pump whose step pulses come from one of Linux's PWM channels. Its speed is in rpm."""

import math
from pathlib import Path

from pydantic import BaseModel, Field

from digesterd import DeviceError, Drive

_NS_PER_MINUTE = 60e9


class PwmStepper:
    class Settings(BaseModel):  # its own keys in [pump]
        channel: Path = Field(description="The folder of an exported PWM channel.")
        steps_per_rev: int = Field(3200, ge=200, le=6400, description="Microsteps included.")

    drive = Drive(least=1.0, most=100.0, step=0.1)

    def __init__(self, settings: Settings) -> None:
        """Nothing is opened here: a config is also loaded just to be checked."""
        self._channel, self._steps_per_rev = settings.channel, settings.steps_per_rev

    def open(self) -> None:
        self.stop()

    def run(self, speed: float, seconds: float) -> float:
        period_ns = round(_NS_PER_MINUTE / (speed * self._steps_per_rev))
        self._set("duty_cycle", 0)  # the kernel refuses a period that is shorter than the pulse
        self._set("period", period_ns)
        self._set("duty_cycle", period_ns // 2)
        self._set("enable", 1)
        return math.inf  # the run does not end by itself

    def stop(self) -> None:
        if self._get("enable"):
            self._set("enable", 0)

    def speed(self) -> float:
        return _NS_PER_MINUTE / (self._get("period") * self._steps_per_rev) if self._get("enable") else 0.0

    def close(self) -> None:
        """It holds nothing open."""

    def _get(self, name: str) -> int:
        try:
            return int((self._channel / name).read_text())
        except (OSError, ValueError) as error:
            raise DeviceError(f"cannot read {self._channel / name}; is the channel exported?") from error

    def _set(self, name: str, value: int) -> None:
        try:
            (self._channel / name).write_text(str(value))
        except OSError as error:
            raise DeviceError(f"cannot write {self._channel / name}: {error.strerror}") from error
