"""How often `fit`'s 90 % intervals hold the truth, on random plants: python -m benchmarks.fitting"""

import time

import numpy as np

from regulator.fitting.fit import fit
from regulator.models.digester import DigesterModel
from regulator.models.two_state import Kinetics
from tests.support.fitting import experiment

PLANTS = 30


def main() -> None:
    random, started = np.random.default_rng(1), time.process_time()
    found: dict[str, list[tuple[bool, bool, float]]] = {"mu_max": [], "ks": [], "alpha": []}
    inert = unsettled = 0
    for seed in range(PLANTS):
        truth = Kinetics(random.uniform(0.6, 2), random.uniform(2, 10), random.uniform(0.2, 0.8))
        fitted = fit(*experiment(truth, seed), DigesterModel(), 0.03)
        inert += fitted.estimates["inert_cod"].value > 0
        unsettled += not fitted.settled
        for name, rows in found.items():
            estimate, true = fitted.estimates[name], getattr(truth, name)
            rows.append(
                (estimate.low <= true <= estimate.high, estimate.determined, abs(estimate.value / true - 1))
            )
    for name, rows in found.items():
        held, determined, errors = np.array(rows).T
        print(
            f"{name:<7} held {held.sum():.0f} of {PLANTS}, determined {determined.sum():.0f}, "
            f"median error {np.median(errors):.0%}"
        )
    print(f"inert COD wrongly found {inert}, unsettled {unsettled}")
    print(f"{(time.process_time() - started) / PLANTS:.1f} s of processor time a fit")


if __name__ == "__main__":
    main()
