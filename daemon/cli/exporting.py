"""`digesterd export` and `digesterd report`. They read the journal, so the daemon may be running or not."""

import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, get_args
from zoneinfo import ZoneInfo

import typer

from daemon.cli.arguments import Source, state_dir_of
from daemon.errors import Refused

Start = Annotated[
    str | None,
    typer.Option(help="Such as 2026-03-01 or 2026-03-01T08:00, in the plant's zone. Default: the beginning."),
]
End = Annotated[str | None, typer.Option(help="Likewise. A date alone includes that day. Default: the end.")]


def _moment(text: str | None, zone: ZoneInfo, key: str) -> datetime | None:
    from pydantic import TypeAdapter, ValidationError

    from daemon.api.fields import Moment

    if text is None:
        return None
    whole_day = re.fullmatch(r"\d{4}-\d\d-\d\d", text)
    try:
        moment: datetime = TypeAdapter(Moment).validate_python(f"{text}T00:00" if whole_day else text)
    except ValidationError:
        how = "write it like 2026-03-01 or 2026-03-01T08:00"
        raise Refused(f"{key}: {text!r:.40} is not a date from 1970 to 2200; {how}") from None
    return moment.replace(tzinfo=zone) + timedelta(key == "end") if whole_day else moment


def _period(state_dir: Path, start: str | None, end: str | None) -> tuple[float, float]:
    from daemon.api.fields import period
    from daemon.journal.reader import read_journal

    with read_journal(state_dir) as reader:
        zone = reader.setup().zone
    return period(_moment(start, zone, "start"), _moment(end, zone, "end"), zone)


def _save(file: Path, chunks: Iterable[bytes]) -> None:
    """The file appears whole or not at all."""
    partial = file.with_name(f".digesterd-{os.getpid()}.part")
    try:
        with partial.open("wb") as opened:
            opened.writelines(chunks)
        partial.replace(file)
    except OSError as error:
        raise Refused(f"cannot write {file}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink()
    print(f"Wrote {file}")


def _print(chunks: Iterable[bytes]) -> None:
    try:
        sys.stdout.buffer.writelines(chunks)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise  # as from `| head`: typer leaves quietly
    except OSError as error:
        raise Refused(f"cannot write the output: {error.strerror}") from None


def export(
    source: Source,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .csv or .xlsx file. Default: print CSV.")
    ] = None,
    table: Annotated[
        str | None,
        typer.Option(
            help="trends, readings, results, audit or phases. Default: trends; "
            "in a workbook, all but readings."
        ),
    ] = None,
    start: Start = None,
    end: End = None,
    step: Annotated[str | None, typer.Option(help="Between rows of the trends. Default: 10min.")] = None,
) -> None:
    """Write a period as CSV or xlsx, with units in the headers."""
    from daemon.config.setup import pick
    from daemon.reporting import export as exporting
    from daemon.reporting.tables import TableName

    formats = {f".{form}": form for form in get_args(exporting.Format)}
    form = pick(formats, output.suffix.lower() if output else ".csv", "the ending of --output")
    name = None if table is None else pick({name: name for name in get_args(TableName)}, table, "table")
    state_dir = state_dir_of(source)
    chunks = exporting.export(state_dir, form, name, *_period(state_dir, start, end), step).chunks
    if output:
        _save(output, chunks)
    else:
        _print(chunks)


def report(
    source: Source,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="An .html file. Default: named after the period.")
    ] = None,
    start: Start = None,
    end: End = None,
    band: Annotated[float, typer.Option(help="Percent of the set-point, each way, that is in band.")] = 10,
) -> None:
    """Write one self-contained page: plots, time in band, removal, gas yield, feed, alarms and changes."""
    from daemon.reporting import page

    if output and output.suffix.lower() not in (".html", ".htm"):
        raise Refused(f"output: {output} must end in .html; for a PDF, print the page from a browser")
    if not 0.1 <= band <= 100:
        raise Refused(f"band: {band:g} is not a percentage from 0.1 to 100")
    state_dir = state_dir_of(source)
    made = page.report(state_dir, *_period(state_dir, start, end), band)
    _save(output or Path(made.file_name), [made.html.encode()])
