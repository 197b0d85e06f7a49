"""The saturated proportional law that holds COD within a band [Smin, Smax]: equation (9) of its paper.

    D = Dmin + (Dmax - Dmin) / 2 (1 + sat((Smax + Smin - 2 S) / (Smax - Smin)))

S is COD, from the on-line analyser while that is healthy and otherwise from the soft sensor. The band is
centred on the set-point, and Dmin and Dmax are the limits on the feed. The law needs no model; the conditions
under which it is proved to work are stated on AM2.
"""

from typing import Any

from pydantic import Field

from regulator.interface import Array, Context, Law, Monitor, Situation
from regulator.models import am2
from regulator.settings import DAY, MINUTE, SettingError, Table
from regulator.soft.sensor import SoftSensor

_DEFAULT_SHARE = 0.1
# The share of an error that one pump update undoes. From 2 up, the feed jumps from limit to limit.
_CALM, _CHATTER = 1.5, 2.0


class ZoneSettings(Table):
    half_width_g_l: float | None = Field(
        None,
        ge=0.001,
        le=100,
        description="From the set-point to each edge. Default: a tenth of it, or more to avoid chatter.",
    )
    feed_acid_share: float = Field(
        0.1, ge=0.001, lt=1, description="Share of the feed's COD that is fatty acids. Only `design` uses it."
    )

    def band(self, setpoint: float, context: Context) -> tuple[float, float]:
        half = self.half_width_g_l or max(_DEFAULT_SHARE * setpoint, _swing_g_l(context) / _CALM / 2)
        return setpoint - half, setpoint + half


def _swing_g_l(context: Context) -> float:
    """The most by which the feed's whole range can move COD within one pump update."""
    strongest: float = context.model.feed_range_g_l[1]
    return (context.max_feed - context.min_feed) * strongest * context.update_s / DAY


class Zone(Law):
    title = "Zone"
    description = (
        "Keeps COD inside a band, and feeds more the lower it is. It works best with an on-line analyser."
    )
    Settings = ZoneSettings
    fallback = "pi"

    def __init__(self, settings: ZoneSettings, context: Context, monitor: Monitor | None) -> None:
        super().__init__(settings, context, monitor)
        assert isinstance(monitor, SoftSensor)
        self.estimator = self._sensor = monitor
        self._settings = settings

    def propose(self, state: Array, situation: Situation) -> float:
        if "cod_g_l" in situation.readings:
            return self._feed_for(situation.readings["cod_g_l"], situation.setpoint)
        if (outlook := self._sensor.outlook(state)) is None:
            return situation.feed
        # The model's COD answers the feed, even while the estimate leans on the last results.
        feed = self._feed_for(outlook.model.reactor.cod, situation.setpoint)
        return min(feed, outlook.most_feed(self.context))

    def explain(self, state: Array, situation: Situation) -> str | None:
        outlook = None if "cod_g_l" in situation.readings else self._sensor.outlook(state)
        return outlook.why_not_raise(self.context) if outlook else None

    def _feed_for(self, cod: float, setpoint: float) -> float:
        low, high = self._settings.band(setpoint, self.context)
        opening = min(max((high - cod) / (high - low), 0.0), 1.0)
        return self.context.min_feed + opening * (self.context.max_feed - self.context.min_feed)

    @classmethod
    def tune(cls, settings: ZoneSettings, context: Context) -> Table:
        for setpoint in (context.setpoint, *context.scheduled):
            low, high = settings.band(setpoint, context)
            if low <= 0 and settings.half_width_g_l:
                raise SettingError("laws.zone.half_width_g_l: must be less than every set-point")
            if low <= 0 or _swing_g_l(context) >= _CHATTER * (high - low):
                raise SettingError(
                    "control.update_every: at this pace the zone law would throw the feed from limit to "
                    "limit. Shorten it, lower control.max_feed or widen laws.zone.half_width_g_l"
                )
            if high >= context.model.feed_cod_g_l:
                raise SettingError(f"control.setpoint: the band reaches {high:g} g/L, the feed's own COD")
        return settings

    @classmethod
    def review(cls, settings: ZoneSettings, context: Context) -> dict[str, Any]:
        cls.tune(settings, context)
        low, high = settings.band(context.setpoint, context)
        conditions = _conditions(settings, context)
        return {
            "band_g_l": [low, high],
            "longest_update_min": _CHATTER * (high - low) / _swing_g_l(context) * context.update_s / MINUTE,
            "conditions": conditions,
            "all_conditions_hold": all(condition["holds"] for condition in conditions.values()),
        }


def _conditions(settings: ZoneSettings, context: Context) -> dict[str, dict[str, Any]]:
    """The paper's inequalities, by its numbers. They are sufficient, not necessary."""
    p, lam = am2.AM2Kinetics(alpha=context.model.as_written.alpha), am2.COD_G_PER_MMOL
    s_min, s_max = settings.band(context.setpoint, context)
    s_in, d_max = context.model.feed_cod_g_l, context.max_feed
    s1_in, s2_in = (1 - settings.feed_acid_share) * s_in, settings.feed_acid_share * s_in / lam
    t2_in = s2_in + p.k2 / p.k1 * s1_in
    wash_out = min(p.mu1(s1_in), p.mu2(s2_in), p.mu2(t2_in)) / p.alpha
    most_uptake = (
        (p.k1 - lam * p.k2) * p.mu1(s_min) * s1_in / p.k1 + lam * p.mu2(min(s_min / lam, p.best_s2)) * t2_in
    ) / p.alpha
    inequalities = {
        "(2)": ("COD falls when the feed stops", lam, p.k1 / p.k2),
        "(3)": ("both populations can live in the band", s_max, min(s1_in, lam * t2_in)),
        "(4)": ("the highest feed washes neither out", d_max, wash_out),
        "(13)": ("the highest feed always lifts COD into the band", most_uptake / (s_in - s_min), d_max),
    }
    return {
        number: {"meaning": meaning, "value": value, "must_be_under": limit, "holds": value < limit}
        for number, (meaning, value, limit) in inequalities.items()
    }
