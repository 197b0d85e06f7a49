"""What this plant's lab can report: the process's analytes, titration volumes, and the lab's own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated

from pydantic import Field

from daemon.errors import Refused
from regulator.chemistry import fos_g_l, tac_g_l
from regulator.interface import NEW_BATCH
from regulator.process import MASS_G_L, Process, Quantity, unit_key
from regulator.settings import Table

MAX_OWN_ANALYTES = 30
AnalyteName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,29}$")]
_ONE_LINE = r"^[^\x00-\x1f\x7f]*$"
_NORDMANN_SAMPLE_ML, _NORDMANN_ACID_N = 20.0, 0.1
_TITRATED = {"alkalinity": ("mL to pH 5.0", tac_g_l), "vfa": ("mL to pH 4.4", fos_g_l)}


class OwnAnalyte(Table):
    """An analyte of the lab's own. It is recorded, charted and reported, and does not steer."""

    label: str | None = Field(
        None, min_length=1, max_length=40, pattern=_ONE_LINE, description="As people see it. Default: NAME."
    )
    unit: str = Field(
        min_length=1,
        max_length=20,
        pattern=_ONE_LINE,
        description="Results are stored in it, so another unit later needs another NAME.",
    )
    most: float = Field(1e6, gt=0, le=1e12, description="A larger result is refused as impossible.")


class Titration(Table):
    """FOS/TAC after Nordmann: `alkalinity` may be given in `mL to pH 5.0`, and `vfa` in `mL to pH 4.4`."""

    sample_ml: float = Field(_NORDMANN_SAMPLE_ML, ge=0.1, le=1000, description="The volume that is titrated.")
    acid_n: float = Field(_NORDMANN_ACID_N, ge=0.001, le=10, description="The acid's normality, in eq/L.")


@dataclass(frozen=True, kw_only=True)
class TitratedQuantity(Quantity):
    """It may also be given as the acid that a titration took, to which it need not be proportional."""

    titrant_unit: str
    from_titrant: Callable[[float], float]

    def convert(self, value: float, unit: str) -> float:
        if value >= 0 and unit_key(unit) == unit_key(self.titrant_unit):
            return float(f"{self.from_titrant(value):.12g}")
        return super().convert(value, unit)


class OwnQuantity(Quantity):
    """Its unit was chosen in the config."""


class Analytes(dict[str, Quantity]):
    """Results of an analyte that the config no longer names can still be shown."""

    def __missing__(self, name: str) -> Quantity:
        return Quantity(name, name, "", most=0)


def _titrated(quantity: Quantity, name: str, titration: Titration) -> Quantity:
    unit, formula = _TITRATED[name]
    scale = _NORDMANN_SAMPLE_ML / titration.sample_ml * titration.acid_n / _NORDMANN_ACID_N
    units = {**quantity.units, unit: formula(2 * scale) - formula(scale)}
    fields = vars(replace(quantity, units=units))
    return TitratedQuantity(**fields, titrant_unit=unit, from_titrant=lambda ml: formula(ml * scale))


def _own(name: str, table: OwnAnalyte) -> Quantity:
    size = MASS_G_L.get(table.unit)
    units = {unit: factor / size for unit, factor in MASS_G_L.items()} if size else {}
    return OwnQuantity(name, table.label or name, table.unit, table.most, units)


def plant_analytes(process: Process, own: Mapping[str, OwnAnalyte], titration: Titration) -> Analytes:
    analytes = Analytes(process.analytes)
    for name in _TITRATED.keys() & analytes.keys():
        analytes[name] = _titrated(analytes[name], name, titration)
    taken = {NEW_BATCH, *analytes, *process.signals, *(quantity.key for quantity in analytes.values())}
    for name, table in own.items():
        if name in taken:
            raise Refused(f"lab.analytes.{name}: that name is built in; choose another")
        analytes[name] = _own(name, table)
    return analytes
