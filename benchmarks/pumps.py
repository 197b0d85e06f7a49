"""Volume and stop time through each driver, with the real daemon in real time: python -m benchmarks.pumps

Every driver runs at every flow, side by side, on emulators that take as long as the real wire would.
"""

import argparse
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.support.hardware import PUMPS
from tests.support.installation import installed
from tests.support.waiting import wait_until

FLOWS_ML_MIN = (0.05, 0.9, 4.0)
STOPS = 5


def measure(kind: str, ml_min: float, minutes: int) -> tuple[float, float, float]:
    """The errors of the volume and of the ledger, in per cent, and the slowest stop in seconds."""

    def act(api, _):
        def feed() -> None:
            api.put("/mode", json={"mode": "manual", "feed_ml_min": ml_min}).raise_for_status()

        def stop() -> float:
            asked = time.monotonic()
            api.post("/stop").raise_for_status()
            wait_until(lambda: not plant.motor.speed)
            return time.monotonic() - asked

        time.sleep(30)  # until every daemon has started
        feed()
        began = time.monotonic()
        time.sleep(60 * minutes)
        ordered_ml = ml_min * (time.monotonic() - began) / 60
        stops = [stop()]
        time.sleep(2)
        api.post("/stop")  # brings the ledger up to date
        pumped_ml, counted_ml = plant.motor.pumped_ml, 1000 * api.get("/status").json()["tubing_l"]
        for seed in range(STOPS):
            feed()
            time.sleep(random.Random(seed).uniform(0.5, 4))
            stops.append(stop())
        return 100 * (pumped_ml / ordered_ml - 1), 100 * (counted_ml / pumped_ml - 1), max(stops)

    tables = {
        "control": {"start_mode": "stopped", "max_feed": "4 mL/min"},
        "guards": {"enabled": False},  # or the feed would rise in steps
    }
    with tempfile.TemporaryDirectory() as folder, installed(kind, Path(folder), **tables) as plant:
        plant.replace('"0.4s"', '"2s"')
        plant.rig.charge_for_the_wire(time.sleep)
        return plant.with_daemon(act)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=30)
    minutes = parser.parse_args().minutes
    with ThreadPoolExecutor(len(PUMPS) * len(FLOWS_ML_MIN)) as pool:
        runs = {kind: [pool.submit(measure, kind, flow, minutes) for flow in FLOWS_ML_MIN] for kind in PUMPS}
    print("| Driver |", *(f"{flow:g} mL/min |" for flow in FLOWS_ML_MIN), "Ledger, worst | Slowest stop |")
    for kind, row in runs.items():
        volumes, ledgers, stops = zip(*(run.result() for run in row), strict=True)
        cells = [f"{error:+.2f} %" for error in (*volumes, max(ledgers, key=abs))]
        print(f"| `{kind}` |", *(f"{cell} |" for cell in cells), f"{max(stops):.2f} s |")


if __name__ == "__main__":
    main()
