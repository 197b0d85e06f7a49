"""Holds the feed when the gas does not answer it: the tube may be blocked, or the biomass poisoned."""

import math
from dataclasses import dataclass
from typing import ClassVar

from regulator.alarm import AlarmKind, Finding
from regulator.guard import Answer, Evidence, Guard, follow, highest
from regulator.settings import DAY, HOUR, Table

_SHORTFALL, _RECOVERED = 0.3, 0.375  # of the gas that the feed usually gives
_SLIPPING = 0.7  # likewise
_PATIENCE_S = 2 * HOUR
_DEAD_METER_S = 6 * HOUR
_LEAST_FEED_TO_JUDGE = 0.1  # of the usual feed
_MOST_GAS_L_PER_G = 0.5  # of COD, if all of it is degraded
_YIELD_MEMORY_S, _SLIPPING_MEMORY_S = 3 * DAY, 10 * DAY
# Gas follows a cut sooner than a rise, and so does the feed that it is compared with.
_GAS_RISE_S, _GAS_FALL_S = 6 * HOUR, HOUR
_PULSE_LAG_S = 16 * HOUR  # levels out the bursts of gas, and follows the last day's feed into a day off


@dataclass
class GasYield(Guard):
    name = bypass = "no_gas"
    label = "Gas yield"
    signal = "gas_l_d"
    shows_health = True
    reasons = ("held: the gas does not answer",)
    feeds = ("recent_feed", "slow_feed")
    alarms: ClassVar = {
        "no_gas": AlarmKind(
            "high",
            "The feed may not rise. Look for a blocked or split tube, an empty tank, a gas leak or a stuck "
            "gas meter; failing those, suspect a toxic feed.",
            title="Too little gas",
            clear_s=HOUR,
            repeats=True,
            explained_by=("pump",),
        )
    }

    recent_feed: float = 0.0  # these two are compared, to see whether the gas answers,
    recent_gas: float | None = None
    slow_feed: float = 0.0  # and the ratio of these two is the usual yield
    slow_gas: float = 0.0
    slow_strength: float | None = None  # of the feed that gave that yield
    short_s: float = 0.0  # how long the gas has fallen short

    def check(self, options: Table, plant: Evidence) -> Answer:
        meter = plant.signals["gas_l_d"]
        if plant.afresh and plant.gap_s:
            self.recent_feed, self.recent_gas = 0.0, None
        pulsed, now = plant.context.pulses_per_day, plant.now_s
        fed = plant.mean_delivered(now - DAY, now) if pulsed else plant.delivered
        self.recent_feed = follow(self.recent_feed, fed, plant.seconds, _GAS_RISE_S, _GAS_FALL_S)
        if meter.value is None or meter.lost or meter.bypassed:
            self.recent_gas = None
            return Answer("unknown", "The gas meter has no good reading")
        lag_s = _PULSE_LAG_S if pulsed else _GAS_FALL_S
        gas = self.recent_gas = follow(self.recent_gas, meter.value, plant.seconds, lag_s)
        if plant.feeding:
            self._learn_yield(gas, fed, plant)
        if not self.slow_feed or self.recent_feed <= _LEAST_FEED_TO_JUDGE * plant.usual_feed:
            return Answer("unknown", "Too little has been fed to judge the gas by", meter.at_s)
        if not self.slow_gas:  # a blocked tube would have left some gas, so this is the meter
            finding = Finding("The gas meter has never shown any flow", _DEAD_METER_S)
            return Answer("unknown", finding.message, meter.at_s, alarms={"signal_lost.gas_l_d": finding})
        return self._compare(gas, meter.at_s, plant)

    def _compare(self, gas: float, at_s: float, plant: Evidence) -> Answer:
        expected = self._expected_gas(plant)
        share = gas / expected if expected else None
        evidence = f"gas is {gas:.3g} L/d where {expected:.3g} or more is expected"
        if gas > (_RECOVERED if self.short_s >= _PATIENCE_S else _SHORTFALL) * expected:
            self.short_s = 0.0
            return Answer("fine", f"The {evidence}", at_s, measure=share)
        self.short_s += plant.seconds
        if self.short_s < _PATIENCE_S:
            return Answer("unknown", f"The {evidence}", at_s, measure=share)
        finding = Finding(f"The pump runs, but {evidence}")
        return Answer(
            "violated",
            finding.message,
            at_s,
            self.reasons[0],
            of_usual=1,
            alarms={"no_gas": finding},
            measure=share,
        )

    def _expected_gas(self, plant: Evidence) -> float:
        gas_per_feed = self.slow_gas / self.slow_feed if self.slow_feed else 0.0
        # A feed that is known to be weaker rightly gives less gas.
        strength = highest(plant.strengths)
        weaker = min(strength.value / self.slow_strength, 1.0) if strength and self.slow_strength else 1.0
        return min(self.recent_feed, plant.usual_feed) * gas_per_feed * weaker

    def _learn_yield(self, gas: float, fed: float, plant: Evidence) -> None:
        # A yield that is slipping away must not drag the usual one with it. One that stays low, as from a
        # much weaker feed, does become usual in the end.
        slipping = self.slow_feed > plant.usual_feed / 2 and gas < _SLIPPING * self._expected_gas(plant)
        memory_s = _SLIPPING_MEMORY_S if slipping else _YIELD_MEMORY_S
        self.slow_feed = follow(self.slow_feed, fed, plant.seconds, memory_s)
        # Gas beyond what the feed can give, as from COD that the reactor held at the start, sets no standard.
        strength = highest(plant.strengths)
        fed_g_d = math.inf
        if strength:
            self.slow_strength = follow(self.slow_strength, strength.value, plant.seconds, memory_s)
            fed_g_d = strength.value * fed * plant.context.volume_l
        self.slow_gas = follow(self.slow_gas, min(gas, _MOST_GAS_L_PER_G * fed_g_d), plant.seconds, memory_s)

    def recalibrated(self) -> None:
        self.slow_feed = self.slow_gas = self.short_s = 0.0
