"""An entry's value in its analyte's own unit: the decimal mark, the unit, bounds and dilution.

A refusal that names no option, or only the vials' range, is about that cell alone.
"""

import re
from collections import defaultdict
from functools import cached_property
from statistics import median

from daemon.labfiles import scales, words
from daemon.labfiles.bounds import stated_bound
from daemon.labfiles.entries import Entry
from daemon.labfiles.grid import fold
from daemon.labfiles.headers import Analytes, main_analyte
from daemon.labfiles.log_columns import FEED, LOGGED
from daemon.labfiles.numbers import Number, marks_shown, parse_number
from daemon.labfiles.options import DecimalMark, Options, Unreadable, flag, pairs, parse_range, quoted
from daemon.labfiles.table import SheetTable
from daemon.labfiles.units import in_own_unit, is_flow, is_unit_of, take_unit
from regulator.chemistry import COD_PER_G_ACID
from regulator.interface import Bound

_VIALS_MG_L = {r"\b(uhr|hr ?\+|hr plus)": (200, 15_000), r"\bhr\b": (20, 1500), r"\blr\b": (3, 150)}
_USUAL_MARK: dict[str, DecimalMark] = {",": "point", ";": "comma"}
_ALIKE = 5  # an impossible value within this factor of the others is no typing error: the unit is wrong


class ImpossibleValue(Unreadable):
    """A number that was read, and cannot be true."""

    def __init__(self, cause: str, value: float, bound: Bound) -> None:
        super().__init__(cause)
        self.value, self.bound = value, bound


class ValueReader:
    """Reads one analyte in one column. What one cell leaves open, such as its unit, the others may show."""

    def __init__(
        self, table: SheetTable, entries: list[Entry], analytes: Analytes, options: Options, notes: list[str]
    ) -> None:
        self._table, self._analytes, self._options, self._notes = table, analytes, options, notes
        self._column, self._analyte = entries[0].column, entries[0].analyte
        self._quantity = analytes[self._analyte]
        self._numbers = [(entry, number) for entry in entries if (number := parse_number(entry.cell))]
        units = pairs(options.unit)
        self._overruling = dict(units).get(self._analyte)
        bare = [unit for name, unit in units if not name]
        self._given = next((unit for unit in reversed(bare) if self._takes(unit)), None)

    def _takes(self, unit: str) -> bool:
        """Without the reactor's volume the feed knows no flow, but is still meant by one."""
        return is_unit_of(self._quantity, unit) or (self._analyte == FEED and is_flow(take_unit(unit)[0]))

    def read(self, entry: Entry) -> tuple[float, Bound]:
        number, bound = parse_number(entry.cell), stated_bound(entry)
        if number:
            value = self._convert(entry, number, self._as_written(entry, number))
            bound = bound if number.bound == "exact" else number.bound
        elif bound == "exact":
            raise Unreadable(f"{self._shown(entry)} is not a number")
        if not number or (bound == "below" and number.bound == "exact"):
            value = self._range_end(entry, bound, value if number else 0)
        value = float(f"{value * self._dilution(entry, shown=bool(number)):.12g}")
        self._check(entry, value, bound)
        return value, bound

    def _shown(self, entry: Entry) -> str:
        return f"{quoted(entry.cell)} in {quoted(self._column.name)}"

    def _convert(self, entry: Entry, number: Number, value: float) -> float:
        if self._analyte == "vfa" and "cod" in self._column.words and not self._overruling:
            value /= COD_PER_G_ACID
        unit = self._overruling or number.unit or self._in_row(entry) or self._column_unit
        if (converted := in_own_unit(self._quantity, value, unit)) is not None:
            return converted
        cause = f"{quoted(unit)} is not a unit of {self._quantity.label}"
        if self._overruling or unit == self._column.unit or len(self._stated_units) == 1:
            raise self._ask_unit(cause, unit)
        raise Unreadable(f"{self._shown(entry)}: {cause}")

    @cached_property
    def _stated_units(self) -> set[str]:
        return {number.unit or take_unit(entry.unit)[0] or entry.unit for entry, number in self._numbers}

    def _in_row(self, entry: Entry) -> str:
        """The row's unit holds over the header's, unless every row contradicts the header."""
        unit, in_header = take_unit(entry.unit)[0] or entry.unit, self._column.unit
        if fold(unit) in words.NO_VALUE or (self._analyte in LOGGED and not is_unit_of(self._quantity, unit)):
            return ""
        if unit and in_header and self._stated_units == {unit} != {in_header}:
            raise self._ask_unit(
                f"the unit is {quoted(unit)} in the rows and {in_header} in the header", unit
            )
        return unit

    @cached_property
    def _column_unit(self) -> str:
        name, stated = quoted(self._column.name), self._column.unit
        if is_unit_of(self._quantity, "") and not (stated and self._analyte not in LOGGED):
            if stated and is_unit_of(self._quantity, stated):
                return stated
            if not self._given:
                return ""
        if stated:
            return stated
        if not self._given:
            raise self._ask_unit(f"{name} has no unit", "")
        if self._analyte != main_analyte(self._analytes):
            numbers = [number for _, number in self._numbers]
            if not scales.is_usual(self._analyte, self._quantity, numbers, self._given):
                raise self._ask_unit(
                    f"{name} has no unit, and its numbers do not look like {self._given}", ""
                )
            self._notes.append(f"{name} has no unit, and was read in {self._given}.")
        return self._given

    def _ask_unit(self, cause: str, unit: str) -> Unreadable:
        numbers = [number for _, number in self._numbers]
        units = scales.likely_units(self._analyte, self._quantity, self._column, numbers)
        for_all = not unit and self._analyte == main_analyte(self._analytes)
        choices = [each if for_all else f"{self._analyte}={each}" for each in units]
        advice = " or ".join(flag("unit", choice) for choice in choices)
        problem = Unreadable(f"{cause}. Give {advice}" if choices else cause, "unit", choices)
        problem.analyte, problem.unit = self._analyte, unit
        return problem

    def _as_written(self, entry: Entry, number: Number) -> float:
        mark = self._options.decimal
        if mark and mark not in number.by_mark and mark not in self._own_marks:
            other = next(iter(number.by_mark))
            if self._analyte not in LOGGED and any(each.is_ambiguous for _, each in self._numbers):
                cause = f"{quoted(entry.cell)} is not a number with a decimal {mark}"
                raise Unreadable(f"{cause}. Give --decimal {other}", "decimal", [other])
        if not number.is_ambiguous:
            return next(iter(number.by_mark.values()))
        if not (mark := mark or self._mark):
            ways = " or ".join(f"{value:g} (--decimal {each})" for each, value in number.by_mark.items())
            problem = Unreadable(
                f"the number {quoted(entry.cell)} is ambiguous: {ways}", "decimal", number.by_mark
            )
            problem.analyte = self._analyte
            raise problem
        return number.by_mark[mark]

    @cached_property
    def _own_marks(self) -> set[DecimalMark]:
        return marks_shown(number for _, number in self._numbers)

    @cached_property
    def _mark(self) -> DecimalMark | None:
        mark = self._find_mark()
        entry, number = next(pair for pair in self._numbers if pair[1].is_ambiguous)
        if mark and not str(entry.cell).startswith(f"{number.by_mark[mark]:g}"):
            self._notes.append(f"Numbers such as {quoted(entry.cell)} were read as {number.by_mark[mark]:g}.")
        return mark

    def _find_mark(self) -> DecimalMark | None:
        """By the column's other numbers; or by what is possible, unless the rest of the table disagrees."""
        ambiguous = [(entry, number) for entry, number in self._numbers if number.is_ambiguous]
        possible = {
            mark for mark in _USUAL_MARK.values() if all(self._is_possible(*n, mark) for n in ambiguous)
        }
        if len(self._own_marks) == 1:
            return next(iter(self._own_marks))
        columns = [each for each in self._table.columns if each.role in ("", "result", *self._analytes)]
        in_table = marks_shown(
            parse_number(row.cell(c.index)) for row in self._table.rows[:500] for c in columns
        )
        shown = next(iter(in_table)) if len(in_table) == 1 else None
        if len(possible) < 2:
            return next((mark for mark in possible if shown in (None, mark)), None)
        if self._analyte in LOGGED and shown:  # a flow may well have three decimals
            return shown
        # 12.500 mg/L is possible either way. A hint may make it 12500, but three decimals need proof.
        grouping = {max(number.by_mark, key=number.by_mark.__getitem__) for _, number in ambiguous}
        hundreds = any(100 <= max(number.by_mark.values()) < 1000 for _, number in self._numbers)
        usual = _USUAL_MARK.get(self._table.sheet.separator)
        hints = {shown} if shown else grouping if hundreds else {usual}
        if self._analyte in LOGGED and not hundreds:
            return usual
        return grouping.pop() if len(grouping) == 1 and hints == grouping else None

    def _is_possible(self, entry: Entry, number: Number, mark: DecimalMark) -> bool:
        most = self._quantity.most
        least = 0 if self._analyte in LOGGED else most / scales.WIDEST_RANGE
        return least <= self._convert(entry, number, number.by_mark[mark]) <= most

    def _range_end(self, entry: Entry, bound: Bound, written: float) -> float:
        """The end of the COD vial's range that the result lies beyond."""
        name = fold(f"{entry.parameter} {self._column.header}")
        known = (ends for pattern, ends in _VIALS_MG_L.items() if re.search(pattern, name))
        ends = parse_range(self._options.vial_range) if self._options.vial_range else next(known, None)
        if ends and "cod" in self._analyte:
            return max(self._quantity.convert(ends[bound == "above"], "mg/L"), written)
        if written > 0:
            return written
        cause = f"the result in {quoted(self._column.name)} is {bound} a measuring range that is not given"
        if "cod" not in self._analyte:
            raise Unreadable(f"{cause}. Write it like {'>1500' if bound == 'above' else '<20'}")
        # A high COD that went unrecorded would let the feed rise, so that one gets a note of its own.
        option = "vial_range" if bound == "above" and self._analyte == "cod" else None
        raise Unreadable(f"{cause}. Give the vials' range in mg/L, as in --vial-range 20-1500", option)

    def _dilution(self, entry: Entry, shown: bool) -> float:
        text = fold(entry.dilution).replace(" ", "")
        if not text or text in words.NO_ERROR or self._analyte in LOGGED:
            return 1.0
        match = re.fullmatch(r"(?:1(?:[:/]|(\+))|x)?(\d{1,6}(?:[.,]\d+)?)x?", text)
        factor = float(match[2].replace(",", ".")) + bool(match[1]) if match else 0
        if factor == 1 or (shown and self._options.dilution == "included"):
            return 1.0
        if not self._options.dilution:
            raise Unreadable(
                f"the dilution is {quoted(entry.dilution)}, and the file does not say whether the result "
                "includes it. Give --dilution included or --dilution multiply",
                "dilution",
                ("included", "multiply"),
            )
        if factor < 1:
            raise Unreadable(f"{quoted(entry.dilution)} is not a dilution factor, such as 10 or 1:10")
        return factor

    def _check(self, entry: Entry, value: float, bound: Bound) -> None:
        quantity = self._quantity
        amount = f"{self._shown(entry)} is {f'{value:g} {quantity.unit}'.strip()}"
        if value < 0:
            raise ImpossibleValue(f"{self._shown(entry)} is negative", value, bound)
        if not value <= quantity.most:
            cause = f"{amount}, and {quantity.label} cannot exceed {quantity.most:g}"
        elif value < scales.least(self._analyte, quantity) and (bound == "exact" or not value):
            cause = f"{amount}, too little {quantity.label} to measure"
        else:
            return
        if value and self._has_wrong_unit:
            raise self._ask_unit(cause, "?")
        raise ImpossibleValue(cause, value, bound)

    @cached_property
    def _has_wrong_unit(self) -> bool:
        """Most of the values are impossible, or the rest are unusual and much like them."""
        sizes: dict[bool, list[float]] = defaultdict(list)
        least = scales.least(self._analyte, self._quantity)
        for entry, number in self._numbers:
            try:
                size = self._convert(entry, number, self._as_written(entry, number))
            except Unreadable:
                continue
            if size > 0 and number.bound == "exact":
                sizes[least <= size <= self._quantity.most].append(size)
        good, bad = sizes[True], sizes[False]
        if len(bad) > len(good) or not bad:
            return bool(bad)
        middle = Number({"point": median(good)})
        usual = scales.is_usual(self._analyte, self._quantity, [middle], self._quantity.unit)
        return not usual and self._analyte not in LOGGED and 1 / _ALIKE < median(bad) / median(good) < _ALIKE
