"""`safe-stop` needs the pump's whereabouts and nothing else, and claims no stop that it cannot confirm."""

import threading

import pytest

from daemon.config.reading import examples
from tests.support.commands import digesterd, refusal
from tests.support.hardware import PUMPS
from tests.support.installation import installed
from tests.support.waiting import wait_until


@pytest.fixture
def plant(tmp_path):
    with installed("reglo-icc", tmp_path) as plant:
        plant.leave_running()
        yield plant


@pytest.mark.parametrize("kind", PUMPS)
def test_it_fails_while_the_pump_is_out_of_reach_and_then_stops_it(tmp_path, kind):
    with installed(kind, tmp_path) as plant:
        plant.rig.pump.open()
        plant.rig.pump.run(50, 600)
        plant.rig.cable.unplug()
        done = digesterd("safe-stop", plant.config)
        assert (done.returncode, "NOT confirmed" in done.stderr, plant.motor.speed > 0) == (1, True, True)
        plant.rig.cable.plug_in()
        wait_until(lambda: digesterd("safe-stop", plant.config).returncode == 0)
        assert plant.motor.speed == 0
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize(
    "behaviour",
    [lambda _: b"", lambda _: b"#", lambda _: b"\xff\x00", lambda sent: b"+" if b"E\r" in sent else b"*"],
    ids=["silent", "refusing", "garbled", "acknowledging but still running"],
)
def test_a_pump_that_does_not_confirm_is_a_failure(plant, behaviour):
    plant.rig.cable.answer = behaviour
    done = digesterd("safe-stop", plant.config)
    assert (done.returncode, "by hand" in done.stderr) == (1, True)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('state_dir = "state"', 'state_dir = "reactor.toml/not-a-folder"'),
        ("volume_l = 2.8", "volume_l = -1"),
        ("volume_l = 2.8", "volume_l = 2,8"),
        ("[control]", "[control"),
        ("ml_per_rev = 0.063", 'ml_per_rev = "thin"\ncolour = "red"'),
        ('timeout = "0.4s"', 'timeout = "a while"'),
    ],
)
def test_a_config_that_was_spoilt_elsewhere_is_no_obstacle(plant, old, new):
    plant.replace(old, new)
    assert (digesterd("safe-stop", plant.config).returncode, plant.motor.speed) == (0, 0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_nor_is_the_way_that_it_was_saved(plant, encoding):
    plant.config.write_text("# 35 °C\n" + plant.config.read_text(), encoding, newline="\r\n")
    assert (digesterd("safe-stop", plant.config).returncode, plant.motor.speed) == (0, 0)


def test_a_driver_that_hangs_is_given_up_on(plant, monkeypatch):
    freed = threading.Event()
    monkeypatch.setattr("drivers.pumps.RegloIcc.open", lambda _: freed.wait())
    monkeypatch.setattr("daemon.hardware.safe_stop._STOP_LIMIT_S", 0.1)
    monkeypatch.setattr("daemon.hardware.checkup._PROBE_LIMIT_S", 0.1)
    stop, check = digesterd("safe-stop", plant.config), digesterd("check", plant.config)
    freed.set()
    assert (stop.returncode, "did not answer" in stop.stderr) == (1, True)
    assert (check.returncode, "did not answer" in check.stdout) == (1, True)


def test_a_malformed_host_is_a_failure_in_words(tmp_path):
    with installed("modbus-tcp", tmp_path) as plant:
        plant.replace("127.0.0.1", "plc..lab")
        assert "not a host name" in digesterd("safe-stop", plant.config).stderr


def test_a_misspelt_address_is_not_passed_over(plant):
    plant.replace("address = 2", "adress = 2")
    done = digesterd("safe-stop", plant.config)
    assert (done.returncode, "pump.adress" in done.stderr) == (1, True)


def test_it_refuses_a_config_that_does_not_say_where_the_pump_is(plant, tmp_path):
    assert "cannot read" in refusal("safe-stop", tmp_path / "absent.toml")
    plant.replace('port = "', 'port = = "')
    assert "pump.port" in refusal("safe-stop", plant.config)
    plant.replace("[pump]", "[pmup]")
    assert "not valid TOML" in refusal("safe-stop", plant.config)


def test_a_process_with_no_feed_has_nothing_to_stop():
    assert digesterd("safe-stop", examples() / "batch.toml").stdout == "This process has no pump.\n"


def test_a_pump_that_a_daemon_holds(tmp_path):
    def act(*_):
        wait_until(lambda: plant.motor.speed)
        assert digesterd("safe-stop", "--unless-in-use", plant.config).returncode == 0
        assert plant.motor.speed
        done = digesterd("safe-stop", plant.config)
        assert (done.returncode, plant.motor.speed) == (1, 0)
        assert "will start it again" in done.stderr

    with installed("modbus-tcp", tmp_path, control={"update_every": "1h"}) as plant:
        plant.with_daemon(act)


def test_a_run_line_that_is_high_to_stop_is_left_high(tmp_path):
    with installed("daq", tmp_path, pump={"run_level": "low"}) as plant:
        plant.rig.pump.open()
        plant.rig.pump.run(50, 600)
        assert digesterd("safe-stop", plant.config).returncode == 0
        assert plant.rig.cable.chassis.outputs["Mod3/port0/line0"]
        plant.replace("run_level", "run_levle")
        assert digesterd("safe-stop", plant.config).returncode == 1
