"""Predictive control on the soft sensor's model, with one move and one coincidence point.

The law picks the degradable COD S* that puts total COD on the set-point that will be in force by the time
the reactor can get there. It then asks for the feed that closes the gap to S* in the time h:

    D = (uptake + (S* - S) / h) / (what a unit of feed adds to COD)

The pump follows that through a lag, which is long for a small correction and short for a large one. There
is no integrator: the soft sensor takes up every lasting error, so none is left as an offset.
"""

import math

from pydantic import Field

from regulator.interface import Array, Context, Law, Monitor, Situation
from regulator.settings import DAY, MINUTE, Duration, Table
from regulator.soft.model import Tank
from regulator.soft.sensor import Outlook, SoftSensor

_LEAD_S = 50 * MINUTE  # about what the lag and the reactor take to answer
_LARGE_MOVE = 0.12  # a relative correction that halves the lag
_LEAST_TURNOVER = 0.15  # h is at least this share of the time that the feed takes to bring in the COD
_SURE, _CAUTION = 0.08, 0.3  # the aim drops by this share of any doubt beyond that

# Bounds on S*.
_WASHING_SHARE, _LEAST_SHARE = 0.15, 0.015  # of the set-point: while inert COD is washing out, and always
_MOST_PER_KS = 15  # uptake is then at 94 % of capacity
_MOST_PH_DROP = 0.3  # acids have then displaced half of the bicarbonate

# Bounds on the feed, for when the model is wrong.
_MOST_PER_WASH_OUT = 1.3
_MOST_RISE, _RISE_LOST_PER_FAILURE = 2.5, 6.7  # over the usual feed of the last day
_SLOWER_WHEN_HUNTING, _LAG_WHEN_HUNTING_S = 20.0, 0.61 * DAY


class PredictiveSettings(Table):
    approach: Duration = Field(
        80 * MINUTE, ge=10 * MINUTE, le=7 * DAY, description="The time in which an error is to be closed."
    )
    smoothing: Duration = Field(
        45 * MINUTE, ge=MINUTE, le=DAY, description="The lag with which the pump follows a small correction."
    )


class Predictive(Law):
    Settings = PredictiveSettings
    fallback = "regulator"

    def __init__(self, settings: PredictiveSettings, context: Context, monitor: Monitor | None) -> None:
        super().__init__(settings, context, monitor)
        assert isinstance(monitor, SoftSensor)
        self.estimator = self._sensor = monitor
        self._settings = settings

    def propose(self, state: Array, situation: Situation) -> float:
        outlook, most = self._sensor.outlook(state), self.context.max_feed
        wanted = min(max(self._wanted(outlook, situation), -0.2 * most), 1.2 * most)
        move = (wanted - situation.feed) / (situation.feed + 0.05 * most)
        lag_s = self._settings.smoothing / (1 + (move / _LARGE_MOVE) ** 2)
        lag_s += _LAG_WHEN_HUNTING_S * outlook.hunting
        return situation.feed - (wanted - situation.feed) * math.expm1(-situation.feed_age_s / lag_s)

    def _wanted(self, outlook: Outlook, situation: Situation) -> float:
        tank, soon_s = outlook.tank, situation.now_s + _LEAD_S
        strength = self._sensor.swing(outlook.cycles, soon_s)
        for batch in situation.batches:
            if batch.at_s <= soon_s:
                strength *= max(batch.value / tank.feed_cod, 1.0)
        supply = strength * (tank.feed_substrate + tank.feed_inert)
        per_feed = max(supply - tank.cod, 0.2 * supply)

        aim = self._coming_setpoint(outlook, per_feed, situation)
        aim *= math.exp(-_CAUTION * max(outlook.doubt - _SURE, 0.0))
        least = min(max(aim - tank.feed_inert, _LEAST_SHARE * aim), _WASHING_SHARE * aim)
        substrate = min(max(aim - tank.inert, least), _safe_substrate(tank))
        usual = outlook.usual_feed + 0.03 * self.context.max_feed
        days = max(self._settings.approach / DAY, _LEAST_TURNOVER * aim / (usual * per_feed))
        days *= 1 + _SLOWER_WHEN_HUNTING * outlook.hunting
        feed = (tank.uptake + (substrate - tank.substrate) / days) / per_feed

        rise = 1 + _MOST_RISE / (1 + _RISE_LOST_PER_FAILURE * outlook.failure)
        wash_out = tank.growth / (1 - tank.elasticity)
        return min(feed, rise * usual, _MOST_PER_WASH_OUT * wash_out)

    def _coming_setpoint(self, outlook: Outlook, per_feed: float, situation: Situation) -> float:
        """The error is least if COD is half-way to a new set-point when that comes into force."""
        tank, setpoint = outlook.tank, situation.setpoint
        for at_s, coming in situation.schedule[:1]:
            # Measured from the set-point and not from COD now, so that setting off does not undo the reason.
            change = coming - setpoint
            midway = max(setpoint + change / 4 - tank.inert, _WASHING_SHARE * setpoint)
            uptake = tank.capacity * midway / (tank.ks + midway)
            fastest = min(self.context.max_feed, 2 * tank.growth) if change > 0 else self.context.min_feed
            lead_s = _LEAD_S + DAY * abs(change) / 2 / max(
                abs(fastest * per_feed - uptake), abs(change), 1e-9
            )
            if change > 0 and self.context.rise:
                # The feed can only ramp up, so COD gains slope t + bend t² / 2.
                at_once, per_day = self.context.rise
                slope, bend = (outlook.usual_feed + at_once) * per_feed - uptake, per_day * per_feed
                days = min((math.sqrt(slope**2 + bend * change) - slope) / bend, 0.5)
                lead_s = max(lead_s, _LEAD_S / 2 + DAY * days)
            if at_s - situation.now_s < lead_s:
                return coming
        return setpoint


def _safe_substrate(tank: Tank) -> float:
    return min(_MOST_PER_KS * tank.ks, _MOST_PH_DROP / max(tank.ph_per_substrate, 1e-9))
