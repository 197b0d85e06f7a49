"""Turns what a technician reports into an event, given all that the journal already holds.

Each action returns the event to record, or None if there is nothing new, and what to tell the technician.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from daemon.core import audit
from daemon.core import events as e
from daemon.core.core import Core
from daemon.core.screening import ReportedResult, admit, past_time
from daemon.errors import Conflict, NotFound, Refused, TooLarge
from daemon.journal.reader import Reader
from regulator.process import unit_key
from regulator.settings import DAY, MINUTE

MAX_BATCH = 20_000
MAX_RESULTS = 2000  # within the horizon, where each one costs the estimators work
MAX_AWAITED = 200
_UNDER_A_SECOND = 0.999
_LABEL_LIFE_S, _DELAYS_OF_LABEL_LIFE = 7 * DAY, 3


class Filed(NamedTuple):
    result: e.LabResult
    new: bool


class RowRefused(Refused):
    """One result of a batch was refused, and with it the batch."""

    def __init__(self, index: int, cause: Refused) -> None:
        super().__init__(str(cause))
        self.index = index


def _same(one: e.LabResult, other: e.LabResult) -> bool:
    """The same measurement, reported twice. Equal replicates differ in number or in sample id."""
    named_apart = one.sample_id and other.sample_id and one.sample_id != other.sample_id
    facts = [(r.analyte, r.value, r.bound, r.replicate) for r in (one, other)]
    return facts[0] == facts[1] and not named_apart


class LabIntake:
    def __init__(self, core: Core, reader: Reader, actor: str) -> None:
        self.core, self.reader = core, reader
        self._by = (core.now, actor)

    def report(
        self, sample_id: str | None, sampled_at: float | None, analyses: Sequence[Mapping[str, Any]]
    ) -> tuple[e.Action | None, list[Filed]]:
        """The results of one sample, as typed. Each analysis holds the other fields of a ReportedResult."""
        at = past_time(self.core, self.sampling_time(sample_id, sampled_at), "sampled_at")
        batch = [ReportedResult(at, sample_id=sample_id, **fields) for fields in analyses]
        event, filed = self.file(batch, revive=True)
        if sample_id and sampled_at is None:
            for result, _ in filed:
                self._check_label(sample_id, result)
        return event, filed

    def draw(
        self, sample_id: str | None, drawn_at: float | None, note: str
    ) -> tuple[e.Action, e.SampleDrawn]:
        if len(self.core.state.book.awaited) >= MAX_AWAITED:
            raise Conflict(f"{MAX_AWAITED} samples are already waiting for results; discard some")
        if sample_id and self.reader.drawn(sample_id):
            raise Conflict(f"sample_id: {sample_id} has already been drawn")
        number = self.reader.sample_count() + 1
        while sample_id is None:
            if not (self.reader.drawn(f"S-{number}") or self.reader.sampling_times(f"S-{number}")):
                sample_id = f"S-{number}"
            number += 1
        at = self._by[0] if drawn_at is None else past_time(self.core, drawn_at, "drawn_at")
        event = e.SampleDrawn(*self._by, sample_id, at, note)
        return event, event

    def discard(self, sample_id: str) -> tuple[e.Action, None]:
        if sample_id not in self.core.state.book.awaited:
            raise NotFound(f"no sample {sample_id!r:.80} is waiting for a result")
        return e.SampleDiscarded(*self._by, sample_id), None

    def sampling_time(self, sample_id: str | None, stated: float | None) -> float:
        """From the report, or else from the sample that it names, unless the label may be in use again."""
        drawn = self.reader.drawn(sample_id) if sample_id else None
        if stated is not None:
            return drawn[0] if drawn and abs(drawn[0] - stated) < MINUTE else stated
        if sample_id is None:
            raise Refused("sampled_at: is required, unless sample_id names a sample that was drawn")
        if drawn and drawn[1]:
            raise Conflict(f"sample_id: {sample_id} was discarded; give sampled_at to use it all the same")
        times = [drawn[0]] if drawn else self.reader.sampling_times(sample_id)
        if len(times) != 1:
            how_many = "several samples are" if times else "no sample is"
            raise Refused(f"sampled_at: is required, since {how_many} called {sample_id}")
        if self._by[0] - times[0] > max(
            _LABEL_LIFE_S, _DELAYS_OF_LABEL_LIFE * self.core.setup.config.lab.delay
        ):
            raise self._ask_for_time(sample_id, times[0], "long ago")
        return times[0]

    def _check_label(self, sample_id: str, new: e.LabResult) -> None:
        """For a result that came with no time: a second value for the same test may be a new sample's."""
        earlier = [
            known
            for known in self.reader.of_sample(sample_id)
            if (known.analyte, known.replicate, known.bound) == (new.analyte, new.replicate, "exact")
            and known.status != "retracted"
        ]
        if earlier and not any(_same(known, new) for known in earlier):
            raise self._ask_for_time(sample_id, new.sampled_at, "and has this result already")

    def _ask_for_time(self, sample_id: str, at: float, why: str) -> Refused:
        drawn = f"{sample_id} was drawn {audit.when(self.core.setup, at)}, {why}"
        return Refused(f"sampled_at: is required, since the label may be in use again: {drawn}")

    def as_recorded(self, reported: ReportedResult) -> ReportedResult:
        """A file knows neither fractions of a second nor replicate numbers: take them from the record."""
        for known in self.reader.ever_sampled_at(reported.sampled_at, within_s=_UNDER_A_SECOND):
            if (known.analyte, known.value, known.bound) == (
                reported.analyte,
                reported.value,
                reported.bound,
            ):
                return replace(reported, sampled_at=known.sampled_at, replicate=known.replicate)
        return reported

    def file(
        self, batch: Sequence[ReportedResult], reason: str = "", revive: bool = False
    ) -> tuple[e.Action | None, list[Filed]]:
        """All or nothing. What was reported before counts once.

        A file goes on holding a value that has since been corrected or retracted, so that is not new either.
        With `revive` it is: somebody has typed it in again.
        """
        if len(batch) > MAX_BATCH:
            raise TooLarge(f"at most {MAX_BATCH:,} results can be recorded at once")
        first_id, filed = self.reader.last_result_id() + 1, []
        fresh: dict[int, e.LabResult] = {}
        seen: dict[tuple[float, float], list[e.LabResult]] = defaultdict(list)
        room = MAX_RESULTS - len(self.core.state.book.results)
        for index, reported in enumerate(batch):
            try:
                result = admit(self.core, reported, first_id + len(fresh))
            except Refused as refusal:
                raise RowRefused(index, refusal) from None
            alike = seen[result.sampled_at, result.value]
            known = [r for r in self.reader.ever_sampled_at(result.sampled_at) if _same(r, result)]
            if revive:
                known = [r for r in known if r.status != "retracted" and r == self._current(r.id)]
            twin = next((r for r in (*alike, *known) if _same(r, result)), None)
            if twin:
                filed.append(Filed(fresh.get(twin.id) or self._current(twin.id), False))
                continue
            room -= result.steers
            if room < 0:
                raise TooLarge(f"that would make more than {MAX_RESULTS:,} results within lab.horizon")
            alike.append(result)
            fresh[result.id] = result
            filed.append(Filed(result, True))
        return (e.ResultsRecorded(*self._by, tuple(fresh.values()), reason) if fresh else None), filed

    def correct(self, /, result_id: int, reason: str, **changes: Any) -> tuple[e.Action | None, e.LabResult]:
        """`changes` are fields of a ReportedResult. The corrected result is judged anew."""
        old = self._current(result_id)
        if old.status == "retracted":
            raise Conflict(f"result {result_id} is retracted; confirm it first to bring it back")
        value, unit, dilution = old.entered or (
            old.value,
            self.core.setup.process.analytes[old.analyte].unit,
            1,
        )
        was = ReportedResult(
            old.sampled_at,
            value,
            unit,
            old.analyte,
            dilution,
            old.bound,
            old.sample_id,
            old.replicate,
            old.note,
            old.imported,
        )
        reported = replace(was, **changes)
        same_unit = unit_key(reported.unit) == unit_key(unit)
        if same_unit and replace(reported, note=was.note, sample_id=was.sample_id, unit=unit) == was:
            return self._amend(old, replace(old, note=reported.note, sample_id=reported.sample_id), reason)
        return self._amend(old, admit(self.core, reported, result_id), reason)

    def set_status(
        self, result_id: int, status: e.ResultStatus, reason: str
    ) -> tuple[e.Action | None, e.LabResult]:
        old = self._current(result_id)
        return self._amend(old, replace(old, status=status), reason)

    def _amend(self, old: e.LabResult, new: e.LabResult, reason: str) -> tuple[e.Action | None, e.LabResult]:
        return (None if new == old else e.ResultsRecorded(*self._by, (new,), reason, (old,))), new

    def _current(self, result_id: int) -> e.LabResult:
        versions = self.reader.history_of(result_id)
        if not versions:
            raise NotFound(f"there is no result {result_id}")
        return versions[-1].result
