"""The units that an instrument may give a signal in. A signal's name ends in its own unit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SensorUnit:
    """A value in this unit, times `factor` and plus `shift`, is in the signal's."""

    factor: float = 1.0
    shift: float = 0.0
    total: bool = False  # the value is a running total, and is converted to litres


_LITRES = {"L": 1.0, "mL": 1e-3, "m3": 1e3}
_PER_DAY = {"d": 1.0, "h": 24.0, "min": 1440.0}
_KPA = {"kPa": 1.0, "Pa": 1e-3, "hPa": 0.1, "mbar": 0.1, "bar": 100.0, "psi": 6.894757, "cmH2O": 0.0980665}
_G_L = {"g/L": 1.0, "mg/L": 1e-3, "g/m3": 1e-3}

_BY_ENDING: dict[str, dict[str, SensorUnit]] = {
    "_c": {"°C": SensorUnit(), "°F": SensorUnit(5 / 9, -32 * 5 / 9), "K": SensorUnit(1.0, -273.15)},
    "_kpa": {name: SensorUnit(kpa) for name, kpa in _KPA.items()},
    "_l_d": {
        **{f"{v}/{t}": SensorUnit(litres * n) for v, litres in _LITRES.items() for t, n in _PER_DAY.items()},
        **{name: SensorUnit(litres, total=True) for name, litres in _LITRES.items()},
    },
    "_fraction": {"%": SensorUnit(1e-2), "ppm": SensorUnit(1e-6)},
    "_g_l": {name: SensorUnit(g_l) for name, g_l in _G_L.items()},
    "_mg_l": {name: SensorUnit(1e3 * g_l) for name, g_l in _G_L.items()},
    "_g_m3": {name: SensorUnit(1e3 * g_l) for name, g_l in _G_L.items()},
    "ph": {"pH": SensorUnit()},
}


def sensor_unit(signal: str, unit: str | None) -> SensorUnit:
    """Raises ValueError, naming the choices."""
    if unit is None:
        return SensorUnit()
    choices = next((units for ending, units in _BY_ENDING.items() if signal.endswith(ending)), {})
    for name, found in choices.items():
        if _plain(name) == _plain(unit):
            return found
    advice = f"choose one of {', '.join(choices)}" if choices else "use scale and offset for this signal"
    raise ValueError(f"signals.{signal}.unit: {advice}")


def _plain(unit: str) -> str:
    return unit.lower().replace("°", "").replace("³", "3").replace(" ", "")
