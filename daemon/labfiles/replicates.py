"""Whether results of one time, with no label to tell them apart, can be replicates."""

from collections import defaultdict
from collections.abc import Callable
from datetime import timedelta

from daemon.labfiles.entries import Skipped
from daemon.labfiles.log_columns import LOGGED
from daemon.labfiles.options import Options, Unreadable, flag, listed, ranges
from daemon.labfiles.results import FileResult

REPLICATES_AGREE = 1.15  # the usual ratio of two replicates is well within this
NEIGHBOURS_AGREE = 1.25  # and that of two samples of one reactor, taken in turn, within this
UNLIKE = 3.0  # no two results of one liquid are this far apart
STEADY_PAIRS = 5
ONE_ROUND = timedelta(minutes=20)  # from one reactor's sample to the next one's
ONE_REACTOR = "If they are all one reactor's, give --reactors one"
_LEAST_ROUNDS = 3
_LONGEST_ROUND = timedelta(hours=1)  # a longer run of results is an analyser's log


def without_conflicts(
    results: list[FileResult], options: Options, notes: list[str]
) -> tuple[list[FileResult], list[Skipped]]:
    """Results of one time are replicates. If they often disagree, the file holds more than one reactor."""
    groups: dict[object, list[FileResult]] = defaultdict(list)
    for result in results:
        if result.analyte not in LOGGED and result.bound == "exact" and result.value:
            groups[result.analyte, result.sampled_at].append(result)
    in_rows = [group for group in groups.values() if len({(each.sheet, each.row) for each in group}) > 1]
    if not options.reactors:
        _check_agreement(in_rows, lambda analyte: sum(g[0].analyte == analyte for g in groups.values()))
        _check_rounds([each for group in groups.values() for each in group])
    unlike = [group for group in groups.values() if _spread(group) > UNLIKE]
    skipped = [
        Skipped(each.row, f"{_both(group)} are too different for replicates", each.sheet, faulty=True)
        for group in unlike
        for each in group
    ]
    if alike := [each.row for group in in_rows if _spread(group) <= UNLIKE for each in group]:
        rows = listed(dict.fromkeys(alike))
        notes.append(f"Results of the same sampling time count as replicates: rows {rows}.")
    left_out = {each for group in unlike for each in group}
    return [result for result in results if result not in left_out], skipped


def _spread(group: list[FileResult]) -> float:
    return max(each.value for each in group) / min(each.value for each in group)


def _both(group: list[FileResult]) -> str:
    return f"the results {listed(each.value for each in group)} for {group[0].analyte} at one time"


def _check_agreement(groups: list[list[FileResult]], times_of: Callable[[str], int]) -> None:
    for analyte in dict.fromkeys(group[0].analyte for group in groups):
        wide = [g for g in groups if g[0].analyte == analyte and _spread(g) > REPLICATES_AGREE]
        often = 2 * len(wide) >= times_of(analyte) or len(wide) >= 2 * STEADY_PAIRS
        if not often or not (wide[1:] or _spread(wide[0]) > UNLIKE):
            continue
        first, second = wide[0][0], wide[0][-1]
        cause = f"it has the sampling time of row {first.row}, but a result too different for a replicate"
        if first.sheet != second.sheet:
            cause = f"the sheets {listed((first.sheet, second.sheet))} have unlike results for the same times"
            how = f"Read one of them, as in {flag('sheet', first.sheet)}"
            raise Unreadable(f"{cause}. {how}. {ONE_REACTOR}", "sheet", (first.sheet, second.sheet))
        later = ranges(each.row for group in groups for each in group if each.row != group[0].row)
        how = f"To read only the first row of each time, give --skip-row {later}"
        raise Unreadable(f"{cause}. {how}. {ONE_REACTOR}", "skip_row", [later], second.row)


def _check_rounds(results: list[FileResult]) -> None:
    """Several reactors are sampled one after another, so their times may be minutes apart."""
    rounds: dict[str, list[list[FileResult]]] = defaultdict(list)
    for result in sorted(results, key=lambda each: (each.sampled_at, each.row)):
        own = rounds[result.analyte]
        if not own or result.sampled_at - own[-1][-1].sampled_at > ONE_ROUND:
            own.append([])
        own[-1].append(result)
    for own in rounds.values():
        in_turn = [
            group
            for group in own
            if timedelta(0) < group[-1].sampled_at - group[0].sampled_at < _LONGEST_ROUND
        ]
        wide = [group for group in in_turn if _spread(group) > NEIGHBOURS_AGREE]
        if len(wide) >= max(_LEAST_ROUNDS, len(own) / 2):
            later = ranges(each.row for group in own for each in group if each.row != group[0].row)
            cause = f"it was sampled minutes after row {wide[0][0].row}, but its result is very different"
            how = f"To read only the first row of each round, give --skip-row {later}"
            raise Unreadable(f"{cause}. {how}. {ONE_REACTOR}", "skip_row", [later], wide[0][-1].row)
