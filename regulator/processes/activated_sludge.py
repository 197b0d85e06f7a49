"""The activated-sludge plant: COD is regulated by the feed flow."""

from regulator.estimators.uptake import SludgeObserver
from regulator.laws.active import SludgeActive
from regulator.laws.sludge_pi import SludgePI
from regulator.models.activated_sludge import SludgeModel
from regulator.process import MASS_MG_L, Process, Quantity, Signal
from regulator.settings import HOUR

_COD = Quantity("cod_mg_l", "COD", "mg/L", most=1e5, units=MASS_MG_L)

ACTIVATED_SLUDGE = Process(
    controlled=_COD,
    feed=Quantity("flow_m3_d", "feed flow", "m3/d", most=1e7, units={"m3/h": 24.0, "L/d": 1e-3}),
    signals={
        "cod_mg_l": Signal(
            "on-line COD", "mg/L", (0, 1e5), max_jump=100, frozen_after_s=6 * HOUR, vital=True
        ),
        "oxygen_mg_l": Signal("dissolved oxygen", "mg/L", (0, 20), max_jump=2, alarm=(0.2, 20)),
        "temperature_c": Signal("temperature", "°C", (0, 60), max_jump=3, alarm=(15, 42), trip=(5, 48)),
    },
    analytes={"cod": _COD},
    model=SludgeModel,
    laws={"active": SludgeActive, "pi": SludgePI},
    monitor=SludgeObserver,
    ml_min_per_feed=lambda context: 1e6 / 1440,
)
