"""Predictive control on the soft sensor's model, with one move and one coincidence point.

The law picks the degradable COD S* that puts total COD on the set-point that will be in force by the time
the reactor can get there. It then asks for the feed that closes the gap to S* in the time h:

    D = (uptake + (S* - S) / h) / (what a unit of feed adds to COD)

The pump follows that through a lag, which is long for a small correction and short for a large one. There
is no integrator: the soft sensor takes up every lasting error, so none is left as an offset. While the model
forecasts results worse than the last result does, the law sets it aside and integrates the lab's error.
"""

import math

from pydantic import Field

from regulator.interface import Array, Context, Law, Monitor, Situation
from regulator.settings import DAY, HOUR, MINUTE, Duration, Table
from regulator.soft.assimilation import STARVED_SHARE
from regulator.soft.model import cycle, waves_at
from regulator.soft.outlook import Outlook
from regulator.soft.packing import within
from regulator.soft.sensor import SoftSensor

_LEAD_S = 50 * MINUTE  # about what the lag and the reactor take to answer
_LONGEST_RAMP_D = 0.5  # the most by which a ramp of the feed may start early
_LONGEST_DOSING_S = 2 * HOUR  # with doses further apart, COD swings too far to be steered from hour to hour
_LARGE_MOVE = 0.12  # a relative correction that halves the lag
_SMALL_FEED = 0.04  # of the highest: added to a feed that scales a move, so that a stopped pump can start
_OVERDRIVE = 0.2  # of the highest feed: asking for this much beyond a limit gets there in a finite time
_LEAST_TURNOVER = 0.15  # h is at least this share of the time that the feed takes to bring in the COD
_LEAST_EXCESS = 0.2  # the feed is taken to be stronger than the liquid by at least this share
_SURE_SD, _CAUTION = 0.08, 0.3  # the aim drops by this share of any relative uncertainty beyond that

_FRESH_PERIODS = 1.25  # of `lab.period`

# Bounds on S*.
_WASHING_SHARE = 0.15  # of the set-point: the least while inert COD is washing out, which takes feed
_MOST_PER_KS = 15  # uptake is then at 94 % of capacity
_MOST_PH_DROP = 0.36  # acids have then displaced over half of the bicarbonate

# Bounds on the feed, for when the model is wrong.
_MOST_PER_WASH_OUT, _MOST_PER_USUAL = 1.3, 3.0
# On lab results alone, the share of a relative error that one result corrects, and the most that it may add.
# COD may rise three times as fast as the feed before this overshoots.
_LAB_GAIN, _MOST_LAB_RISE = 0.3, 1.15


class PredictiveSettings(Table):
    approach: Duration = Field(
        80 * MINUTE, ge=10 * MINUTE, le=7 * DAY, description="The time in which an error is to be closed."
    )
    smoothing: Duration = Field(
        45 * MINUTE, ge=MINUTE, le=DAY, description="The lag with which the pump follows a small correction."
    )


class Predictive(Law):
    title = "Predictive"
    description = (
        "Steers to the set-point on the soft sensor, so with a gas meter it answers a change of feed before"
        " the lab can."
    )
    Settings = PredictiveSettings
    fallback = "regulator"

    def __init__(self, settings: PredictiveSettings, context: Context, monitor: Monitor | None) -> None:
        super().__init__(settings, context, monitor)
        assert isinstance(monitor, SoftSensor)
        self.estimator = self._sensor = monitor
        self._settings = settings
        self._dosing_s = DAY / context.pulses_per_day if context.pulses_per_day else 0.0

    def propose(self, state: Array, situation: Situation) -> float:
        outlook, most = self._sensor.outlook(state), self.context.max_feed
        if outlook is None:
            return self.context.start_feed  # and not the present feed, which may be a stop or a slip
        wanted = (self._by_the_model if self._uses_model(outlook) else self._by_the_lab)(outlook, situation)
        if self._starved(outlook, situation):
            wanted = outlook.summary.evidence.checked_feed
        wanted = min(wanted, outlook.most_feed(self.context))
        wanted = within(wanted, -_OVERDRIVE * most, (1 + _OVERDRIVE) * most)
        move = (wanted - situation.feed) / (situation.feed + _SMALL_FEED * most)
        lag_s = self._settings.smoothing / (1 + (move / _LARGE_MOVE) ** 2) + min(
            self._dosing_s, _LONGEST_DOSING_S
        )
        return situation.feed - (wanted - situation.feed) * math.expm1(-situation.feed_age_s / lag_s)

    def explain(self, state: Array, situation: Situation) -> str | None:
        if (outlook := self._sensor.outlook(state)) is None:
            return "waiting for a first result"
        if why := outlook.why_not_raise(self.context):
            return why
        most_cod = outlook.model.reactor.inert + _safe_substrate(outlook)
        if self._uses_model(outlook) and most_cod < situation.setpoint:
            return "keeping COD under the set-point, which seems too near souring"
        return "leaning on lab results" if outlook.complaint() else None

    def _starved(self, outlook: Outlook, situation: Situation) -> bool:
        """The feed seems not to arrive, and a fresh result rules out a poison.

        The model then means little. If it cut the feed, nothing could show that the tube has cleared.
        """
        evidence = outlook.summary.evidence
        age_s = situation.now_s - evidence.sampled_at_s - self.context.delay_s
        fresh = (
            evidence.sampled_at_s > evidence.checked_at_s and age_s < _FRESH_PERIODS * self.context.period_s
        )
        low = evidence.last_result < STARVED_SHARE * situation.setpoint and not evidence.only_a_bound
        return bool(evidence.feed_missing) and fresh and low

    def _uses_model(self, outlook: Outlook) -> bool:
        return not outlook.summary.model_trust.lost and self._dosing_s <= _LONGEST_DOSING_S

    def _by_the_lab(self, outlook: Outlook, situation: Situation) -> float:
        """Each result moves the feed on from where it was when the sample was drawn."""
        evidence, log_cod = outlook.summary.evidence, outlook.summary.level.mean
        if evidence.checked_at_s > evidence.sampled_at_s:  # an analyser has read COD since the lab
            log_cod = math.log(evidence.checked_cod)
        elif not evidence.last_result:
            return evidence.checked_feed
        feed, error = evidence.checked_feed, math.log(situation.setpoint) - log_cod
        factor = min(math.exp(_LAB_GAIN * error), _MOST_LAB_RISE)
        return feed + (factor - 1) * (feed + _SMALL_FEED * self.context.max_feed)

    def _by_the_model(self, outlook: Outlook, situation: Situation) -> float:
        reactor, soon_s = outlook.model.reactor, situation.now_s + _LEAD_S
        strength = cycle(outlook.model.cycles, waves_at(soon_s, self.context.model.load_periods))
        for batch in situation.batches:
            if batch.at_s <= soon_s:
                strength *= max(batch.value / reactor.feed_cod, 1.0)
        supply = strength * (reactor.feed_substrate + reactor.feed_inert)
        per_feed = max(supply - reactor.cod, _LEAST_EXCESS * supply)

        aim = self._coming_setpoint(outlook, per_feed, situation)
        aim *= math.exp(-_CAUTION * max(math.sqrt(outlook.model.variance) - _SURE_SD, 0.0))
        least = within(aim - reactor.feed_inert, 0.0, _WASHING_SHARE * aim)
        substrate = min(max(aim - reactor.inert, least), _safe_substrate(outlook))
        usual = outlook.summary.averager.usual_feed + _SMALL_FEED * self.context.max_feed
        approach_s = max(self._settings.approach, 2 * self._dosing_s)
        days = max(approach_s / DAY, _LEAST_TURNOVER * aim / (usual * per_feed))
        feed = (reactor.uptake + (substrate - reactor.substrate) / days) / per_feed
        wash_out = reactor.growth / (1 - reactor.elasticity)
        return min(feed, _MOST_PER_USUAL * usual, _MOST_PER_WASH_OUT * wash_out)

    def _coming_setpoint(self, outlook: Outlook, per_feed: float, situation: Situation) -> float:
        """The error is least if COD is half-way to a new set-point when that comes into force."""
        reactor, setpoint = outlook.model.reactor, situation.setpoint
        for at_s, coming in situation.schedule[:1]:
            # Measured from the set-point and not from COD now, so that setting off does not undo the reason.
            change = coming - setpoint
            midway = max(setpoint + change / 4 - reactor.inert, _WASHING_SHARE * setpoint)
            uptake = reactor.capacity * midway / (reactor.ks + midway)
            fastest = min(self.context.max_feed, 2 * reactor.growth) if change > 0 else self.context.min_feed
            per_day = max(abs(fastest * per_feed - uptake), abs(change), 1e-9)
            lead_s = _LEAD_S + DAY * abs(change) / 2 / per_day
            if change > 0 and self.context.rise:
                # The feed can only ramp up, so COD gains slope t + bend t² / 2.
                at_once, ramp = self.context.rise
                slope = (outlook.summary.averager.usual_feed + at_once) * per_feed - uptake
                bend = ramp * per_feed
                days = min((math.sqrt(slope**2 + bend * change) - slope) / bend, _LONGEST_RAMP_D)
                lead_s = max(lead_s, _LEAD_S / 2 + DAY * days)
            if at_s - situation.now_s < lead_s:
                return coming
        return setpoint


def _safe_substrate(outlook: Outlook) -> float:
    """Signals that are not trusted to raise the feed may still limit it."""
    return min(
        min(_MOST_PER_KS * reactor.ks, _MOST_PH_DROP / max(reactor.ph_per_substrate, 1e-9))
        for reactor in (outlook.model.reactor, outlook.with_signals.reactor)
    )
