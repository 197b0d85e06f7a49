"""The best PI in hindsight: gains searched on the very plant, schedule and noise that they are scored on.

The search runs the `pi` law and the pH taper against the plant alone, in steps of about an hour, which is
many times quicker than the whole core. The gains that it finds are then run through the core.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from daemon.simulation.scenario import Scenario
from regulator.interface import Measurement, Span
from regulator.laws.pi import PI, PISettings
from regulator.settings import DAY, HOUR

_COARSE = tuple(itertools.product((-4, -2), (-2, -1, 0)))  # powers of 2, times the start feed per set-point
_REFINEMENTS = ((1, 0.5), (0.5, 0.25))
_TAPER_PH = (6.6, 6.9)


def _iae(scenario: Scenario, kp: float, ki: float) -> float:
    rig, setup = scenario.build()
    context, config = setup.context, scenario.config
    integrator = PI(PISettings(kp=kp, ki_per_day=ki), context, None).estimator
    plan = [
        (0.0, context.setpoint),
        *zip((s.after for s in config.control.schedule), context.scheduled, strict=True),
    ]
    low, high = _TAPER_PH
    state, iae = integrator.start(Span(0, 0, context.start_feed, context.setpoint, {})), 0.0

    def setpoint(at_s: float) -> float:
        return next(value for since_s, value in reversed(plan) if since_s <= at_s)

    while (now_s := rig.elapsed_s) < scenario.script.duration:
        for report in rig.bench.ready(now_s):
            rig.bench.waiting.remove(report)
            # Dated a delay ago, so that the law counts its move as having reached the pump.
            state = integrator.correct(
                state, Measurement(report.drawn_s, "cod", report.value), setpoint(report.drawn_s)
            )
        feed = min(max(float(state[0]), context.min_feed), context.max_feed)
        if config.guards.enabled:
            opening = min(max((rig.truth["ph"] - low) / (high - low), 0.0), 1.0)
            feed = context.min_feed + opening * (feed - context.min_feed)
        until_s = min([now_s + HOUR, *(report.ready_s for report in rig.bench.waiting)])
        before = abs(rig.truth["cod_g_l"] - setpoint(now_s))
        rig.order(feed * setup.ml_min_per_feed, until_s)
        rig.advance_to(until_s)
        iae += (before + abs(rig.truth["cod_g_l"] - setpoint(now_s))) / 2 * (until_s - now_s) / DAY
        state = integrator.advance(state, Span(now_s, until_s, feed, setpoint(now_s), {}))
    return iae


def with_best_pi(scenario: Scenario, seeds: Sequence[int]) -> Scenario:
    """The scenario, with the gains that give the least mean IAE over these seeds."""
    context = scenario.build()[1].context
    scale = context.start_feed / context.setpoint * DAY / context.period_s

    def gains(powers: tuple[float, float]) -> tuple[float, float]:
        return scale * 2 ** powers[0], scale * 2 ** powers[1]

    @cache
    def cost(powers: tuple[float, float]) -> float:
        return sum(_iae(scenario.varied(seed=seed), *gains(powers)) for seed in seeds)

    best: tuple[float, float] = min(_COARSE, key=cost)
    for by_p, by_i in _REFINEMENTS:
        while True:
            p, i = best
            nearby = min((p + by_p, i), (max(p - by_p, -7), i), (p, i + by_i), (p, i - by_i), key=cost)
            if cost(nearby) >= cost(best):
                break
            best = nearby
    kp, ki = gains(best)
    laws = scenario.config.laws | {"pi": {"kp": kp, "ki_per_day": ki, "allow_unstable": True}}
    return replace(scenario, config=scenario.config.model_copy(update={"laws": laws}))
