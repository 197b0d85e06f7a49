"""What the lab book says. Worked out when the book changes, and consulted at every tick."""

import math
from dataclasses import dataclass

from daemon.config.setup import Setup
from daemon.core.events import LabResult
from daemon.core.state import State
from regulator.guard import Assay
from regulator.settings import DAY

_RECENT = 4  # so many results, each about a period apart, show that the set-point is out of reach
_ABOUT_A_PERIOD = 0.75
_PERIODS_OF_GRACE = 3


@dataclass(frozen=True, slots=True)
class LabView:
    assays: dict[str, list[Assay]]  # by analyte, in order of sampling
    strengths: list[Assay]  # of the feed: the config's, then each one measured or announced
    due_at: float
    longest_wait_s: float  # from one sample to the next one's result, in the lab's own routine
    queried: list[LabResult]
    recent: list[float]  # the last few results, a period apart and at least a day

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
            recent=_spaced([each for each in controlled if each.bound != "above"], max(lab.period, DAY)),
        )


def _spaced(results: list[Assay], apart_s: float) -> list[float]:
    spaced: list[Assay] = []
    for result in reversed(results):
        if not spaced or spaced[0].at_s - result.at_s >= _ABOUT_A_PERIOD * apart_s:
            spaced.insert(0, result)
    return [result.value for result in spaced[-_RECENT:]] if len(spaced) >= _RECENT else []
