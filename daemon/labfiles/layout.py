"""Which columns hold the results, and in what unit."""

import re
from dataclasses import dataclass, replace

from daemon.labfiles import words
from daemon.labfiles.grid import fold
from daemon.labfiles.headers import Analytes, Column, analyte_in, words_of
from daemon.labfiles.numbers import parse_number
from daemon.labfiles.options import Options, Unreadable, listed, pairs, quoted
from daemon.labfiles.table import Table
from daemon.labfiles.units import is_unit_of, take_unit

_SCALED = re.compile(
    r"(?<![a-z])[x\u00d7*/] ?1[., ]?0+\b|(?<![\w.-])(10 ?\^ ?-?\d|10[2-6]|1[., ]?000) ?[mk]?g ?/"
)


@dataclass(frozen=True)
class Layout:
    """A column for each analyte, or one `result` column whose rows name their analyte in `parameters`."""

    values: list[Column]
    parameters: list[Column]
    labels: list[Column]  # may say that a row is the influent's, or a blank
    sample_id: Column | None


def find_layout(table: Table, analytes: Analytes, options: Options, notes: list[str]) -> Layout:
    main = next(iter(analytes))
    values = _analyte_columns(table, analytes, options, notes)
    parameters: list[Column] = []
    results = table.having("result")
    if not values or any(column.mapped for column in results):
        parameters = table.having("parameter") + _naming_analytes(table, analytes)
        values = [_result_column(table, results, main)]
        if not parameters:
            _check_not_another_test(table, values[0], analytes)
            notes.append(f"{quoted(values[0].name)} was taken to be {analytes[main].label}.")
            values = [replace(values[0], role=main)]
    _check_not_influent(table, values, main)
    _check_not_scaled(values, options, main)
    unit = _title_unit(table)
    if unit and not table.having("unit") and not options.unit and not any(column.unit for column in values):
        notes.append(f"The unit {unit} was taken from above the table.")
        values = [replace(column, unit=unit) for column in values]
    ids = sorted(table.having("sample_id"), key=lambda column: not column.words & words.IDENTITY)
    labels = table.having("point") + ids + [each for each in table.columns if _names_places(table, each)]
    return Layout(values, parameters, labels, next(iter(ids), None))


def beside(table: Table, value: Column, role: str, layout: Layout) -> Column | None:
    """The unit, dilution, error or flag column of `value`: the only one, or else the one in its group."""
    found = [
        column
        for column in table.having(role)
        if not any(column.words & names - value.words for names in words.ANALYTES.values())
        and not (column.words & words.INFLUENT and not value.words & words.INFLUENT)
        and not (column.words & words.EFFLUENT and value.words & words.INFLUENT)
    ]
    if len(found) == 1 and (role != "unit" or len(layout.values) == 1 or not value.unit):
        return found[0]
    after = min(
        (each.index for each in layout.values if each.index > value.index), default=len(table.columns)
    )
    own = [column for column in found if value.index < column.index < after]
    return next(iter(own or (found if role != "unit" else [])), None)


def _analyte_columns(table: Table, analytes: Analytes, options: Options, notes: list[str]) -> list[Column]:
    """The first analyte steers the pump, so doubt about it is refused. Others are left out."""
    chosen: list[Column] = []
    doubts: list[Unreadable] = []
    main = next(iter(analytes))
    for name, quantity in analytes.items():
        columns = [column for column in table.having(name) if _is_filled(table, column)]
        try:
            found = _choose(columns, name, quantity.label)
            if chosen and not all(_has_unit(table, column, options, analytes) for column in found):
                cause = f"{quoted(found[0].name)} has no unit. Give it, as in --unit {name}=mg/L"
                raise Unreadable(cause, "unit")
            chosen += found
        except Unreadable as doubt:
            if name == main and not any(column.mapped for column in table.having(*analytes)):
                raise
            doubts.append(doubt)
    if doubts and not chosen:
        raise doubts[0]
    notes += [f"Not imported: {doubt}." for doubt in doubts]
    return chosen or [column for column in table.having(*analytes) if not table.having("result")]


def _choose(columns: list[Column], name: str, label: str) -> list[Column]:
    sure = [column for column in columns if not column.doubtful]
    sure = [column for column in sure if column.words & words.EFFLUENT] or sure
    replicates = all(column.mapped or _is_replicate(column) for column in sure)
    if not columns or len(sure) == 1 or (sure and replicates):
        return sure
    rivals = sure or columns
    names = listed(column.name for column in rivals)
    cause = (
        f"the columns {names} could each be {label}" if sure else f"{names} may not be this reactor's {label}"
    )
    choices = [f"{name}={column.index + 1}" for column in rivals]
    raise Unreadable(f"{cause}. Name the column to read, as in --column {choices[0]}", "column", choices)


def _is_replicate(column: Column) -> bool:
    return any(word.rstrip("0123456789") in words.REPLICATE for word in column.words)


def _is_filled(table: Table, column: Column) -> bool:
    return any(row.cell(column.index) != "" for row in table.rows)


def _has_unit(table: Table, column: Column, options: Options, analytes: Analytes) -> bool:
    """A unit that is given for COD holds for the influent's too. Acids may well be in another."""
    names = {name or f"influent_{next(iter(analytes))}" for name, _ in pairs(options.unit)}
    in_cells = (parse_number(row.cell(column.index)) for row in table.rows)
    stated = (
        is_unit_of(analytes[column.role], "")
        or column.unit
        or table.having("unit")
        or _title_unit(table)
        or column.mapped
    )
    return bool(column.role in names or stated or any(number and number.unit for number in in_cells))


def _title_unit(table: Table) -> str | None:
    """The unit in a title such as "All results in mg/L". One that follows a number is that number's."""
    texts = (text for row in table.titles for text in row.texts)
    units = {unit for unit, rest in map(take_unit, texts) if unit and not rest.strip(" .)")[-1:].isdigit()}
    return units.pop() if len(units) == 1 else None


def _result_column(table: Table, results: list[Column], main: str) -> Column:
    results = [column for column in results if column.mapped or column.words & words.RESULT] or results
    if len(results) == 1:
        return results[0]
    if len(table.columns) < 2:
        raise Unreadable(
            f"there is only one column, which starts with {quoted(table.sheet.rows[0].cell(0))}. A date and "
            f"a result such as {main.upper()} are needed, parted by commas, semicolons or tabs"
        )
    found = f"The columns are {listed(table.headers, 30)}" if table.header else "The table has no header row"
    how = f"--column {main}=HEADER" if table.header else f"--column date=1 --column {main}=2, by number"
    cause = "several columns may hold" if results else "no column is headed as"
    raise Unreadable(f"{cause} {main.upper()} or another lab result. {found}. Name it with {how}", "column")


def _labels(table: Table, column: Column) -> list[frozenset[str]]:
    """The words in the first cells of a column that has no role."""
    texts = [] if column.role else [row.text(column.index) for row in table.rows[:200]]
    return [words_of(text) if text[:1].isalpha() else frozenset() for text in texts]


def _naming_analytes(table: Table, analytes: Analytes) -> list[Column]:
    return [
        column
        for column in table.columns
        if (not column.role and column.words & {"test", "analysis", "ensayo", "ensaio"})
        or any(analyte_in(said, analytes) for said in _labels(table, column))
    ]


def _names_places(table: Table, column: Column) -> bool:
    """Most of its cells say influent or effluent. A column "Substrate" of "vinasse" does not."""
    cells = _labels(table, column)
    placed = [said for said in cells if said & (words.INFLUENT | words.EFFLUENT)]
    return 2 * len(placed) > len(cells) and any(said & (words.INLET | words.EFFLUENT) for said in placed)


def _title_words(table: Table) -> frozenset[str]:
    titles = [table.sheet.name, *(text for row in table.titles for text in row.texts)]
    return frozenset().union(*map(words_of, titles))


def _check_not_another_test(table: Table, column: Column, analytes: Analytes) -> None:
    said, main = _title_words(table), next(iter(analytes))
    named = analyte_in(said, analytes)
    if not column.mapped and named != main and (named or said & words.OTHER_TESTS):
        choices = [f"{name}={column.index + 1}" for name in (named, main) if name]
        cause = (
            f"the title speaks of another test, so {quoted(column.name)} may not be {analytes[main].label}"
        )
        raise Unreadable(f"{cause}. Say what it is, as in --column {choices[0]}", "column", choices)


def _check_not_scaled(values: list[Column], options: Options, main: str) -> None:
    for column in values:
        name = main if column.role == "result" else column.role
        if _SCALED.search(fold(column.header)) and name not in dict(pairs(options.unit)):
            cause = f"{quoted(column.name)} has a multiplier. Give the unit of its numbers"
            raise Unreadable(f"{cause}, as in --unit {name}=g/L", "unit")


def _check_not_influent(table: Table, values: list[Column], main: str) -> None:
    said = _title_words(table)
    if not said & words.INLET or said & words.EFFLUENT or any(each.words & words.INFLUENT for each in values):
        return
    for column in values:
        if column.role == main and not column.mapped and not column.words & words.EFFLUENT:
            choices = [f"{role}={column.index + 1}" for role in (main, f"influent_{main}")]
            raise Unreadable(
                f"the title speaks of the influent, so {quoted(column.name)} may be the feed's. Say "
                f"which it is with --column {choices[0]} or --column {choices[1]}",
                "column",
                choices,
            )
