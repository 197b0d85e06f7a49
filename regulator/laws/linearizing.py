"""Output-feedback linearization of the biofilter (Torres, Queinnec and Vande Wouwer).

Outlet nitrogen y obeys y' = -r - (v / eps) G, where r is its rate of removal and G its gradient along the
bed, both at the outlet. Asking for y' = -alpha0 (y - yr) gives the printed law, equation (28):

    v = -eps (r - alpha0 (y - yr)) / G

G vanishes at low speed, and takes a whole passage through the bed to answer v. The feed-forward form puts in
its place the steady gradient -eps r / v*, where v* is the speed that leaves yr of the measured inlet nitrate:

    v = v* (1 - alpha0 (y - yr) / r)

v* comes from the model, aimed off by the offset that the observer has learnt, so a wrong model leaves no
lasting error. r is taken once, at the usual inlet and the configured set-point.
"""

from typing import Any, Literal

from pydantic import Field

from regulator.estimators.distributed import BedState, steady_outlet
from regulator.interface import Array, Context, Law, Monitor, Situation
from regulator.models.biofilter import Bed
from regulator.settings import SettingError, Table

# Stands in for the zero gradient of a bed full of clean water.
_FLATTEST = -1e-9


class LinearizingSettings(Table):
    form: Literal["feed-forward", "printed"] = Field(
        "feed-forward", description="`printed` is the paper's law, which can swing far over the set-point."
    )
    alpha0_per_h: float | None = Field(
        None, ge=0, le=1000, description="Rate at which an error should decay. Default: 3, or 90 if printed."
    )

    @property
    def alpha0(self) -> float:
        if self.alpha0_per_h is not None:
            return self.alpha0_per_h
        return 90.0 if self.form == "printed" else 3.0


class Linearizing(Law):
    title = "Linearizing"
    description = "Sets the flow that brings outlet nitrogen to the set-point, from a model of the bed."
    Settings = LinearizingSettings

    def __init__(self, settings: LinearizingSettings, context: Context, monitor: Monitor | None) -> None:
        super().__init__(settings, context, monitor)
        assert monitor is not None
        self.estimator = monitor
        self._settings = settings
        self._bed = Bed(context.model)
        self._steady = steady_outlet(context)
        self._removal = self._steady.removal(context.model.nitrate_in_g_m3, context.setpoint)

    def propose(self, state: Array, situation: Situation) -> float:
        bed = BedState.of(state)
        if bed.warming_s:
            return self.context.start_feed
        wanted_fall = self._settings.alpha0 * (bed.nitrogen - situation.setpoint)
        if self._settings.form == "printed":
            removal = -float(self._bed.reaction(bed.profile[:, -1:])[:2].sum())
            gradient = (bed.nitrogen - float(bed.profile[:2, -2].sum())) / self._bed.dz
            return -self._bed.p.porosity * (removal - wanted_fall) / (gradient or _FLATTEST)
        speed = self._steady.speed(bed.nitrate_in, situation.setpoint - bed.offset)
        return speed * (1 - wanted_fall / self._removal)

    @classmethod
    def tune(cls, settings: LinearizingSettings, context: Context) -> Table:
        most = steady_outlet(context).most_nitrate(context.setpoint)
        if context.model.nitrate_in_g_m3 >= most:
            raise SettingError(
                f"control.setpoint: even the lowest speed reaches it only from {most:.1f} g/m3 of nitrate, "
                f"and model.nitrate_in_g_m3 is {context.model.nitrate_in_g_m3:g}. Dose more ethanol, "
                "lower control.min_feed or raise the set-point"
            )
        return settings.model_copy(update={"alpha0_per_h": settings.alpha0})

    @classmethod
    def review(cls, settings: LinearizingSettings, context: Context) -> dict[str, Any]:
        steady, usual = steady_outlet(context), context.model.nitrate_in_g_m3
        return {
            **super().review(settings, context),
            "steady_speed_m_h": steady.speed(usual, context.setpoint),
            "outlet_removal_g_m3_h": steady.removal(usual, context.setpoint),
            "most_inlet_nitrate_g_m3": steady.most_nitrate(context.setpoint),
        }
