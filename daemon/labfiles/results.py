"""What a file holds, and the checks that need all of its results together."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from statistics import median

from daemon.labfiles.entries import Skipped
from daemon.labfiles.options import Unreadable, quoted
from regulator.interface import Bound

# Replicates agree far better than this, and so do a reactor's results under two kinds of sample id.
_UNLIKE = 3.0


@dataclass(frozen=True, slots=True)
class Result:
    sampled_at: datetime  # in UTC
    analyte: str
    value: float  # in the analyte's own unit
    bound: Bound
    sample_id: str | None
    note: str | None
    row: int
    sheet: str = ""


@dataclass(frozen=True)
class LabFile:
    results: list[Result]  # in order of sampling time
    skipped: list[Skipped]
    notes: list[str]  # whatever had to be inferred
    columns: dict[str, str]  # the role of each column that was read, by header
    headers: list[str]


def without_repeats(results: list[Result]) -> tuple[list[Result], list[Skipped]]:
    kept: dict[object, Result] = {}
    skipped = []
    for result in results:
        key = (result.sampled_at, result.analyte, result.value, result.bound, result.sample_id)
        first = kept.setdefault(key, result)
        if first is not result:
            skipped.append(Skipped(result.row, f"the same result as in row {first.row}", result.sheet))
    return list(kept.values()), skipped


def check_one_stream(results: list[Result], id_header: str | None) -> None:
    """Refuses results that look like the influent's, or another reactor's, mixed in with the effluent's."""
    exact = [result for result in results if result.bound == "exact" and result.value]
    first_at: dict[tuple[str, datetime], Result] = {}
    by_stem: dict[str, dict[str, list[Result]]] = defaultdict(lambda: defaultdict(list))
    for result in exact:
        first = first_at.setdefault((result.analyte, result.sampled_at), result)
        if _unlike(first.value, result.value):
            raise Unreadable(
                f"it has the sampling time of row {first.row}, but a result too different for a replicate. "
                "Leave one out with --skip-row, or choose rows with --only COLUMN=PATTERN",
                "skip_row",
                [str(first.row), str(result.row)],
                result.row,
            )
        if stem := re.match(r"[^\W\d]+", result.sample_id or ""):
            by_stem[result.analyte][stem[0].upper()].append(result)
    for stems in by_stem.values():
        levels = {stem: median(result.value for result in group) for stem, group in stems.items()}
        low, high = min(levels, key=levels.__getitem__), max(levels, key=levels.__getitem__)
        if id_header and _unlike(levels[low], levels[high]):
            choices = [f"{id_header}={stem}*" for stem in (low, high)]
            raise Unreadable(
                f"samples {quoted(high + '...')} are {levels[high] / levels[low]:.0f} times as strong as "
                f"{quoted(low + '...')}, so they seem to be from another sampling point. Choose rows, as in "
                f"--only {quoted(choices[0])}",
                "only",
                choices,
                stems[high][0].row,
            )


def _unlike(one: float, other: float) -> bool:
    return max(one, other) > _UNLIKE * min(one, other)
