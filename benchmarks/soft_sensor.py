"""Fits regulator/soft/tuning.py: python -m benchmarks.soft_sensor [--sweeps N]

Random plants with random habits are run once under `predictive`, and recorded. The sensor is then run over
the records with each constant in turn made larger and smaller. A change is kept if it brings the estimate
nearer to the true COD. The plants' seeds are not those of any reported figure.
"""

import argparse
import math
from statistics import fmean, geometric_mean
from typing import NamedTuple

from benchmarks.control.cases import with_random_habits
from daemon.simulation.loop import EPOCH, Loop
from regulator.interface import Context, Measurement, Span
from regulator.settings import DAY, HOUR
from regulator.soft.sensor import SoftSensor, SoftSensorSettings
from regulator.soft.tuning import FITTED, Tuning

PLANTS = {"two-state": 2, "adm1": 4, "am2": 1, "haldane": 1}
DAYS, SPAN_S, SCORED_EVERY_S = 26, HOUR / 2, 3 * HOUR
STEP = 1.7  # the factor by which a constant is moved
LEAST_GAIN = 0.007  # a smaller improvement is likely to be chance


class Recording(NamedTuple):
    context: Context
    spans: list[Span]
    true_cod: list[float]  # at the end of each span
    results: dict[float, Measurement]  # by sampling time


def record(family: str, seed: int) -> Recording:
    loop, spans, true_cod = Loop(with_random_habits(family, seed).scenario(0).varied("predictive")), [], []
    loop.step()
    while (start_s := loop.now) < EPOCH + DAYS * DAY:
        while loop.now < start_s + SPAN_S:
            loop.step()
        parts = [span for span in loop.core.state.history.spans[-10:] if span.start_s >= start_s]
        names = {name for part in parts for name in part.readings}
        means = {
            name: fmean(part.readings[name] for part in parts if name in part.readings) for name in names
        }
        spans.append(Span(start_s, loop.now, fmean(part.feed for part in parts), parts[0].setpoint, means))
        true_cod.append(loop.rig.truth["cod_g_l"])
    results = {r.sampled_at: Measurement(r.sampled_at, r.analyte, r.value) for r in loop.run.results}
    return Recording(loop.core.setup.context, spans, true_cod, results)


def error(recording: Recording, tuning: Tuning) -> float:
    """The mean relative error. Times at which the last result would still be in the lab do not count."""
    sensor = SoftSensor(SoftSensorSettings(), recording.context, tuning)
    state, known_at_s, errors = sensor.start(recording.spans[0]), math.inf, []
    for span, cod in zip(recording.spans, recording.true_cod, strict=True):
        if result := recording.results.get(span.start_s):
            state = sensor.correct(state, result, span.setpoint)
            known_at_s = span.start_s + recording.context.delay_s
        state = sensor.advance(state, span)
        if span.end_s >= known_at_s and (span.end_s - EPOCH) % SCORED_EVERY_S == 0:
            errors.append(abs(math.log(sensor.estimate(state).value / cod)))
    return fmean(errors)


def fit(recordings: list[Recording], sweeps: int) -> Tuning:
    def cost(tuning: Tuning) -> float:
        return geometric_mean(error(recording, tuning) for recording in recordings)

    best, least = FITTED, cost(FITTED)
    print(f"The mean error is {least:.2%}", flush=True)
    for name in Tuning._fields * sweeps:
        for factor in (STEP, 1 / STEP):
            trial = best._replace(**{name: float(f"{factor * getattr(best, name):.2g}")})
            found = cost(trial)
            print(f"{name} = {getattr(trial, name)}: {found:.2%}", flush=True)
            if found < (1 - LEAST_GAIN) * least:
                best, least = trial, found
                break
    return best


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soft_sensor", description=__doc__)
    parser.add_argument("--sweeps", type=int, default=2, metavar="N", help="passes over the constants")
    sweeps = parser.parse_args().sweeps
    print(fit([record(family, seed) for family, count in PLANTS.items() for seed in range(count)], sweeps))
