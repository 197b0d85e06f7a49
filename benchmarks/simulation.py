"""How long the 70-day `pilot` takes, start-up included: python -m benchmarks.simulation"""

import statistics
import subprocess
import sys
import time

RUNS = {
    "in one process, regulator (target 3 s)": (5, "simulate pilot"),
    "in one process, predictive (target 30 s)": (3, "simulate pilot --law predictive"),
    "through MQTT, HTTP and the journal (target 60 s)": (1, "demo --port 0 --speed max --days 70"),
}


def seconds(words: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "daemon", *words.split()], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


if __name__ == "__main__":
    for name, (repeats, words) in RUNS.items():
        print(f"{name}: {statistics.median(seconds(words) for _ in range(repeats)):.1f} s", flush=True)
