"""`import`, `fit` and `backtest` read one log alike, however it is saved."""

import json
from datetime import date, timedelta

import pytest

from daemon.backtest.log import read_logs
from daemon.config.control import ReactorTable
from daemon.fitting.sources import from_file
from daemon.labfiles.options import Options
from daemon.service import file_intake
from tests.support.commands import digesterd, refusal
from tests.support.lab_files import workbook

HEADER = ["Date", "Feed (L/d)", "COD (g/L)", "Influent COD (g/L)", "VFA (g/L)", "pH", "Biogas (L/d)"]
ROWS = [
    [
        date(2026, 3, 5) + timedelta(n),
        1.2 + n % 3 / 10,
        1.5 + n / 100,
        20 if n % 5 == 0 else "",
        0.25,
        7.1,
        12.5,
    ]
    for n in range(14)
]


def text(rows, separator=",", mark=".", day="%Y-%m-%d"):
    def cell(value):
        if isinstance(value, float):
            return f"{value:g}".replace(".", mark)
        return value.strftime(day) if isinstance(value, date) else str(value)

    return "\r\n".join(separator.join(map(cell, row)) for row in rows)


SPANISH = [
    ["Bitácora del reactor"],
    [],
    ["Fecha", "Alimentación", "DQO salida", "DQO entrada", "AGV", "pH", "Biogás"],
    ["", "L/d", "g/L", "g/L", "g/L", "", "L/d"],
]
SAVED = {
    "plain": text([HEADER, *ROWS]).encode(),
    "Spanish": text([*SPANISH, *ROWS, ["Promedio", 1.3, 1.6]], ";", ",", "%d/%m/%Y").encode("cp1252"),
    "turned": text(zip(HEADER, *ROWS, strict=True), "\t", day="%b %d, %Y").encode("utf-16"),
    "two sheets": workbook({"Week 1": [HEADER, *ROWS[:7]], "Week 2": [HEADER, *ROWS[7:]]}),
}


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_each_command_finds_the_same_results_and_feed(data, tmp_path):
    (tmp_path / "log").write_bytes(data)
    cod, rates = pytest.approx([row[2] for row in ROWS]), pytest.approx([row[1] / 2 for row in ROWS])
    words = ("--dry-run", "--json", "--timezone", "UTC", "--time-of-day", "08:00")
    imported = json.loads(digesterd("import", tmp_path / "log", *words).stdout)["results"]
    fitted = from_file(data, Options(time_of_day="08:00"), 2)
    log = read_logs([("log", data)], Options(time_of_day="08:00"), ReactorTable(volume_l=2))
    assert [each["value"] for each in imported] == cod
    assert (fitted.cod.values.tolist(), fitted.dilution.values.tolist()) == (cod, rates)
    assert ([each.value for each in log.of("cod")], [each.value for each in log.of("feed")]) == (cod, rates)
    assert [f"{each.sampled_at:%FT%TZ}" for each in log.of("cod")] == [
        each["sampled_at"] for each in imported
    ]


def test_a_dry_run_refuses_more_results_than_an_import_would_take(tmp_path, monkeypatch):
    monkeypatch.setattr(file_intake, "MAX_BATCH", 20)
    (tmp_path / "log").write_bytes(SAVED["plain"])
    words = ("--dry-run", "--timezone", "UTC", "--time-of-day", "08:00")
    assert "the limit is 20" in refusal("import", tmp_path / "log", *words)
