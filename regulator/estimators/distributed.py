"""The biofilter's distributed observer: equations (21) and (27) of Torres, Queinnec and Vande Wouwer.

    dx/dt = -(v / eps) dx/dz + f(x) - (df/dx + alpha) e(z)

x is the estimated profile. e(z) is the error in nitrate and nitrite, drawn as a straight line from zero at
the inlet, where they are known, to estimate minus measurement at the outlet. Ethanol is never measured, and
nitrite is total nitrogen less nitrate.

Beside it runs what the feed-forward needs: the bed's mean inlet nitrate and speed, each a first-order lag,
and the offset by which the measured outlet exceeds the model's steady outlet for those two.
"""

import math
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from regulator.interface import Z90, Array, Context, Estimate, Monitor, Span
from regulator.models.biofilter import Bed, SteadyOutlet
from regulator.settings import DAY, MINUTE, Duration, Table

# By then the water of the span's start has left the bed, or has stopped reacting.
_LONGEST_RUN_H = 2.0
# The first offset, as a share of the set-point, so that a wrong model comes up to it from below.
_CAUTION = 0.3
# An analyser may report less often than once a span, so a reading stands for a while.
_SIGNALS = ("nitrate_in_g_m3", "nitrate_g_m3", "nitrogen_g_m3")
_STANDS_S = 10 * MINUTE

_Gain = Annotated[float, Field(ge=0, le=1000)]
_Row = tuple[_Gain, _Gain]


class DistributedSettings(Table):
    alpha_per_h: tuple[_Row, _Row, _Row] = Field(
        ((110, 0), (100, 110), (100, 100)),
        description="Gains on the errors in nitrate and nitrite, for nitrate, nitrite and ethanol in turn.",
    )
    smoothing: Annotated[Duration, Field(ge=1)] = Field(
        5 * MINUTE, description="Lag on inlet nitrate and speed: about half the water's time in the bed."
    )
    offset_time: Annotated[Duration, Field(ge=1)] = Field(
        20 * MINUTE, description="Time constant with which the model's error at the outlet is learnt."
    )
    warm_up: Duration = Field(
        30 * MINUTE, description="Time for the first water to cross the bed. Control starts after it."
    )


class BedState(NamedTuple):
    """The observer's state, by name."""

    warming_s: float  # what is left of the warm-up
    nitrate_in: float
    speed: float
    offset: float
    variance: float  # of measured minus estimated outlet nitrogen
    held: Array  # for each signal, its last reading and the seconds for which that still stands
    profile: Array

    @classmethod
    def of(cls, state: Array) -> "BedState":
        warming_s, nitrate_in, speed, offset, variance = state[:5].tolist()
        held, profile = state[5:11].reshape(3, 2), state[11:].reshape(3, -1)
        return cls(warming_s, nitrate_in, speed, offset, variance, held, profile)

    def flat(self) -> Array:
        return np.concatenate([self[:5], self.held.ravel(), self.profile.ravel()])

    @property
    def nitrogen(self) -> float:
        """At the outlet."""
        return float(self.profile[:2, -1].sum())


def _hold(held: Array, span: Span) -> tuple[Array, Span]:
    """What is held after the span, and the span with the readings that stand in it."""
    rows = [
        (span.readings[name], _STANDS_S)
        if name in span.readings
        else (value, max(left_s - span.days * DAY, 0))
        for name, (value, left_s) in zip(_SIGNALS, held.tolist(), strict=True)
    ]
    standing = {name: value for name, (value, left_s) in zip(_SIGNALS, rows, strict=True) if left_s > 0}
    return np.array(rows), replace(span, readings=standing)


def steady_outlet(context: Context) -> SteadyOutlet:
    return SteadyOutlet(context.model, slowest=max(context.min_feed, context.max_feed / 20))


class DistributedObserver(Monitor):
    """Estimates nitrate, nitrite and ethanol along the bed."""

    Settings = DistributedSettings
    catch_up_spans = 200

    def __init__(self, settings: DistributedSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._settings = settings
        self._alpha = np.array(settings.alpha_per_h)
        self._bed = Bed(context.model)
        self._steady = steady_outlet(context)
        self._along = np.linspace(0, 1, context.model.points)

    def start(self, span: Span) -> Array:
        nitrate_in = span.readings.get("nitrate_in_g_m3", self.context.model.nitrate_in_g_m3)
        clean = np.zeros((3, len(self._along)))
        offset = _CAUTION * span.setpoint
        return BedState(
            self._settings.warm_up, nitrate_in, span.feed, offset, 0, np.zeros((3, 2)), clean
        ).flat()

    def advance(self, state: Array, span: Span) -> Array:
        was, seconds = BedState.of(state), span.end_s - span.start_s
        held, span = _hold(was.held, span)
        lag = -math.expm1(-seconds / self._settings.smoothing)
        inlet = span.readings.get("nitrate_in_g_m3", was.nitrate_in)
        nitrate_in = was.nitrate_in + lag * (inlet - was.nitrate_in)
        now = was._replace(
            warming_s=max(was.warming_s - seconds, 0.0),
            nitrate_in=nitrate_in,
            speed=was.speed + lag * (span.feed - was.speed),
            held=held,
            profile=self._flow(was.profile, span, nitrate_in),
        )
        nitrogen = span.readings.get("nitrogen_g_m3")
        if nitrogen is None or now.warming_s:
            return now.flat()
        learn = -math.expm1(-seconds / self._settings.offset_time)
        unexplained = nitrogen - self._steady.nitrogen(now.nitrate_in, now.speed)
        return now._replace(
            offset=was.offset + learn * (unexplained - was.offset),
            variance=was.variance + learn * ((nitrogen - was.nitrogen) ** 2 - was.variance),
        ).flat()

    def estimate(self, state: Array) -> Estimate:
        now = BedState.of(state)
        nitrate, nitrite, ethanol = now.profile[:, -1].tolist()
        half_width = Z90 * math.sqrt(now.variance)
        details = {
            "nitrate_g_m3": nitrate,
            "nitrite_g_m3": nitrite,
            "ethanol_g_m3": ethanol,
            "model_offset_g_m3": now.offset,
        }
        return Estimate(now.nitrogen, max(now.nitrogen - half_width, 0.0), now.nitrogen + half_width, details)

    def _flow(self, profile: Array, span: Span, nitrate_in: float) -> Array:
        nitrate, nitrogen = span.readings.get("nitrate_g_m3"), span.readings.get("nitrogen_g_m3")

        def correction(x: Array) -> Array:
            in_nitrate = 0.0 if nitrate is None else x[0, -1] - nitrate
            in_nitrite = 0.0 if nitrogen is None else x[0, -1] + x[1, -1] - nitrogen - in_nitrate
            error = np.outer((in_nitrate, in_nitrite), self._along)
            return np.asarray(-self._bed.reaction_change(x, error) - self._alpha @ error)

        hours = min(24 * span.days, _LONGEST_RUN_H)
        return self._bed.flow(profile, span.feed, nitrate_in, hours, correction, self._alpha[:2].max())
