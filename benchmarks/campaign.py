"""The fault campaign on ADM1: python -m benchmarks.campaign [--help]

Each run is added to a file as it ends, so a campaign that was stopped carries on where it was.
Exits with 1 if a reactor sours or starves, or if one without a fault trips.
"""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from benchmarks.campaign_mishaps import Mishap, MishapLoop
from benchmarks.campaign_plants import ALL_FAULTS, random_digester, two_faults
from daemon.core import events as e
from daemon.core.supervisor import standing
from daemon.simulation.loop import Loop
from daemon.simulation.scenario import Scenario
from regulator.processes import PROCESSES
from regulator.processes.digester import DIGESTER
from regulator.settings import DAY, HOUR

SOUR_PH = 6.5
STARVED_D, UNFED_SHARE = 7.0, 0.1  # a week on under a tenth of the starting feed
FIRST_SEED = 40_000  # the guards were tuned on lower seeds
_FAULTY_SEEDS_FROM = 1000  # counted from the first seed
LAWS = ("regulator", "predictive")
_ACID_ALARMS = ("souring", "ph_low")
_VFA_BEFORE_D, _VFA_AFTER_D = 5.0, 1.0


class Case(NamedTuple):
    seed: int
    faults: tuple[str, ...]
    law: str
    guards: bool = True


@dataclass(frozen=True)
class Result:
    case: Case
    lowest_ph: float  # the true one
    unfed_d: float  # the longest stretch, by what truly reached the reactor
    trips: list[str]
    withheld: float  # the share of the feed that the law asked for
    false_warning: bool  # of acids, though the true VFA had not doubled
    alarms: list[str]

    @property
    def failed(self) -> bool:
        harmed = self.lowest_ph <= SOUR_PH or self.unfed_d >= STARVED_D
        return harmed or bool(self.trips and not self.case.faults)


def do_the_round(loop: Loop) -> None:
    """All that the operator ever does, and only in answer to an alarm."""
    state, now = loop.core.state, loop.now
    for trip in state.board.trips():
        if not state.board.alarms[trip].present:
            loop.handle(e.TripReset(now, "operator", trip))
    if mistyped := tuple(replace(result, status="retracted") for result in loop.core.lab.queried):
        loop.handle(e.ResultsRecorded(now, "operator", mistyped))
    if state.board.is_active("starving") and state.orders.mode == "stopped":
        loop.handle(e.ModeSet(now, "operator", "automatic"))


def attend(scenario: Scenario, mishaps: Sequence[Mishap] = ()) -> tuple[Loop, float, float]:
    """Run it, with an operator who comes once on each weekday.

    Returns the share of the feed that was withheld, and the longest stretch without feed, in days.
    """
    loop = MishapLoop(scenario)
    loop.mishaps = tuple(mishaps)
    state, rig, setup = loop.core.state, loop.rig, loop.core.setup
    wanted = asked = given = fed_at = unfed_s = 0.0
    for _ in range(loop.steps):
        loop.step()
        day, second = divmod(rig.elapsed_s, DAY)
        if day % 7 < 5 and second == HOUR:
            do_the_round(loop)
        # A trip withholds whatever the law was asking for when it struck.
        if state.asked and standing(state) != "tripped":
            wanted = state.asked.feed
        asked, given = asked + wanted, given + state.decision.feed
        blocked = any(fault.kind in ("blocked_tube", "link_loss") for fault in rig.faults)
        if not blocked and state.decision.feed >= UNFED_SHARE * setup.context.start_feed:
            fed_at = rig.elapsed_s
        unfed_s = max(unfed_s, rig.elapsed_s - fed_at)
    return loop, 1 - given / asked, unfed_s / DAY


def _warned_falsely(loop: Loop) -> bool:
    days, vfa = loop.run.column("time_d"), loop.run.column("vfa_g_l")

    def doubled(day: float) -> bool:
        before = vfa[(days >= day - _VFA_BEFORE_D) & (days <= day)]
        around = vfa[np.abs(days - day) <= _VFA_AFTER_D]
        return bool(around.max() >= 2 * min(before.min(), vfa[0]))

    return any(name in _ACID_ALARMS and not doubled(day) for day, name in loop.run.alarms)


def run(case: Case) -> Result:
    # Neither the default law nor a guard reads the soft sensor, which takes most of a run's time.
    PROCESSES["digester"] = DIGESTER if case.law == "predictive" else replace(DIGESTER, monitor=None)
    tables, mishaps = random_digester(case.seed, case.faults)
    scenario = Scenario.of(f"campaign-{case.seed}", tables | {"guards": {"enabled": case.guards}})
    loop, withheld, unfed_d = attend(scenario.varied(case.law), mishaps)
    summary = loop.run.summary()
    trips = [name for _, name in loop.run.alarms if name.startswith("trip.")]
    alarms = sorted(summary["alarms"])
    return Result(case, summary["lowest_ph"], unfed_d, trips, withheld, _warned_falsely(loop), alarms)


def _row(name: str, results: Sequence[Result]) -> str:
    cells = (
        name,
        len(results),
        sum(result.lowest_ph <= SOUR_PH for result in results),
        f"{min(result.lowest_ph for result in results):.2f}",
        sum(result.unfed_d >= STARVED_D for result in results),
        f"{max(result.unfed_d for result in results):.1f}",
        sum(bool(result.trips) for result in results),
        f"{fmean(result.withheld for result in results):.1%}",
    )
    return f"| {' | '.join(map(str, cells))} |"


def report(results: Sequence[Result]) -> Iterable[str]:
    yield "| Runs with | Runs | Soured | Lowest pH | Starved | Longest unfed, d | Tripped | Feed withheld |"
    yield "|---|---|---|---|---|---|---|---|"
    faulty = [result for result in results if result.case.faults]
    healthy = [result for result in results if not result.case.faults]
    groups = {fault: [result for result in faulty if fault in result.case.faults] for fault in ALL_FAULTS}
    for name, group in (("two faults", faulty), ("no fault", healthy)):
        groups |= {f"{name}, {law}": [r for r in group if r.case.law == law] for law in LAWS} | {name: group}
    yield from (_row(name, group) for name, group in groups.items() if group)
    raised = Counter(name for result in healthy for name in result.alarms)
    yield f"\nRuns with no fault that raised each alarm: {dict(raised.most_common())}"
    yield f"Those that warned of acids though VFA had not doubled: {sum(r.false_warning for r in healthy)}"
    for r in results:
        if r.failed:
            yield f"FAILED {r.case}: pH {r.lowest_ph:.2f}, unfed for {r.unfed_d:.1f} d, {r.trips}"


def _load(path: Path) -> dict[Case, Result]:
    done = {}
    for line in path.read_text(encoding="utf-8").splitlines() if path.exists() else ():
        try:
            fields = json.loads(line)
        except ValueError:  # cut short when the campaign was stopped
            continue
        seed, faults, law, guards = fields.pop("case")
        case = Case(seed, tuple(faults), law, guards)
        done[case] = Result(case, **fields)
    return done


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faulty", type=int, default=1000, help="runs with two faults each")
    parser.add_argument("--fault-free", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--no-guards", action="store_true", help="to see what they prevent")
    parser.add_argument(
        "--results", type=Path, default=Path("campaign.jsonl"), help="delete it to start anew"
    )
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    seeds = [(options.first_seed + n, False) for n in range(options.fault_free)]
    seeds += [(options.first_seed + _FAULTY_SEEDS_FROM + n, True) for n in range(options.faulty)]
    cases = [
        Case(seed, two_faults(seed) if faulty else (), LAWS[seed % len(LAWS)], not options.no_guards)
        for seed, faulty in seeds
    ]
    done = _load(options.results)
    with ProcessPoolExecutor(options.jobs) as pool, options.results.open("a", encoding="utf-8") as file:
        for result in pool.map(run, [case for case in cases if case not in done]):
            print("\n" + json.dumps(asdict(result)), end="", file=file, flush=True)
            done[result.case] = result
    results = [done[case] for case in cases]
    print("\n".join(report(results)))
    return int(any(result.failed for result in results))


if __name__ == "__main__":
    sys.exit(main())
