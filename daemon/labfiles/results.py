"""What a file holds."""

from dataclasses import dataclass, field
from datetime import datetime

from daemon.labfiles.entries import Skipped
from daemon.labfiles.options import listed
from regulator.interface import Bound

_EXPLAINED_FAULTS = 3


@dataclass(frozen=True, slots=True)
class FileResult:
    sampled_at: datetime  # in UTC
    analyte: str
    value: float  # in the analyte's own unit
    bound: Bound
    sample_id: str | None
    note: str | None
    row: int
    sheet: str = ""
    column: str = ""  # its header


@dataclass(frozen=True)
class LabFile:
    results: list[FileResult]  # in order of sampling time
    skipped: list[Skipped]
    notes: list[str]  # whatever had to be inferred
    columns: dict[str, str]  # the role of each column that was read, by header
    headers: list[str]
    # Numbers that were skipped as impossible, or as too unlike their replicates.
    implausible: list[FileResult] = field(default_factory=list)


def without_repeats(results: list[FileResult]) -> tuple[list[FileResult], list[Skipped]]:
    kept: dict[object, FileResult] = {}
    skipped = []
    for result in results:
        key = (result.sampled_at, result.analyte, result.value, result.bound, result.sample_id)
        first = kept.setdefault(key, result)
        if first is not result:
            skipped.append(Skipped(result.row, f"the same result as in row {first.row}", result.sheet))
    return list(kept.values()), skipped


def in_order(skipped: list[Skipped]) -> list[Skipped]:
    return sorted(dict.fromkeys(skipped), key=lambda each: (each.sheet, each.row))


def note_on_faults(skipped: list[Skipped]) -> list[str]:
    """One note on all that should have given a result, or none."""
    if not (faulty := [each for each in skipped if each.faulty]):
        return []
    explained, others = faulty[:_EXPLAINED_FAULTS], faulty[_EXPLAINED_FAULTS:]
    sentences = [f"Left out in row {each.row}: {each.reason}." for each in explained]
    if others:
        sentences.append(f"Other rows with a fault: {listed(dict.fromkeys(each.row for each in others))}.")
    return [" ".join(sentences)]
