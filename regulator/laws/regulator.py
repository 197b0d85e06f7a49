"""The robust discrete regulator for sampled, delayed measurements: equations (23) to (27) of the paper.

    u(t) = Kd xi+(k) + H exp(Phi (t - t_k)) zeta+(k)

xi estimates how far biomass and COD are from where they should be, and zeta the feed that would keep them
there. Both are corrected at the sampling time t_k, by Gd1 and Gd2 times the unexpected part of the error, and
are carried forward with the feed that was delivered. With regular samples and no saturation that is exactly
(24) to (27). The symbols are those of regulator/design/sampled.py.

Where the config gives neither kinetics nor gains, regulator/adaptive/ stands in for these equations.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from regulator.adaptive.learner import Learner
from regulator.design import certificate, gains, ranges
from regulator.design.sampled import COD, flow, internal_model, require_observable
from regulator.interface import Array, Context, Estimator, Law, Measurement, Monitor, Situation, Span
from regulator.models.digester import as_written
from regulator.settings import DAY, SettingError, Table

Gain = Annotated[float, Field(ge=-1000, le=1000)]


class RegulatorSettings(Table):
    """Give all three gains, or none to have them designed."""

    kd: tuple[Gain, Gain] | None = Field(None, description="Feedback on the deviation of (biomass, COD).")
    gd1: tuple[Gain, Gain] | None = Field(None, description="Observer gain on (biomass, COD).")
    gd2: tuple[Gain, ...] | None = Field(
        None, description="Observer gain on the internal model: one entry, plus two for each load period."
    )
    allow_unstable: bool = Field(False, description="Run even if the gains are unstable over the ranges.")

    @model_validator(mode="after")
    def _all_or_none(self) -> Self:
        if len({self.kd is None, self.gd1 is None, self.gd2 is None}) > 1:
            raise ValueError("give all of kd, gd1 and gd2, or none of them")
        return self


def _observable(context: Context) -> Context:
    """Behind a law that sees the load's cycles in the gas, this one does without those it cannot see."""
    try:
        require_observable(context.model.load_periods, context.period_s)
    except SettingError:
        if context.law == "regulator":
            raise
        return replace(context, model=context.model.model_copy(update={"load_periods": ()}))
    return context


def _basis(settings: RegulatorSettings, context: Context) -> Context:
    return _observable(context if settings.kd is None else as_written(context))


def _learns(settings: RegulatorSettings, context: Context) -> bool:
    """Fixed gains need a known model. Only they can follow a cycle in the load, though."""
    return settings.kd is None and context.model.assumed and not context.model.load_periods


def _gains(settings: RegulatorSettings, context: Context) -> gains.Gains:
    if settings.kd is None or settings.gd1 is None or settings.gd2 is None:
        return gains.design(context)
    wanted = 1 + 2 * len(context.model.load_periods)
    if len(settings.gd2) != wanted:
        raise SettingError(f"laws.regulator.gd2: needs {wanted} entries for model.load_periods")
    return gains.Gains(np.array(settings.kd), np.array(settings.gd1 + settings.gd2))


def _listed(chosen: gains.Gains) -> dict[str, tuple[float, ...]]:
    g = tuple(chosen.g.tolist())
    return {"kd": tuple(chosen.k.tolist()), "gd1": g[:2], "gd2": g[2:]}


# The observer's state is (xi, zeta, the feed), and then these, counted from the end.
_MODEL = slice(None, -8)
_FEED = -9
_HELD = slice(-8, -6)  # the xi+(k) that the feedback is using
_NEXT = slice(-6, -4)  # xi one period later, in case that sample never comes
_HELD_AT, _SAMPLED_AT, _CLUSTER, _RESIDUAL = -4, -3, -2, -1


class Observer(Estimator):
    """The observer with instantaneous update, for samples at any time."""

    def __init__(self, g: Array, context: Context) -> None:
        a0, b0 = ranges.nominal(context).linearised()
        phi = internal_model([period / DAY for period in context.model.load_periods])
        self._g = g
        self._period_s = context.period_s
        self._longest_delay_s = max(ranges.delay_range(context)[1], context.delay_s)
        self._flow = lru_cache(maxsize=64)(lambda seconds: flow(a0, b0, phi, seconds / DAY))

    def start(self, span: Span) -> Array:
        state = np.zeros(len(self._g) - _FEED)
        state[2] = span.feed
        state[_HELD_AT], state[_SAMPLED_AT] = span.start_s, span.start_s - self._period_s
        return state

    def advance(self, state: Array, span: Span) -> Array:
        state = state.copy()
        state[_FEED] = span.feed
        now = span.start_s
        while (due := float(state[_HELD_AT]) + self._period_s) <= span.end_s:
            if now <= due:
                state[_MODEL] = self._flow(due - now) @ state[_MODEL]
                state[_NEXT], now = state[:2], due
            if span.end_s <= due + self._longest_delay_s:
                break
            # That sample was missed, so the feedback moves on with the prediction.
            state[_HELD], state[_HELD_AT] = state[_NEXT], due
        state[_MODEL] = self._flow(span.end_s - now) @ state[_MODEL]
        return state

    def correct(self, state: Array, measurement: Measurement, setpoint: float) -> Array:
        """Equations (24) and (25).

        The gains assume a period between samples. A sample that comes sooner is, in proportion, a replicate
        of those before it: it moves the estimate only as far as it moves their mean.
        """
        if measurement.analyte != "cod":
            return state
        innovation = measurement.innovation(setpoint + state[COD])
        fresh = min((measurement.at_s - state[_SAMPLED_AT]) / self._period_s, 1.0)
        earlier, residual = state[_CLUSTER], state[_RESIDUAL]
        mean = (earlier * residual + innovation) / (earlier + 1)
        step = fresh * innovation + (1 - fresh) * (mean - residual)

        state = state.copy()
        state[:_FEED] += self._g * step
        state[_HELD] = state[:2]
        state[_HELD_AT] = state[_SAMPLED_AT] = measurement.at_s
        state[_CLUSTER] = 1 + (1 - fresh) * earlier
        state[_RESIDUAL] = fresh * innovation + (1 - fresh) * mean - self._g[COD] * step
        return state


class Regulator(Law):
    title = "Robust regulator"
    description = (
        "Steers to the set-point on lab results alone. It learns the reactor from them, unless the config "
        "gives the kinetics."
    )
    Settings = RegulatorSettings
    fallback = "pi"
    lab_only = True

    def __init__(self, settings: RegulatorSettings, context: Context, monitor: Monitor | None) -> None:
        context = _basis(settings, context)
        super().__init__(settings, context, monitor)
        if _learns(settings, context):
            self.estimator = Learner(context)
        else:
            chosen = _gains(settings, context)
            self._k, self.estimator = chosen.k, Observer(chosen.g, context)

    def propose(self, state: Array, situation: Situation) -> float:
        """Equation (23). The observer has carried zeta to the present, which is the exponential holder."""
        if isinstance(self.estimator, Learner):
            return self.estimator.propose(state, situation.setpoint)
        return float(self._k @ state[_HELD] + state[2])

    @classmethod
    def tune(cls, settings: RegulatorSettings, context: Context) -> Table:
        context = _basis(settings, context)
        if _learns(settings, context):
            return settings
        chosen = _gains(settings, context)
        verdict = gains.verify(chosen, context)
        if not settings.allow_unstable:
            verdict.require_stable("laws.regulator")
        # Gains that are filled in count as given, and given gains never go with assumed kinetics.
        return settings if context.model.assumed else settings.model_copy(update=_listed(chosen))

    @classmethod
    def review(cls, settings: RegulatorSettings, context: Context) -> dict[str, Any]:
        context = _basis(settings, context)
        chosen, point = _gains(settings, context), ranges.nominal(context)
        psi = certificate.psi(gains.sampled(point, context), chosen)
        proof = certificate.certify(*psi)
        found = {"margin": proof.margin, "p": proof.p.tolist(), "q": proof.q.tolist()} if proof else {}
        return {
            "learns_its_model": _learns(settings, context),
            "gains": {"source": "designed" if settings.kd is None else "given", **_listed(chosen)},
            "linearised_at": point.describe(),
            "nominal_spectral_radius": certificate.spectral_radius(*psi),
            "lmi_certificate": {"feasible": proof is not None, **found},
            **gains.verify(chosen, context).describe(),
        }
