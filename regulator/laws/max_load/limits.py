"""What limits the feed under `max-load`.

Each limit gives the share c by which the feed may differ from the base, and the lowest counts. For the acids

    c = gain (aim - ratio)        gain = COD of the acids at a ratio of 1 / (response time x load)

which is the change of load that would bring VFA over alkalinity to its aim within the response time.
"""

from collections.abc import Iterator
from typing import NamedTuple

from pydantic import Field

from regulator.chemistry import COD_PER_G_ACID, SAME_SAMPLE_S
from regulator.estimators.daily import PH
from regulator.interface import Context
from regulator.laws.max_load.state import MaxLoadState
from regulator.settings import DAY, HOUR, Table

# The aim for VFA over alkalinity is cut to these shares when there is less to go on.
_WITHOUT_VFA, _WITHOUT_PH, _WITHOUT_PH_OR_GAS, _IN_PULSES = 0.8, 0.5, 0.25, 0.6
_LEAST_VFA_G_L = 0.35  # but not to less than this, on which the biomass would hardly grow
_VFA_LIFE_S = 8 * DAY  # a weekly result is enough to tell how much of the COD is acids
_MOST_VFA_G_L = 2.5  # more gives no more methane, however large the buffer
_MOST_VFA_SHARE = 0.15  # of the feed's COD: beyond it, a weak feed's biomass is washing out
_PULSES_LIKE_A_FLOW = 12  # a day
_MOST_DIP = 0.7  # from the day's highest pH to its lowest, in pulses
_DIP_MARGIN = 0.1  # over `min_ph`, as a dose of stronger feed cannot be taken back

_RESPONSE_D, _RESPONSE_IN_PULSES_D = 0.25, 1.0
_RESPONSE_PER_LAG, _RESET_PER_LAG = 1.5, 2.0  # without pH, in units of the mean age of the last result
_MOST_GAIN = 3.0
_RISE_WITH_NO_ACIDS = 0.6
_STEEP_FROM, _STEEP_WIDTH = 0.1, 0.25  # this far above the aim, the rest of the feed goes within this width
_GAIN_PER_PH, _GAIN_PER_DIP = 3.0, 2.0
_GAIN_PER_COD_SHARE, _COD_MARGIN = 1.0, 0.95

# A result is stale this long after the next should have come.
_GRACE_S, _GRACE_WITHOUT_PH_S = DAY, 6 * HOUR
_PH_LOST_S, _GAS_LOST_S = HOUR, 2 * HOUR
_GAS_AWAITED_S = 3 * DAY  # after this, the rig counts as one without a gas meter

_LOW_YIELD, _HIGH_YIELD = 0.7, 1.2  # as shares of the usual one
_GAIN_PER_YIELD, _MOST_CUT_FOR_YIELD = 2.0, 0.5

EASED_SHARE = 0.65
_EASE_EVERY_S = 6.5 * DAY  # so that it keeps to a weekday on which it has worked
_FALLEN_SHARE, _EASE_AFTER_FALL_S = 0.8, 2.5 * DAY  # sooner after such a fall, in case inert COD caused it
_EASE_FROM = 0.6  # of the aim: with less, the floor is not what holds the feed back
_KEEP_ALIVE = 1 / 3  # of the starting feed: a limit that less feed may not cure stops there


class MaxLoadSettings(Table):
    vfa_ratio: float = Field(
        0.25,
        ge=0.02,
        le=0.6,
        description="The VFA over alkalinity to hold. Less is held on a rig that measures less. Keep it "
        "under the alarm in `guards.vfa_ratio`.",
    )
    min_ph: float = Field(6.75, ge=5, le=9, description="The feed is lowered to keep the pH above this.")
    max_rise_per_day: float = Field(
        0.3, ge=0.01, le=0.5, description="The largest share by which the feed grows in a day."
    )
    max_cod_g_l: float | None = Field(None, gt=0, le=200, description="Effluent COD is kept under this.")
    min_removal_percent: float | None = Field(
        None, gt=0, lt=100, description="COD removal is kept over this."
    )


class Limit(NamedTuple):
    change: float  # c
    reason: str
    easing: bool = False  # a test, which says nothing against the base


class Limits:
    def __init__(self, settings: MaxLoadSettings, context: Context) -> None:
        self._settings, self._context = settings, context
        self.has_ph = "ph" in context.signals
        self.pulsed = 0 < context.pulses_per_day < _PULSES_LIKE_A_FLOW
        analyser = "cod_g_l" in context.signals
        self._period_s, self._delay_s = (HOUR, 0.0) if analyser else (context.period_s, context.delay_s)
        self._lag_d = (self._period_s / 2 + self._delay_s) / DAY
        self._fresh_s = self._period_s + self._delay_s + (_GRACE_S if self.has_ph else _GRACE_WITHOUT_PH_S)
        # The time constant with which the base follows the feed.
        self.reset_d = 1.0 if self.has_ph else max(_RESET_PER_LAG * self._lag_d, 1.0)

    def lowest(self, seen: MaxLoadState, now_s: float) -> Limit:
        """Of two that are equal, the earlier gives the reason."""
        limits = (
            *self._unknowns(seen, now_s),
            Limit(self._settings.max_rise_per_day, "rising as fast as is allowed"),
            *self._acids(seen, now_s),
            *(self._kept_alive(seen, limit) for limit in self._bounds(seen, now_s)),
        )
        lowest = min(limits, key=lambda limit: limit.change)
        return lowest._replace(change=max(lowest.change, -1.0))

    def _unknowns(self, seen: MaxLoadState, now_s: float) -> Iterator[Limit]:
        acids, gas_age_s = seen.acids, now_s - seen.feed.gas_at
        if acids.bounded_at and acids.bounded_at >= acids.judged_at - SAME_SAMPLE_S:
            yield Limit(0.0, "held: the last result is only a bound")
        if now_s - acids.judged_at > self._fresh_s:
            yield Limit(0.0, "held until there is a new COD or VFA result")
        if self._most_cod(seen) and now_s - acids.cod_at > self._fresh_s:
            yield Limit(0.0, "held until there is a new COD result")
        if self.has_ph and now_s - acids.ph_at > _PH_LOST_S:
            yield Limit(0.0, "held until there is a pH reading")
        if _GAS_LOST_S < gas_age_s < _GAS_AWAITED_S:
            yield Limit(0.0, "held until there is a gas reading")

    def _acids(self, seen: MaxLoadState, now_s: float) -> Iterator[Limit]:
        acids, buffer = seen.acids, seen.acids.buffer(now_s)
        has_vfa = now_s - acids.vfa_at < max(_VFA_LIFE_S, 2 * self._context.period_s)
        aim, ratio = self._aim(seen, now_s, has_vfa), acids.ratio()
        gain = min(buffer * COD_PER_G_ACID * self._share_per_g_l(seen), _MOST_GAIN)
        change = gain * (aim - ratio) - max(ratio - aim - _STEEP_FROM, 0.0) / _STEEP_WIDTH
        if ratio < aim:
            # Well under its capacity a reactor takes up a rise by itself, however late the news of it comes.
            change = max(change, _RISE_WITH_NO_ACIDS * (1 - ratio / aim) ** 2)
        source = (
            "VFA over alkalinity" if has_vfa else "acids, as COD" + " and pH" * self.has_ph + " show them"
        )
        yield Limit(change, f"{'backing off for' if ratio > aim + _STEEP_FROM else 'limited by'} {source}")

        next_sample_s = acids.cod_at + self._period_s
        fallen = seen.feed.base * seen.strength.cod.value < _FALLEN_SHARE * seen.feed.borne_load
        every_s = _EASE_AFTER_FALL_S if fallen else _EASE_EVERY_S
        due = next_sample_s - acids.floor_at > every_s and acids.highest_ratio > _EASE_FROM * aim
        if due and not has_vfa and -DAY < now_s - next_sample_s < self._delay_s + 2 * HOUR:
            yield Limit(EASED_SHARE - 1, "eased until the next result, to see how much COD is inert", True)

    def _aim(self, seen: MaxLoadState, now_s: float, has_vfa: bool) -> float:
        buffer = seen.acids.buffer(now_s)
        most_g_l = min(_MOST_VFA_G_L, _MOST_VFA_SHARE * seen.strength.cod.value)
        full = min(self._settings.vfa_ratio, most_g_l / buffer)
        share = (1.0 if has_vfa else _WITHOUT_VFA) * (_IN_PULSES if self.pulsed else 1.0)
        if not self.has_ph:
            share *= _WITHOUT_PH if now_s - seen.feed.gas_at < _GAS_AWAITED_S else _WITHOUT_PH_OR_GAS
        return max(share * full, min(_LEAST_VFA_G_L / buffer, full))

    def _bounds(self, seen: MaxLoadState, now_s: float) -> Iterator[Limit]:
        acids, feed = seen.acids, seen.feed
        if self.pulsed and (hours := seen.day.hours(PH)):
            room = min(
                _MOST_DIP - (max(hours) - min(hours)), min(hours) - self._settings.min_ph - _DIP_MARGIN
            )
            yield Limit(_GAIN_PER_DIP * room, "limited by the dip in pH after a pulse")
        if acids.ph:
            yield Limit(_GAIN_PER_PH * (acids.ph - self._settings.min_ph), "limited by pH")
        if (most := self._most_cod(seen)) and acids.cod:
            most_g_l, name = most
            gain = min(_GAIN_PER_COD_SHARE / most_g_l, self._share_per_g_l(seen))
            yield Limit(gain * (_COD_MARGIN * most_g_l - acids.cod_now(now_s)), f"limited by {name}")
        if now_s - feed.gas_at <= _GAS_LOST_S:
            # The pH would show whether less gas means acids. Without it, that has to be assumed.
            least = 0.0 if self.has_ph else -_MOST_CUT_FOR_YIELD
            change = _GAIN_PER_YIELD * (feed.yield_share - _LOW_YIELD)
            yield Limit(max(change, least), "limited by a fall in the gas yield")
            if not self.has_ph:
                change = _GAIN_PER_YIELD * (_HIGH_YIELD - feed.surge)
                yield Limit(max(change, least), "limited by a rise in the gas yield, as from a stronger feed")

    def _kept_alive(self, seen: MaxLoadState, limit: Limit) -> Limit:
        least = min(_KEEP_ALIVE * self._context.start_feed / seen.feed.base - 1, 0.0) if seen.feed.base else 0
        return limit if limit.change >= least else Limit(least, f"{limit.reason}, at the keep-alive feed")

    def _most_cod(self, seen: MaxLoadState) -> tuple[float, str] | None:
        """The operator's bound on the effluent, in g/L, and its name."""
        most_g_l, percent = self._settings.max_cod_g_l, self._settings.min_removal_percent
        bounds = [(most_g_l, "effluent COD")] if most_g_l else []
        bounds += [((1 - percent / 100) * seen.strength.cod.value, "COD removal")] if percent else []
        return min(bounds, default=None)

    def _share_per_g_l(self, seen: MaxLoadState) -> float:
        """The share of the load that adds 1 g COD/L within the response time."""
        days = _RESPONSE_IN_PULSES_D if self.pulsed else _RESPONSE_D
        if not self.has_ph:
            days = max(days, _RESPONSE_PER_LAG * self._lag_d)
        return 1 / max(days * seen.feed.base * seen.strength.cod.value, 1e-6)
