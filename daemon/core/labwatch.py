"""What the lab book says about the loop. Worked out when the book changes, and consulted at every tick."""

import math
from dataclasses import dataclass
from itertools import pairwise

from daemon.config.setup import Setup
from daemon.core.events import LabResult
from daemon.core.state import State
from regulator.interface import Measurement
from regulator.settings import DAY

_RUN = 4  # results, each about a period apart, that show that the loop is getting nowhere
_SWING = 0.2  # of the set-point, on each side of it; more if the lab is noisy
_CROSSINGS = 4


@dataclass(frozen=True, slots=True)
class LabView:
    latest: Measurement | None  # the newest accepted result of the controlled variable
    lowest_before: float  # of the few that came before it
    due_at: float
    queried: list[LabResult]
    vfa_ratio: tuple[float, float] | None
    strengths: list[tuple[float, float]]  # of the feed, by time
    run: list[float]  # the last few results, a period apart and at least a day
    crossings: int

    @classmethod
    def of(cls, setup: Setup, state: State) -> "LabView":
        book, history = state.book, state.history
        results = book.trusted(setup.analyte)
        return cls(
            latest=results[-1] if results else None,
            lowest_before=min((result.value for result in results[-_RUN - 1 : -1]), default=math.inf),
            due_at=book.next_sample_due(setup, history.began_at),
            queried=book.queried(),
            vfa_ratio=book.vfa_ratio(),
            strengths=sorted(
                (m.at_s, m.value) for m in (*book.trusted("influent_cod"), *book.batches) if m.value
            ),
            run=_spaced(results, max(setup.context.period_s, DAY)),
            crossings=_crossings(results, state, max(_SWING, 3 * setup.context.lab_noise)),
        )

    def feed_strength(self, setup: Setup, now: float) -> float | None:
        """The last measured or announced, else the nominal. A newer, higher queried result overrules it."""
        if setup.process.feed_strength is None:
            return None
        known = [(at, value) for at, value in self.strengths if at <= now]
        since, strength = known[-1] if known else (-math.inf, setup.process.feed_strength(setup.context))
        doubted = [r.value for r in self.queried if r.analyte == "influent_cod" and r.sampled_at >= since]
        return max([strength, *doubted])

    @property
    def oscillating(self) -> bool:
        return self.crossings >= _CROSSINGS


def _spaced(results: list[Measurement], apart_s: float) -> list[float]:
    run: list[Measurement] = []
    for result in reversed(results):
        if not run or run[0].at_s - result.at_s >= 0.75 * apart_s:
            run.insert(0, result)
    return [result.value for result in run[-_RUN:]] if len(run) >= _RUN else []


def _crossings(results: list[Measurement], state: State, swing: float) -> int:
    """How often the results swung from well above the set-point to well below it, or back, and still do."""
    history = state.history
    sides = []
    for result in results[-16:]:
        index = history.index_at(result.at_s)
        setpoint = history.spans[index].setpoint if index < len(history.spans) else history.setpoint
        error = result.value - setpoint
        sides.append(0 if abs(error) <= swing * setpoint else 1 if error > 0 else -1)
    if not any(sides[-_RUN:]):
        return 0
    return sum(one != other for one, other in pairwise(filter(None, sides)))
