"""Starts a newly seeded reactor, and then keeps it just under the load that would sour it.

    D = base (1 + c)        d base / dt = (delivered feed - base) / reset time

c is the lowest of the limits in `limits.py`. This is PI control with external reset: the base can grow only
by feed that the reactor has really had, so no guard, stop or other law winds it up.
"""

import math
from typing import Any

from regulator.estimators import daily
from regulator.estimators.acids import AcidGauge
from regulator.estimators.daily import HOURS, LastDay
from regulator.estimators.strength import FeedStrength, StrengthTracker
from regulator.interface import (
    NEW_BATCH,
    Array,
    Context,
    Estimator,
    Law,
    Measurement,
    Monitor,
    Situation,
    Span,
)
from regulator.laws.load import LoadTarget
from regulator.laws.max_load.limits import EASED_SHARE, Limits, MaxLoadSettings
from regulator.laws.max_load.state import FeedRecord, MaxLoadState

_FIRST_LOAD_G_L_D = 0.3  # a rise from no feed at all begins here
_UNKNOWN_BATCH_SHARE = 0.8  # of the base, for a new batch of unknown strength
_FED_BY_ANOTHER = 1.15  # this much over a base that is being held, a person or another law has the pump
_STRENGTH_SCATTER = 1.05  # a load this much over the borne one is the lab's noise

# Time constants, in days.
_UNUSED_CAPACITY_D = 10.0  # with which the base fades while something else holds the feed down
_BORNE_LOAD_D, _USUAL_YIELD_D, _GAS_LAG_D = 10.0, 3.0, 0.15

_GAS_HOURS, _EASED_HOURS = 4, 12  # the means that are judged under a steady flow; in pulses it is a day's
_LEAST_FED_SHARE = 0.3  # of the base: with less, the gas says little about the yield
_EASED_ENOUGH = EASED_SHARE + 0.13  # as the base fades meanwhile


def _hour_of_lag(mean: float, value: float, days: float) -> float:
    return mean + (value - mean) / (HOURS * days)


class _Follower(Estimator):
    """Gathers the evidence, and moves the base once an hour."""

    def __init__(self, settings: MaxLoadSettings, context: Context, limits: Limits) -> None:
        self._settings, self._context, self._limits = settings, context, limits
        self._strength = StrengthTracker(context.model.feed_cod_g_l, context.feed_vs_g_l, context.lab_noise)

    def start(self, span: Span) -> Array:
        strength = FeedStrength.of(self._strength.start(span))
        base = min(span.feed, self._context.start_feed)  # one span may be a pulse
        feed = FeedRecord(base, base * strength.cod.value, base)
        return MaxLoadState(AcidGauge(), feed, LastDay.fed_at(base), strength).packed()

    def advance(self, state: Array, span: Span) -> Array:
        seen = MaxLoadState.of(state)
        for piece, ends_hour in daily.by_the_hour(span):
            seen.day.add(piece)
            if "ph" in piece.readings:
                # The dip after a pulse is mostly dissolved CO2, so it is the day's mean that shows the acids.
                hours = (self._limits.pulsed and seen.day.hours(daily.PH)) or [piece.readings["ph"]]
                seen.acids.note_ph(sum(hours) / len(hours), piece.start_s, piece.end_s)
            if ends_hour:
                seen.day.close_hour()
                if (cod := seen.day.mean(daily.COD, 1)) is not None:
                    self._take_cod(seen, Measurement(piece.end_s, "cod", cod))
                self._follow_yield(seen, piece.end_s)
                self._follow_feed(seen, piece.end_s)
        return seen.packed()

    def recall(self, state: Array, measurement: Measurement) -> Array:
        seen = MaxLoadState.of(state)
        strength = FeedStrength.of(self._strength.recall(seen.strength.packed(), measurement))
        seen.feed.borne_load = seen.feed.base * strength.cod.value
        return seen._replace(strength=strength).packed()

    def correct(self, state: Array, measurement: Measurement, setpoint: float) -> Array:
        seen = MaxLoadState.of(state)
        strength = FeedStrength.of(self._strength.correct(seen.strength.packed(), measurement, setpoint))
        # A stronger feed lowers the base. A weaker one has to prove itself, as any rise does.
        if measurement.analyte == NEW_BATCH:
            stronger = max(strength.cod.value / seen.strength.cod.value, 1.0)
            seen.feed.base *= (1.0 if measurement.value else _UNKNOWN_BATCH_SHARE) / stronger
        elif measurement.analyte == "influent_cod" and seen.strength.cod.results:
            # The acids may have lowered it already.
            seen.feed.base = min(
                seen.feed.base, _STRENGTH_SCATTER * seen.feed.borne_load / strength.cod.value
            )
        elif measurement.analyte == "influent_cod":
            seen.feed.borne_load *= strength.cod.value / seen.strength.cod.value
        elif measurement.analyte == "vfa":
            seen.acids.take_vfa(measurement)
        elif measurement.analyte == "alkalinity":
            seen.acids.take_alkalinity(measurement)
        elif measurement.analyte == "cod":
            self._take_cod(seen, measurement)
        return seen._replace(strength=strength).packed()

    def _take_cod(self, seen: MaxLoadState, result: Measurement) -> None:
        base, hours = seen.feed.base, HOURS if self._limits.pulsed else _EASED_HOURS
        eased = seen.day.fed(hours) < _EASED_ENOUGH * base
        withheld_g_l = max(base - seen.day.fed(HOURS), 0.0) * seen.strength.cod.value if eased else 0.0
        noise = self._context.lab_noise / math.sqrt(result.count)
        seen.acids.take_cod(result, noise, withheld_g_l, seen.strength.cod.value)

    def _follow_yield(self, seen: MaxLoadState, now_s: float) -> None:
        """Of methane, where that is known. Without pH it is of all the gas, which a stronger feed swells."""
        feed, day = seen.feed, seen.day
        feed.lagged = _hour_of_lag(feed.lagged, day.fed(1), _GAS_LAG_D)
        hours, fed = (HOURS, day.fed(HOURS)) if self._limits.pulsed else (_GAS_HOURS, feed.lagged)
        if day.hours(daily.GAS, 1):
            feed.gas_at = now_s
        gas = day.mean(daily.GAS, hours)
        if gas is None or fed <= _LEAST_FED_SHARE * feed.base:
            return
        if self._limits.has_ph:
            gas *= day.mean(daily.METHANE_FRACTION, hours) or day.last_known(daily.METHANE_FRACTION) or 1.0
        if feed.usual_gas > 0:
            feed.yield_share = gas / fed * feed.usual_feed / feed.usual_gas
            feed.surge = min(feed.yield_share, gas / feed.usual_gas)
        feed.usual_gas = _hour_of_lag(feed.usual_gas, gas, _USUAL_YIELD_D)
        feed.usual_feed = _hour_of_lag(feed.usual_feed, fed, _USUAL_YIELD_D)

    def _follow_feed(self, seen: MaxLoadState, now_s: float) -> None:
        feed, strength = seen.feed, seen.strength.cod.value
        fed = seen.day.fed(HOURS if self._limits.pulsed else 1)
        limit = self._limits.lowest(seen, now_s)
        followed = _hour_of_lag(feed.base, fed, self._limits.reset_d)
        if fed > feed.base * (1.0 if limit.change > 0 else _FED_BY_ANOTHER):
            most_rise = self._settings.max_rise_per_day * max(feed.base, _FIRST_LOAD_G_L_D / strength) / HOURS
            feed.base = min(followed, feed.base + most_rise)
        elif fed < feed.base:
            backing_off = limit.change < 0 and not limit.easing
            feed.base = followed if backing_off else _hour_of_lag(feed.base, fed, _UNUSED_CAPACITY_D)
        feed.borne_load = max(_hour_of_lag(feed.borne_load, 0.0, _BORNE_LOAD_D), feed.base * strength)


class MaxLoad(Law):
    title = "Maximum-load"
    description = (
        "Raises the feed for as long as the reactor bears it, and keeps it just under the load that would "
        "sour it."
    )
    Settings = MaxLoadSettings
    needs_setpoint = False

    def __init__(self, settings: MaxLoadSettings, context: Context, monitor: Monitor | None) -> None:
        super().__init__(settings, context, monitor)
        self._limits = Limits(settings, context)
        self.estimator = _Follower(settings, context, self._limits)

    def propose(self, state: Array, situation: Situation) -> float:
        return self._decide(state, situation)[0]

    def explain(self, state: Array, situation: Situation) -> str:
        return self._decide(state, situation)[1]

    def _decide(self, state: Array, situation: Situation) -> tuple[float, str]:
        """A target in the situation is an upper bound."""
        seen = MaxLoadState.of(state)
        limit, base = self._limits.lowest(seen, situation.now_s), seen.feed.base
        cod, solids = seen.strength.cod, seen.strength.volatile_solids
        feed = base + limit.change * (max(base, _FIRST_LOAD_G_L_D / cod.value) if limit.change > 0 else base)
        if situation.target:
            target = LoadTarget.of(situation.target)
            most = target.feed(cod.value, solids.value)
            if most is None and feed > base:
                return base, "held until the feed's VS is known"
            if most is not None and feed > most:
                return most, f"limited to {target}"
        return feed, "limited by control.max_feed" if feed > self.context.max_feed else limit.reason

    @classmethod
    def review(cls, settings: MaxLoadSettings, context: Context) -> dict[str, Any]:
        used = sorted(context.signals & set(daily.SIGNALS.values()))
        return settings.model_dump(mode="json") | {"signals_used": used}
