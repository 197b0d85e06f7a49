"""What the lab book says. Worked out when the book changes, and consulted at every tick."""

import math
from dataclasses import dataclass
from itertools import pairwise

from daemon.config.setup import Setup
from daemon.core.events import LabResult
from daemon.core.state import State
from regulator.guard import Assay
from regulator.settings import DAY

_RUN = 4  # results, each about a period apart, that show that the loop is getting nowhere
_ABOUT_A_PERIOD = 0.75
_SWING, _SWING_SIGMAS = 0.2, 3  # of the set-point, on each side of it; more if the lab is noisy
_CROSSINGS, _RESULTS_FOR_CROSSINGS = 4, 16
_PERIODS_OF_GRACE = 3


@dataclass(frozen=True, slots=True)
class LabView:
    assays: dict[str, list[Assay]]  # by analyte, in order of sampling
    strengths: list[Assay]  # of the feed: the config's, then each one measured or announced
    due_at: float
    longest_wait_s: float  # from one sample to the next one's result, in the lab's own routine
    queried: list[LabResult]
    run: list[float]  # the last few results, a period apart and at least a day
    crossings: int

    @classmethod
    def of(cls, setup: Setup, state: State) -> "LabView":
        book, process, lab = state.book, setup.process, setup.config.lab
        assays = {analyte: book.assays(analyte, lab.surprise_ratio) for analyte in process.analytes}
        strengths = []
        if process.feed_strength:
            announced = [Assay(batch.at_s, batch.value) for batch in book.batches]
            known = [
                Assay(-math.inf, process.feed_strength(setup.context)),
                *announced,
                *assays["influent_cod"],
            ]
            strengths = sorted(
                (each for each in known if each.value), key=lambda a: (a.at_s, not a.firm, a.value)
            )
        controlled = [assay for assay in assays.get(setup.analyte or "", ()) if not assay.queried]
        return cls(
            assays=assays,
            strengths=strengths,
            due_at=book.next_sample_due(setup, state.history.began_at),
            longest_wait_s=max(_PERIODS_OF_GRACE * lab.period, lab.period + len(lab.days_off) * DAY)
            + lab.delay,
            queried=book.queried(),
            run=_spaced([each for each in controlled if each.bound != "above"], max(lab.period, DAY)),
            crossings=_crossings(controlled, state, max(_SWING, _SWING_SIGMAS * lab.noise)),
        )

    @property
    def oscillating(self) -> bool:
        return self.crossings >= _CROSSINGS


def _spaced(results: list[Assay], apart_s: float) -> list[float]:
    run: list[Assay] = []
    for result in reversed(results):
        if not run or run[0].at_s - result.at_s >= _ABOUT_A_PERIOD * apart_s:
            run.insert(0, result)
    return [result.value for result in run[-_RUN:]] if len(run) >= _RUN else []


def _crossings(results: list[Assay], state: State, swing: float) -> int:
    """How often the results swung from well above the set-point to well below it, or back, and still do."""
    history = state.history
    sides = []
    for result in results[-_RESULTS_FOR_CROSSINGS:]:
        index = history.index_at(result.at_s)
        setpoint = history.spans[index].setpoint if index < len(history.spans) else history.setpoint
        error = result.value - setpoint
        sides.append(0 if abs(error) <= swing * setpoint else 1 if error > 0 else -1)
    if not any(sides[-_RUN:]):
        return 0
    return sum(one != other for one, other in pairwise(filter(None, sides)))
