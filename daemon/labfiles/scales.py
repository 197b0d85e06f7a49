"""How large results can be and usually are, and so which units a column of numbers may be in."""

from collections.abc import Sequence
from statistics import median

from daemon.labfiles.headers import Column
from daemon.labfiles.log_columns import FEED, GAS, PH, TEMPERATURE
from daemon.labfiles.numbers import Number
from daemon.labfiles.units import in_own_unit, is_unit_of
from regulator.process import Quantity

# No method spans more than this from its lowest result to the highest possible: 3 mg/L to 200 g/L of COD.
WIDEST_RANGE = 200_000 / 3
# Less than this is a typing error, or a 0 that stands for "not measured". In the quantity's own unit.
_LEAST = {"alkalinity": 1e-6, PH: 1.0, TEMPERATURE: 0.1}
# Where the median of a digester's column lies, as shares of the most that is possible.
_USUAL = {
    "cod": (1 / 2000, 1 / 4),
    "influent_cod": (1 / 4000, 3 / 4),
    "vfa": (1 / 12_000, 1 / 2),
    "alkalinity": (1 / 600, 2 / 3),
    FEED: (1 / 10_000, 1 / 5),
}
_CONCENTRATIONS = ("mg/L", "g/L", "mmol/L")
_FLOWS = {"L/d": "l", "mL/d": "ml", "m3/d": "m3", "gal/d": "gal", "mL/min": ""}  # with a header's word for it


def least(analyte: str, quantity: Quantity) -> float:
    """A COD that is far too low makes the pump feed more, which is the way to harm the reactor."""
    return 0.999 * quantity.most / WIDEST_RANGE if analyte == "cod" else _LEAST.get(analyte, 0.0)


def is_usual(analyte: str, quantity: Quantity, numbers: Sequence[Number], unit: str) -> bool:
    """Under either decimal mark."""
    low, high = _USUAL.get(analyte, (0, 1))
    for pick in (min, max):
        middle = median([size for number in numbers if (size := pick(number.by_mark.values()))] or [0])
        value = in_own_unit(quantity, middle, unit)
        if value is None or not value or low <= value / quantity.most <= high:
            return True
    return False


def likely_units(analyte: str, quantity: Quantity, column: Column, numbers: Sequence[Number]) -> list[str]:
    if analyte in (FEED, GAS):
        said = column.words | {(column.unit or "").replace("kg/d", "l")}
        if named := [unit for unit, word in _FLOWS.items() if word and word in said]:
            return named
        units = [*_FLOWS, "1/d"] if analyte == FEED else [*_FLOWS]
    else:
        units = [unit for unit in _CONCENTRATIONS if is_unit_of(quantity, unit)]
        units = units or [*filter(None, (quantity.unit, *quantity.units))]
    return [unit for unit in units if is_usual(analyte, quantity, numbers, unit)] or units
