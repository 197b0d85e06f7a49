import sqlite3
import subprocess
from contextlib import closing

import pytest

from daemon.simulation.loop import EPOCH
from regulator.settings import HOUR
from tests.support.commands import digesterd, refusal, spawned
from tests.support.history import Diary

pytestmark = pytest.mark.slow


@pytest.fixture
def state(tmp_path, monkeypatch):
    """Three days of hourly readings from 02:00 on 5 January, by the plant's clocks."""
    monkeypatch.chdir(tmp_path)
    with Diary.begin(tmp_path / "state", reactor={"timezone": "America/Mexico_City"}) as diary:
        for hour in range(72):
            diary.step(EPOCH + hour * HOUR)
    return tmp_path / "state"


def test_dates_are_the_plants_and_an_end_includes_its_day(state):
    words = ("export", state, "--table", "readings", "--start", "2026-01-06", "--end", "2026-01-06")
    with spawned(*words, stdout=subprocess.PIPE, encoding="utf-8") as process:
        times = [line.split(",")[0] for line in process.stdout][1:]
    assert times == [f"2026-01-06T{hour:02}:00:00-06:00" for hour in range(24)]


def test_the_report_is_named_after_its_period(state, tmp_path):
    done = digesterd("report", state, "--start", "2026-01-05T12:00", "--end", "2026-01-06", "--band", 5)
    assert done.stdout == "Wrote pilot_report_2026-01-05_2026-01-06.html\n"
    assert "±5 %" in (tmp_path / done.stdout.split()[1]).read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("export -o state/journal.sqlite3", ".csv, .xlsx"),
        ("export -o nowhere/out.csv", "cannot write nowhere/out.csv"),
        ("export --table everything", "trends, readings, results, audit"),
        ("export --start 05/01/2026", "write it like 2026-03-01"),
        ("export --end 2026-02-30", "end: '2026-02-30' is not a date"),
        ("export --start 2026-01-07 --end 2026-01-05", "end: is before start"),
        ("report --start 2027-01-01", "the journal runs from 2026-01-05 02:00"),
        ("report -o out.pdf", "must end in .html"),
        ("report --band nan", "band"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_file(state, tmp_path, words, cause):
    command, *options = words.split()
    assert cause in refusal(command, state, *options)
    assert list(tmp_path.iterdir()) == [state]


def test_an_export_that_fails_half_way_leaves_the_old_file(state, tmp_path):
    with closing(sqlite3.connect(state / "journal.sqlite3")) as db, db:
        db.execute("UPDATE decisions SET trend_values = '{' WHERE seq = 101")
    (tmp_path / "out.xlsx").write_text("last week's")
    assert "cannot be used" in refusal("export", state, "-o", "out.xlsx", "--step", "5min")
    assert (tmp_path / "out.xlsx").read_text() == "last week's"
    assert len(list(tmp_path.iterdir())) == 2
