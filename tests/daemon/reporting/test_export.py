import csv
import io
import math
from contextlib import closing
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree
from zipfile import ZipFile
from zoneinfo import ZoneInfo

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from daemon.core import events as e
from daemon.labfiles.options import Options
from daemon.labfiles.reader import read_lab_file
from daemon.reporting.export import export
from daemon.reporting.tables import ExportTable
from daemon.reporting.text import csv_chunks
from daemon.reporting.workbook import xlsx_chunks
from daemon.simulation.loop import EPOCH, Loop
from regulator.processes import PROCESSES
from regulator.settings import DAY, HOUR
from tests.support.history import Diary
from tests.support.site import scenario

PARIS = ZoneInfo("Europe/Paris")
FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "\r=1", "\n=1"]


def exported(state_dir, form="csv", table=None, start=-math.inf, end=math.inf, step=None):
    return b"".join(export(state_dir, form, table, start, end, step).chunks)


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


def sheets_of(data):
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def holding(*cells):
    return ExportTable("audit", "Time", ["Text"], ((EPOCH, [cell]) for cell in cells))


def test_trends_have_means_with_units_and_nothing_from_outside_the_period(tmp_path):
    with Diary.begin(tmp_path) as diary:
        for minute in range(1, 40):
            diary.step(EPOCH + 60 * minute, delivered_ml=2.0, temperature_c=30 + minute / 10)
    rows = rows_of(exported(tmp_path, start=EPOCH + 300, end=EPOCH + 1500))
    assert [(row["Time"], row["Temperature (°C)"], row["Total feed (L)"]) for row in rows] == [
        ("2026-01-05T08:05:00+00:00", "30.7", "0.018"),
        ("2026-01-05T08:10:00+00:00", "31.45", "0.038"),
        ("2026-01-05T08:20:00+00:00", "32.2", "0.048"),
    ]


def test_readings_come_as_they_were_with_the_reason_for_any_doubt(tmp_path):
    with Diary.begin(tmp_path) as diary:
        diary.handle(
            e.Readings(EPOCH + 0.25, {"ph": 99.0, "pressure_kpa": -0.5}, {"temperature_c": "no reply"})
        )
    (row,) = rows_of(exported(tmp_path, table="readings"))
    assert row["Time"] == "2026-01-05T08:00:00.250+00:00"
    assert (row["pH"], row["Gauge pressure (kPa)"], row["Temperature (°C)"]) == ("99.0", "-0.5", "")
    assert row["Not believed"] == "pH: out of range; temperature: no reply"
    assert "99" not in exported(tmp_path).decode()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [("Europe/Paris", (10, 25), 25), ("America/Santiago", (9, 6), 23), ("Asia/Kathmandu", (3, 1), 24)],
)
def test_days_and_hours_follow_the_plants_clocks(tmp_path, zone, day, hours):
    began = (datetime(2026, *day, tzinfo=ZoneInfo(zone)) - timedelta(1)).timestamp()
    with Diary.begin(tmp_path, began, reactor={"timezone": zone}) as diary:
        for hour in range(60):
            diary.step(began + (hour + 0.5) * HOUR, delivered_ml=1000.0)
    daily = rows_of(exported(tmp_path, step="1d"))
    assert [float(row["Total feed (L)"]) for row in daily] == [24, 24 + hours, 60]
    hourly = [
        datetime.fromisoformat(row["Time"]).timestamp() for row in rows_of(exported(tmp_path, step="1h"))
    ]
    assert hourly == [began + hour * HOUR for hour in range(60)]


@pytest.mark.parametrize("text", FORMULAS)
def test_a_formula_stays_text(text):
    assert rows_of(b"".join(csv_chunks(holding(text), PARIS)))[0]["Text"] == f"'{text}"
    data = b"".join(xlsx_chunks([holding(text)], PARIS))
    assert sheets_of(data)["audit"][1][2] == text
    assert not ElementTree.fromstring(ZipFile(io.BytesIO(data)).read("xl/worksheets/sheet1.xml")).findall(
        ".//{*}f"
    )


@given(st.text(st.characters(max_codepoint=0xFFFD, codec="utf-8"), min_size=1) | st.floats(-1e300, 1e300))
@example("_x0041_ <&> ]]> \x00 🦠")
def test_any_cell_comes_back_from_a_well_formed_workbook(cell):
    data = b"".join(xlsx_chunks([holding(cell)], PARIS))
    with ZipFile(io.BytesIO(data)) as archive:
        assert all(len(ElementTree.fromstring(archive.read(name))) for name in archive.namelist())
    when, offset, found = sheets_of(data)["audit"][1]
    assert (when.isoformat(), offset, found) == ("2026-01-05T09:00:00", "+01:00", cell)


@pytest.mark.parametrize(("count", "lengths"), [(0, [1]), (3, [4]), (4, [4, 2]), (7, [4, 4, 2])])
def test_a_full_sheet_goes_on_in_the_next(count, lengths):
    sheets = sheets_of(b"".join(xlsx_chunks([holding(*range(count))], PARIS, most_rows=4)))
    assert list(sheets) == ["audit", "audit 2", "audit 3"][: len(lengths)]
    assert [len(rows) for rows in sheets.values()] == lengths
    assert [row[2] for rows in sheets.values() for row in rows[1:]] == list(range(count))


@pytest.mark.parametrize("write", [csv_chunks, lambda table, zone: xlsx_chunks([table], zone)])
def test_bytes_come_long_before_the_last_row_is_read(write):
    table = holding(*range(50_000))
    chunks = write(table, PARIS)
    while sum(len(next(chunks)) for _ in range(3)) == 0:
        pass
    assert len(list(table.rows)) > 40_000


@pytest.mark.parametrize("table", ["trends", "readings", "results", "audit"])
def test_a_stalled_export_holds_no_read_open(tmp_path, table, monkeypatch):
    monkeypatch.setattr("daemon.reporting.text._CHUNK", 1)
    with Diary.begin(tmp_path) as diary:
        for hour in range(1, 6):
            diary.step(EPOCH + hour * HOUR)
            diary.result(EPOCH + hour * HOUR, 1.5)
        diary.journal.flush()
        with closing(export(tmp_path, "csv", table, 0, math.inf, None).chunks) as chunks:
            next(chunks)
            diary.journal.db.execute("PRAGMA busy_timeout = 0")
            assert diary.journal.db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone() == (0, 0, 0)


@pytest.mark.parametrize(("form", "table"), [("csv", "results"), ("xlsx", None)])
def test_results_import_again_as_they_were(tmp_path, form, table):
    twice = datetime(2026, 10, 25, 0, 30, tzinfo=UTC).timestamp()  # 02:30 in Paris, as it is an hour later
    standing = [
        (twice - DAY, "cod", 1.234, "exact", "S-1", 'cloudy, "odd"; día 2'),
        (twice, "cod", 1.5, "above", None, None),
        (twice, "influent_cod", 27.125, "exact", "S-2", None),
        (twice + HOUR, "vfa", 0.02, "below", "S-3", None),
        (twice + HOUR, "alkalinity", 3.1, "exact", "S-3", None),
    ]
    with Diary.begin(tmp_path, twice + HOUR, reactor={"timezone": "Europe/Paris"}) as diary:
        diary.step(twice + 2 * HOUR)
        diary.result(twice - HOUR, 15.0, status="retracted")
        for at, analyte, value, bound, sample_id, note in standing:
            diary.result(at, value, analyte, bound=bound, sample_id=sample_id, note=note or "")
    options = Options(sheet=["results"] if form == "xlsx" else [])
    file = read_lab_file(exported(tmp_path, form, table), PROCESSES["digester"].analytes, options)
    found = [
        (r.sampled_at.timestamp(), r.analyte, r.value, r.bound, r.sample_id, r.note) for r in file.results
    ]
    assert found == standing


@pytest.mark.parametrize("name", ["biofilter", "batch", "activated-sludge"])
def test_every_process_exports_its_own_columns_and_imports_its_results(tmp_path, name):
    process = PROCESSES[name]
    with Diary(tmp_path, Loop(scenario(name)).core) as diary:
        diary.handle(e.Tick(EPOCH + 60, 0.0))
        for analyte in process.analytes:
            diary.result(EPOCH, 123.456, analyte)
    (row,) = rows_of(exported(tmp_path))
    assert ("Feed (mL/min)" in row) == bool(process.feed)
    assert f"Estimated {process.controlled.label} ({process.controlled.unit})" in row
    file = read_lab_file(exported(tmp_path, table="results"), process.analytes, Options())
    assert [(r.analyte, r.value) for r in file.results] == [
        (analyte, 123.456) for analyte in process.analytes
    ]
