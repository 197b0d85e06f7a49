"""The conditions at the gas meter, by which its litres become normal litres."""

from collections.abc import Collection, Mapping

from pydantic import Field

from regulator.chemistry import ATMOSPHERE_KPA, normal_litres_per_litre
from regulator.settings import Table

TEMPERATURE, PRESSURE = "gas_temperature_c", "gas_pressure_kpa"  # the signals that measure them
_ROOM_C = 20.0


class GasMeter(Table):
    """By these, gas is also reported in normal litres (NL): dry, at 0 °C and 101.325 kPa.

    The signals `gas_temperature_c` and `gas_pressure_kpa` take the place of these values while they work.
    """

    temperature_c: float | None = Field(
        None, ge=-20, le=70, description="Of the gas in the meter. Default: 20, reported as assumed."
    )
    pressure_kpa: float | None = Field(
        None,
        ge=50,
        le=300,
        description="Absolute pressure in the meter: about 84.5 at 1,500 m. Default: 101.325, reported as "
        "assumed.",
    )
    wet: bool = Field(True, description="The gas is saturated with water. False behind a dryer.")
    normalised: bool = Field(False, description="The meter already gives normal litres.")

    def factor(self, readings: Mapping[str, float]) -> float:
        """The normal litres in each litre that the meter counts."""
        if self.normalised:
            return 1.0
        temperature_c = readings.get(TEMPERATURE, self._temperature_c)
        return normal_litres_per_litre(temperature_c, readings.get(PRESSURE, self._pressure_kpa), self.wet)

    def describe(self, signals: Collection[str]) -> str:
        """What the correction rests on, as a report says it."""
        if self.normalised:
            return "The meter gives normal litres itself."
        temperature = f"{self._temperature_c:g} °C" + " (assumed)" * (self.temperature_c is None)
        pressure = f"{self._pressure_kpa:g} kPa" + " (assumed)" * (self.pressure_kpa is None)
        return (
            f"In the meter the gas is {'wet' if self.wet else 'dry'}, "
            f"at {'the measured temperature' if TEMPERATURE in signals else temperature} "
            f"and {'the measured pressure' if PRESSURE in signals else pressure}."
        )

    @property
    def _temperature_c(self) -> float:
        return _ROOM_C if self.temperature_c is None else self.temperature_c

    @property
    def _pressure_kpa(self) -> float:
        return self.pressure_kpa or ATMOSPHERE_KPA
