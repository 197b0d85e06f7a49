"""Fits regulator/soft/tuning.py: python -m benchmarks.soft_sensor FILE [--trials N]

Each trial takes a new random plant with random habits, moves every constant up or down at random, and runs
`predictive` on that and on its opposite. A constant whose effect stands out from the scatter is given a new
value. Put those into tuning.py and begin a new FILE. The fit resumes from FILE, and several processes may
share it. The plants' seeds are not those of any reported figure.
"""

import argparse
import json
import math
from collections import defaultdict
from pathlib import Path
from random import Random

import numpy as np

from benchmarks.control.cases import Case, with_random_habits
from benchmarks.control.plants import EVALUATION
from benchmarks.control.scoring import header, row
from daemon.simulation.loop import EPOCH
from regulator.interface import Array, Measurement, Situation, Span
from regulator.laws.predictive import Predictive, PredictiveSettings
from regulator.settings import DAY, MINUTE
from regulator.soft.sensor import SoftSensor, SoftSensorSettings
from regulator.soft.tuning import FITTED, Tuning

FAMILIES = ("two-state", "adm1", "two-state", "adm1", "am2", "haldane")
DAYS, STEP_S, READINGS_A_STEP = 40, 30 * MINUTE, 3
FACTOR = 1.5  # by which a constant is moved
LARGEST_EFFECT = 0.25  # on ln IAE, so that no one trial decides
STANDARD_ERRORS = 2.0


def plant(seed: int) -> Case:
    """One in ten has no gas meter, and one in five is sampled three times a week."""
    dice = Random(seed)
    case = with_random_habits(dice.choice(FAMILIES), seed, DAYS)
    if dice.random() < 0.1:
        case = case.varied(
            "no gas", plant={"without": ["gas_l_d", "ch4_fraction"], "habits": {}, "faults": []}
        )
    if dice.random() < 0.2:
        case = case.varied("few samples", lab={"days_off": ["tue", "thu", "sat", "sun"]})
    return case


def iae(case: Case, tuning: Tuning) -> float:
    """Of the law and the sensor against the plant alone, which is some times quicker than the whole core."""
    scenario = case.scenario(0).varied("predictive")
    rig, setup = scenario.build()
    context, feed, error = setup.context, setup.context.start_feed, 0.0
    sensor = SoftSensor(SoftSensorSettings(), context, tuning)
    law = Predictive(PredictiveSettings(), context, sensor)
    times = (EPOCH + step.after for step in scenario.config.control.schedule)
    plan = [(EPOCH, context.setpoint), *zip(times, context.scheduled, strict=True)]
    spans, results = [], defaultdict(list)
    states = {0: sensor.start(Span(EPOCH, EPOCH, feed, context.setpoint, {}))}
    for step in range(round(scenario.script.duration / STEP_S)):
        rig.order(feed * setup.ml_min_per_feed, (step + 1) * STEP_S)
        readings = defaultdict(list)
        for part in range(1, READINGS_A_STEP + 1):
            rig.advance_to(STEP_S * (step * READINGS_A_STEP + part) / READINGS_A_STEP)
            for name, value in rig.readings().items():
                readings[name].append(value)
        now_s, first = EPOCH + rig.elapsed_s, step
        setpoint = next(value for since_s, value in reversed(plan) if since_s <= now_s)
        means = {name: sum(values) / len(values) for name, values in readings.items()}
        spans.append(Span(now_s - STEP_S, now_s, feed, setpoint, means))
        for report in rig.bench.ready(rig.elapsed_s):
            rig.bench.waiting.remove(report)
            first = min(first, drawn := int(report.drawn_s / STEP_S))
            results[drawn].append(Measurement(spans[drawn].start_s, report.analyte, report.value))
        for index, span in enumerate(spans[first:], first):
            state = states[index]
            for result in results[index]:
                state = sensor.correct(state, result, span.setpoint)
            states[index + 1] = sensor.advance(state, span)
        coming = tuple(change for change in plan if change[0] > now_s)
        wanted = law.propose(states[step + 1], Situation(now_s, setpoint, feed, STEP_S, schedule=coming))
        at_once, per_day = context.rise or (math.inf, 0.0)
        highest = min(context.max_feed, feed + at_once / 2 + per_day * STEP_S / DAY)
        feed = max(min(wanted, highest), context.min_feed)
        error += abs(rig.truth["cod_g_l"] - setpoint) * STEP_S / DAY
    return error


def signs(seed: int) -> Array:
    return np.random.default_rng(seed).choice((-1.0, 1.0), len(FITTED))


def moved(ways: Array) -> Tuning:
    return Tuning(*(float(f"{value:.2g}") for value in FITTED * FACTOR**ways))


def trials(file: Path, wanted: int) -> list[dict]:
    file.touch()
    while len(done := [json.loads(line) for line in file.read_text().splitlines()]) < wanted:
        seed = Random().randrange(EVALUATION)
        up, down = (iae(plant(seed), moved(way * signs(seed))) for way in (1, -1))
        with file.open("a") as out:
            print(json.dumps({"seed": seed, "up": up, "down": down}), file=out)
    return done


def report(done: list[dict]) -> None:
    ratios = np.clip([math.log(each["up"] / each["down"]) for each in done], -LARGEST_EFFECT, LARGEST_EFFECT)
    effects = ratios @ np.array([signs(each["seed"]) for each in done]) / len(done)
    error = ratios.std() / math.sqrt(len(done))
    fitted = moved(-np.sign(effects) * (abs(effects) > STANDARD_ERRORS * error))
    header("Constant", "Now", f"Effect on the IAE, % (±{100 * error:.1f})", "Better")
    for name, now, effect, better in zip(Tuning._fields, FITTED, effects, fitted, strict=True):
        row(name, f"{now:g}", 100 * effect, f"{better:g}" if better != now else "")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soft_sensor", description=__doc__)
    parser.add_argument("file", type=Path, help="where the trials are kept")
    parser.add_argument("--trials", type=int, default=160, metavar="N", help="about 4 s each")
    arguments = parser.parse_args()
    report(trials(arguments.file, arguments.trials))
