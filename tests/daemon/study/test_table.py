"""The table of phases, from journals whose every figure is known."""

import csv
import io
import math

import pytest

from daemon.core import events as e
from daemon.journal.reader import read_journal
from daemon.reporting import page
from daemon.reporting.export import export
from daemon.reporting.phase_table import phase_rows
from daemon.simulation.loop import EPOCH
from regulator.settings import DAY, HOUR
from tests.support.history import MARKUP, Diary
from tests.support.study import phase

DAILY = {"influent_cod": 20, "influent_vs": 16, "vs": 4, "vfa": 0.6, "alkalinity": 4, "vss": 1, "ammonia": 2}
NAME = MARKUP[:40]


def write(state_dir, days, phases=(), results=DAILY, **tables):
    """Half a reactor volume a day, and 10 L of gas through a wet meter at 35 °C."""
    tables |= {
        "control": {"schedule": [], "update_every": "1h", "poll_every": "1h"},
        "programme": {"phases": phases, "steady": {"days": 3, "retentions": 1}},
        "gas_meter": {"temperature_c": 35, "pressure_kpa": 101.325},
    }
    with Diary.begin(state_dir, **tables) as diary:
        diary.handle(e.Started(EPOCH))
        for hour in range(1, 24 * days + 1):
            diary.step(EPOCH + hour * HOUR, 1400 / 24, gas_l_d=10 + hour % 2 / 1e4, ph=7.5 + hour % 2 / 1e5)
            if hour % 24 == 1:
                for analyte, value in (results | {"cod": (1.9, 2.0, 2.1, 2.0)[hour // 24 % 4]}).items():
                    diary.result(diary.core.now, value, analyte)
    with read_journal(state_dir) as reader:
        return phase_rows(reader, reader.setup(), 0, EPOCH + days * DAY + 1)


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    state_dir = tmp_path_factory.mktemp("table")
    phases = [phase(NAME, 10, duration="6d"), phase("=B", 10, until="operator")]
    return state_dir, write(state_dir, 7, phases, DAILY | {"methane": 60})


def test_the_figures_and_the_balance_over_the_steady_window(journal):
    steady, young = journal[1]
    assert (steady.unsteady, steady.window) == (None, (EPOCH + 2 * DAY, EPOCH + 6 * DAY))
    assert (young.unsteady, young.figures["load"].deviation) == ("0.5 of 1 retention times", None)
    methane = 10 * 0.8373 * 0.6 / 2.8
    expected = {
        **{
            "load": 10,
            "load_vs": 8,
            "retention": 2,
            "removal": 90,
            "removal_vs": 75,
            "methane_rate": methane,
        },
        **{"yield_fed": methane / 10, "yield_removed": methane / 9, "yield_vs": methane / 8},
        **{"methane_share": 60, "vfa_ratio": 0.15, "ph": 7.5, "free_ammonia": 68.6},
    }
    assert {key: steady.figures[key].mean for key in expected} == pytest.approx(expected, rel=2e-3)
    assert steady.figures["removal"][1:] == (pytest.approx(0.408, abs=1e-3), 4)
    balance = steady.balance
    assert (balance.effluent, balance.solids, balance.closure) == pytest.approx((10, 7.1, 68.4), rel=2e-3)
    assert balance.unmeasured == ("what accumulates", "dissolved methane")


def test_the_report_and_the_export_label_gas_and_keep_names_as_text(journal):
    html = page.report(journal[0], 0, math.inf, 10).html
    assert "90.0 ± 0.4" in html
    assert "NL is a normal litre: dry, 0 °C, 101.325 kPa" in html
    assert NAME not in html
    data = b"".join(export(journal[0], "csv", "phases", 0, math.inf, None).chunks)
    first, second = csv.DictReader(io.StringIO(data.decode("utf-8-sig")))
    assert (first["Phase"], second["Phase"], first["Organic load (g COD/L/d), n"]) == (NAME, "'=B", "4")
    assert float(first["Methane rate (NL/L/d; dry, 0 °C, 101.325 kPa), mean"]) == pytest.approx(
        1.794, abs=1e-3
    )
    trends = b"".join(export(journal[0], "csv", "trends", 0, math.inf, "1d").chunks)
    row = list(csv.DictReader(io.StringIO(trends.decode("utf-8-sig"))))[1]
    flows = row["Biogas flow (L/d)"], row["Normal biogas flow (NL/d; dry, 0 °C, 101.325 kPa)"]
    assert tuple(map(float, flows)) == pytest.approx((10, 8.373), abs=1e-3)


def test_without_a_programme_or_measurements_it_says_what_it_lacks(tmp_path):
    (row,) = write(tmp_path, 3, results={})
    assert (row.span.name, row.balance.closure) == ("Period 1", None)
    assert row.balance.unmeasured[:3] == (
        "influent COD (assumed from the config)",
        "methane",
        "solids in the effluent",
    )
    assert not row.figures.keys() & {"methane_rate", "load_vs", "vfa_ratio"}


def test_solids_are_not_counted_twice_in_a_total_cod(tmp_path):
    (row,) = write(tmp_path, 3, lab={"effluent_cod": "total"})
    assert row.balance.solids is None
    assert "solids in the effluent" not in row.balance.unmeasured
