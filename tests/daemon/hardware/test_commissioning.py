"""`init`, `check` and `calibrate`."""

import io
import json
import signal
import stat
import subprocess
import tomllib
from datetime import UTC, datetime

import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st

from daemon.config.reading import examples
from daemon.config.service import load_service
from daemon.config.setup import Setup
from daemon.hardware import calibration
from daemon.hardware.starter import STARTERS, starter
from daemon.simulation.rehearsal import in_lab_units
from sim_plant.technician import LabReport
from tests.support.commands import digesterd, refusal, spawned
from tests.support.installation import HEALTHY, START_ML_MIN, installed
from tests.support.site import large_plant
from tests.support.waiting import wait_until


def findings(done):
    """The verdict and the text, by subject."""
    return {line[6:22].strip(): (line[:6].strip(), line[22:]) for line in done.stdout.splitlines()}


@pytest.mark.parametrize("kind", STARTERS)
def test_init_writes_a_commented_config_that_is_valid(tmp_path, kind):
    config = tmp_path / "r1.toml"
    assert digesterd("init", config, "--pump", kind).returncode == 0
    assert "# EDIT" in config.read_text()
    assert stat.S_IMODE(config.stat().st_mode) == 0o640
    loaded = load_service(config)
    assert (loaded.reactor.name, loaded.service.state_dir) == ("r1", tmp_path / "state/r1")
    assert kind in (loaded.pump.driver, "mixed")
    assert digesterd("check", config, "--no-probe").returncode == 0


@given(st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1))
def test_any_port_name_is_written_as_it_was_typed(port):
    assert tomllib.loads(starter("reglo-icc", "r1", port))["pump"]["port"] == port


def test_init_refuses_and_overwrites_nothing(tmp_path):
    config = tmp_path / "r1.toml"
    assert "is not one of: reglo-icc" in refusal("init", config, "--pump", "ipc")
    assert "has no port" in refusal("init", config, "--pump", "daq", "--port", "/dev/pump")
    assert "cannot write" in refusal("init", tmp_path / "absent/r1.toml")
    config.write_text("mine")
    assert "already exists" in refusal("init", config)
    assert config.read_text() == "mine"


@pytest.mark.parametrize("example", ["daq.toml", "modbus.toml", "mixed.toml"])
def test_check_prints_live_readings_and_never_feeds(tmp_path, example):
    with installed(example, tmp_path) as plant:
        plant.rig.emulated.show(HEALTHY, 0)
        done = digesterd("check", plant.config)
        assert (done.returncode, plant.motor.pumped_ml) == (0, 0), done.stdout
    found = findings(done)
    assert found["pump"] == ("ok", "answers, and is stopped")
    assert (found["ph"], found["temperature_c"]) == (("ok", "7.12"), ("ok", "35.2 °C"))
    assert found["gas_l_d"][1] == ("0 L/d" if example == "daq.toml" else "18 L/d")
    assert not (tmp_path / "state").exists()


def test_check_names_each_fault_and_goes_on(tmp_path):
    with installed("mixed.toml", tmp_path, control={"max_feed": "5 mL/min"}) as plant:
        plant.rig.emulated.show(HEALTHY | {"ph": 6.1, "temperature_c": 352}, 0)
        plant.rig.emulated.cables["pump"].unplug()
        done = digesterd("check", plant.config)
    found = findings(done)
    assert done.returncode == 1
    assert [name for name in found if found[name][0] == "FAULT"] == ["flow", "pump", "ph", "temperature_c"]
    assert "no such port" in found["pump"][1]
    assert "outside its trip range" in found["ph"][1]
    assert "outside its valid range" in found["temperature_c"][1]
    assert found["gas_l_d"] == ("ok", "18 L/d")


def test_check_speaks_a_large_plants_units_and_those_of_its_pump_table(tmp_path):
    control = {"start_feed": "6 m3/d", "min_feed": "0.6 m3/d", "max_feed": "12 m3/d"}
    with installed("modbus.toml", tmp_path, reactor={"volume_l": 12000}, control=control) as plant:
        plant.rig.emulated.show(HEALTHY | {"gas_l_d": 16200}, 0)
        found = findings(digesterd("check", plant.config))
    assert found["gas_l_d"] == ("ok", "16.2 m3/d")
    assert found["flow"][1].endswith("allows at most 0.00864 m3/d (6 mL/min, of 8330 needed)")


def test_a_rehearsals_results_are_in_the_unit_in_which_the_form_asks():
    report = in_lab_units(LabReport(1, 0, 0, "cod", 0.9, "g/L", True), Setup(large_plant().config))
    assert (report.value, report.unit) == (pytest.approx(900), "mg/L")


def test_check_reads_an_arc_probe_and_a_balance_and_passes_on_what_they_report(tmp_path):
    with installed("instrumented.toml", tmp_path) as plant:
        emulated = plant.rig.emulated
        emulated.show(HEALTHY, 0)
        done = digesterd("check", plant.config)
        assert done.returncode == 0, done.stdout
        assert findings(done)["ph"] == ("ok", "7.12")
        assert findings(done)["balance"] == ("ok", "21200.0 g, so the tank holds 20.00 L")

        emulated.probes["ph"].status, emulated.balance.load_g = 0x04, 0.0
        emulated.show(HEALTHY, 0)
        found = findings(digesterd("check", plant.config))
    assert found["ph"] == ("note", "the probe reports a calibration that needs attention")
    assert found["balance"] == ("FAULT", "0.0 g is less than balance.empty_g; was it tared?")


def test_check_says_what_is_unguarded(tmp_path):
    with installed("longer-bt100-2j", tmp_path) as plant:
        done = digesterd("check", plant.config)
    assert done.returncode == 0
    assert findings(done)["ph"][0] == "note"
    assert "KEEPS RUNNING" in findings(done)["if left alone"][1]


def test_check_and_calibrate_leave_a_running_daemon_alone(tmp_path):
    def act(*_):
        wait_until(lambda: plant.motor.speed)
        assert "in use" in findings(digesterd("check", plant.config))["not probed"][1]
        assert "another digesterd" in refusal("calibrate", plant.config)
        assert plant.motor.speed

    with installed("reglo-icc", tmp_path) as plant:
        plant.with_daemon(act)


@pytest.fixture
def balance(monkeypatch):
    """Agrees to the run, and then types what the functions in the list give."""
    answers = []
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    monkeypatch.setattr(typer, "prompt", lambda _: answers.pop(0)())
    return answers


def test_a_calibration_is_stored_with_its_date_and_corrects_the_feed(tmp_path, balance):
    with installed("reglo-icc", tmp_path) as plant:
        plant.motor.ml_min_per_speed *= 0.8  # worn tubing
        balance += [lambda: "plenty", lambda: "250", lambda: f"{plant.motor.pumped_ml * 1.1:.6f} g"]
        done = digesterd("calibrate", plant.config, "--duration", "3s", "--density", 1.1)
        assert (done.returncode, done.stdout.count("was expected"), plant.motor.speed) == (0, 2, 0)
        stored = calibration.load(tmp_path / "state")
        assert stored.factor == pytest.approx(0.8, rel=0.1)
        assert (datetime.now(UTC) - stored.at).total_seconds() < 600
        assert str(stored.at.date()) in digesterd("check", plant.config, "--no-probe").stdout

        ml_min = plant.with_daemon(lambda *_: wait_until(lambda: plant.motor.ml_min))
        assert ml_min == pytest.approx(START_ML_MIN * 0.8 / stored.factor, rel=0.002)

        plant.edit(pump={"ml_per_rev": 0.1})
        assert "out of date" in digesterd("check", plant.config, "--no-probe").stdout
        assert calibration.calibrated_flow(load_service(plant.config).pump, tmp_path / "state") == 0.1


def test_nothing_is_pumped_without_a_yes(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    with installed("reglo-icc", tmp_path) as plant:
        assert digesterd("calibrate", plant.config).returncode == 1
        assert plant.motor.pumped_ml == 0


def test_a_run_that_fails_stores_nothing(tmp_path, balance):
    with installed("reglo-icc", tmp_path) as plant:
        plant.rig.cable.unplug()
        assert "no such port" in refusal("calibrate", plant.config)
    assert calibration.load(tmp_path / "state") is None


@pytest.mark.slow
def test_a_dropped_terminal_stops_the_run(tmp_path):
    with (
        installed("longer-bt100-2j", tmp_path) as plant,
        spawned(
            "calibrate",
            plant.config,
            stdin=subprocess.PIPE,
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # the tests may run under nohup
        ) as process,
    ):
        print("y", file=process.stdin, flush=True)
        wait_until(lambda: plant.motor.speed)
        process.send_signal(signal.SIGHUP)
        assert "interrupted" in process.communicate(timeout=60)[1]
        assert (process.returncode, plant.motor.speed) == (2, 0)


@pytest.mark.parametrize(
    "words",
    ["--ml-min 0", "--ml-min nan", "--ml-min 7", "--duration soon", "--duration 3h", "--density 998"],
)
def test_calibrate_refuses(words):
    assert words.split()[0] in refusal("calibrate", examples() / "reglo-icc.toml", *words.split())


def test_a_pump_on_mqtt_cannot_be_calibrated():
    assert "only a serial" in refusal("calibrate", examples() / "simulated.toml")


@pytest.mark.parametrize("damage", ["", "{", "[]", json.dumps({"factor": 80})])
def test_a_damaged_calibration_is_refused_and_kept(tmp_path, damage):
    config, path = tmp_path / "r1.toml", tmp_path / "state/r1" / calibration.FILE_NAME
    digesterd("init", config)
    path.parent.mkdir(parents=True)
    path.write_text(damage)
    assert "is damaged" in refusal("check", config, "--no-probe")
    assert path.read_text() == damage
