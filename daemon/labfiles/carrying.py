"""Cells that are written once for several rows, as a merged cell is when saved as CSV."""

from collections.abc import Sequence
from dataclasses import replace

from daemon.labfiles import words
from daemon.labfiles.dates import parse_clock
from daemon.labfiles.grid import Row
from daemon.labfiles.headers import Column, reactor_in, words_of
from daemon.labfiles.layout import Layout
from daemon.labfiles.options import quoted
from daemon.labfiles.table import SheetTable
from daemon.labfiles.timing import Timing


def with_points_carried(table: SheetTable, notes: list[str]) -> SheetTable:
    """A reactor or sampling point that is named only where it changes holds for the rows below."""
    for column in table.columns:
        labels = [label for row in table.rows if (label := row.text(column.index))]
        if (
            len(set(labels[:100])) < 2
            or 2 * len(labels) > len(table.rows)
            or not _cells(table.rows[0], [column])
        ):
            continue
        if column.role == "point" or (column.role in ("", "sample_id") and all(map(reactor_in, labels))):
            rows = table.rows[:1]
            for row in table.rows[1:]:
                rows.append(row if _cells(row, [column]) else _copied(rows[-1], row, [column]))
            table = replace(table, rows=rows)
            notes.append(f"An empty cell in {quoted(column.name)} was taken to repeat the one above.")
    return table


def with_dates_carried(table: SheetTable, timing: Timing, layout: Layout, notes: list[str]) -> SheetTable:
    """A row with no date is of the day above, if it has a later time or another parameter or point.

    One such row alone is more likely a date that was forgotten.
    """
    if not (when := timing.drawn):
        return table
    labels = [*layout.parameters, *(each for each in layout.labels if _recurs(table, each))]
    rows: list[Row] = []
    that_day: list[list[str]] = []
    carried = 0
    for row in table.rows:
        if _cells(row, when.dates):
            that_day = [_cells(row, [*when.clocks, *labels])]
        elif (
            that_day
            and (own := _cells(row, [*when.clocks, *labels]))
            and _is_another_of_the_day(own, that_day)
        ):
            before, now = (parse_clock(when.clock_cell(each)) for each in (rows[-1], row))
            if not (before and now) or now.seconds >= before.seconds:
                row = _copied(rows[-1], row, when.dates if now else when.columns)
                that_day.append(own)
                carried += 1
        if not _cells(row, when.dates):
            that_day = []
        rows.append(row)
    if carried < max(2, len(rows) / 4):
        return table
    notes.append(f"{carried} rows with no date were taken to be of the day above.")
    return replace(table, rows=rows)


def _is_another_of_the_day(own: list[str], that_day: list[list[str]]) -> bool:
    return own not in that_day[-100:] and not words_of(own[0]) <= words.SUMMARY


def _recurs(table: SheetTable, column: Column) -> bool:
    """Its labels come again and again, as those of sampling points do and sample ids do not."""
    labels = [label for row in table.first_rows if (label := row.text(column.index))]
    return 2 * len(set(labels)) <= len(labels)


def _cells(row: Row, columns: Sequence[Column]) -> list[str]:
    return [text for column in columns if (text := row.text(column.index))]


def _copied(above: Row, row: Row, columns: Sequence[Column]) -> Row:
    taken = {column.index for column in columns}
    width = max(len(row.cells), max(taken) + 1)
    return Row(row.number, tuple((above if index in taken else row).cell(index) for index in range(width)))
