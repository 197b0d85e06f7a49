"""A DS18B20 thermometer, through Linux's 1-Wire driver."""

from pathlib import Path

from pydantic import BaseModel, Field

from digesterd import DeviceError, Reading, SensorDriver

_POWER_ON_C = 85.0  # what it holds until it has measured


class Ds18b20(SensorDriver):
    class Settings(BaseModel):  # its own keys in [signals.NAME]
        folder: Path = Field(description="The thermometer's folder in /sys/bus/w1/devices.")

    signals = ("temperature_c",)

    def read(self, signal: str) -> Reading:
        try:
            celsius = int((self.settings.folder / "temperature").read_text()) / 1000
        except (OSError, ValueError) as error:
            raise DeviceError(f"no thermometer answers at {self.settings.folder}") from error
        return Reading(celsius, "it has lost power" if celsius == _POWER_ON_C else None)
