"""Lab files for tests, and reading them in one call."""

import io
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
