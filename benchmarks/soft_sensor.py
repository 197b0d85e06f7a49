"""Fits regulator/soft/tuning.py: python -m benchmarks.soft_sensor FILE [--trials N]

The method is simultaneous perturbation (Spall's). Each trial takes a new random plant with random habits,
moves every constant up or down at random, and runs `predictive` on that and on its opposite. The constants
then take a small step towards the one with less error. Trials are added to FILE, so the fit resumes, and
several processes may share it. The plants' seeds are not those of any reported figure.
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
from daemon.simulation.loop import EPOCH
from regulator.interface import Array, Measurement, Situation, Span
from regulator.laws.predictive import Predictive, PredictiveSettings
from regulator.settings import DAY, MINUTE
from regulator.soft.sensor import SoftSensor, SoftSensorSettings
from regulator.soft.tuning import FITTED, Tuning

FAMILIES = ("two-state", "adm1", "two-state", "adm1", "am2", "haldane")
DAYS, STEP_S, READINGS_A_STEP = 40, 30 * MINUTE, 3
PERTURBATION = math.log(1.4)
STEP_SIZE, LARGEST_EFFECT = 0.25, 0.25  # in ln of a constant for each ln of the IAE, and the most that counts
PULL_BACK = 0.004  # a trial, towards the start, so that a constant without effect does not wander off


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
        at_once, per_day = context.rise
        highest = min(context.max_feed, feed + at_once / 2 + per_day * STEP_S / DAY)
        feed = max(min(wanted, highest), context.min_feed)
        error += abs(rig.truth["cod_g_l"] - setpoint) * STEP_S / DAY
    return error


def signs(seed: int) -> Array:
    return np.random.default_rng(seed).choice((-1.0, 1.0), len(FITTED))


def path_of(trials: list[dict]) -> list[Array]:
    """ln of each constant over its starting value, before the first trial and after each."""
    path = [np.zeros(len(FITTED))]
    for trial in trials:
        effect = np.clip(math.log(trial["up"] / trial["down"]), -LARGEST_EFFECT, LARGEST_EFFECT)
        path.append((1 - PULL_BACK) * path[-1] - STEP_SIZE * effect * signs(trial["seed"]))
    return path


def scaled(logs: Array) -> Tuning:
    tuning = Tuning(*(float(f"{value:.2g}") for value in FITTED * np.exp(logs)))
    shares = {name: min(value, 0.8) for name, value in tuning._asdict().items() if name.endswith("_share")}
    return tuning._replace(**shares)


def fit(file: Path, wanted: int) -> Tuning:
    """The mean over the second half of the path."""
    file.touch()
    while len(trials := [json.loads(line) for line in file.read_text().splitlines()]) < wanted:
        seed, here = Random().randrange(EVALUATION), path_of(trials)[-1]
        up, down = (iae(plant(seed), scaled(here + way * PERTURBATION * signs(seed))) for way in (1, -1))
        with file.open("a") as out:
            print(json.dumps({"seed": seed, "up": up, "down": down}), file=out)
    return scaled(np.mean(path_of(trials)[len(trials) // 2 :], axis=0))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soft_sensor", description=__doc__)
    parser.add_argument("file", type=Path, help="where the trials are kept; start a new one after a fit")
    parser.add_argument("--trials", type=int, default=400, metavar="N", help="about 5 s each")
    arguments = parser.parse_args()
    for name, value in fit(arguments.file, arguments.trials)._asdict().items():
        print(f"{name} = {value}, from {getattr(FITTED, name)}")
