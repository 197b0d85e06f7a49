"""The aerobic batch reactor: COD and biomass are estimated from dissolved oxygen. It has no pump."""

from regulator.estimators.finite_time import BatchObservers
from regulator.models.batch import BatchModel
from regulator.process import MASS_MG_L, Process, Quantity, Signal
from regulator.settings import DAY, MINUTE

_COD = Quantity("cod_mg_l", "COD", "mg/L", most=1e5, units=MASS_MG_L)

BATCH = Process(
    controlled=_COD,
    feed=None,
    signals={
        "oxygen_mg_l": Signal("dissolved oxygen", "mg/L", (0, 20), max_jump=2, alarm=(2, 20)),
        "temperature_c": Signal("temperature", "°C", (0, 60), max_jump=3, alarm=(15, 42)),
    },
    analytes={"cod": _COD, "biomass": Quantity("biomass_mg_l", "biomass", "mg/L", most=3e4, units=MASS_MG_L)},
    model=BatchModel,
    laws={},
    monitor=BatchObservers,
    span_s=5 * MINUTE,
    horizon_s=7 * DAY,  # a whole batch, so that a changed model is run from its start
)
