"""Workbooks, broken files and the limits."""

import io
import zipfile
from datetime import date, datetime, time

import pytest

from daemon.errors import TooLarge
from daemon.labfiles.grid import MAX_BYTES, MAX_ROWS, MAX_UNPACKED_BYTES
from tests.support.lab_files import points, read, refusal, workbook

HEADER = "Date,COD mg/L,Note\n"
ROW = "2026-03-11 08:00,1520,\n"
FIRST = ["2026-03-11T14:00:00Z", 1.52]
SHEET = [["Sampled", "COD (mg/L)"], [datetime.fromisoformat("2026-03-11 08:00"), 1520]]


def test_a_workbook_with_titles_split_times_and_typed_text():
    rows = [
        ["Bitácora"],
        [],
        [None, "Fecha", "Hora", "DQO (g/L)"],
        [None, date(2026, 3, 11), time(8), 1.52],
        [None, "12/03/2026", "08:15", "1,675"],
        [None, "13/03/2026", 14.5 / 24, 2.125],
    ]
    file = workbook({"Portada": [["Laboratorio"]], "Datos": rows})
    assert points(file) == [FIRST, ["2026-03-12T14:15:00Z", 1.675], ["2026-03-13T20:30:00Z", 2.125]]
    assert [result.row for result in read(file).results] == [4, 5, 6]


def test_a_date_merged_over_rows():
    rows = [["Date", "Time", "COD mg/L"], [None, time(8), 1520], [None, time(16), 1600]]
    file = workbook({"Lab": rows}, lambda book: book.worksheets()[0].merge_range("A2:A3", "2026-03-11"))
    assert points(file) == [FIRST, ["2026-03-11T22:00:00Z", 1.6]]


def test_several_sheets_of_results_are_asked_about():
    sheets = {"R1": SHEET, "R2": [SHEET[0], ["2026-03-12 08:00", "oops"]]}
    file = workbook(sheets)
    assert refusal(file).choices == ["R1", "R2"]
    assert points(file, sheet=["r1"]) == [FIRST]
    assert "sheet 'R2', row 2: there are no results: 'oops'" in read(file, sheet=["R1", "R2"]).notes[1]
    assert "no sheet 'R3'" in refusal(file, sheet=["R3"]).cause
    assert points(workbook(sheets, lambda book: book.worksheets()[1].hide())) == [FIRST]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\r\n;;\r\n", "empty"),
        (HEADER, "no results"),
        (HEADER + "2026-03-11 08:00,,\n", "no results"),
        (b"%PDF-1.7\n", "PDF"),
        ("<html><table>", "HTML"),
        (bytes(range(256)), "neither text nor a workbook"),
        ((HEADER + ROW).encode("utf-16")[:-1], "cut short"),
        (workbook({"Lab": SHEET})[:-200], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (HEADER + '2026-03-10 08:00,1500,"5 cm\n' + ROW, "row 2: a quote"),
        ("Date;COD mg/L\n2026-03-11 08:00;7;1520", "row 2: it has 3 cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_not_a_table_of_results(data, cause):
    assert cause in str(refusal(data))


def test_a_code_page_can_be_named():
    data = (HEADER + ROW.strip() + "пена").encode("cp1251")
    assert "--encoding" in read(data).notes[0]
    assert read(data, encoding="cp1251").results[0].note == "пена"
    assert refusal(data, encoding="klingon").option == "encoding"


def _bomb():
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(MAX_UNPACKED_BYTES + 1))
    return output.getvalue()


def test_a_workbook_that_understates_its_unpacked_size_is_refused():
    size = (MAX_UNPACKED_BYTES + 1).to_bytes(4, "little")
    assert "damaged" in str(refusal(_bomb().replace(size, (100).to_bytes(4, "little"))))


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: bytes(MAX_BYTES + 1),
        lambda: HEADER + ROW * (MAX_ROWS + 1),
        lambda: "\n" * (MAX_BYTES // 2),
        lambda: HEADER + "a," * 1000,
        lambda: HEADER + ROW.strip() + "a" * 3000,
        lambda: HEADER + "a,b,c\n" * 4000,
        lambda: HEADER + f"Reactor 1\n{ROW}" * 300,
        _bomb,
        lambda: workbook({"Lab": SHEET}, lambda book: book.worksheets()[0].write("XFD1048576", 1)),
        lambda: workbook({"Lab": SHEET}, lambda book: book.worksheets()[0].write("CA1000000", 1)),
    ],
    ids=[
        "bytes",
        "rows",
        "blank lines",
        "columns",
        "cell",
        "text",
        "tables",
        "unpacked",
        "farthest cell",
        "far cell",
    ],
)
def test_limits(make):
    assert isinstance(refusal(make()), TooLarge)
