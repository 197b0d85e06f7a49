"""A law that scales the starting feed by how far the estimated COD is from its set-point.

feed = start_feed * (set-point / estimate) ** exponent

It has no integral action, so it leaves an offset. It is here to show the interface.
"""

from pydantic import BaseModel, ConfigDict, Field

from digesterd import Context, Law, Monitor, Situation
from regulator.interface import Array


class RatioSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    exponent: float = Field(0.5, gt=0, le=2, description="How hard the feed answers an error.")


class RatioLaw(Law):
    Settings = RatioSettings  # the keys of [laws.ratio]
    fallback = "pi"  # takes over if this law raises, overruns or gives no number

    def __init__(self, settings: RatioSettings, context: Context, monitor: Monitor) -> None:
        super().__init__(settings, context, monitor)
        self.estimator = self._monitor = monitor  # the daemon's soft sensor
        self._exponent = settings.exponent

    def propose(self, state: Array, situation: Situation) -> float:
        estimate = self._monitor.estimate(state)
        if estimate is None:  # there is no evidence yet
            return situation.feed
        return self.context.start_feed * (situation.setpoint / estimate.value) ** self._exponent
