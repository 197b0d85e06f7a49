"""Keeps apart results that are not one series: another reactor's, or soluble COD beside total.

A refusal offers patterns for --only. Each keeps the rows that all the reactors share, such as the influent's.
"""

import glob
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from itertools import pairwise
from statistics import median

from daemon.labfiles import words
from daemon.labfiles.entries import Skipped
from daemon.labfiles.headers import REACTOR_NAME, Column, reactor_in, words_of
from daemon.labfiles.log_columns import LOGGED
from daemon.labfiles.options import Options, Unreadable, flag, is_match, listed, pairs, quoted, ranges
from daemon.labfiles.results import Result
from daemon.labfiles.table import Table

_REPLICATES_AGREE = 1.15  # the usual ratio of two replicates is well within this
_STEADY_BIAS = 1.05  # and one is not always the higher by this much
_NEIGHBOURS_AGREE = 1.25  # nor is one of two labels on a single reactor's samples, taken in turns
_UNLIKE = 3.0  # no two results of one liquid are this far apart
_STEADY_PAIRS = 5
_MOST_LABELS = 30
_SIDES = words.EFFLUENT | words.INFLUENT | words.SOLUBLE | {"total"}
_NOT_PLACES = words.PERSON | {"initials", "iniciales", "weekday", "shift", "turno", "method", "metodo"}
_ONE_REACTOR = "If they are all one reactor's, give --reactors one"

_Labelled = list[tuple[str, Result]]


def check_labels(table: Table, results: list[Result], options: Options) -> None:
    """Refuses if a column shows the results of an analyte to be of several kinds."""
    rows = {row.number: row for row in table.rows}
    filtered = [table.column(name) for name, _ in pairs(options.only)]
    for column in sorted(table.columns, key=lambda column: column.role != "point"):
        if column.role not in ("", "sample_id", "point", "parameter") or column.words & _NOT_PLACES:
            continue
        if column.role in ("", "point") and not _holds_labels(table, column):
            continue
        every = [(rows[result.row].text(column.index), result) for result in results]
        labelled = [(label, each) for label, each in every if label or each.analyte.startswith("influent_")]
        if not column.role and 3 * len(labelled) < 2 * len(every):  # remarks, unless they all say "soluble"
            if all(_is_soluble(label) and len(label.split()) == 1 for label, _ in labelled if label):
                _check_fractions(table, column, every)
            continue
        if not options.reactors and not column.words & words.REPLICATE:
            _check_reactors(table, column, labelled, chosen=column in filtered)
        _check_fractions(table, column, every)


def _check_fractions(table: Table, column: Column, labelled: _Labelled) -> None:
    for series in _by_analyte(labelled):
        soluble = {label: _is_soluble(label) for label, _ in series}
        if len(set(soluble.values())) > 1:
            kinds = ([glob.escape(k) for k in soluble if soluble[k] == each] for each in (False, True))
            cause = f"names both total and soluble results: {listed(soluble)}"
            raise _choose_rows(table, column, cause, ["|".join(kind) or "total|" for kind in kinds], labelled)


def _is_soluble(label: str) -> bool:
    return bool(words_of(re.sub(r"\d+", " ", label)) & words.SOLUBLE)


def _names_points(column: Column, series: _Labelled) -> bool:
    """Samples that are called "Top" and "Bottom" again and again are named for where they were drawn."""
    if column.role != "sample_id":
        return column.role == "point"
    counts = Counter(label for label, _ in series)
    names = all(re.fullmatch(r"\D{3,}", label) and not words_of(label) & words.REPLICATE for label in counts)
    return names and sum(count > 1 for count in counts.values()) > 1


def _holds_labels(table: Table, column: Column) -> bool:
    """Not measurements: words, or some small whole numbers."""
    texts = {row.text(column.index) for row in table.rows[:200]} - {""}
    worded = sum(bool(re.search(r"[^\W\d]", text)) for text in texts)
    if column.role != "point" and len(texts) >= 10:
        return 2 * worded > len(texts)
    return 2 * worded > len(texts) or (
        len(texts) <= _MOST_LABELS and all(re.fullmatch(r"\d{1,3}", t) for t in texts)
    )


def _by_analyte(labelled: _Labelled) -> list[_Labelled]:
    found = defaultdict(list)
    for label, result in sorted(labelled, key=lambda pair: pair[1].sampled_at):
        found[result.analyte].append((label, result))
    return list(found.values())


def _check_reactors(table: Table, column: Column, labelled: _Labelled, chosen: bool) -> None:
    labels = list(dict.fromkeys(label for label, _ in labelled))
    reactors = _reactor_patterns(labels)
    if not chosen and _names_reactors(reactors, labelled):
        cause = f"names several reactors: {listed(label for label in labels if label in reactors)}"
        raise _choose_rows(table, column, cause, reactors.values(), labelled, _ONE_REACTOR)
    for series in _by_analyte([pair for pair in labelled if pair[0]]):
        own = list(dict.fromkeys(label for label, _ in series))
        places = {label: words_of(label) - _SIDES for label in own[: 2 * _MOST_LABELS]}
        if not chosen and len(set(places.values())) > 1 and _names_points(column, series):
            cause = f"names several sampling points: {listed(own)}"
            raise _choose_rows(table, column, cause, map(glob.escape, own), labelled, _ONE_REACTOR)
        for patterns in (reactors, _stem_patterns(own), {label: glob.escape(label) for label in own}):
            keyed = [(patterns[label], each) for label, each in series if label in patterns]
            keys = list(dict.fromkeys(key for key, _ in keyed))
            recurring = 2 * len(keys) <= len(keyed) or len(keys) == 2
            if 1 < len(keys) <= _MOST_LABELS and recurring and _differ(keyed, column, patterns, chosen):
                cause = f"tells apart results that differ by more than replicates do: {listed(own)}"
                raise _choose_rows(table, column, cause, keys, labelled, _ONE_REACTOR)


def _reactor_patterns(labels: list[str]) -> dict[str, str]:
    """For each label that names a reactor, as R1A or "Effluent R2" do, a pattern for that reactor."""
    found = {label: match for label in labels if (match := REACTOR_NAME.search(label))}
    spellings: dict[str, dict[str, None]] = defaultdict(dict)
    names = {match[0].lower() for match in found.values()}
    for label, match in found.items():
        longer = any(name != match[0].lower() and name.startswith(match[0].lower()) for name in names)
        end = "" if match.end() == len(label) else "[!0-9]*" if longer else "*"
        spellings[reactor_in(label)]["*" * bool(match.start()) + glob.escape(match[0]) + end] = None
        if len(names) > _MOST_LABELS:
            return {}
    return {label: "|".join(spellings[reactor_in(label)]) for label in found}


def _names_reactors(patterns: dict[str, str], labelled: _Labelled) -> bool:
    """R1, R2, R3 down the rows may only number the samples, and in S12-R1 the R may stand for replicate."""
    plain = {label for label in patterns if not re.search(r"(?i)\d.*\br\d+$", label)}
    named = {(patterns[label], result.sampled_at) for label, result in labelled if label in plain}
    reactors, times = {reactor for reactor, _ in named}, {at for _, at in named}
    return len(reactors) > 1 and len(named) > min(len(reactors), len(times))


def _stem_patterns(labels: list[str]) -> dict[str, str]:
    stems = {label: stem[0].upper() for label in labels if (stem := re.match(r"[^\W\d]+(?=.*\d)", label))}
    kinds = set(stems.values())
    if len(kinds) > _MOST_LABELS:
        return {}
    shorter = {stem for stem in kinds if any(other != stem and other.startswith(stem) for other in kinds)}
    return {label: stem + ("[!a-z]*" if stem in shorter else "*") for label, stem in stems.items()}


def _differ(keyed: _Labelled, column: Column, patterns: dict[str, str], chosen: bool) -> bool:
    """Whether results under two of the keys are unlike: at one time, in turns, or in their whole level."""
    exact = [(key, each) for key, each in keyed if each.bound == "exact" and each.value]
    ratios: dict[tuple[str, str, bool], list[float]] = defaultdict(list)
    for before, after in pairwise(sorted(exact, key=lambda pair: (pair[1].sampled_at, pair[0]))):
        (one, first), (other, second) = sorted((before, after), key=lambda pair: pair[0])
        if one != other:
            ratios[one, other, first.sampled_at == second.sampled_at].append(first.value / second.value)
    for (*_, at_once), found in ratios.items():
        spread = median(max(ratio, 1 / ratio) for ratio in found)
        steady = len(found) >= _STEADY_PAIRS and (min(found) > 1 or max(found) < 1)
        agreement = (_STEADY_BIAS if steady else _REPLICATES_AGREE) if at_once else _NEIGHBOURS_AGREE
        if spread > agreement and (at_once or steady):
            return True
    levels = [median(each.value for k, each in exact if k == key) for key in {key for key, _ in exact}]
    by_stem = column.role == "sample_id" and all(pattern.endswith("*") for pattern in patterns.values())
    return by_stem and not chosen and bool(levels) and max(levels) > _UNLIKE * min(levels)


def _choose_rows(
    table: Table, column: Column, cause: str, patterns: Iterable[str], labelled: _Labelled, other: str = ""
) -> Unreadable:
    patterns = list(dict.fromkeys(patterns))[:_MOST_LABELS]
    labels = dict.fromkeys(label for label, _ in labelled)
    shared = [label for label in labels if not any(is_match(label, pattern) for pattern in patterns)]
    stems = _stem_patterns(shared)
    kept = list(dict.fromkeys(stems.get(label) or glob.escape(label) for label in shared))[:_MOST_LABELS]
    choices = [f"{table.name_of(column)}={'|'.join([pattern, *kept])}" for pattern in patterns]
    how = f"Choose the rows to read, as in {flag('only', choices[0])}"
    return Unreadable(
        ". ".join(filter(None, (f"{quoted(column.name)} {cause}", how, other))), "only", choices
    )


def without_conflicts(
    results: list[Result], options: Options, notes: list[str]
) -> tuple[list[Result], list[Skipped]]:
    """Results of one time are replicates. If they often disagree, the file holds more than one reactor."""
    groups: dict[object, list[Result]] = defaultdict(list)
    for result in results:
        if result.analyte not in LOGGED and result.bound == "exact" and result.value:
            groups[result.analyte, result.sampled_at].append(result)
    in_rows = [group for group in groups.values() if len({(each.sheet, each.row) for each in group}) > 1]
    if not options.reactors:
        _check_agreement(in_rows, lambda analyte: sum(g[0].analyte == analyte for g in groups.values()))
    unlike = [group for group in groups.values() if _spread(group) > _UNLIKE]
    skipped = [
        Skipped(each.row, f"{_both(group)} are too different for replicates", each.sheet, faulty=True)
        for group in unlike
        for each in group
    ]
    if alike := [each.row for group in in_rows if _spread(group) <= _UNLIKE for each in group]:
        rows = listed(dict.fromkeys(alike))
        notes.append(f"Results of the same sampling time count as replicates: rows {rows}.")
    left_out = {each for group in unlike for each in group}
    return [result for result in results if result not in left_out], skipped


def _spread(group: list[Result]) -> float:
    return max(each.value for each in group) / min(each.value for each in group)


def _both(group: list[Result]) -> str:
    return f"the results {listed(each.value for each in group)} for {group[0].analyte} at one time"


def _check_agreement(groups: list[list[Result]], times_of: Callable[[str], int]) -> None:
    for analyte in dict.fromkeys(group[0].analyte for group in groups):
        wide = [g for g in groups if g[0].analyte == analyte and _spread(g) > _REPLICATES_AGREE]
        often = 2 * len(wide) >= times_of(analyte) or len(wide) >= 2 * _STEADY_PAIRS
        if not often or not (wide[1:] or _spread(wide[0]) > _UNLIKE):
            continue
        first, second = wide[0][0], wide[0][-1]
        cause = f"it has the sampling time of row {first.row}, but a result too different for a replicate"
        if first.sheet != second.sheet:
            cause = f"the sheets {listed((first.sheet, second.sheet))} have unlike results for the same times"
            how = f"Read one of them, as in {flag('sheet', first.sheet)}"
            raise Unreadable(f"{cause}. {how}. {_ONE_REACTOR}", "sheet", (first.sheet, second.sheet))
        later = ranges(each.row for group in groups for each in group if each.row != group[0].row)
        how = f"To read only the first row of each time, give --skip-row {later}"
        raise Unreadable(f"{cause}. {how}. {_ONE_REACTOR}", "skip_row", [later], second.row)
