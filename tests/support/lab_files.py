"""Lab files for tests, and reading them in one call."""

import io
import re
import shlex
from datetime import date, datetime, time
from pathlib import Path

import pytest
import xlsxwriter

from daemon.errors import Refused
from daemon.labfiles.options import Options
from daemon.labfiles.reader import read_lab_file
from regulator.processes.digester import DIGESTER

SAMPLES = Path(__file__).parents[1] / "daemon" / "labfiles" / "samples"
ZONE = "America/Mexico_City"


def read(content, analytes=DIGESTER.analytes, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_lab_file(data, analytes, Options(**{"timezone": ZONE} | options))


def points(content, **options):
    """The effluent COD as [UTC, g/L] pairs, as in expected.json."""
    results = read(content, **options).results
    return [
        [f"{each.sampled_at:%Y-%m-%dT%H:%M:%SZ}", each.value] for each in results if each.analyte == "cod"
    ]


def values(content, **options):
    return [(result.analyte, result.value) for result in read(content, **options).results]


def refusal(content, **options):
    with pytest.raises(Refused) as caught:
        read(content, **options)
    return caught.value


def advised(refusal):
    """Each option that a refusal gives with a value, as someone would copy it: (field, value)."""
    found = re.findall(r"--([a-z-]+) ('[^']*'|\S*[^\s.,)])", str(refusal))
    return [(name.replace("-", "_"), *shlex.split(value)) for name, value in found]


def following(content, reader=read, **options):
    """What the file gives to someone who takes the first advice of each refusal, and what they typed."""
    typed = []
    while True:
        try:
            return reader(content, **options), typed
        except Refused as refusal:
            if not advised(refusal) or advised(refusal)[0] in typed:
                raise
            name, value = advice = advised(refusal)[0]
            typed.append(advice)
            repeated = Options.model_fields[name].default == []
            options[name] = [*options.get(name, []), value] if repeated else value


def left_out(content, **options):
    """The reasons for the cells and rows that are at fault, by row."""
    return {each.row: each.reason for each in read(content, **options).skipped if each.faulty}


def workbook(sheets, edit=lambda book: None):
    """An xlsx file with these rows on each sheet. Dates and times become real date cells."""
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True, "strings_to_formulas": False}) as book:
        shown = {datetime: "yyyy-mm-dd hh:mm", date: "dd/mm/yyyy", time: "hh:mm"}
        formats = {kind: book.add_format({"num_format": text}) for kind, text in shown.items()}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for y, row in enumerate(rows):
                for x, cell in enumerate(row):
                    sheet.write(y, x, cell, formats.get(type(cell)))
        edit(book)
    return output.getvalue()
