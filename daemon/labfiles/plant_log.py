"""A plant's log, for `fit` and `backtest`: the lab's results, with the feed and the instruments' readings."""

import math
from dataclasses import replace
from datetime import date
from statistics import median

from daemon.labfiles.log_columns import FEED, GAS, METHANE, PH, TEMPERATURE
from daemon.labfiles.options import Options, Unreadable
from daemon.labfiles.reader import read_lab_file
from daemon.labfiles.results import LabFile
from regulator.process import Quantity
from regulator.processes.digester import DIGESTER

_LITRES = {"L": 1.0, "mL": 0.001, "m3": 1000.0, "gal": 3.785411784, "ft3": 28.316846592}  # the US gallon
_IN_A_DAY = {"d": 1.0, "h": 24.0, "min": 1440.0, "week": 1 / 7}
_LITRES_A_DAY = {
    f"{volume}/{period}": litres * count
    for period, count in _IN_A_DAY.items()
    for volume, litres in _LITRES.items()
}
# Nothing is recorded, and only the time between rows counts.
_ANY_TIME = {"timezone": "UTC", "time_of_day": "12:00:00", "start": date(2000, 1, 1)}
_STRONGEST_G_L, _WEAKEST_G_L = 30, 0.2  # of an effluent


def read_plant_log(data: bytes, options: Options, volume_l: float | None) -> LabFile:
    """Reads as `import` does. Besides the digester's analytes, a result may be any of `log_columns.LOGGED`.

    The feed is a dilution rate, in 1/d.
    """
    options = options.model_copy(update={k: v for k, v in _ANY_TIME.items() if not getattr(options, k)})
    try:
        return _with_cod_unit_guessed(data, _quantities(volume_l), options)
    except Unreadable as problem:
        if not volume_l and problem.unit in _LITRES_A_DAY:
            raise Unreadable("the feed is given as a flow, so give the reactor's --volume-l") from None
        raise


def remarks(file: LabFile) -> list[str]:
    """For a person: which columns were read, what was inferred, and which rows were left out."""
    columns = ", ".join(f"{header!r} as {role}" for header, role in file.columns.items())
    return [f"Read {columns}.", *file.notes]


def _quantities(volume_l: float | None) -> dict[str, Quantity]:
    dilutions = {unit: size / volume_l for unit, size in _LITRES_A_DAY.items()} if volume_l else {}
    gas_units = {**_LITRES_A_DAY, "L/L/d": volume_l} if volume_l else _LITRES_A_DAY
    return {
        **{name: DIGESTER.analytes[name] for name in ("cod", "influent_cod", "vfa", "alkalinity")},
        FEED: Quantity("dilution_per_day", "feed", "1/d", 50, dilutions),
        PH: Quantity(PH, "pH", "", 14),
        GAS: Quantity(GAS, "biogas flow", "L/d", 1e9, gas_units),
        TEMPERATURE: Quantity(TEMPERATURE, "temperature", "°C", 80, {"": 1.0}),
        METHANE: Quantity(METHANE, "methane fraction", "", 1, {"%": 0.01}),
    }


def _with_cod_unit_guessed(data: bytes, quantities: dict[str, Quantity], options: Options) -> LabFile:
    """Research data seldom state the unit of COD. The one that gives a plausible effluent is taken."""
    try:
        return read_lab_file(data, quantities, options)
    except Unreadable as problem:
        if problem.option != "unit" or problem.unit != "" or problem.analyte != "cod":
            raise
        for unit, least, most in (("g/L", 0, _STRONGEST_G_L), ("mg/L", _WEAKEST_G_L, math.inf)):
            assumed = {
                name: replace(quantity, units={**quantity.units, "": quantity.convert(1, unit)})
                for name, quantity in quantities.items()
                if name in ("cod", "influent_cod")
            }
            try:
                file = read_lab_file(data, quantities | assumed, options)
            except Unreadable as other:
                if other.analyte not in assumed:
                    raise
                continue
            if least < median([each.value for each in file.results if each.analyte == "cod"] or [0]) < most:
                return replace(file, notes=[*file.notes, f"COD has no unit. By its size it is in {unit}."])
        raise
