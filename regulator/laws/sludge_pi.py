"""The PI controller that Aguilar-López et al. compare their active law with. It acts on on-line COD.

    Qf = I - Kp (V / Sf) (y - ysp)        I' = (Qf delivered - I) / Ti

Kp is per day, as the paper's input is the load Qf Sf / V. While the feed is delivered as asked, I is the
usual integral of the error. When it is not, I follows the pump and cannot wind up.
"""

import math
from typing import Any

import numpy as np
from pydantic import Field

from regulator.design import supply_pi
from regulator.estimators.uptake import sludge_balance
from regulator.interface import Array, Context, Estimator, Law, Monitor, Situation, Span
from regulator.settings import DAY, Duration, Table


class SludgePISettings(Table):
    """The defaults are the paper's."""

    kp_per_day: float = Field(1.5, gt=0, le=100, description="Load (mg/L per day) per mg/L of error.")
    integral_time: Duration = Field(7 * DAY, ge=60, description="Ti.")


class _Reset(Estimator):
    def __init__(self, integral_s: float) -> None:
        self._integral_s = integral_s

    def start(self, span: Span) -> Array:
        return np.array([span.feed])

    def advance(self, state: Array, span: Span) -> Array:
        return span.feed + (state - span.feed) * math.exp((span.start_s - span.end_s) / self._integral_s)


class SludgePI(Law):
    title = "PI"
    description = "Corrects the feed in step with the on-line COD and its past error."
    Settings = SludgePISettings

    def __init__(self, settings: SludgePISettings, context: Context, monitor: Monitor | None) -> None:
        super().__init__(settings, context, monitor)
        self.estimator = _Reset(settings.integral_time)
        self._gain: float = settings.kp_per_day * context.volume_l / 1000 / context.model.feed_cod_mg_l

    def propose(self, state: Array, situation: Situation) -> float:
        error = situation.readings.get("cod_mg_l", situation.setpoint) - situation.setpoint
        return float(state[0]) - self._gain * error

    @classmethod
    def tune(cls, settings: SludgePISettings, context: Context) -> Table:
        cls.review(settings, context)
        return settings

    @classmethod
    def review(cls, settings: SludgePISettings, context: Context) -> dict[str, Any]:
        kp = settings.kp_per_day
        return supply_pi.review(kp, kp * DAY / settings.integral_time, sludge_balance(context), context)
