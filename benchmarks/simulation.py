"""How long the 70-day `pilot` takes: python -m benchmarks.simulation"""

import os
import statistics
import subprocess
import sys
import timeit
from collections.abc import Callable

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does

from daemon.simulation.loop import simulate
from daemon.simulation.scenario import Scenario


def in_process(law: str) -> Callable[[], object]:
    return lambda: simulate(Scenario.load("pilot").varied(law))


def command(words: str) -> Callable[[], object]:
    return lambda: subprocess.run(
        [sys.executable, "-m", "daemon", *words.split()], check=True, capture_output=True
    )


RUNS = {
    "in process, regulator (target 3 s)": (5, in_process("regulator")),
    "in process, predictive (target 30 s)": (3, in_process("predictive")),
    "the whole command, regulator": (5, command("simulate pilot")),
    "through MQTT, HTTP and the journal (target 60 s)": (1, command("demo --port 0 --speed max --days 70")),
}

if __name__ == "__main__":
    for name, (repeats, run) in RUNS.items():
        seconds = timeit.repeat(run, setup="import gc; gc.enable()", repeat=repeats, number=1)
        print(f"{name}: {statistics.median(seconds):.1f} s", flush=True)
