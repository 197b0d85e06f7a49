"""Random reactors under configs from `init`, beside a fixed feed: python -m benchmarks.onboarding --help"""

import argparse
import json
import time
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks.control.scoring import SOUR_PH, header, row
from benchmarks.onboarding.reactors import EVALUATION, FAMILIES, random_reactor
from daemon.simulation.config_runs import fixed_feed
from daemon.simulation.loop import simulate
from daemon.simulation.scenario import Scenario
from regulator.processes import PROCESSES
from regulator.processes.digester import DIGESTER
from regulator.settings import parse_duration

HARMFUL = 1.1


def measure(seed: int, law: str, step: str) -> dict[str, Any]:
    started, reactor = time.process_time(), random_reactor(seed)
    tables = reactor.tables
    tables["control"] |= {"law": law, "update_every": step, "poll_every": step}
    scenario = Scenario.of(f"{reactor.family}-{seed}", tables)
    run, (fixed_cod, fixed_ph) = simulate(scenario), fixed_feed(scenario)
    error, fixed_error = (
        abs(cod - run.setup.context.setpoint).mean() for cod in (run.column("cod_g_l"), fixed_cod)
    )
    return {
        "seed": seed,
        "law": law,
        "family": reactor.family,
        "reachable": reactor.reachable(),
        "ratio": float(error / fixed_error),
        "lowest_ph": run.summary()["lowest_ph"],
        "fixed_lowest_ph": fixed_ph,
        "alarms": run.summary()["alarms"],
        "cpu_s": round(time.process_time() - started, 1),
    }


def report(results: list[dict[str, Any]]) -> None:
    reachable = [each for each in results if each["reachable"]]
    groups = {family: [each for each in reachable if each["family"] == family] for family in FAMILIES}
    groups |= {
        "All of those": reachable,
        "Set-point out of reach": [e for e in results if not e["reachable"]],
    }
    header("Reactors", "Count", "Mean", "Worst", f"Over {HARMFUL}", "Soured", "Soured on a fixed feed")
    for name, group in groups.items():
        if ratios := [each["ratio"] for each in group]:
            soured = (sum(each[key] < SOUR_PH for each in group) for key in ("lowest_ph", "fixed_lowest_ph"))
            counts = map(str, (sum(ratio > HARMFUL for ratio in ratios), *soured))
            row(name, str(len(group)), fmean(ratios), max(ratios), *counts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="a file of JSON lines, from which a run is resumed")
    parser.add_argument("--law", default="regulator")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument(
        "--first", type=int, default=EVALUATION, help="seeds below the default are for tuning"
    )
    parser.add_argument("--step", default="1h", help="between readings and pump updates")
    arguments = parser.parse_args()
    if DIGESTER.laws[arguments.law].lab_only:
        # Neither such a law nor any guard reads the soft sensor, which would take most of the time.
        PROCESSES["digester"] = replace(DIGESTER, monitor=None, span_s=parse_duration(arguments.step))
    lines = arguments.results.read_text().splitlines() if arguments.results.exists() else []
    done = {each["seed"]: each for each in map(json.loads, lines) if each["law"] == arguments.law}
    seeds = range(arguments.first, arguments.first + arguments.count)
    for seed in seeds:
        if seed not in done:
            done[seed] = measure(seed, arguments.law, arguments.step)
            with arguments.results.open("a") as file:
                print(json.dumps(done[seed]), file=file)
    report([done[seed] for seed in seeds])


if __name__ == "__main__":
    main()
