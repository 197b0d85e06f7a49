"""The example package, installed by pip with no index, gives a law, a pump and a sensor."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest
import tomli_w

from daemon.config import installed_laws, pump, sensors
from daemon.config.reading import read_toml
from daemon.simulation.loop import simulate
from tests.support.commands import digesterd, refusal
from tests.support.installation import BRISK, Installation, installed
from tests.support.site import merged, scenario
from tests.support.waiting import wait_until

EXAMPLE = Path(__file__).parents[2] / "examples/digesterd-example"


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    folder = tmp_path_factory.mktemp("target")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    install = [sys.executable, "-m", "pip", "install", "--quiet", *offline, "--target", folder, EXAMPLE]
    subprocess.run(install, check=True, env=os.environ | {"PIP_ROOT_USER_ACTION": "ignore"})
    return folder


@pytest.fixture(autouse=True)
def on_the_path(target, monkeypatch):
    """A process looks for entry points once, so this one is made to forget."""
    caches = (installed_laws._offered, pump.installed_pump_form, sensors._named_form)
    monkeypatch.syspath_prepend(target)
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()


@pytest.fixture
def plant(tmp_path):
    """Plain files stand where the kernel's would."""
    for name, text in {"enable": "0", "period": "0", "temperature": "35250"}.items():
        (tmp_path / name).write_text(text)
    here = {
        "pump": {"channel": str(tmp_path)},
        "signals": {"temperature_c": {"folder": str(tmp_path)}},
        "service": {"port": 0},
    }
    config = tmp_path / "reactor.toml"
    config.write_text(tomli_w.dumps(merged(read_toml(EXAMPLE / "reactor.toml"), merged(here, BRISK))))
    return Installation(config, rig=None)


def offer(folder, monkeypatch, group, **points):
    """A second package, with these entry points."""
    record = folder / "other-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: other\nVersion: 1.0\n")
    lines = [f"[{group}]", *(f"{name} = {value}" for name, value in points.items())]
    (record / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(folder)
    importlib.invalidate_caches()


@pytest.mark.slow
def test_the_daemon_runs_on_all_three_and_its_journal_replays(plant, tmp_path):
    def act(api, _):
        wait_until(lambda: (tmp_path / "enable").read_text() == "1")
        wait_until(lambda: api.get("/status").json()["signals"]["temperature_c"]["value"] == 35.25)
        return api.get("/status").json(), 60e9 / 3200 / int((tmp_path / "period").read_text())

    status, rpm = plant.with_daemon(act)
    assert (status["law"], 0.06 * rpm) == ("ratio", pytest.approx(status["feed_ml_min"], rel=0.05))
    assert (tmp_path / "enable").read_text() == "0"
    assert digesterd("replay", tmp_path / "state").returncode == 0


def test_check_reads_the_devices_and_safe_stop_stops_the_pump(plant, tmp_path):
    done = digesterd("check", plant.config)
    assert (done.returncode, "35.25 °C" in done.stdout, "KEEPS RUNNING" in done.stdout) == (0, True, True)
    (tmp_path / "enable").write_text("1")
    plant.edit(pump={"ml_min_per_speed": "broken"})
    assert digesterd("safe-stop", plant.config).returncode == 0
    assert (tmp_path / "enable").read_text() == "0"


@pytest.mark.slow
def test_the_law_steers_a_simulation_as_its_settings_say():
    def cod_after_four_days(exponent):
        changes = {"control": {"law": "ratio"}, "laws": {"ratio": {"exponent": exponent}}}
        run = simulate(scenario("pilot", plant={"duration": "4d"}, **changes))
        assert "law_failed.ratio" not in run.summary()["alarms"]
        return run.column("cod_g_l")[-1]

    assert abs(cod_after_four_days(1.0) - 1.5) < 0.6 * abs(cod_after_four_days(0.01) - 1.5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pump": {"steps_per_rev": 1}}, "pump.steps_per_rev: "),
        ({"pump": {"chanel": "x"}}, "pump.chanel: unknown key"),
        ({"pump": {"driver": "pwm"}}, "mqtt, pwm-stepper"),
        ({"signals": {"ph": {"source": "ds18b20", "folder": "x"}}}, "a ds18b20 gives only temperature_c"),
        ({"signals": {"ph": {"source": "ds18b20"}}}, "signals.ph.folder: is required"),
        ({"laws": {"ratio": {"exponent": 9}}}, "laws.ratio.exponent: "),
    ],
)
def test_their_keys_are_checked_like_any_other(plant, changes, words):
    plant.edit(**changes)
    assert words in refusal("check", plant.config, "--no-probe")


@pytest.mark.slow
@pytest.mark.parametrize("value", ["no_such_module:Driver", "math:pi", "pathlib:Path"])
@pytest.mark.parametrize(
    ("group", "naming"),
    [
        ("laws", {"control": {"law": "broken"}}),
        ("pumps", {"pump": {"driver": "broken"}}),
        ("sensors", {"signals": {"ph": {"source": "broken"}}}),
    ],
)
def test_a_broken_package_stops_only_a_config_that_names_it(
    plant, tmp_path, monkeypatch, group, naming, value
):
    offer(tmp_path, monkeypatch, f"digesterd.{group}", broken=value)
    assert digesterd("check", plant.config, "--no-probe").returncode == 0
    plant.edit(**naming)
    assert "broken is " in refusal("check", plant.config, "--no-probe")


def test_a_serial_pump_in_another_package_has_the_keys_of_the_built_in_ones(tmp_path, monkeypatch):
    offer(tmp_path, monkeypatch, "digesterd.pumps", twin="drivers.pumps.longer:Longer")
    with installed("longer-bt100-2j", tmp_path) as plant:
        plant.leave_running()
        plant.edit(pump={"driver": "twin"})
        assert (digesterd("safe-stop", plant.config).returncode, plant.motor.speed) == (0, 0)
        plant.edit(pump={"address": 31})
        assert "a twin takes 1 to 30" in refusal("check", plant.config)


def test_a_bug_in_a_driver_is_a_fault_in_words(plant, monkeypatch):
    monkeypatch.setattr("digesterd_example.sensor.Ds18b20.read", lambda *_: 35.0)
    assert "is not a Reading" in digesterd("check", plant.config).stdout
    monkeypatch.setattr("digesterd_example.pump.PwmStepper.stop", lambda _: 1 / 0)
    done = digesterd("safe-stop", plant.config)
    assert (done.returncode, "NOT confirmed" in done.stderr, "division by zero" in done.stderr) == (
        1,
        True,
        True,
    )
    monkeypatch.delattr("digesterd_example.pump.PwmStepper.drive")
    assert "has no `drive`" in refusal("check", plant.config)
