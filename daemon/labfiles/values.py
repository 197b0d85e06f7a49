"""An entry's value in its analyte's own unit: the decimal mark, the unit, bounds and dilution."""

import re
from functools import cached_property

from daemon.labfiles import words
from daemon.labfiles.entries import Entry
from daemon.labfiles.grid import fold
from daemon.labfiles.headers import FEED, Analytes, Column
from daemon.labfiles.numbers import Number, marks_shown, parse_number
from daemon.labfiles.options import Mark, Options, Unreadable, pairs, parse_range, quoted
from daemon.labfiles.table import Table
from daemon.labfiles.units import in_own_unit, is_unit_of, take_unit
from regulator.interface import Bound

# No method spans more than this from its lowest result to the highest possible: 3 mg/L to 200 g/L of COD.
_WIDEST_RANGE = 200_000 / 3
_VIALS_MG_L = {r"\b(uhr|hr ?\+|hr plus)": (200, 15_000), r"\bhr\b": (20, 1500), r"\blr\b": (3, 150)}
_USUAL_MARK: dict[str, Mark] = {",": "point", ";": "comma"}


class Values:
    """Reads the values of `entries`, which settle between them what one would leave open."""

    def __init__(
        self, table: Table, entries: list[Entry], analytes: Analytes, options: Options, notes: list[str]
    ) -> None:
        self._table = table
        self._entries = entries
        self._analytes = analytes
        self._options = options
        self._notes = notes
        self._marks: dict[Column, Mark | None] = {}
        self._units = dict(pairs(options.unit))
        if unknown := set(self._units) - {"", *analytes}:
            raise Unreadable(f"--unit: {quoted(unknown.pop())} is none of {', '.join(analytes)}", "unit")

    def read(self, entry: Entry) -> tuple[float, Bound]:
        cell = entry.row.cell(entry.column.index)
        number, bound = parse_number(cell), _stated_bound(entry)
        if number:
            value = self._convert(entry, number, self._reading(entry, number))
            bound = bound if number.bound == "exact" else number.bound
        elif bound == "exact":
            raise Unreadable(f"{quoted(cell)} in {quoted(entry.column.name)} is not a number")
        if not number or (bound == "below" and number.bound == "exact"):
            value = self._range_end(entry, bound, value if number else 0)
        value = float(f"{value * self._dilution(entry, shown=bool(number)):.12g}")
        self._check(entry, value, bound)
        return value, bound

    def _convert(self, entry: Entry, number: Number, value: float) -> float:
        quantity, column = self._analytes[entry.analyte], entry.column
        in_row = take_unit(entry.unit)[0] or entry.unit
        unit = self._units.get(entry.analyte) or number.unit or in_row or column.unit or self._units.get("")
        unit = "" if is_unit_of(quantity, "") and not is_unit_of(quantity, unit or "") else unit or ""
        if in_row and column.unit and in_row != column.unit and entry.analyte not in self._units:
            cause = f"the unit is {quoted(in_row)} in the row and {column.unit} in the header"
            raise Unreadable(f"{cause}. Say which holds with --unit {entry.analyte}=UNIT", "unit")
        if entry.analyte == "vfa" and "cod" in column.words and "vfa" not in self._units:
            value /= words.COD_PER_ACETIC_ACID
        if (converted := in_own_unit(quantity, value, unit)) is not None:
            return converted
        cause = (
            f"{unit!r} is not a unit of {quantity.label}" if unit else f"{quoted(column.name)} has no unit"
        )
        problem = Unreadable(f"{cause}. Give --unit mg/L or --unit g/L", "unit", ("mg/L", "g/L"))
        problem.analyte, problem.unit = entry.analyte, unit
        raise problem

    def _reading(self, entry: Entry, number: Number) -> float:
        shown, mark = quoted(entry.row.cell(entry.column.index)), self._options.decimal
        if mark and mark not in number.readings:
            raise Unreadable(f"{shown} is not a number with a decimal {mark}", "decimal")
        if not number.is_open:
            return next(iter(number.readings.values()))
        if not mark and entry.column not in self._marks:
            self._marks[entry.column] = found = self._find_mark(entry.column)
            if found and not shown.startswith(f"'{number.readings[found]:g}"):
                self._notes.append(f"Numbers such as {shown} were read as {number.readings[found]:g}.")
        if not (mark := mark or self._marks[entry.column]):
            ways = " or ".join(f"{value:g} (--decimal {each})" for each, value in number.readings.items())
            raise Unreadable(f"the number {shown} is ambiguous: {ways}", "decimal", number.readings)
        return number.readings[mark]

    def _find_mark(self, column: Column) -> Mark | None:
        """By the column's other numbers; or by what is possible, unless the rest of the table disagrees."""
        cells = ((entry, entry.row.cell(column.index)) for entry in self._entries if entry.column == column)
        numbers = [(entry, number) for entry, cell in cells if (number := parse_number(cell))]
        own = marks_shown(number for _, number in numbers)
        if len(own) == 1:
            return own.pop()
        open_ = [(entry, number) for entry, number in numbers if number.is_open]
        possible = {mark for mark in _USUAL_MARK.values() if all(self._is_possible(*n, mark) for n in open_)}
        shown = next(iter(self._marks_in_table)) if len(self._marks_in_table) == 1 else None
        if len(possible) < 2:
            return next((mark for mark in possible if shown in (None, mark)), None)
        # 12.500 mg/L is possible either way. Three decimals are too odd to take on a hint; thousands are not.
        grouping = {max(number.readings, key=number.readings.__getitem__) for _, number in open_}
        hundreds = any(100 <= max(number.readings.values()) < 1000 for _, number in numbers)
        hints = {shown} if shown else grouping if hundreds else {_USUAL_MARK.get(self._table.sheet.separator)}
        return grouping.pop() if len(grouping) == 1 and hints == grouping else None

    @cached_property
    def _marks_in_table(self) -> set[Mark]:
        columns = [each for each in self._table.columns if each.role in ("", "result", *self._analytes)]
        cells = (row.cell(column.index) for row in self._table.rows[:500] for column in columns)
        return marks_shown(map(parse_number, cells))

    def _is_possible(self, entry: Entry, number: Number, mark: Mark) -> bool:
        most = self._analytes[entry.analyte].most
        return most / _WIDEST_RANGE <= self._convert(entry, number, number.readings[mark]) <= most

    def _range_end(self, entry: Entry, bound: Bound, reading: float) -> float:
        """The end of the vial's range that the result lies beyond."""
        name = fold(f"{entry.parameter} {entry.column.header}")
        known = (
            ends
            for pattern, ends in _VIALS_MG_L.items()
            if "cod" in entry.analyte and re.search(pattern, name)
        )
        ends = parse_range(self._options.vial_range) if self._options.vial_range else next(known, None)
        if ends:
            return max(self._analytes[entry.analyte].convert(ends[bound == "above"], "mg/L"), reading)
        if reading > 0:
            return reading
        raise Unreadable(
            f"the result is {bound} the measuring range, and the file does not give that range. "
            "Write it like >1500, or give the range in mg/L, as in --vial-range 20-1500",
            "vial_range",
        )

    def _dilution(self, entry: Entry, shown: bool) -> float:
        text = fold(entry.dilution).replace(" ", "")
        if not text or text in words.NO_ERROR or entry.analyte == FEED:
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
        quantity = self._analytes[entry.analyte]
        shown = f"{quoted(entry.row.cell(entry.column.index))} in {quoted(entry.column.name)}"
        how = f"If the unit is wrong, give --unit {entry.analyte}=UNIT"
        if value < 0:
            raise Unreadable(f"{shown} is negative. Write a result that is under the range like <20")
        if not value <= quantity.most:
            cause = (
                f"{shown} is {value:g} {quantity.unit}, and {quantity.label} cannot exceed {quantity.most:g}"
            )
            raise Unreadable(f"{cause}. {how}")
        # A COD that is far too low makes the pump feed more, which is the way to harm the reactor.
        floor = quantity.most / _WIDEST_RANGE if entry.analyte == "cod" else 0
        if value < floor * 0.999 and (bound == "exact" or not value):
            raise Unreadable(
                f"{shown} is {value:g} {quantity.unit}, too little {quantity.label} to measure. {how}"
            )


def _stated_bound(entry: Entry) -> Bound:
    """What the result's own cell, or its error or flag, says in words."""
    for text in map(fold, (entry.error, entry.flag, entry.row.text(entry.column.index))):
        above, below = bool(words.ABOVE.search(text)), bool(words.BELOW.search(text))
        if above != below and not parse_number(text):
            return "above" if above else "below"
    if entry.error and fold(entry.error) not in words.NO_ERROR and not parse_number(entry.error.strip("±% ")):
        raise Unreadable(f"the result is marked with the error {quoted(entry.error)}")
    return "exact"
