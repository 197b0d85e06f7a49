"""The anaerobic digester: COD is regulated by the dilution rate."""

from regulator.design.ranges import setpoint_range
from regulator.guards import ANAEROBIC
from regulator.laws.active import DigesterActive
from regulator.laws.adaptive import Adaptive
from regulator.laws.load import Load
from regulator.laws.max_load.law import MaxLoad
from regulator.laws.pi import PI
from regulator.laws.predictive import Predictive
from regulator.laws.regulator import Regulator
from regulator.laws.zone import Zone
from regulator.models.digester import DigesterModel
from regulator.process import MASS_G_L, Process, Quantity, Signal
from regulator.settings import HOUR
from regulator.soft.sensor import SoftSensor

_COD = Quantity("cod_g_l", "COD", "g/L", most=200, units=MASS_G_L)

# Acids are weighed as acetic acid (60.05 g/mol), and alkalinity as CaCO3 (50.04 g per equivalent).
_VFA_UNITS = {**MASS_G_L, "mmol/L": 0.06005, "meq/L": 0.06005}
_ALKALINITY_UNITS = {**MASS_G_L, "mmol/L": 0.05004, "meq/L": 0.05004}

_SOLIDS_UNITS = {**MASS_G_L, "g/kg": 1.0, "%": 10.0}  # a litre is taken to weigh a kilogram
_AMMONIA_UNITS = {**MASS_G_L, "mmol/L": 0.014007}  # as nitrogen

_USUAL_REMOVAL = 0.93  # of the feed's COD

DIGESTER = Process(
    controlled=_COD,
    feed=Quantity("dilution_per_day", "dilution rate", "1/d", most=50, units={"/d": 1.0}),
    signals={
        "ph": Signal("pH", "", (2, 12), max_jump=0.3, frozen_after_s=3 * HOUR, vital=True, trip=(6.5, 9)),
        "temperature_c": Signal(
            "temperature", "°C", (0, 80), max_jump=3, trip=(20, 42), other_trips=((45, 60), (8, 42))
        ),
        "pressure_kpa": Signal("gauge pressure", "kPa", (-20, 200), max_jump=3, trip=(-5, 10)),
        "gas_l_d": Signal("biogas flow", "L/d", (0, 1e9), frozen_after_s=3 * HOUR, total="gas_total_l"),
        "ch4_fraction": Signal("methane fraction", "", (0, 1), max_jump=0.15),
        "gas_temperature_c": Signal("gas temperature", "°C", (-20, 70), usual=False),
        "gas_pressure_kpa": Signal("absolute gas pressure", "kPa", (50, 300), usual=False),
        "cod_g_l": Signal("on-line COD", "g/L", (0, 200), frozen_after_s=6 * HOUR, usual=False, vital=True),
    },
    analytes={
        "cod": _COD,
        "influent_cod": Quantity("influent_cod_g_l", "influent COD", "g/L", most=400, units=MASS_G_L),
        "vfa": Quantity("vfa_g_l", "VFA", "g/L", most=60, units=_VFA_UNITS, basis="as acetic acid"),
        "alkalinity": Quantity(
            "alkalinity_g_l", "alkalinity", "g/L", most=60, units=_ALKALINITY_UNITS, basis="as CaCO3"
        ),
        "ts": Quantity("ts_g_l", "TS", "g/L", most=1000, units=_SOLIDS_UNITS),
        "vs": Quantity("vs_g_l", "VS", "g/L", most=1000, units=_SOLIDS_UNITS),
        "vss": Quantity("vss_g_l", "VSS", "g/L", most=300, units=_SOLIDS_UNITS),
        "influent_ts": Quantity("influent_ts_g_l", "influent TS", "g/L", most=1000, units=_SOLIDS_UNITS),
        "influent_vs": Quantity("influent_vs_g_l", "influent VS", "g/L", most=1000, units=_SOLIDS_UNITS),
        "ammonia": Quantity("ammonia_g_l", "ammonia as N", "g/L", most=20, units=_AMMONIA_UNITS),
        "methane": Quantity("methane_percent", "methane fraction", "%", most=100, units={"fraction": 100.0}),
    },
    model=DigesterModel,
    laws={
        "regulator": Regulator,
        "adaptive": Adaptive,
        "pi": PI,
        "predictive": Predictive,
        "zone": Zone,
        "active": DigesterActive,
        "load": Load,
        "max-load": MaxLoad,
    },
    monitor=SoftSensor,
    calm_law="adaptive",
    guards=ANAEROBIC,
    setpoint_range=setpoint_range,
    feed_strength=lambda context: context.model.feed_cod_g_l,
    presumed_level=lambda context: (1 - _USUAL_REMOVAL) * context.model.feed_cod_g_l,
)
