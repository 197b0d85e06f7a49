"""The two rivals, each tuned in hindsight on the very plant and schedule that it is scored on.

They run against the plant alone, with the feed's limits and the pH taper but no other guard. That is many
times quicker than the whole core, and no false alarm can hold them back.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Protocol

from benchmarks.control.cases import Case
from regulator.interface import Context, Measurement, Span
from regulator.laws.pi import PI, PISettings
from regulator.settings import DAY, HOUR, MINUTE
from sim_plant.technician import LabReport

Tuning = tuple[float, ...]  # powers of 2, which each rival turns into its gains

_TAPER_PH = (6.6, 6.9)
_SEARCH_STEPS = (1.0, 0.5, 0.25)
_SEARCH_LIMIT = 7  # no power goes beyond this, either way
_WORTH_A_STEP = 0.002  # of the IAE


class Rival(Protocol):
    step_s: float
    reads_gas: bool
    starts: Sequence[Tuning]  # the search begins at the best of these

    def __init__(self, tuning: Tuning, context: Context) -> None: ...

    def take(self, report: LabReport, setpoint: float) -> None: ...

    def propose(self, readings: Mapping[str, float]) -> float: ...

    def advance(self, span: Span) -> None: ...


class BestPI:
    """The `pi` law. Its tuning is kp and ki, in start feeds per set-point and sample."""

    step_s, reads_gas = HOUR, False
    starts = tuple((kp, ki) for kp in (-4.0, -2.0) for ki in (-2.0, -1.0, 0.0))

    @staticmethod
    def gains(tuning: Tuning, context: Context) -> list[float]:
        return [2**power * context.start_feed / context.setpoint * DAY / context.period_s for power in tuning]

    def __init__(self, tuning: Tuning, context: Context) -> None:
        kp, ki = self.gains(tuning, context)
        self._integrator = PI(PISettings(kp=kp, ki_per_day=ki), context, None).estimator
        self._state = self._integrator.start(Span(0, 0, context.start_feed, context.setpoint, {}))

    def take(self, report: LabReport, setpoint: float) -> None:
        # Dated a delay ago, so that the law counts its move as having reached the pump.
        result = Measurement(report.drawn_s, "cod", report.value)
        self._state = self._integrator.correct(self._state, result, setpoint)

    def propose(self, readings: Mapping[str, float]) -> float:
        return float(self._state[0])

    def advance(self, span: Span) -> None:
        self._state = self._integrator.advance(self._state, span)


class GasProportional:
    """After Mailleret, Bernard and Steyer (Automatica, 2004); the form is recalled, not copied from it.

        D = max(g q, floor)        dg/dt = K q (S* - S) (g - g_min) (g_max - g)

    q is the methane flow, or the biogas flow where there is no analyser, and S the last result. Here q counts
    in units of its first reading, so that g starts at the start feed. The tuning is K (g_max - g_min) S*, in
    1/d; the logarithm of the factor by which the bounds lie from the first g; and the floor, in start feeds.
    """

    step_s, reads_gas = 20 * MINUTE, True  # a whole cycle of the mixer
    starts = tuple((rate, 0.0, -2.0) for rate in (-2.0, -1.0, 0.0))

    def __init__(self, tuning: Tuning, context: Context) -> None:
        rate, log_factor, floor = (2**power for power in tuning)
        factor = math.exp(log_factor)
        self._rate, self._floor = rate / context.setpoint, floor * context.start_feed
        self._g_min, self._g_max = context.start_feed / factor, context.start_feed * factor
        self._logit = -log_factor  # of g between its bounds, in which the law for g is linear
        self._first_flow = self._q = 0.0
        self._result: float | None = None

    def take(self, report: LabReport, setpoint: float) -> None:
        self._result = report.value

    def propose(self, readings: Mapping[str, float]) -> float:
        flow = max(readings.get("gas_l_d", 0.0), 0.0) * readings.get("ch4_fraction", 1.0)
        self._first_flow = self._first_flow or flow
        self._q = flow / self._first_flow if flow else 0.0
        g = self._g_min + (self._g_max - self._g_min) * (1 + math.tanh(self._logit / 2)) / 2
        return max(g * self._q, self._floor)

    def advance(self, span: Span) -> None:
        if self._result is not None:
            self._logit += self._rate * self._q * (span.setpoint - self._result) * span.days


def rival_iae(kind: type[Rival], tuning: Tuning, case: Case, seed: int) -> float:
    scenario = case.scenario(seed, step_s=kind.step_s)
    rig, setup = scenario.build()
    case.wire(rig)
    context, config = setup.context, scenario.config
    times = (step.after for step in config.control.schedule)
    plan = [(0.0, context.setpoint), *zip(times, context.scheduled, strict=True)]
    rival, iae, (low, high) = kind(tuning, context), 0.0, _TAPER_PH

    def setpoint(at_s: float) -> float:
        return next(value for since_s, value in reversed(plan) if since_s <= at_s)

    while (now_s := rig.elapsed_s) < scenario.script.duration:
        for report in rig.bench.ready(now_s):
            rig.bench.waiting.remove(report)
            rival.take(report, setpoint(report.drawn_s))
        wanted = rival.propose(rig.readings() if kind.reads_gas else {})
        feed = min(max(wanted, context.min_feed), context.max_feed)
        if config.guards.enabled:
            opening = min(max((rig.truth["ph"] - low) / (high - low), 0.0), 1.0)
            feed = context.min_feed + opening * (feed - context.min_feed)
        until_s = min([now_s + kind.step_s, *(report.ready_s for report in rig.bench.waiting)])
        before = abs(rig.truth["cod_g_l"] - setpoint(now_s))
        rig.order(feed * setup.ml_min_per_feed, until_s)
        rig.advance_to(until_s)
        iae += (before + abs(rig.truth["cod_g_l"] - setpoint(now_s))) / 2 * (until_s - now_s) / DAY
        rival.advance(Span(now_s, until_s, feed, setpoint(now_s), {}))
    return iae


def search(starts: Sequence[Tuning], cost: Callable[[Tuning], float]) -> Tuning:
    """Moves one power at a time for as long as that helps, and then takes smaller steps."""
    cost = cache(cost)
    best = min(starts, key=cost)
    for step in _SEARCH_STEPS:
        while True:
            moved = (
                (*best[:n], best[n] + by, *best[n + 1 :]) for n in range(len(best)) for by in (step, -step)
            )
            nearby = (tuning for tuning in moved if max(map(abs, tuning)) <= _SEARCH_LIMIT)
            better = next((each for each in nearby if cost(each) < (1 - _WORTH_A_STEP) * cost(best)), None)
            if better is None:
                break
            best = better
    return best
