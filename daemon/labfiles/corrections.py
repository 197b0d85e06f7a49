"""Which of a file's results were imported before, with another value, time or sample id."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, tzinfo
from zoneinfo import ZoneInfo

from daemon.core.events import LabResult
from daemon.labfiles.dates import MONTHS_IN_A_YEAR
from daemon.labfiles.results import FileResult
from regulator.settings import DAY, HOUR, MINUTE

WIDEST_SHIFT_S = 26 * HOUR  # between two time zones
_FEWEST_MOVED = 3  # so many different values, all moved alike, are no coincidence
_MOST_COMPARED = 12  # records for each result, so that a file of equal values stays quick
_SWAPPED = -1.0  # in place of a shift: day and month changed places


@dataclass(frozen=True)
class OnRecord:
    """A result in the journal."""

    current: LabResult
    imported: LabResult | None = None  # as a file last gave it, if one did
    zone: ZoneInfo | None = None  # in which that file was read, if known
    imported_at: float = 0.0  # the same for all the results of one import

    @property
    def filed(self) -> LabResult:
        """The version to compare a file with."""
        return self.imported or self.current


def earlier_versions(
    results: list[FileResult], records: list[OnRecord], zone: ZoneInfo
) -> dict[int, OnRecord]:
    """By index in `results`: the record that each would correct. A file corrects only what a file gave."""
    matching = _Matching(results, records)
    known = matching.pair_off(matching.same_results())
    imports = {record.imported_at for record in known.values() if record.imported}
    matching.unpaired_records = {
        each.current.id: each for each in matching.unpaired_records.values() if each.imported
    }
    relabelled = matching.pair_off(_relabelled(matching, imports), any_id=True)
    moved = matching.pair_off(_moved(matching, zone, imports))
    shifts = Counter(results[n].sampled_at.timestamp() - old.filed.sampled_at for n, old in moved.items())
    edited: dict[int, OnRecord] = {}
    for shift in (
        *(shift for shift, count in shifts.most_common(2) if 2 * count > len(matching.unpaired_results)),
        0,
    ):
        edited |= matching.pair_off(matching.same_samples(shift))
    return relabelled | moved | {n: old for n, old in edited.items() if old.current.status != "retracted"}


def swapped(at: float, zone: tzinfo) -> float:
    """With day and month in each other's place, where they can be."""
    local = datetime.fromtimestamp(at, zone)
    return (
        local.replace(day=local.month, month=local.day).timestamp() if local.day <= MONTHS_IN_A_YEAR else at
    )


class _Matching:
    """The results and the records that are not yet paired."""

    def __init__(self, results: list[FileResult], records: list[OnRecord]) -> None:
        self.results, self.records = results, records
        self.unpaired_results = dict(enumerate(results))
        self.unpaired_records = {record.current.id: record for record in records}

    def pair_off(
        self, candidates: Iterator[tuple[int, OnRecord]], any_id: bool = False
    ) -> dict[int, OnRecord]:
        pairs = {}
        for n, record in list(candidates):
            ids = {self.results[n].sample_id, record.filed.sample_id} - {None}
            if (
                n in self.unpaired_results
                and record.current.id in self.unpaired_records
                and (any_id or len(ids) < 2)
            ):
                pairs[n] = self.unpaired_records.pop(record.current.id)
                del self.unpaired_results[n]
        return pairs

    def same_results(self) -> Iterator[tuple[int, OnRecord]]:
        for version in (lambda record: record.filed, lambda record: record.current):
            yield from self.near(version, _value_of, lambda at: at, MINUTE)

    def same_samples(self, shift: float) -> Iterator[tuple[int, OnRecord]]:
        return self.near(
            lambda record: record.filed, lambda each: each.analyte, lambda at: at - shift, MINUTE
        )

    def near(
        self,
        version: Callable[[OnRecord], LabResult],
        key: Callable[[FileResult | LabResult], object],
        moved: Callable[[float], float],
        within_s: float,
    ) -> Iterator[tuple[int, OnRecord]]:
        """Each result with the records of the same key whose time is near its own, once that is `moved`."""
        series: dict[object, list[OnRecord]] = defaultdict(list)
        for record in sorted(
            self.unpaired_records.values(), key=lambda each: (version(each).sampled_at, each.current.id)
        ):
            series[key(version(record))].append(record)
        for n, result in self.unpaired_results.items():
            records, at = series[key(result)], moved(result.sampled_at.timestamp())
            first = bisect_left(records, at - within_s + 1e-3, key=lambda each: version(each).sampled_at)
            for record in records[first : first + _MOST_COMPARED]:
                if version(record).sampled_at < at + within_s:
                    yield n, record


def _value_of(result: FileResult | LabResult) -> object:
    return result.analyte, result.value, result.bound


def _relabelled(matching: _Matching, imports: set[float]) -> Iterator[tuple[int, OnRecord]]:
    """Only the sample's id was edited, or the rows were numbered anew. One alone may be a replicate."""
    pairs = list(matching.same_results())
    several = len({record.filed.sampled_at for _, record in pairs}) > 1
    return ((n, record) for n, record in pairs if several or record.imported_at in imports)


def _moved(matching: _Matching, zone: ZoneInfo, imports: set[float]) -> Iterator[tuple[int, OnRecord]]:
    """An equal value at another time is often just another sample, so it takes more than that.

    `imports` has the time of each import that this file repeats in part.
    """
    results = matching.results
    by_shift: dict[float, list[tuple[int, OnRecord]]] = defaultdict(list)
    for n, record in matching.near(lambda each: each.filed, _value_of, lambda at: at, WIDEST_SHIFT_S):
        before, now = record.filed.sampled_at, results[n].sampled_at
        if record.zone and _local_time(before, record.zone) == _local_time(now.timestamp(), zone):
            yield n, record
        by_shift[round(abs(now.timestamp() - before) / MINUTE) * MINUTE].append((n, record))
    by_shift[_SWAPPED] += matching.near(
        lambda each: each.filed, _value_of, lambda at: swapped(at, zone), MINUTE
    )
    sizes = Counter(record.imported_at for record in matching.unpaired_records.values())
    for shift, pairs in sorted(by_shift.items(), key=lambda item: -len(item[1])):
        # Daylight saving changes the shift by an hour.
        alike = [record for step in (-HOUR, 0, HOUR) for _, record in by_shift.get(shift + step, ())]
        if alike and shift != DAY and _moved_together(alike, sizes):
            yield from pairs
    yield from _redated(matching, imports)


def _moved_together(records: list[OnRecord], sizes: Counter[float]) -> bool:
    """`sizes` has the number of each import's results that the file does not repeat."""
    values = {_value_of(record.filed): record.filed.analyte for record in records}
    of_one_analyte = max(Counter(values.values()).values())
    unrepeated = sum(sizes[at] for at in {each.imported_at for each in records})
    share = len({each.current.id for each in records}) / unrepeated
    return (
        of_one_analyte >= _FEWEST_MOVED
        or (of_one_analyte > 1 and share > 0.5)
        or (len(values) > 1 and share == 1)
    )


def _redated(matching: _Matching, imports: set[float]) -> Iterator[tuple[int, OnRecord]]:
    """One time was edited: the sample has an id of its own, or is missing from its place in the file."""
    results = matching.results
    ids = Counter((each.analyte, each.sample_id) for each in results)
    ids.update((each.filed.analyte, each.filed.sample_id) for each in matching.records)
    first, last = (results[end].sampled_at.timestamp() for end in (0, -1))
    missing: dict[object, list[OnRecord]] = defaultdict(list)
    for record in matching.unpaired_records.values():
        missing[_value_of(record.filed)].append(record)
    for n, result in matching.unpaired_results.items():
        for record in missing[_value_of(result)][:_FEWEST_MOVED]:
            old, shift = record.filed, abs(result.sampled_at.timestamp() - record.filed.sampled_at)
            named = (
                old.sample_id and old.sample_id == result.sample_id and ids[old.analyte, old.sample_id] == 2
            )
            in_reach = first <= old.sampled_at <= last or shift < DAY
            if (named and shift < DAY) or (record.imported_at in imports and in_reach):
                yield n, record


def _local_time(at: float, zone: ZoneInfo) -> datetime:
    return datetime.fromtimestamp(at, zone).replace(tzinfo=None)
