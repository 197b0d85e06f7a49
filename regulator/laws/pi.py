"""PI control on lab results: the baseline, and the law that takes over when another fails.

    integral(k) = integral(k-1) - ki min(t_k - t_(k-1), period) e(k)        u = integral(k) - kp e(k)

Anti-windup is by tracking: the integral follows any difference between the feed that was delivered and the
feed that this law would have had in force, so it also stays ready while another law has the pump.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from regulator.design import pi_gains
from regulator.design.ranges import Verdict
from regulator.interface import Array, Context, Estimator, Law, Measurement, Monitor, Situation, Span
from regulator.models.digester import as_written
from regulator.settings import DAY, Table


class PISettings(Table):
    """Give both gains, or neither to have them designed."""

    kp: float | None = Field(None, ge=0, le=1000, description="Dilution rate (1/d) per g/L of error.")
    ki_per_day: float | None = Field(None, gt=0, le=1000, description="The same, per day that it lasts.")
    allow_unstable: bool = Field(False, description="Run even if the gains are unstable over the ranges.")

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.kp is None) != (self.ki_per_day is None):
            raise ValueError("give both kp and ki_per_day, or neither")
        return self


def _gains(settings: PISettings, context: Context) -> tuple[float, float]:
    if settings.kp is None or settings.ki_per_day is None:
        return pi_gains.design(context)
    return settings.kp, settings.ki_per_day


def _verify(settings: PISettings, kp: float, ki_per_day: float, context: Context) -> Verdict:
    """Kinetics that are only assumed are no ground for refusing gains that suit the paper's."""
    verdict = pi_gains.verify(kp, ki_per_day, context)
    if verdict.radius >= 1 and settings.kp is not None and context.model.assumed:
        return min(verdict, pi_gains.verify(kp, ki_per_day, as_written(context)), key=lambda v: v.radius)
    return verdict


class _PIState(NamedTuple):
    feed: float  # u
    error: float
    sampled_at: float
    in_transit: float = 0.0  # the part of u that cannot have reached the pump, as its result was not yet in


def _error(cod: Measurement, setpoint: float, last_error: float) -> float:
    """A bound does not show that a high COD has come down, unless it lies under that COD."""
    error, excess = cod.value - setpoint, max(last_error, 0.0)
    if cod.bound == "exact":
        return error
    return max(error, excess) if cod.bound == "above" else min(error, excess)


class _Integrator(Estimator):
    def __init__(self, kp: float, ki_per_day: float, context: Context) -> None:
        self._kp, self._ki, self._context = kp, ki_per_day, context

    def start(self, span: Span) -> Array:
        return np.array(_PIState(span.feed, 0.0, span.start_s - self._context.period_s))

    def advance(self, state: Array, span: Span) -> Array:
        feed, error, sampled_at, in_transit = state.tolist()
        seconds = span.end_s - span.start_s
        waiting = min(max((sampled_at + self._context.delay_s - span.start_s) / seconds, 0.0), 1.0)
        shortfall = span.feed - (feed - waiting * in_transit)
        feed -= shortfall * math.expm1(-seconds / self._context.period_s)
        return np.array((feed, error, sampled_at, in_transit))

    def correct(self, state: Array, measurement: Measurement, setpoint: float) -> Array:
        if measurement.analyte != "cod":
            return state
        last = _PIState(*state.tolist())
        error, since_s = _error(measurement, setpoint, last.error), measurement.at_s - last.sampled_at
        move = (
            -self._kp * (error - last.error) - self._ki * min(since_s, self._context.period_s) / DAY * error
        )
        earlier = last.in_transit if since_s < self._context.delay_s else 0.0
        return np.array(_PIState(last.feed + move, error, measurement.at_s, move + earlier))


class PI(Law):
    title = "PI"
    description = (
        "Corrects the feed after each lab result. It is simple and slow, and takes over when another law "
        "fails."
    )
    Settings = PISettings
    lab_only = True

    def __init__(self, settings: PISettings, context: Context, monitor: Monitor | None) -> None:
        super().__init__(settings, context, monitor)
        self.estimator = _Integrator(*_gains(settings, context), context)

    def propose(self, state: Array, situation: Situation) -> float:
        return float(state[0])

    @classmethod
    def tune(cls, settings: PISettings, context: Context) -> Table:
        kp, ki = _gains(settings, context)
        if not settings.allow_unstable:
            _verify(settings, kp, ki, context).require_stable("laws.pi")
        return settings.model_copy(update={"kp": kp, "ki_per_day": ki})

    @classmethod
    def review(cls, settings: PISettings, context: Context) -> dict[str, Any]:
        kp, ki = _gains(settings, context)
        source = "designed" if settings.kp is None else "given"
        return {
            "gains": {"source": source, "kp": kp, "ki_per_day": ki},
            **_verify(settings, kp, ki, context).describe(),
        }
