"""The tables of docs/control-benchmarks.md: python -m benchmarks.control [PART ...]"""

import argparse
import statistics
import time

from benchmarks.control.best_pi import with_best_pi
from benchmarks.control.plants import EVALUATION, random_plant
from benchmarks.control.scoring import SOUR_PH, Score, header, mean_score, row, span_of, variant
from daemon.core import events as e
from daemon.core.intake import Claim, admit
from daemon.simulation.loop import Loop
from daemon.simulation.scenario import Scenario
from regulator.settings import DAY

SCENARIOS = ("constant", "periodic", "pilot", "overload")
PLANTS = {"two-state": 15, "adm1": 15, "am2": 5, "haldane": 5}


def _drift(signal: str, per_day: float) -> dict:
    return {"plant": {"faults": [{"kind": "drift", "at": "0d", "signal": signal, "size": per_day}]}}


HARDSHIPS = {
    "three samples a week": {"lab": {"days_off": ["tue", "thu", "sat", "sun"]}},
    "no gas meter": {"plant": {"without": ["gas_l_d", "ch4_fraction"]}},
    "gas lost on day 25": {"plant": {"faults": [{"kind": "dropout", "at": "25d", "signal": "gas_l_d"}]}},
    "gas meter drifts by -0.05 L/d a day": _drift("gas_l_d", -0.05),
    "pH probe drifts by 0.01 a day": _drift("ph", 0.01),
}


def laws(seeds: range) -> None:
    """Every law on every scenario."""
    scenarios = [Scenario.load(name) for name in SCENARIOS]
    header("IAE", *SCENARIOS)
    predictive = [mean_score(scenario, "predictive", seeds) for scenario in scenarios]
    row("`predictive`", *(score.iae for score in predictive))
    for law in ("regulator", "pi", "zone", "active"):
        row(f"`{law}`", *(mean_score(scenario, law, seeds).iae for scenario in scenarios))
    tuned = [with_best_pi(scenario, seeds) for scenario in scenarios]
    row("best PI in hindsight", *(mean_score(scenario, "pi", seeds).iae for scenario in tuned))
    row("its kp, ki", *("{kp:.3f}, {ki_per_day:.2f}".format(**s.config.laws["pi"]) for s in tuned))
    header("`predictive`", *SCENARIOS)
    for name, values in zip(Score._fields, zip(*predictive, strict=True), strict=True):
        row(name.replace("_", " "), *values)


def hardships(seeds: range) -> None:
    """`predictive` with less to go on."""
    header("IAE (% in the band)", "pilot", "overload")
    for name, changes in HARDSHIPS.items():
        scores = [mean_score(variant(base, **changes), "predictive", seeds) for base in ("pilot", "overload")]
        row(name, *(f"{score.iae:.2f} ({score.in_band_percent:.0f})" for score in scores))


def plants(_: range) -> None:
    """Random plants that nothing was tuned on, each against the best PI for it."""
    header("Plants", "Number", "IAE over the best PI's", "% in the band", "Lowest pH", "Soured", "Alarms")
    for family, count in PLANTS.items():
        ratios, scores = [], []
        for seed in range(EVALUATION, EVALUATION + count):
            scenario = Scenario.of(family, random_plant(family, seed))
            scores.append(mean_score(scenario, "predictive", [seed]))
            ratios.append(scores[-1].iae / mean_score(with_best_pi(scenario, [seed]), "pi", [seed]).iae)
        _, _, in_band, phs, alarms, _ = zip(*scores, strict=True)
        soured = sum(ph < SOUR_PH for ph in phs)
        row(
            family,
            str(count),
            span_of(ratios),
            span_of(in_band, 0),
            min(phs),
            str(soured),
            f"{sum(alarms):.0f}",
        )


def peer(seeds: range) -> None:
    """do-mpc has the pump, and `predictive` is timed as its shadow."""
    from benchmarks.control.peer import SECONDS

    header(
        "Scenario",
        "IAE, do-mpc",
        "IAE, `predictive`",
        "Move %, do-mpc",
        "Move %, `predictive`",
        "ms a step, do-mpc",
        "ms a step, `predictive`",
    )
    for name in SCENARIOS:
        scenario = variant(name, control={"shadow": "timed"})
        theirs = mean_score(scenario, "do-mpc", seeds)
        ours = mean_score(Scenario.load(name), "predictive", seeds)
        costs = [f"{1000 * statistics.mean(SECONDS[law]):.3f}" for law in ("do-mpc", "timed")]
        row(name, theirs.iae, ours.iae, theirs.move_percent, ours.move_percent, *costs)
        for seconds in SECONDS.values():
            seconds.clear()


def cost(_: range) -> None:
    """CPU time: of a whole run, and of the slowest event after a result that is a week late."""
    header("Scenario", "70 days, s", "Whole control step, ms", "Slowest event after a late result, ms")
    for name in ("pilot", "overload"):
        loop = Loop(Scenario.load(name).varied("predictive"))
        began = time.process_time()
        for _step in range(loop.steps):
            loop.step()
        whole, slowest = time.process_time() - began, 0.0
        late = admit(loop.core, Claim(loop.now - 7.1 * DAY, loop.rig.truth["cod_g_l"], "g/L"), 1000)
        event: e.Event = e.ResultsRecorded(loop.now, "technician", (late,))
        while not slowest or not loop.core.laws.settled:
            began = time.process_time()
            loop.handle(event)
            slowest, event = max(slowest, time.process_time() - began), e.Tick(loop.now, 0.0, {})
        row(name, whole, 1000 * whole / loop.steps, 1000 * slowest)


PARTS = {part.__name__: part for part in (laws, plants, hardships, peer, cost)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.control", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; default: all")
    parser.add_argument("--seeds", type=int, default=5, choices=range(1, 101), metavar="N")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}: choose from {', '.join(PARTS)}")
    for name in arguments.parts or PARTS:
        PARTS[name](range(arguments.seeds))
