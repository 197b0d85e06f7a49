"""Keeps apart results that are not one series: another reactor's, or soluble COD beside total.

A refusal offers patterns for --only. Each keeps the rows that all the reactors share, such as the influent's.
"""

import glob
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise
from statistics import median

from daemon.labfiles import words
from daemon.labfiles.arrangement import names_place
from daemon.labfiles.grid import fold
from daemon.labfiles.headers import REACTOR_NAME, Column, reactor_in, words_of
from daemon.labfiles.options import Options, Unreadable, flag, is_match, listed, pairs, quoted
from daemon.labfiles.replicates import (
    NEIGHBOURS_AGREE,
    ONE_REACTOR,
    ONE_ROUND,
    REPLICATES_AGREE,
    STEADY_PAIRS,
    UNLIKE,
)
from daemon.labfiles.results import FileResult
from daemon.labfiles.table import SheetTable

_STEADY_BIAS = 1.05  # one of two replicates is not always the higher by this much
_MOST_LABELS = 30
_STAGES_AND_FRACTIONS = words.EFFLUENT | words.INFLUENT | words.SOLUBLE | {"total"}
_NOT_PLACES = words.PERSON | {"initials", "iniciales", "weekday", "shift", "turno", "method", "metodo"}
_FRACTION = words.SOLUBLE | {"fraction", "fraccion", "fracao", "fraktion", "filter", "filtration"}
_NEGATION = frozenset({"not", "no", "non", "nao", "nicht", "sin", "sem", "sans", "un"})
_UNFILTERED = _NEGATION | words.NO | {"t", "total", "tot", "tcod", "unfiltered", "raw", "whole", "none"}

_Labelled = list[tuple[str, FileResult]]


def check_labels(table: SheetTable, results: list[FileResult], options: Options) -> None:
    """Refuses if a column shows the results of an analyte to be of several kinds."""
    rows = {row.number: row for row in table.rows}
    filtered = [table.column(name) for name, _ in pairs(options.only)]
    for column in sorted(table.columns, key=lambda column: column.role != "point"):
        if column.role not in ("", "sample_id", "point", "parameter", "note") or column.words & _NOT_PLACES:
            continue
        if column.role in ("", "point") and not _holds_labels(table, column):
            continue
        every = [(rows[result.row].text(column.index), result) for result in results]
        labelled = [(label, each) for label, each in every if label or each.analyte.startswith("influent_")]
        if column.role in ("", "note") and _are_remarks(column, labelled, len(every)):
            fractions = (
                _is_soluble(column, label) and len(label.split()) == 1 for label, _ in labelled if label
            )
            if all(fractions):
                _check_fractions(table, column, every)
            continue
        if not options.reactors and not column.words & words.REPLICATE:
            _check_reactors(table, column, labelled, chosen=column in filtered)
        _check_fractions(table, column, every)


def _are_remarks(column: Column, labelled: _Labelled, count: int) -> bool:
    """Most rows have none. A column of notes holds labels only if most name a place or a fraction."""
    if column.role == "note":
        said = {label: words_of(label) - words.SAMPLE for label, _ in labelled}
        names = {
            label
            for label, own in said.items()
            if not label or names_place(label) or (own and own <= words.SOLUBLE | _UNFILTERED | {"cod"})
        }
        labelled = [pair for pair in labelled if pair[0] in names]
    return 3 * len(labelled) < 2 * count


def _check_fractions(table: SheetTable, column: Column, labelled: _Labelled) -> None:
    for series in _by_analyte(labelled):
        soluble = {label: _is_soluble(column, label) for label, _ in series}
        if len(set(soluble.values())) > 1:
            kinds = ([glob.escape(k) for k in soluble if soluble[k] == each] for each in (False, True))
            cause = f"names both total and soluble results: {listed(soluble)}"
            raise _choose_rows(table, column, cause, ["|".join(kind) or "total|" for kind in kinds], labelled)


def _is_soluble(column: Column, label: str) -> bool:
    """Under a header such as "Filtered" or "Fraction", so is "yes" or "S"."""
    said = words_of(re.sub(r"\d+", " ", label))
    if column.words & _FRACTION and column.words <= _FRACTION | words.SAMPLE | words.FILLER:
        is_result = re.fullmatch(r"[\d.,]{2,}", label)
        return not (
            is_result or fold(label) in {"", *words.NO_TEXT} or _UNFILTERED.intersection(words.plain(label))
        )
    return bool(said & words.SOLUBLE) and not re.search(
        rf"\b({'|'.join(_NEGATION)})[ -](filt|centri)", fold(label)
    )


def _names_points(column: Column, series: _Labelled) -> bool:
    """Samples that are called "Top" and "Bottom" again and again are named for where they were drawn."""
    if column.role != "sample_id":
        return column.role == "point"
    counts = Counter(label for label, _ in series)
    names = all(re.fullmatch(r"\D{3,}", label) and not words_of(label) & words.REPLICATE for label in counts)
    return names and sum(count > 1 for count in counts.values()) > 1


def _holds_labels(table: SheetTable, column: Column) -> bool:
    """Not measurements: words, or some small whole numbers."""
    texts = {row.text(column.index) for row in table.first_rows} - {""}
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


def _check_reactors(table: SheetTable, column: Column, labelled: _Labelled, chosen: bool) -> None:
    labels = list(dict.fromkeys(label for label, _ in labelled))
    reactors = _reactor_patterns(labels)
    if not chosen and _names_reactors(reactors, labelled):
        cause = f"names several reactors: {listed(label for label in labels if label in reactors)}"
        raise _choose_rows(table, column, cause, reactors.values(), labelled, ONE_REACTOR)
    for series in _by_analyte([pair for pair in labelled if pair[0]]):
        own = list(dict.fromkeys(label for label, _ in series))
        places = {label: words_of(label) - _STAGES_AND_FRACTIONS for label in own[: 2 * _MOST_LABELS]}
        if not chosen and len(set(places.values())) > 1 and _names_points(column, series):
            cause = f"names several sampling points: {listed(own)}"
            raise _choose_rows(
                table, column, cause, map(glob.escape, _feed_last(series)), labelled, ONE_REACTOR
            )
        whole = {label: glob.escape(label) for label in own}
        for patterns in (reactors, _stem_patterns(own), whole, _ending_patterns(own)):
            keyed = [(patterns[label], each) for label, each in series if label in patterns]
            keys = list(dict.fromkeys(key for key, _ in keyed))
            recurring = 2 * len(keys) <= len(keyed) or len(keys) == 2
            if 1 < len(keys) <= _MOST_LABELS and recurring and _differ(keyed, column, patterns, chosen):
                cause = f"tells apart results that differ by more than replicates do: {listed(own)}"
                raise _choose_rows(table, column, cause, _feed_last(keyed), labelled, ONE_REACTOR)


def _feed_last(keyed: _Labelled) -> list[str]:
    """The keys in the order to offer them. One with far higher results is likely the feed, or the sludge."""
    found = defaultdict(list)
    for key, result in keyed:
        found[key].append(result.value)
    lowest = min(map(median, found.values()))
    return sorted(found, key=lambda key: median(found[key]) > UNLIKE * lowest)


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


def _ending_patterns(labels: list[str]) -> dict[str, str]:
    """For ids such as 260311-A and 260311-B."""
    endings = {label: re.search(r"(?i)(?<=\d)(?:[-_ ]?[a-z]{1,4}\d?|[-_ ]\d)$", label) for label in labels}
    return {label: f"*[0-9]{ending[0].upper()}" for label, ending in endings.items() if ending}


def _differ(keyed: _Labelled, column: Column, patterns: dict[str, str], chosen: bool) -> bool:
    """Whether results under two of the keys are unlike: at one time, in one round, in turns, or in level."""
    exact = [(key, each) for key, each in keyed if each.bound == "exact" and each.value]
    ratios: dict[tuple[str, str, bool], list[float]] = defaultdict(list)
    in_rounds: dict[tuple[str, str], list[float]] = defaultdict(list)
    for before, after in pairwise(sorted(exact, key=lambda pair: (pair[1].sampled_at, pair[0]))):
        (one, first), (other, second) = sorted((before, after), key=lambda pair: pair[0])
        if one != other:
            ratios[one, other, first.sampled_at == second.sampled_at].append(first.value / second.value)
            if abs(first.sampled_at - second.sampled_at) <= ONE_ROUND:
                in_rounds[one, other].append(first.value / second.value)
    if any(_always_apart(found, NEIGHBOURS_AGREE) for found in in_rounds.values()):
        return True
    for (*_, at_once), found in ratios.items():
        spread = median(max(ratio, 1 / ratio) for ratio in found)
        steady = len(found) >= STEADY_PAIRS and (min(found) > 1 or max(found) < 1)
        agreement = (_STEADY_BIAS if steady else REPLICATES_AGREE) if at_once else NEIGHBOURS_AGREE
        if (spread > agreement and (at_once or steady)) or _always_apart(found, UNLIKE):
            return True
    levels = [median(each.value for k, each in exact if k == key) for key in {key for key, _ in exact}]
    by_stem = column.role == "sample_id" and all(pattern.endswith("*") for pattern in patterns.values())
    return by_stem and not chosen and bool(levels) and max(levels) > UNLIKE * min(levels)


def _always_apart(ratios: list[float], factor: float) -> bool:
    """One ratio alone may be a change in the reactor."""
    return len(ratios) > 1 and (min(ratios) > factor or max(ratios) < 1 / factor)


def _choose_rows(
    table: SheetTable,
    column: Column,
    cause: str,
    patterns: Iterable[str],
    labelled: _Labelled,
    other: str = "",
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
