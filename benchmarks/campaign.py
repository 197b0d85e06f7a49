"""The fault campaign on ADM1: python -m benchmarks.campaign [--help]

Exits with 1 if a reactor sours, or if one without a fault trips.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, islice
from statistics import fmean

from benchmarks.campaign_plants import FAULTS, random_digester
from daemon.core import events as e
from daemon.core.supervisor import standing
from daemon.simulation.loop import Loop
from daemon.simulation.scenario import Scenario
from regulator.settings import DAY, HOUR

SOUR_PH = 6.5
FIRST_SEED = 10_000  # the guards were tuned on lower seeds


@dataclass(frozen=True)
class Result:
    seed: int
    fault: str | None
    lowest_ph: float  # the true one
    trips: list[str]
    given_up: float  # the share of the feed that the law asked for which the guards withheld
    error_g_l: float  # mean distance of the true COD from its set-point
    alarms: frozenset[str]

    @property
    def failed(self) -> bool:
        return self.lowest_ph <= SOUR_PH or bool(self.trips and not self.fault)


def do_the_round(loop: Loop) -> None:
    """All that the operator ever does: reset trips whose cause has gone, and retract unconfirmed results."""
    board = loop.core.state.board
    for trip in board.trips():
        if not board.alarms[trip].present:
            loop.handle(e.TripReset(loop.now, "operator", trip))
    if mistyped := tuple(replace(result, status="retracted") for result in loop.core.lab.queried):
        loop.handle(e.ResultsRecorded(loop.now, "operator", mistyped))


def attend(scenario: Scenario) -> tuple[Loop, float]:
    """Run it, with an operator who comes once on each weekday. Returns the share of feed given up too."""
    loop = Loop(scenario)
    state, wanted, asked, given = loop.core.state, 0.0, 0.0, 0.0
    for _ in range(loop.steps):
        loop.step()
        day, second = divmod(loop.rig.elapsed_s, DAY)
        if day % 7 < 5 and second == HOUR:
            do_the_round(loop)
        # A trip gives up whatever the law was asking for when it struck.
        wanted = wanted if standing(state) == "tripped" else state.controller.wanted
        asked, given = asked + wanted, given + state.decision.feed
    return loop, 1 - given / asked


def run(case: tuple[int, str | None], law: str | None = None, guards: bool = True) -> Result:
    seed, fault = case
    tables = random_digester(seed, fault) | {"guards": {"enabled": guards}}
    loop, given_up = attend(Scenario.of(f"campaign-{seed}", tables).varied(law))
    summary = loop.run.summary()
    trips = [name for _, name in loop.run.alarms if name.startswith("trip.")]
    error = summary["iae"] / summary["days"]
    return Result(seed, fault, summary["lowest_ph"], trips, given_up, error, frozenset(summary["alarms"]))


def _row(name: str, results: Sequence[Result]) -> str:
    given_up = [result.given_up for result in results]
    cells = (
        name,
        len(results),
        sum(result.lowest_ph <= SOUR_PH for result in results),
        f"{min(result.lowest_ph for result in results):.2f}",
        sum(bool(result.trips) for result in results),
        f"{fmean(given_up):.1%}, {max(given_up):.0%}",
        f"{fmean(result.error_g_l for result in results):.2f}",
    )
    return f"| {' | '.join(map(str, cells))} |"


def report(results: Sequence[Result]) -> Iterable[str]:
    yield "| Fault | Runs | Soured | Lowest pH | Tripped | Feed given up: mean, most | COD error, g/L |"
    yield "|---|---|---|---|---|---|---|"
    groups = {fault: [result for result in results if result.fault == fault] for fault in FAULTS}
    groups["any"] = [result for result in results if result.fault]
    groups["none"] = [result for result in results if not result.fault]
    yield from (_row(name, group) for name, group in groups.items() if group)
    raised = Counter(name for result in groups["none"] for name in result.alarms)
    yield f"\nFault-free runs that raised each alarm: {dict(raised.most_common())}"
    for result in results:
        if result.failed:
            yield f"FAILED seed {result.seed}, {result.fault}: pH {result.lowest_ph:.2f}, {result.trips}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faulty", type=int, default=200, help="runs with one fault each")
    parser.add_argument("--fault-free", type=int, default=100)
    parser.add_argument("--only", choices=FAULTS, action="append", help="a fault; default: each in turn")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--law")
    parser.add_argument("--no-guards", action="store_true", help="to see what they prevent")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    faults = [*islice(cycle(options.only or FAULTS), options.faulty), *[None] * options.fault_free]
    cases = enumerate(faults, options.first_seed)
    with ProcessPoolExecutor(options.jobs) as pool:
        results = list(pool.map(partial(run, law=options.law, guards=not options.no_guards), cases))
    print("\n".join(report(results)))
    return int(any(result.failed for result in results))


if __name__ == "__main__":
    sys.exit(main())
