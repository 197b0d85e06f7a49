"""The uncertainty observer of Aguilar-López et al., equations (18) to (22). It needs no kinetics.

    y' = D (Sf - y) - R y - g        ghat' = tau (g - ghat)

y is COD and Sf the feed's COD. D and R are the feed and the recycle flow over the volume (1/d). g, the
uptake, is all that removes COD, and takes in any error in Sf too. Over a span it follows from the change in
y, so that no derivative is taken: ghat moves by -tau times that change, as in the paper's Theta = ghat +
tau y.
"""

import math
from dataclasses import dataclass

import numpy as np

from regulator.interface import Z90, Array, Context, Estimate, Measurement, Monitor, Span
from regulator.settings import Table

_OWN = 3  # y, ghat and the variance of y about its prediction; a soft sensor's state follows them


@dataclass(frozen=True, slots=True)
class CodFlows:
    """The flow terms of a tank's COD balance."""

    signal: str  # the on-line COD
    feed_cod: float
    dilution_per_feed: float = 1.0
    recycle_per_day: float = 0.0

    def supply(self, feed: float, cod: float) -> float:
        """What the flows add to COD per day."""
        return feed * self.dilution_per_feed * (self.feed_cod - cod) - self.recycle_per_day * cod

    def feed_for(self, supply: float, cod: float) -> float:
        """The feed that adds this much. A tank as strong as its feed gains nothing from any."""
        gain = self.dilution_per_feed * (self.feed_cod - cod)
        return (supply + self.recycle_per_day * cod) / gain if gain > 0 else 0.0

    def flushing(self, feed: float) -> float:
        """D + R, per day."""
        return feed * self.dilution_per_feed + self.recycle_per_day


class UptakeObserver(Monitor):
    """Takes COD from the analyser, else from a soft sensor if there is one, else from its own balance."""

    def __init__(self, gain: float, balance: CodFlows, context: Context, soft_sensor: Monitor | None) -> None:
        self.context, self.balance = context, balance
        self._gain, self._soft_sensor = gain, soft_sensor

    def accepts(self, state: Array) -> bool:
        return not self._soft_sensor or self._soft_sensor.accepts(state[_OWN:])

    def start(self, span: Span) -> Array:
        inner = self._soft_sensor.start(span) if self._soft_sensor else np.empty(0)
        cod = self._cod(span, inner, span.setpoint)
        return np.concatenate([[cod, self.balance.supply(span.feed, cod), 0.0], inner])

    def advance(self, state: Array, span: Span) -> Array:
        (was, uptake, variance), inner = state[:_OWN].tolist(), state[_OWN:]
        if self._soft_sensor:
            inner = self._soft_sensor.advance(inner, span)
        expected = max(was + span.days * (self.balance.supply(span.feed, was) - uptake), 0.0)
        cod = self._cod(span, inner, expected)
        observed = self.balance.supply(span.feed, (was + cod) / 2) - (cod - was) / span.days
        share = -math.expm1(-self._gain * span.days)
        uptake += share * (observed - uptake)
        # The gap between two noisy values has twice the variance of either.
        variance += share * ((cod - expected) ** 2 / 2 - variance)
        return np.concatenate([[cod, uptake, variance], inner])

    def correct(self, state: Array, measurement: Measurement, setpoint: float) -> Array:
        if not self._soft_sensor:
            return state
        return np.concatenate([state[:_OWN], self._soft_sensor.correct(state[_OWN:], measurement, setpoint)])

    def estimate(self, state: Array) -> Estimate:
        cod, uptake, variance = state[:_OWN].tolist()
        half_width = Z90 * math.sqrt(variance)
        name = self.balance.signal.replace("cod", "uptake") + "_d"
        return Estimate(cod, max(cod - half_width, 0.0), cod + half_width, {name: uptake})

    @staticmethod
    def cod_and_uptake(state: Array) -> tuple[float, float]:
        return float(state[0]), float(state[1])

    def _cod(self, span: Span, inner: Array, otherwise: float) -> float:
        if self.balance.signal in span.readings:
            return span.readings[self.balance.signal]
        estimate = self._soft_sensor.estimate(inner) if self._soft_sensor else None
        return estimate.value if estimate else otherwise


def sludge_balance(context: Context) -> CodFlows:
    """For the activated-sludge plant, whose feed is in m3/d."""
    per_m3 = 1000 / context.volume_l
    return CodFlows("cod_mg_l", context.model.feed_cod_mg_l, per_m3, per_m3 * context.model.recycle_m3_d)


class SludgeObserver(UptakeObserver):
    """The activated-sludge plant's monitor. It shows the uptake, averaged over about a day."""

    def __init__(self, settings: Table, context: Context) -> None:
        super().__init__(1.0, sludge_balance(context), context, None)
