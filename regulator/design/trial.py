"""A law tried against the two-state model, with no guards: what its gains mean in days and litres."""

import math
from dataclasses import dataclass
from random import Random

import numpy as np

from regulator.adaptive.family import Condition, Family
from regulator.interface import Array, Context, Law, Measurement, Situation, Span
from regulator.models.digester import DigesterModel
from regulator.settings import DAY, HOUR, MINUTE

SETPOINT_STEP, FEED_STEP = 0.2, 0.2  # a lower set-point, and later a stronger feed
SETTLED_WITHIN = 0.05
_PERIODS_PER_PHASE, _FILLS_PER_PHASE, _MOST_STEPS_PER_PHASE = 14, 10, 400
_STEPS_PER_PERIOD, _LONGEST_STEP_S, _ON_LINE_STEP_S = 6, 12 * HOUR, 20 * MINUTE
_PLANT_STEP_D = 0.05
_GAS_L_PER_G, _PH = 0.5, 7.2


@dataclass(frozen=True)
class Response:
    settling_d: float | None  # None if it had not settled by the end of the phase
    largest_error: float  # relative to the set-point
    largest_move: float  # of the feed, relative to what it was before


@dataclass(frozen=True)
class Trial:
    phase_d: float
    lower_setpoint: Response
    stronger_feed: Response
    feed_scatter: float  # the standard deviation of the feed under the lab's noise, over its mean


class _TrialLoop:
    """The reactor starts steady at the set-point. Its Ks is `ks_factor` times the model's."""

    def __init__(self, law: Law, context: Context, ks_factor: float) -> None:
        model: DigesterModel = context.model
        cod, feed = context.setpoint, model.kinetics.growth(context.setpoint) / model.alpha
        ks = ks_factor * model.ks_g_l
        per_use = feed * (ks + cod) / cod
        self._family = Family(*np.array([ks, model.alpha, model.feed_cod_g_l, 0]))
        self.reactor = Condition(
            *np.array([per_use * (model.feed_cod_g_l - cod), cod, 0, model.alpha * per_use, 1])
        )
        self._law, self._context, self._dice = law, context, Random(0)
        longest_s = _LONGEST_STEP_S if law.lab_only else _ON_LINE_STEP_S
        self._steps_per_period = max(math.ceil(context.period_s / longest_s), _STEPS_PER_PERIOD)
        self.step_s = context.period_s / self._steps_per_period
        self.setpoint, self.feed, self.noise, self._steps = cod, feed, 0.0, 0
        self._state = law.estimator.start(Span(0, self.step_s, feed, cod, {}))
        # The sample whose result is awaited, the estimator's state when it was drawn, and the spans since.
        self._awaited: tuple[Measurement, Array, list[Span]] | None = None

    def run(self, steps: int) -> tuple[Array, Array]:
        """The relative error and the feed after each step."""
        rows = []
        for _ in range(steps):
            self._step()
            rows.append((float(self.reactor.cod) / self.setpoint - 1, self.feed))
        errors, feeds = np.array(rows).T
        return errors, feeds

    def _step(self) -> None:
        context, estimator, now_s = self._context, self._law.estimator, self._steps * self.step_s
        self._take_result(now_s)
        if self._steps % self._steps_per_period == 0:
            value = float(self.reactor.cod) * self._dice.lognormvariate(0, self.noise)
            self._awaited = (Measurement(now_s, "cod", value), self._state, [])
            self._take_result(now_s)
        wanted = self._law.propose(self._state, Situation(now_s, self.setpoint, self.feed, self.step_s))
        self.feed = min(max(wanted, context.min_feed), context.max_feed)
        parts = math.ceil(self.step_s / DAY / _PLANT_STEP_D)
        for _ in range(parts):
            self.reactor = self._family.after(self.reactor, self.feed, self.step_s / DAY / parts)
        uptake = float(self.reactor.capacity * self._family.utilisation(self.reactor))
        offered = {"gas_l_d": _GAS_L_PER_G * uptake * context.volume_l, "ph": _PH}
        readings = {name: value for name, value in offered.items() if name in context.signals}
        span = Span(now_s, now_s + self.step_s, self.feed, self.setpoint, readings)
        self._state, self._steps = estimator.advance(self._state, span), self._steps + 1
        if self._awaited:
            self._awaited[2].append(span)

    def _take_result(self, now_s: float) -> None:
        if self._awaited is None:
            return
        sample, state, spans = self._awaited
        if now_s + self.step_s / 2 >= sample.at_s + min(self._context.delay_s, self._context.period_s):
            state = self._law.estimator.correct(state, sample, spans[0].setpoint if spans else self.setpoint)
            for span in spans:
                state = self._law.estimator.advance(state, span)
            self._state, self._awaited = state, None

    def response(self, steps: int) -> Response:
        before = self.feed
        errors, feeds = self.run(steps)
        outside = np.flatnonzero(np.abs(errors) > SETTLED_WITHIN)
        settled_at = int(outside[-1]) + 1 if len(outside) else 0
        moves = feeds / max(before, 1e-9) - 1
        return Response(
            settled_at * self.step_s / DAY if settled_at < steps else None,
            float(np.abs(errors).max()),
            float(moves[np.abs(moves).argmax()]),
        )


def trial(law: Law, context: Context, ks_factor: float = 1.0) -> Trial:
    loop = _TrialLoop(law, context, ks_factor)
    fill_s = DAY * context.setpoint / (loop.feed * context.model.feed_cod_g_l)
    phase_s = max(_PERIODS_PER_PHASE * context.period_s, _FILLS_PER_PHASE * fill_s)
    steps = min(round(phase_s / loop.step_s), _MOST_STEPS_PER_PHASE)
    loop.run(steps // 4)
    loop.setpoint *= 1 - SETPOINT_STEP
    lower = loop.response(steps)
    loop.reactor = loop.reactor._replace(strength=loop.reactor.strength * (1 + FEED_STEP))
    stronger = loop.response(steps)
    calm = _TrialLoop(law, context, ks_factor)
    calm.noise = context.lab_noise
    feeds = calm.run(steps)[1]
    return Trial(steps * loop.step_s / DAY, lower, stronger, float(feeds.std() / max(feeds.mean(), 1e-9)))
