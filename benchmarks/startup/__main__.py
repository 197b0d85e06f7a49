"""The tables of docs/loads.md: python -m benchmarks.startup [PART ...] [--keep FOLDER]"""

import argparse
import hashlib
import json
import math
import statistics
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import Any

from benchmarks.control.scoring import header, row
from benchmarks.startup import plants
from benchmarks.startup.plants import SOUR_PH, Tables, best_methane, changed
from benchmarks.startup.runs import HAND_DAYS, Course, by_hand, by_law

NO_VFA = {"plant": {"technician": {"analytes": plants.WITHOUT_VFA}}}
RIGS: dict[str, Tables] = {
    "VFA, alkalinity, COD, pH, gas": {},
    "COD, pH, gas": NO_VFA,
    "VFA, alkalinity, COD, gas": {"plant": {"without": ["ph"]}},
    "VFA, alkalinity, COD": {"plant": {"without": ["ph", "gas_l_d", "ch4_fraction"]}},
    "COD": changed(NO_VFA, {"plant": {"without": ["ph", "gas_l_d", "ch4_fraction"]}}),
    "All, with two samples a week": {"lab": {"period": "3.5d"}},
}
# The feed strengthens at some time in the week after this day, unannounced, and the run ends a week later.
CALM_DAYS, STRONGER = 42, 1.5
SETTLED = slice(CALM_DAYS - 7, CALM_DAYS)


class Runs:
    """Each run's result is kept in a file, so a benchmark that was cut short carries on where it was."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _kept(self, work: Callable[..., Any], *arguments: Any) -> Any:
        digest = hashlib.sha256(json.dumps(arguments, sort_keys=True).encode()).hexdigest()[:16]
        path = self._folder / f"{work.__name__}-{digest}.json"
        if not path.exists():
            path.with_suffix(".new").write_text(json.dumps(work(*arguments)))
            path.with_suffix(".new").replace(path)
        return json.loads(path.read_text())

    def best(self, tables: Tables) -> float:
        return self._kept(best_methane, tables["plant"]["parameters"])

    def law(self, tables: Tables) -> Course:
        return Course(*self._kept(by_law, tables))

    def hand(self, tables: Tables, every_days: int = 3) -> Course:
        return Course(*self._kept(by_hand, tables, every_days))


def _percent(course: Course, days: slice, best: float) -> float:
    return 100 * statistics.mean(course.methane[days]) / best


def _days(days: float) -> str:
    return f"{days:g}" if math.isfinite(days) else "not reached"


def reference(runs: Runs, _: range) -> None:
    """One start-up, on rigs that measure less and less."""
    tables = plants.reference()
    best = runs.best(tables)
    header(f"The best is {best:.2f} L/L/d", "Days to 80 %", "% over days 50 to 70", "Lowest pH", "Alarms")
    courses = {f"By hand, every {days} days": runs.hand(tables, days) for days in (5, 3)}
    courses |= {name: runs.law(changed(tables, rig)) for name, rig in RIGS.items()}
    for name, course in courses.items():
        days, held = course.days_to_start(best, 70), _percent(course, slice(50, 70), best)
        row(name, _days(days), f"{held:.0f}", min(course.lowest_ph[:70]), ", ".join(course.alarms) or "none")


def _strengthened(tables: Tables) -> Tables:
    plant = tables["plant"]
    day = CALM_DAYS + Random(plant["seed"]).uniform(0, 7)
    change = {"at": f"{day:.3f}d", "feed_cod_g_l": STRONGER * plant["parameters"]["feed_cod_g_l"]}
    return changed(tables, {"plant": {"duration": f"{CALM_DAYS + 14}d", "changes": [change]}})


def random(runs: Runs, seeds: range) -> None:
    """Random start-ups, whose feed then strengthens by half."""
    start_ups = [plants.random_start_up(seed) for seed in seeds]
    bests = [runs.best(tables) for tables in start_ups]
    by_hands = [runs.hand(tables) for tables in start_ups]
    hand_days = [course.days_to_start(best, HAND_DAYS) for course, best in zip(by_hands, bests, strict=True)]
    soured = sum(min(course.lowest_ph) < SOUR_PH for course in by_hands)
    print(f"\nBy hand: a median of {statistics.median(hand_days):g} days; {soured} of {len(seeds)} soured")
    for name, rig in (("With VFA", {}), ("Without VFA", NO_VFA)):
        courses = [runs.law(changed(_strengthened(tables), rig)) for tables in start_ups]
        pairs = list(zip(courses, bests, strict=True))
        days = [course.days_to_start(best, CALM_DAYS) for course, best in pairs]
        held = [_percent(course, SETTLED, best) for course, best in pairs]
        header(name, f"{len(seeds)} plants")
        row("Median days to 80 %", _days(statistics.median(days)))
        row("Over the median by hand", statistics.median(days) / statistics.median(hand_days))
        row(f"Not there by day {CALM_DAYS}", str(sum(map(math.isinf, days))))
        row("% of the best in week 6: median, least", f"{statistics.median(held):.0f}, {min(held):.0f}")
        row("Lowest pH before the stronger feed", min(min(c.lowest_ph[:CALM_DAYS]) for c in courses))
        row("Lowest pH after it", min(min(c.lowest_ph[CALM_DAYS:]) for c in courses))
        row("Highest VFA over alkalinity", max(max(c.highest_vfa_ratio) for c in courses))
        row("Soured", str(sum(min(c.lowest_ph) < SOUR_PH for c in courses)))
        alarms = Counter(alarm for course in courses for alarm in course.alarms)
        row("Plants with each alarm", ", ".join(f"{alarm} {count}" for alarm, count in alarms.most_common()))


PARTS = {"reference": reference, "random": random}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"Of {', '.join(PARTS)}. Default: all.")
    parser.add_argument("--keep", type=Path, help="Resume from this folder. Empty it when the code changes.")
    parser.add_argument("--tuning", action="store_true", help="Use the plants that the law was tuned on.")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for part in options.parts or PARTS:
            PARTS[part](Runs(folder), plants.TUNING if options.tuning else plants.EVALUATION)
