"""Which of a file's tables to read. Those that may be different reactors' are read together only if named."""

import re
from dataclasses import replace
from itertools import combinations

from daemon.errors import TooLarge
from daemon.labfiles import words
from daemon.labfiles.arrangement import first_table, names_place, stacked, without_periods
from daemon.labfiles.encoding import decode
from daemon.labfiles.grid import Sheet
from daemon.labfiles.headers import Analytes, Column, at_place, reactor_in, words_of
from daemon.labfiles.log_columns import FEED, LOGGED
from daemon.labfiles.options import Options, Unreadable, flag, is_match, listed, quoted
from daemon.labfiles.table import SheetTable
from daemon.labfiles.text import ways_to_split
from daemon.labfiles.workbook import is_workbook, read_workbook

_EMPTY = "the file is empty"
_MOST_OFFERED, _MOST_DESCRIBED = 30, 12
_REACTOR_IS = re.compile(rf"(?i)({'|'.join(sorted(words.REACTOR))}) ?:")  # as in "Reactor: North"


def choose_tables(data: bytes, analytes: Analytes, options: Options, notes: list[str]) -> list[SheetTable]:
    if is_workbook(data):
        sheets = _with_rows(read_workbook(data), options)
        firsts = [first_table(sheet, analytes, options) for sheet in sheets]
    else:
        text, code_page = decode(data, options.encoding)
        if code_page:
            notes.append(f"The text was read as {code_page}. If its letters look wrong, give --encoding.")
        firsts = [_text_table(text, analytes, options)]
    tables = [
        replace(table, number=number)
        for first in firsts
        for number, table in enumerate(stacked(first, analytes, options), start=1)
    ]
    if len(tables) > 1:
        tables = [_with_influent_roles(table, analytes) for table in tables]
    chosen = _with_results(_asked_for(tables, options), analytes)
    _check_together(chosen, analytes, options)
    notes += _what_was_read(chosen, tables, analytes)
    return [replace(table, alone=len(chosen) == 1) for table in chosen]


def _text_table(text: str, analytes: Analytes, options: Options) -> SheetTable:
    """The first way to split the text that shows a column of results."""
    tables = []
    try:
        for sheet in ways_to_split(text):
            if not sheet.rows:
                raise Unreadable(_EMPTY)
            tables.append(first_table(sheet, analytes, options))
            if tables[-1].holds_values(analytes) and len(tables[-1].columns) > 1:
                return tables[-1]
    except (Unreadable, TooLarge):
        if not tables:
            raise
    return tables[0]


def _with_rows(sheets: list[Sheet], options: Options) -> list[Sheet]:
    sheets = [sheet for sheet in sheets if sheet.rows]
    if not sheets:
        raise Unreadable(_EMPTY)
    names = [sheet.name for sheet in sheets]
    for pattern in options.sheet:
        if not any(is_match(name, pattern) for name in names):
            cause = f"there is no sheet {quoted(pattern)} with anything on it. There are {listed(names)}"
            raise Unreadable(cause, "sheet", names)
    return sheets


def _asked_for(tables: list[SheetTable], options: Options) -> list[SheetTable]:
    named = [each for each in tables if any(is_match(each.sheet.name, name) for name in options.sheet)]
    tables = named or [table for table in tables if not table.sheet.hidden] or tables
    if (last := max(table.number for table in tables)) < max(options.table, default=0):
        raise Unreadable(f"there is no table {max(options.table)}: the last is table {last}")
    several = {table.sheet.name for table in tables if table.number > 1} if options.table else set()
    return [table for table in tables if table.number in options.table or table.sheet.name not in several]


def _with_results(tables: list[SheetTable], analytes: Analytes) -> list[SheetTable]:
    valued = [table for table in tables if table.holds_values(analytes) and table.rows]
    complete = [table for table in valued if table.is_complete(analytes)]
    return complete or valued or [max(tables, key=lambda table: len(table.rows))]


def _with_influent_roles(table: SheetTable, analytes: Analytes) -> SheetTable:
    """Among several tables, the one that is called "Influent" holds the influent's results."""
    said = frozenset[str]().union(*(words_of(title) for title in table.title_texts if names_place(title)))
    if not said & (words.INLET | words.FED) or said & words.EFFLUENT:
        return table

    def moved(column: Column) -> Column:
        if column.role not in ("result", *analytes) or column.role == FEED or column.words & words.EFFLUENT:
            return column
        role = "" if column.role in LOGGED else at_place(column.role, words.INLET, analytes)
        return replace(column, role="result" if column.role == "result" else role, words=column.words | said)

    return replace(table, columns=[*map(moved, table.columns)])


def _analytes_in(table: SheetTable, analytes: Analytes) -> set[str]:
    if named := table.having(*analytes):
        return {column.role for column in named}
    influent = any(column.words & words.INFLUENT for column in table.having("result"))
    return {name for name in analytes if name.startswith("influent_") == influent}


def _may_differ(one: SheetTable, other: SheetTable, analytes: Analytes) -> bool:
    """They name different reactors, or hold the same analyte and are not just different months of it."""
    reactors = [{reactor_in(text) for text in each.title_texts} - {""} for each in (one, other)]
    if all(reactors) and reactors[0] != reactors[1]:
        return True
    if not (shared := _analytes_in(one, analytes) & _analytes_in(other, analytes)):
        return False
    named = [
        {without_periods(text) for text in each.title_texts if _REACTOR_IS.match(text)}
        for each in (one, other)
    ]
    if all(named) and named[0] != named[1]:
        return True
    kinds = [
        {(column.reactor, bool(column.words & words.SOLUBLE)) for column in each.having(*shared)}
        for each in (one, other)
    ]
    if kinds[0] != kinds[1]:
        return True
    if one.sheet.name != other.sheet.name:
        return without_periods(one.sheet.name) != without_periods(other.sheet.name)
    own, others = (frozenset[str]().union(*map(without_periods, each.title_texts)) for each in (one, other))
    return not others <= own


def _check_together(tables: list[SheetTable], analytes: Analytes, options: Options) -> None:
    for one, other in combinations(tables, 2):
        on_one_sheet = one.sheet.name == other.sheet.name
        if not (options.table if on_one_sheet else options.sheet) and _may_differ(one, other, analytes):
            if on_one_sheet and not options.sheet and len({table.sheet.name for table in tables}) > 1:
                continue  # the sheet is asked for first
            same = [table for table in tables if table.sheet.name == one.sheet.name]
            raise _which_tables(same, analytes) if on_one_sheet else _which_sheets(tables, analytes)
    if not options.sheet and len(names := dict.fromkeys(table.sheet.name for table in tables)) > 1:
        for name in names:
            _check_together([table for table in tables if table.sheet.name == name], analytes, options)


def _sets_of(tables: list[SheetTable], analytes: Analytes) -> list[list[SheetTable]]:
    """For each table: itself, and the others that can be read with it."""
    sets = []
    for table in tables[:_MOST_OFFERED]:
        together = [table]
        for other in tables:
            if other is not table and not any(_may_differ(each, other, analytes) for each in together):
                together.append(other)
        sets.append(sorted(together, key=lambda each: [other is each for other in tables].index(True)))
    return sets


def _which_sheets(tables: list[SheetTable], analytes: Analytes) -> Unreadable:
    sets = ("|".join(dict.fromkeys(each.sheet.name for each in one)) for one in _sets_of(tables, analytes))
    choices = list(dict.fromkeys(sets))
    names = listed(dict.fromkeys(table.sheet.name for table in tables))
    cause = f"the sheets {names} all hold results, perhaps of different reactors"
    how = f"Name this reactor's, as in {flag('sheet', choices[0])}, and repeat the option for each"
    return Unreadable(f"{cause}. {how}", "sheet", choices)


def _which_tables(tables: list[SheetTable], analytes: Analytes) -> Unreadable:
    choices = list(dict.fromkeys(",".join(str(t.number) for t in one) for one in _sets_of(tables, analytes)))
    described = "; ".join(map(_described, tables[:_MOST_DESCRIBED]))
    cause = f"there are several tables, perhaps of different reactors: {described}"
    how = f"Give the numbers of this reactor's, as in --table {choices[0]}"
    return Unreadable(f"{cause}. {how}", "table", choices, sheet=tables[0].sheet.name)


def _described(table: SheetTable) -> str:
    title = next((text for row in reversed(table.titles) for text in row.texts if text), "")
    return f"table {table.number}{f', {quoted(title)},' * bool(title)} from row {table.rows[0].number}"


def _what_was_read(chosen: list[SheetTable], tables: list[SheetTable], analytes: Analytes) -> list[str]:
    read = dict.fromkeys(table.sheet.name for table in chosen)
    notes = []
    if len(read) > 1:
        notes.append(f"The sheets {listed(read)} were read.")
    elif len({table.sheet.name for table in tables}) > 1:
        notes.append(f"Only the sheet {listed(read)} was read.")
    for table in tables:
        if table.sheet.name in read and not any(table is each for each in chosen) and table.rows:
            why = "" if table.holds_values(analytes) else ", which has no column of results"
            notes.append(f"Not read: {_described(table)}{why}.")
    if any(table.sheet.transposed for table in chosen):
        notes.append('The sheet has a column for each date, so "row" here counts its columns from the left.')
    return notes
