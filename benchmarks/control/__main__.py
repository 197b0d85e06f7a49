"""The tables of docs/control-benchmarks.md: python -m benchmarks.control [PART ...]"""

import argparse
import statistics
import time
from pathlib import Path

from benchmarks.control.cases import HABITS, Case, with_habit, with_random_habits, with_wrong_gas
from benchmarks.control.logs import real_logs
from benchmarks.control.plants import EVALUATION
from benchmarks.control.runs import best_pi_iae, gas_proportional_iae, law_score, run
from benchmarks.control.scoring import SOUR_PH, Score, header, row, span_of
from daemon.core import events as e
from daemon.core.screening import ReportedResult, admit
from daemon.simulation.loop import Loop
from daemon.simulation.scenario import Scenario
from regulator.settings import DAY

SCENARIOS = ("constant", "periodic", "pilot", "overload")
EXPERIMENTS = ("pilot", "overload")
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
    """The three laws that regulate to a point, on the four scenarios."""
    cases = [Case.built_in(name) for name in SCENARIOS]
    header("IAE", *SCENARIOS)
    for law in ("predictive", "regulator", "pi"):
        row(f"`{law}`", *(law_score(case, law, seeds).iae for case in cases))
    row("best PI in hindsight", *(best_pi_iae(case, seeds) for case in cases))
    header("`predictive`", *SCENARIOS)
    predictive = [law_score(case, "predictive", seeds) for case in cases]
    for name, values in zip(Score._fields, zip(*predictive, strict=True), strict=True):
        row(name.replace("_", " "), *values)


def habits(seeds: range) -> None:
    """`predictive` and both rivals behind imperfect instruments, with no methane analyser."""
    for name in EXPERIMENTS:
        header(
            f"IAE on `{name}`",
            "`predictive`",
            "Best PI",
            "Gas-proportional",
            "Over the PI's",
            "% in the band",
        )
        for habit in HABITS:
            case = with_habit(name, habit)
            ours = law_score(case, "predictive", seeds)
            pi, gas = best_pi_iae(case, seeds), gas_proportional_iae(case, seeds)
            row(habit, ours.iae, pi, gas, ours.iae / pi, f"{ours.in_band_percent:.0f}")


def wrong_gas(seeds: range) -> None:
    """A gas signal that moves but is wrong, beside the law that does not read it."""
    header("IAE", "`predictive`", "`regulator`", "Ratio", "% in the band")
    for case in (case for name in EXPERIMENTS for case in with_wrong_gas(name)):
        ours, regulator = (law_score(case, law, seeds) for law in ("predictive", "regulator"))
        row(case.name, ours.iae, regulator.iae, ours.iae / regulator.iae, f"{ours.in_band_percent:.0f}")


def hardships(seeds: range) -> None:
    """`predictive` with less to go on."""
    header("IAE (% in the band)", *EXPERIMENTS)
    for name, changes in HARDSHIPS.items():
        cases = [Case.built_in(base).varied(name, **changes) for base in EXPERIMENTS]
        scores = [law_score(case, "predictive", seeds) for case in cases]
        row(name, *(f"{score.iae:.2f} ({score.in_band_percent:.0f})" for score in scores))


def plants(seeds: range) -> None:
    """Random plants with random habits, which nothing was tuned on, each against the best PI for it."""
    header("Plants", "Number", "IAE over the best PI's", "% in the band", "Lowest pH", "Soured", "Alarms")
    for family, count in PLANTS.items():
        cases = [with_random_habits(family, EVALUATION + number) for number in range(count)]
        scores = [law_score(case, "predictive", seeds) for case in cases]
        ratios = [ours.iae / best_pi_iae(case, seeds) for ours, case in zip(scores, cases, strict=True)]
        _, _, in_band, phs, alarms, _ = zip(*scores, strict=True)
        soured = str(sum(ph < SOUR_PH for ph in phs))
        row(family, str(count), span_of(ratios), span_of(in_band, 0), min(phs), soured, f"{sum(alarms):.0f}")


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
        case = Case.built_in(name)
        shadowed = case.varied("timed", control={"shadow": "timed"})
        theirs = Score.mean([run(shadowed, "do-mpc", seed) for seed in seeds])
        ours = law_score(case, "predictive", seeds)
        costs = [f"{1000 * statistics.mean(SECONDS[law]):.3f}" for law in ("do-mpc", "timed")]
        row(name, theirs.iae, ours.iae, theirs.move_percent, ours.move_percent, *costs)
        for seconds in SECONDS.values():
            seconds.clear()


def cost(_: range) -> None:
    """CPU time: of a whole run, and of the slowest event after a result that is a week late."""
    header("Scenario", "70 days, s", "Whole control step, ms", "Slowest event after a late result, ms")
    for name in EXPERIMENTS:
        loop = Loop(Scenario.load(name).varied("predictive"))
        began = time.process_time()
        for _step in range(loop.steps):
            loop.step()
        whole, slowest = time.process_time() - began, 0.0
        late = admit(loop.core, ReportedResult(loop.now - 7.1 * DAY, loop.rig.truth["cod_g_l"], "g/L"), 1000)
        event: e.Event = e.ResultsRecorded(loop.now, "technician", (late,))
        while not slowest or not loop.core.laws.settled:
            began = time.process_time()
            loop.handle(event)
            slowest, event = max(slowest, time.process_time() - began), e.Tick(loop.core.now + 1, 0.0)
        row(name, whole, 1000 * whole / loop.steps, 1000 * slowest)


PARTS = {
    part.__name__.replace("_", "-"): part for part in (laws, habits, wrong_gas, plants, hardships, peer, cost)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.control", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; default: all")
    parser.add_argument("--seeds", type=int, default=5, choices=range(1, 101), metavar="N")
    parser.add_argument(
        "--log",
        nargs="+",
        action="append",
        type=Path,
        metavar="FILE",
        help="a plant's config and then its logs, to backtest; once for each plant",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}: choose from {', '.join(PARTS)}")
    if any(len(files) < 2 for files in arguments.log or []):
        parser.error("--log takes a config and at least one log")
    for name in arguments.parts or ([] if arguments.log else PARTS):
        PARTS[name](range(arguments.seeds))
    if arguments.log:
        real_logs(arguments.log)
