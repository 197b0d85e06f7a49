"""Which cells are results, and of what. Every other row is left out with its reason."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from daemon.labfiles import words
from daemon.labfiles.grid import Cell, Row, fold
from daemon.labfiles.headers import Analytes, Column, analyte_in, at_place, describe, words_of
from daemon.labfiles.layout import Layout, beside
from daemon.labfiles.log_columns import LOGGED
from daemon.labfiles.numbers import parse_number
from daemon.labfiles.options import Options, Unreadable, flag, is_match, pairs, quoted
from daemon.labfiles.table import SheetTable
from daemon.labfiles.timing import Timing
from daemon.labfiles.units import take_unit

_DILUTED = re.compile(r"\b(?:diluted|diluid[ao]|diluee?|verdue?nnt)\b\W*(1 ?[:/+] ?\d+|x ?\d+|\d+ ?x)?")
_OVER_RANGE = re.compile(r"(over|above)[ -]?(the )?(measuring )?range\W*")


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

    @property
    def cell(self) -> Cell:
        return self.row.cell(self.column.index)


@dataclass(frozen=True, slots=True)
class Skipped:
    row: int
    reason: str
    sheet: str = ""
    faulty: bool = False  # it should have given a result


def find_entries(
    table: SheetTable, layout: Layout, timing: Timing, analytes: Analytes, options: Options
) -> tuple[list[Entry], list[Skipped]]:
    filters: dict[Column, list[str]] = defaultdict(list)
    for name, pattern in pairs(options.only):
        if column := table.column(name):
            filters[column].append(pattern)
    companions = {
        value: [beside(table, value, role, layout) for role in ("unit", "dilution", "error", "flag")]
        for value in layout.values
    }
    unwanted, misaligned = set(options.skip_row), []
    valid_columns = [
        each for each in table.columns if not each.role and each.words and each.words <= words.VALID
    ]
    entries: list[Entry] = []
    skipped: list[Skipped] = []
    for row in table.rows:
        reason = _left_out_by_user(row, filters, unwanted) or _not_a_sample(row, table, layout, valid_columns)
        if not reason and not timing.is_dated(row, options.start):
            reason = _why_undated(row, table)
        if not reason and (fault := _misalignment(row, table, layout)):
            misaligned.append(Skipped(row.number, fault, table.sheet.name, faulty=True))
            continue
        if not reason:
            found = list(_entries(row, table, layout, companions, analytes))
            entries += found
            reason = "" if found else _why_empty(row, layout)
        if reason:
            skipped.append(Skipped(row.number, reason, table.sheet.name))
    # The rows of such a file that look sound may only have lost their decimals to an empty column.
    if 2 * len(misaligned) > len({entry.row.number for entry in entries}) + 1 or (misaligned and not entries):
        raise Unreadable(misaligned[0].reason, row=misaligned[0].row)
    return entries, skipped + misaligned


def _said(row: Row, columns: list[Column]) -> frozenset[str]:
    """The words in these cells, without numbers: INF3 is the influent's."""
    return frozenset().union(*(words_of(re.sub(r"\d+", " ", row.text(each.index))) for each in columns))


def _left_out_by_user(row: Row, filters: dict[Column, list[str]], unwanted: set[int]) -> str:
    if row.number in unwanted:
        return "named in --skip-row"
    for column, patterns in filters.items():
        if not any(is_match(row.text(column.index), pattern) for pattern in patterns):
            return "not chosen by --only"
    return ""


def _not_a_sample(row: Row, table: SheetTable, layout: Layout, valid_columns: list[Column]) -> str:
    said = _said(row, layout.labels)
    if said & words.QUALITY_CONTROL:
        return "a blank or a standard"
    if said & words.INOCULUM and said <= words.INOCULUM | words.SAMPLE | {"sludge"}:
        return "the inoculum"
    invalid = any(fold(row.text(column.index)) in words.NO for column in valid_columns)
    return "marked as void" if invalid or _said(row, table.having("flag")) & words.VOID else ""


def _sign_before(row: Row, table: SheetTable, value: Column) -> str:
    """The < or > of a result may have a column of its own, with any header or none."""
    sign = row.text(value.index - 1) if value.index and not table.columns[value.index - 1].role else ""
    return sign if sign in ("<", ">", "≤", "≥") else ""


def _noted_range(row: Row, table: SheetTable, layout: Layout) -> str:
    """A note of just "over range", where it can be about one result only."""
    notes = (fold(row.text(each.index)) for each in table.having("note")) if not layout.values[1:] else ()
    return next((note for note in notes if _OVER_RANGE.fullmatch(note)), "")


def _noted_place(row: Row, table: SheetTable) -> frozenset[str]:
    """A note such as "influent sample", and not "new influent batch"."""
    said = _said(row, table.having("note"))
    return said & words.INLET if said <= words.INLET | words.SAMPLE | {"cod"} else frozenset()


def _why_undated(row: Row, table: SheetTable) -> str:
    """What a row with no date is, if it is anything but a result whose date is missing or wrong."""
    filled = [fold(text) for text in row.texts if text]
    if table.header and filled == [fold(text) for text in table.header.texts if text]:
        return "the header again"
    if filled[0].startswith("# "):
        return "a comment"
    if any(
        text[:1].isalpha() and words.SUMMARY.intersection(words.plain(text))
        for text in filled[:2] + filled[-1:]
    ):
        return "a total or an average"
    return "" if any(char.isdigit() for text in filled for char in text) else "only text"


def _entries(
    row: Row,
    table: SheetTable,
    layout: Layout,
    companions: dict[Column, list[Column | None]],
    analytes: Analytes,
) -> Iterator[Entry]:
    parameter = " ".join(row.text(column.index) for column in layout.parameters).strip()
    for column in layout.values:
        unit, dilution, error, mark = (row.text(each.index) if each else "" for each in companions[column])
        unit = unit or take_unit(parameter)[0] or ""
        mark = _sign_before(row, table, column) or mark or _noted_range(row, table, layout)
        if not dilution and (diluted := _DILUTED.search(fold(column.header))):
            dilution = diluted[1] or "not given"
        text = fold(row.text(column.index))
        if (not text or text in words.NO_VALUE) and (not error or fold(error) in words.NO_ERROR):
            continue
        analyte, said = column.role, column.words
        if layout.parameters:
            said |= words_of(parameter)
            analyte = _analyte_of(parameter, said, analytes)
        if analyte and not column.words & words.EFFLUENT and not (column.mapped and column.role != "result"):
            said |= _said(row, layout.labels) | _noted_place(row, table)
            if said & words.INFLUENT and said & words.EFFLUENT:
                cause = "its labels speak of both the influent and the effluent. Say which the column holds"
                choice = table.mapping(analyte, column)
                raise Unreadable(f"{cause}, as in {flag('column', choice)}", "column", [choice], row.number)
            analyte = at_place(analyte, said, analytes)
        if analyte:
            yield Entry(row, column, analyte, parameter, unit, dilution, error, mark)


def _analyte_of(parameter: str, said: frozenset[str], analytes: Analytes) -> str:
    named = describe(0, parameter, analytes)
    if named.role in LOGGED:
        return "" if named.doubtful else named.role
    return "" if said & words.DERIVED else analyte_in(said, analytes)


def _why_empty(row: Row, layout: Layout) -> str:
    text = next((text for column in layout.values if (text := row.text(column.index))), "")
    if layout.parameters and text and fold(text) not in words.NO_VALUE:
        name = row.text(layout.parameters[0].index)
        return f"another parameter, {quoted(name)}" if name else "the result does not name its parameter"
    return f"no result, only {quoted(text)}" if text else "no result"


def _misalignment(row: Row, table: SheetTable, layout: Layout) -> str:
    """An unquoted 1,52 in a comma-separated file is two cells, and moves the rest of its row along."""
    separator, width = table.sheet.separator, len(table.columns)
    if not separator:
        return ""
    too_long = len(row.cells) > width
    for index in range(max(column.index for column in layout.values) + 1 if separator == "," else 0):
        left, right = row.text(index), row.text(index + 1)
        split = re.fullmatch(r"[<>]?\d{1,3}(\.\d{3})?|\d{4,5}", left) and re.fullmatch(r"\d+(\.\d+)?", right)
        spare = index + 1 >= width or table.columns[index + 1].role in ("note", "unit")
        unnamed = not spare and table.header and not table.columns[index + 1].header
        if split and (too_long or ((spare or unnamed) and table.columns[index] in layout.values)):
            cause = f"{quoted(f'{left},{right}')} seems to be one number, split at its comma into two columns"
            return f"{cause}. Put it in quotes, or save with semicolons"
    if any(parse_number(cell) for cell in row.cells[width:]):
        return (
            f"it has {len(row.cells)} cells and the header has {width}, so its columns cannot be told apart"
        )
    return ""
