"""The denitrifying biofilter: outlet nitrogen is regulated by the flow speed."""

from regulator.estimators.distributed import DistributedObserver
from regulator.interface import Context
from regulator.laws.linearizing import Linearizing
from regulator.models.biofilter import BiofilterModel
from regulator.process import MASS_MG_L, Process, Quantity, Signal
from regulator.settings import HOUR, MINUTE

_NORM_G_M3 = 5.65  # the European limit on nitrate and nitrite together, as the paper gives it
_NITROGEN = Quantity("nitrogen_g_m3", "outlet nitrogen", "g/m3", most=500, units=MASS_MG_L)


def _ml_min_per_m_h(context: Context) -> float:
    """Speed is flow over cross-section, and the reactor's volume is that of the empty bed."""
    return float(context.volume_l * 1000 / context.model.length_m / 60)


BIOFILTER = Process(
    controlled=_NITROGEN,
    feed=Quantity("speed_m_h", "flow speed", "m/h", most=50),
    signals={
        "nitrate_in_g_m3": Signal("inlet nitrate", "g/m3", (0, 500), frozen_after_s=HOUR, vital=True),
        "nitrogen_g_m3": Signal(
            "outlet nitrogen", "g/m3", (0, 500), frozen_after_s=HOUR, vital=True, alarm=(0, _NORM_G_M3)
        ),
        "nitrate_g_m3": Signal("outlet nitrate", "g/m3", (0, 500)),
    },
    analytes={"nitrogen": _NITROGEN},
    model=BiofilterModel,
    laws={"linearizing": Linearizing},
    monitor=DistributedObserver,
    ml_min_per_feed=_ml_min_per_m_h,
    span_s=MINUTE,
    horizon_s=3 * HOUR,  # enough for a changed observer to warm up and learn its offset
)
