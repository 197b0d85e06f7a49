import csv
import json

import numpy as np
import pytest
import tomli_w

from daemon.config.reading import merged, read_toml
from daemon.simulation.loop import simulate
from daemon.simulation.scenario import built_in
from tests.support.commands import digesterd, refusal
from tests.support.site import scenario
from tests.support.trial import HOURLY

pytestmark = pytest.mark.slow

OWN_PLANT = '''
class Tank:
    """First-order removal, and an inert residue."""

    cod = 2.0

    def step(self, dilution_per_day, days):
        self.cod += days * (dilution_per_day * (25 - self.cod) - 9 * (self.cod - 0.4))

    def read(self):
        return {"cod_g_l": self.cod, "ph": 7.1, "gas_l_l_d": 4 * (self.cod - 0.4), "temperature_c": 35}


class Titrated(Tank):
    cod = 0.54

    def read(self):
        return super().read() | {"vfa_g_l": self.cod - 0.4, "alkalinity_g_l": 4.0}


class Broken(Tank):
    def step(self, dilution_per_day, days):
        raise RuntimeError("boom")
'''


def hourly(name, folder, duration="70d"):
    """A built-in scenario as a file, in steps that make it quick."""
    path, changes = folder / "hourly.toml", {"control": HOURLY, "plant": {"duration": duration}}
    path.write_text(tomli_w.dumps(merged(read_toml(built_in()[name]), changes)))
    return path


@pytest.fixture
def short(tmp_path):
    return hourly("pilot", tmp_path, "14d")


def summary(*words):
    return json.loads(digesterd("simulate", *words, "--json").stdout)


@pytest.mark.parametrize(("name", "reference"), [("constant", 9.03), ("periodic", 16.30), ("pilot", 7.39)])
def test_the_regulator_reproduces_the_reference_runs(name, reference, tmp_path):
    """The error is taken at every control step, so between samples too."""
    figures = summary(hourly(name, tmp_path), "--no-noise")
    assert figures["iae"] == pytest.approx(reference, rel=0.15)
    assert figures["largest_error_last_5_days"] < 0.05


def test_without_its_internal_model_the_ripple_stays():
    plain = scenario(
        "periodic", model={"load_periods": []}, laws={"regulator": {"gd2": [-0.2]}}, control=HOURLY
    )
    assert simulate(plain.varied(noise=False)).summary()["largest_error_last_5_days"] > 0.1


def test_pi_reaches_the_setpoint_too(short):
    assert summary(short, "--law", "pi", "--no-noise")["final"] == pytest.approx(1.5, abs=0.05)


def test_a_seed_repeats_a_run_and_another_changes_it(short):
    assert summary(short, "--seed", 1) == summary(short, "--seed", 1) != summary(short, "--seed", 2)


def test_the_csv_holds_the_run_and_the_plot_is_drawn(short, tmp_path):
    figures = summary(short, "--csv", tmp_path / "run.csv", "--plot", tmp_path / "run.png")
    header, *rows = csv.reader((tmp_path / "run.csv").read_text().splitlines())
    assert header[:4] == ["time_d", "cod_g_l", "setpoint_cod_g_l", "dilution_per_day"]
    days, cod, setpoint, _ = np.array([row[:4] for row in rows], float).T
    assert len(rows) == 14 * 24 + 1
    assert abs(cod - setpoint)[:-1] @ np.diff(days) == pytest.approx(figures["iae"], rel=0.001)
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("law", "raised"), [("load", False), ("max-load", True)])
def test_a_plant_of_ones_own_needs_no_set_point_under_a_load_law(law, raised, tmp_path, monkeypatch):
    (tmp_path / "own_plant.py").write_text(OWN_PLANT)
    monkeypatch.syspath_prepend(tmp_path)
    (path := tmp_path / "load.toml").write_text(
        'plant = { duration = "3d", technician = { analytes = ["cod", "vfa", "alkalinity"] } }\n'
        'reactor = { name = "own", volume_l = 1.44 }\n'
        'control = { start_feed = "0.05 /d", max_feed = "1 /d", update_every = "1h", poll_every = "1h" }'
    )
    figures = summary(path, "--law", law, "--plant", "own_plant:Titrated")
    assert (figures["lab_results"], figures["mean_feed_ml_min"] > 0.06) == (9, raised)


def test_a_plant_of_ones_own(short, tmp_path, monkeypatch):
    (tmp_path / "own_plant.py").write_text(OWN_PLANT)
    monkeypatch.syspath_prepend(tmp_path)
    assert summary(short, "--plant", "own_plant:Tank", "--no-noise")["final"] == pytest.approx(1.5, abs=0.05)
    assert "failed in step(): RuntimeError: boom" in refusal("simulate", short, "--plant", "own_plant:Broken")
    assert "cannot be loaded" in refusal("simulate", short, "--plant", "own_plant:Missing")


def test_a_run_is_not_written_over_its_own_scenario(short):
    assert "one of the files to be read" in refusal("simulate", short, "--csv", short)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["simulate", "pilto"], "nor one of the scenarios"),
        (["simulate", "pilot", "--law", "fuzzy"], "is not one of: regulator"),
        (["simulate", "pilot", "--plant", "mine"], "MODULE:FACTORY"),
        (["simulate", "pilot", "--csv", "no/such/run.csv"], "no such folder"),
        (["simulate", "pilot", "--plot", "run.doc"], ".png"),
        (["plant", "pilot"], "--broker"),
        (["plant", "pilot", "--broker", "localhost"], "HOST:PORT"),
        (["plant", "pilot", "--broker", "localhost:70000"], "port"),
        (["demo", "--speed", "fast"], "--speed"),
        (["demo", "--days", "nan"], "--days"),
    ],
)
def test_bad_arguments_are_refused(words, cause):
    assert cause in refusal(*words)
