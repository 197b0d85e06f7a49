"""Which cells are results, and of what. Every other row is left out with its reason."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase

from daemon.labfiles import words
from daemon.labfiles.grid import Row, fold
from daemon.labfiles.headers import Analytes, Column, analyte_in, at_place, words_of
from daemon.labfiles.layout import Layout, beside
from daemon.labfiles.numbers import parse_number
from daemon.labfiles.options import Options, Unreadable, listed, pairs, quoted
from daemon.labfiles.table import Table, find_column, is_header
from daemon.labfiles.timing import Timing

_DILUTED = re.compile(r"\b(?:diluted|diluid[ao]|diluee?|verdue?nnt)\b\W*(1 ?[:/+] ?\d+|x ?\d+|\d+ ?x)?")


@dataclass(frozen=True, slots=True)
class Entry:
    """A cell that should hold a result, with what its row says about it."""

    row: Row
    column: Column
    analyte: str
    parameter: str
    unit: str
    dilution: str
    error: str
    flag: str


@dataclass(frozen=True, slots=True)
class Skipped:
    row: int
    reason: str
    sheet: str = ""
    faulty: bool = False  # it should have given a result


def find_entries(
    table: Table, layout: Layout, timing: Timing, analytes: Analytes, options: Options
) -> tuple[list[Entry], list[Skipped]]:
    filters = [(find_column(table, name), fold(pattern)) for name, pattern in pairs(options.only)]
    companions = {
        value: [beside(table, value, role, layout) for role in ("unit", "dilution", "error", "flag")]
        for value in layout.values
    }
    entries: list[Entry] = []
    skipped: list[Skipped] = []
    for row in table.rows:
        reason = _left_out_by_user(row, filters, options) or _not_a_sample(row, table, layout)
        if not reason and not timing.is_dated(row, options.start):
            reason = _why_undated(row, table, analytes)
        if not reason:
            _check_alignment(row, table, layout)
            found = list(_entries(row, layout, companions, analytes))
            entries += found
            reason = "" if found else _why_empty(row, layout)
        if reason:
            skipped.append(Skipped(row.number, reason, table.sheet.name))
    for column in table.having("point"):
        _check_one_kind(entries, column, _place, "several sampling points")
    for column in layout.parameters:
        _check_one_kind(entries, column, _is_soluble, "both total and soluble results")
    return entries, skipped


def _said(row: Row, columns: list[Column]) -> frozenset[str]:
    """The words in these cells, without numbers: INF3 is the influent's."""
    return frozenset().union(*(words_of(re.sub(r"\d+", " ", row.text(each.index))) for each in columns))


def _left_out_by_user(row: Row, filters: list[tuple[Column, str]], options: Options) -> str:
    if row.number in options.skip_row:
        return "left out with --skip-row"
    for column in {column for column, _ in filters}:
        text = fold(row.text(column.index))
        if not any(fnmatchcase(text, pattern) for each, pattern in filters if each == column):
            return "left out with --only"
    return ""


def _not_a_sample(row: Row, table: Table, layout: Layout) -> str:
    if _said(row, layout.labels) & words.QUALITY_CONTROL:
        return "a blank or a standard"
    return "marked as void" if _said(row, table.having("flag")) & words.VOID else ""


def _why_undated(row: Row, table: Table, analytes: Analytes) -> str:
    """What a row with no date is, if it is anything but a result whose date is missing or wrong."""
    filled = [fold(text) for text in row.texts if text]
    if table.header and filled == [fold(text) for text in table.header.texts if text]:
        return "the header again"
    if is_header(row, analytes) or (len(filled) == 1 and words_of(filled[0]) & words.INLET):
        cause = (
            "another table, with other columns or samples, seems to start here. Give each a file of its own"
        )
        raise Unreadable(cause, row=row.number)
    if filled[0].startswith("# "):
        return "a comment"
    if any(text[:1].isalpha() and words_of(text) & words.SUMMARY for text in filled[:2] + filled[-1:]):
        return "a total or an average"
    return "" if any(char.isdigit() for text in filled for char in text) else "only text"


def _entries(
    row: Row, layout: Layout, companions: dict[Column, list[Column | None]], analytes: Analytes
) -> Iterator[Entry]:
    parameter = " ".join(row.text(column.index) for column in layout.parameters).strip()
    for column in layout.values:
        unit, dilution, error, flag = (row.text(each.index) if each else "" for each in companions[column])
        if not dilution and (diluted := _DILUTED.search(fold(column.header))):
            dilution = diluted[1] or "not given"
        text = fold(row.text(column.index))
        if (not text or text in words.NO_VALUE) and (not error or fold(error) in words.NO_ERROR):
            continue
        analyte, said = column.role, column.words
        if layout.parameters:
            said |= words_of(parameter)
            analyte = "" if said & words.DERIVED else analyte_in(said, analytes)
            if not parameter:
                raise Unreadable(
                    "the result does not name its parameter", "skip_row", [str(row.number)], row.number
                )
        if analyte and not column.words & words.EFFLUENT and not (column.mapped and column.role != "result"):
            said |= _said(row, layout.labels)
            if said & words.INFLUENT and said & words.EFFLUENT:
                cause = "its labels speak of both the influent and the effluent. Say which the column holds"
                raise Unreadable(
                    f"{cause}, as in --column {analyte}={column.index + 1}", "column", row=row.number
                )
            analyte = at_place(analyte, said, analytes)
        if analyte:
            yield Entry(row, column, analyte, parameter, unit, dilution, error, flag)


def _why_empty(row: Row, layout: Layout) -> str:
    text = next((text for column in layout.values if (text := row.text(column.index))), "")
    if layout.parameters and text and fold(text) not in words.NO_VALUE:
        return f"another parameter, {quoted(row.text(layout.parameters[0].index))}"
    return f"no result, only {quoted(text)}" if text else "no result"


def _check_alignment(row: Row, table: Table, layout: Layout) -> None:
    """An unquoted 1,52 in a comma-separated file is two cells, and moves the rest of its row along."""
    separator, width = table.sheet.separator, len(table.columns)
    if not separator:
        return
    too_long = len(row.cells) > width
    for index in range(max(column.index for column in layout.values) + 1 if separator == "," else 0):
        left, right = row.text(index), row.text(index + 1)
        split = re.fullmatch(r"[<>]?\d{1,3}(\.\d{3})?|\d{4,5}", left) and re.fullmatch(r"\d+(\.\d+)?", right)
        spare = index + 1 >= width or table.columns[index + 1].role in ("note", "unit")
        unnamed = not spare and table.header and not table.columns[index + 1].header
        if split and (too_long or ((spare or unnamed) and table.columns[index] in layout.values)):
            cause = f"{quoted(f'{left},{right}')} seems to be one number, split at its comma into two columns"
            raise Unreadable(f"{cause}. Put it in quotes, or save with semicolons", row=row.number)
    if any(parse_number(cell) for cell in row.cells[width:]):
        cause = (
            f"it has {len(row.cells)} cells and the header has {width}, so its columns cannot be told apart"
        )
        raise Unreadable(cause, "skip_row", [str(row.number)], row.number)


def _check_one_kind(entries: list[Entry], column: Column, kind: Callable[[str], object], what: str) -> None:
    """Refuses results of one analyte that `column` shows to be of several kinds."""
    seen: dict[str, dict[object, str]] = {}
    for entry in entries:
        if text := entry.row.text(column.index):
            kinds = seen.setdefault(entry.analyte, {})
            kinds.setdefault(kind(text), text)
            if len(kinds) > 1:
                choices = [f"{column.name}={name}" for name in kinds.values()]
                cause = f"{quoted(column.name)} names {what}: {listed(kinds.values())}"
                how = f"Choose the rows to read, as in --only {quoted(choices[0])}"
                raise Unreadable(f"{cause}. {how}", "only", choices, entry.row.number)


def _place(text: str) -> frozenset[str]:
    return words_of(text) - words.EFFLUENT - words.INFLUENT


def _is_soluble(text: str) -> bool:
    return bool(words_of(text) & words.SOLUBLE)
