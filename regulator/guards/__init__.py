"""The guards, in the order in which they act on the feed. A process declares one of these lists."""

from regulator.guard import Guard
from regulator.guards.feed_rise import FeedRise
from regulator.guards.gas_yield import GasYield
from regulator.guards.inhibition import Inhibition
from regulator.guards.lab_lapse import LabLapse
from regulator.guards.methane_fall import MethaneFall
from regulator.guards.organic_load import OrganicLoad
from regulator.guards.ph_fall import PhFall
from regulator.guards.ph_taper import PhTaper
from regulator.guards.refeeding import Refeeding
from regulator.guards.signal_trip import SignalTrip
from regulator.guards.starvation import Starvation
from regulator.guards.surge import Surge
from regulator.guards.vfa_ratio import VfaRatio
from regulator.guards.vfa_rise import VfaRise
from regulator.guards.vital_signal import VitalSignal

ANY_PROCESS: tuple[type[Guard], ...] = (SignalTrip, LabLapse, VitalSignal, Starvation, FeedRise)
ANAEROBIC: tuple[type[Guard], ...] = (
    SignalTrip,
    OrganicLoad,
    GasYield,
    VfaRatio,
    LabLapse,
    VfaRise,
    Surge,
    VitalSignal,
    MethaneFall,
    PhFall,
    Inhibition,
    PhTaper,
    Starvation,
    Refeeding,
    FeedRise,
)
ALL = tuple(dict.fromkeys((*ANAEROBIC, *ANY_PROCESS)))
