"""An export, as the API and the command line both give it."""

from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from daemon.errors import Refused
from daemon.journal.reader import read_journal
from daemon.reporting.period import file_name, on_record
from daemon.reporting.phases import programme_phases
from daemon.reporting.tables import TableName, parse_step, table
from daemon.reporting.text import csv_chunks
from daemon.reporting.workbook import xlsx_chunks

Format = Literal["csv", "xlsx"]
_USUAL: dict[Format, list[TableName]] = {"csv": ["trends"], "xlsx": ["trends", "results", "audit"]}
_USUAL_STEP = "10min"


@dataclass(frozen=True)
class Export:
    file_name: str
    chunks: Generator[bytes, None, None]


def export(
    state_dir: Path, form: Format, name: TableName | None, start: float, end: float, step: str | None
) -> Export:
    """Whatever is wrong with the request is refused here, before the first byte."""
    names, step_s = [name] if name else _USUAL[form], parse_step(_USUAL_STEP if step is None else step)
    if step and "trends" not in names:
        raise Refused(f"step: only the trends have one; the table {name} has every row")
    with read_journal(state_dir) as reader:
        setup = reader.setup()
        start, end = on_record(reader, start, end)
        if names[1:] and programme_phases(reader, start, end):
            names = [*names, "phases"]

    def chunks() -> Generator[bytes, None, None]:
        with read_journal(state_dir) as reader:
            tables = (table(each, reader, setup, start, end, step_s) for each in names)
            yield from (
                csv_chunks(next(tables), setup.zone) if form == "csv" else xlsx_chunks(tables, setup.zone)
            )

    return Export(file_name(setup, "export" if names[1:] else names[0], start, end, form), chunks())
