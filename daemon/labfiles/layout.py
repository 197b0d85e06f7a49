"""Which columns hold the results, and in what unit."""

import re
from dataclasses import dataclass, replace

from daemon.labfiles import words
from daemon.labfiles.arrangement import names_place
from daemon.labfiles.grid import fold
from daemon.labfiles.headers import Analytes, Column, analyte_in, main_analyte, words_of
from daemon.labfiles.log_columns import FEED, LOGGED
from daemon.labfiles.numbers import parse_number
from daemon.labfiles.options import Options, Unreadable, flag, listed, pairs, quoted
from daemon.labfiles.table import SheetTable
from daemon.labfiles.units import take_unit

_SCALED = re.compile(
    r"(?<![a-z])[x\u00d7*/] ?1[., ]?0+\b|(?<![\w.-])(10 ?\^ ?-?\d|10[2-6]|1[., ]?000) ?[mk]?g ?/"
)
_THOUSANDS = re.compile(r"(?<![\d/-])(1[., ]?000|10 ?\^? ?3)(?!\d)")


@dataclass(frozen=True)
class Layout:
    """A column for each analyte, or one `result` column whose rows name their analyte in `parameters`."""

    values: list[Column]
    parameters: list[Column]
    labels: list[Column]  # may say that a row is the influent's, or a blank
    sample_id: Column | None


def find_layout(table: SheetTable, analytes: Analytes, options: Options, notes: list[str]) -> Layout:
    main = main_analyte(analytes)
    values = _analyte_columns(table, analytes, notes)
    parameters: list[Column] = []
    results = table.having("result")
    only_logged = results and all(column.role in LOGGED for column in values)
    if not values or only_logged or any(column.mapped for column in results):
        parameters = table.having("parameter") + _naming_analytes(table, analytes)
        values = [_result_column(table, results, main)]
        if not parameters:
            _check_not_another_test(table, values[0], analytes)
            notes.append(f"{quoted(values[0].name)} was taken to be {analytes[main].label}.")
            values = [replace(values[0], role=main)]
    _check_not_influent(table, values, main)
    _check_not_scaled(values, options, main)
    unit = _title_unit(table)
    stated = any(column.unit for column in values if column.role not in LOGGED)
    if unit and not table.having("unit") and not stated and not any("=" not in each for each in options.unit):
        notes.append(f"The unit {unit} was taken from above the table.")
        values = [column if column.role in LOGGED else replace(column, unit=unit) for column in values]
    ids = sorted(table.having("sample_id"), key=lambda column: not column.words & words.IDENTITY)
    labels = table.having("point") + ids + [each for each in table.columns if _names_places(table, each)]
    return Layout(values, parameters, labels, next(iter(ids), None))


def beside(table: SheetTable, value: Column, role: str, layout: Layout) -> Column | None:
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


def _analyte_columns(table: SheetTable, analytes: Analytes, notes: list[str]) -> list[Column]:
    """The first analyte steers the pump, so an unclear column of it, or of the feed, is refused.

    Another analyte's column is left out if in doubt, or if it names another reactor than those before it.
    """
    chosen: list[Column] = []
    unclear: list[Unreadable] = []
    main = main_analyte(analytes)
    for name, quantity in analytes.items():
        columns = [column for column in table.having(name) if not table.is_empty(column)]
        if reactor := next((column.reactor for column in chosen if column.reactor), ""):
            own = [column for column in columns if column.reactor == reactor or column.mapped]
            columns = own or [column for column in columns if not column.reactor]
        try:
            chosen += _choose(table, columns, name, quantity.label)
        except Unreadable as problem:
            sure_of_feed = name == FEED and not all(column.doubtful for column in columns)
            if sure_of_feed or (name == main and not any(each.mapped for each in table.having(*analytes))):
                raise
            unclear.append(problem)
    if unclear and not chosen:
        raise unclear[0]
    notes += [f"Not read: {problem}." for problem in unclear]
    return chosen or [column for column in table.having(*analytes) if not table.having("result")]


def _choose(table: SheetTable, columns: list[Column], name: str, label: str) -> list[Column]:
    sure = [column for column in columns if not column.doubtful]
    if len({(column.reactor, bool(column.words & words.SOLUBLE)) for column in sure}) == 1:
        sure = [column for column in sure if column.words & words.EFFLUENT] or sure
    if name == FEED:
        sure = [column for column in sure if column.unit] or sure
        if len(sure) > 1 and sure[0].mapped:
            raise Unreadable(
                "the feed can be read from one column only. Add the feeds up in a column of their own"
            )
    if not columns or len(sure) == 1 or (sure and (sure[0].mapped or _are_replicates(sure))):
        return sure
    candidates = sorted(sure or columns, key=lambda each: ("raw" in each.words, not each.words & words.MEAN))
    names = listed(column.name for column in candidates)
    cause = (
        f"the columns {names} could each be {label}" if sure else f"{names} may not be this reactor's {label}"
    )
    choices = [table.mapping(name, column) for column in candidates]
    how = f"Name the column to read, as in {flag('column', choices[0])}"
    raise Unreadable(f"{cause}. {how}", "column", choices)


def _are_replicates(columns: list[Column]) -> bool:
    """Each is headed as a replicate, and they differ in nothing but its number."""
    said = [{word.rstrip("0123456789") for word in column.words if word[1:]} - {""} for column in columns]
    alike = all(each == said[0] for each in said) and len({column.reactor for column in columns}) == 1
    return alike and bool(said[0] & words.REPLICATE)


def _title_unit(table: SheetTable) -> str | None:
    """The unit in a title such as "All results in mg/L". One that follows a number is that number's."""
    texts = (text for row in table.titles for text in row.texts)
    units = {unit for unit, rest in map(take_unit, texts) if unit and not rest.strip(" .)")[-1:].isdigit()}
    return units.pop() if len(units) == 1 else None


def _result_column(table: SheetTable, results: list[Column], main: str) -> Column:
    results = [column for column in results if column.mapped or column.words & words.RESULT] or results
    if len(results) == 1:
        return results[0]
    if len(table.columns) < 2:
        raise Unreadable(
            f"there is only one column, which starts with {quoted(table.sheet.rows[0].cell(0))}. A date and "
            f"a result such as {main.upper()} are needed, parted by commas, semicolons or tabs"
        )
    found = f"The columns are {table.listed_headers}" if table.header else "The table has no header row"
    numbered = results or [each for each in table.columns if not each.role and _holds_numbers(table, each)]
    choices = [table.mapping(main, column) for column in numbered[:30]]
    how = flag("column", choices[0]) if len(choices) == 1 else f"--column {main}=NUMBER, counting from 1"
    cause = "several columns may hold" if results else "no column is headed as"
    raise Unreadable(
        f"{cause} {main.upper()} or another lab result. {found}. Name it with {how}", "column", choices
    )


def _holds_numbers(table: SheetTable, column: Column) -> bool:
    return any(parse_number(row.cell(column.index)) for row in table.rows[:50])


def _labels(table: SheetTable, column: Column) -> list[frozenset[str]]:
    """The words in the first cells of a column that has no role."""
    texts = [] if column.role else [row.text(column.index) for row in table.first_rows]
    return [words_of(text) if text[:1].isalpha() else frozenset() for text in texts]


def _naming_analytes(table: SheetTable, analytes: Analytes) -> list[Column]:
    return [
        column
        for column in table.columns
        if (not column.role and column.words & {"test", "analysis", "ensayo", "ensaio"})
        or any(analyte_in(said, analytes) for said in _labels(table, column))
    ]


def _names_places(table: SheetTable, column: Column) -> bool:
    """Most of its cells say influent or effluent. A column "Substrate" of "vinasse" does not."""
    cells = _labels(table, column)
    placed = [said for said in cells if said & (words.INFLUENT | words.EFFLUENT)]
    return 2 * len(placed) > len(cells) and any(said & (words.INLET | words.EFFLUENT) for said in placed)


def _title_words(table: SheetTable) -> frozenset[str]:
    return frozenset().union(*map(words_of, table.title_texts))


def _check_not_another_test(table: SheetTable, column: Column, analytes: Analytes) -> None:
    said, main = _title_words(table), main_analyte(analytes)
    named = analyte_in(said, analytes)
    if not column.mapped and named != main and (named or said & words.OTHER_TESTS):
        choices = [table.mapping(name, column) for name in (named, main) if name]
        cause = (
            f"the title speaks of another test, so {quoted(column.name)} may not be {analytes[main].label}"
        )
        raise Unreadable(f"{cause}. Say what it is, as in {flag('column', choices[0])}", "column", choices)


def _check_not_scaled(values: list[Column], options: Options, main: str) -> None:
    for column in values:
        name = main if column.role == "result" else column.role
        if _SCALED.search(fold(column.header)) and name not in dict(pairs(options.unit)):
            cause = f"{quoted(column.name)} has a multiplier"
            if column.unit == "mg/L" and _THOUSANDS.search(fold(column.header)):
                raise Unreadable(f"{cause}. Give --unit {name}=g/L", "unit", [f"{name}=g/L"])
            raise Unreadable(f"{cause}. Multiply its numbers out, and take the multiplier from the header")


def _check_not_influent(table: SheetTable, values: list[Column], main: str) -> None:
    said = _title_words(table)
    fed = any(words_of(title) & words.FED and names_place(title) for title in table.title_texts)
    fed = fed or fold(table.sheet.name).strip() in words.SUBSTRATE
    if (
        not (said & words.INLET or fed)
        or said & words.EFFLUENT
        or any(each.words & words.INFLUENT for each in values)
    ):
        return
    for column in values:
        if column.role == main and not column.mapped and not column.words & words.EFFLUENT:
            choices = [table.mapping(role, column) for role in (f"influent_{main}", main)]
            raise Unreadable(
                f"the title speaks of the influent, so {quoted(column.name)} may be the feed's. Say "
                f"which it is with {flag('column', choices[0])} or {flag('column', choices[1])}",
                "column",
                choices,
            )
