"""The whole daemon on emulated devices, in real time."""

import asyncio
import re
import shutil
import signal
import socket
import subprocess
import threading
from datetime import UTC, datetime, timedelta

import pytest

from daemon.config.reading import examples
from daemon.config.service import load_service
from daemon.hardware.links import build_links
from daemon.simulation.rehearsal import rehearse
from sim_plant import emulators
from tests.support.commands import digesterd, refusal, spawned
from tests.support.hardware import PUMPS, eventually
from tests.support.installation import BRISK, HEALTHY, START_ML_MIN, installed
from tests.support.site import scenario
from tests.support.waiting import wait_until


def status(api):
    return api.get("/status").raise_for_status().json()


def alarms(api):
    return {alarm["name"] for alarm in status(api)["alarms"] if alarm["active"]}


@pytest.mark.slow
@pytest.mark.parametrize("kind", PUMPS)
def test_sigkill_then_safe_stop_and_then_sigterm(tmp_path, kind):
    with installed(kind, tmp_path) as plant:
        with spawned("run", plant.config) as daemon:
            assert wait_until(lambda: plant.motor.ml_min) == pytest.approx(START_ML_MIN, rel=0.01)
            daemon.kill()
            daemon.wait()
        assert plant.motor.speed
        assert digesterd("safe-stop", "--unless-in-use", plant.config).returncode == 0
        assert plant.motor.speed == 0

        with spawned("run", plant.config) as daemon:
            wait_until(lambda: plant.motor.speed)
            daemon.terminate()
            assert (daemon.wait(60), plant.motor.speed) == (0, 0)
        if kind == "daq":
            assert plant.rig.cable.chassis.outputs == {"Mod2/ao0": 0.004, "Mod3/port0/line0": 0}


@pytest.mark.slow
def test_safe_stop_gets_past_a_frozen_daemon(tmp_path):
    with installed("longer-bt100-2j", tmp_path) as plant, spawned("run", plant.config) as daemon:
        wait_until(lambda: plant.motor.speed)
        daemon.send_signal(signal.SIGSTOP)
        assert (digesterd("safe-stop", plant.config).returncode, plant.motor.speed) == (1, 0)


def test_the_reglo_example_needs_only_its_port(tmp_path):
    with installed("reglo-icc", tmp_path, pump={"address": 1}) as plant:
        shutil.copy(examples() / "reglo-icc.toml", plant.config)
        plant.replace("/dev/ttyUSB0", str(plant.rig.cable.path.resolve()))
        assert (digesterd("check", plant.config).returncode, plant.motor.pumped_ml) == (0, 0)
        plant.replace("[service]", "[service]\nport = 0")  # so that tests can run side by side
        assert plant.with_daemon(lambda *_: wait_until(lambda: plant.motor.ml_min)) == pytest.approx(
            0.9, 0.01
        )
        assert digesterd("safe-stop", plant.config).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("example", ["daq.toml", "modbus.toml", "mixed.toml"])
def test_a_result_moves_the_pump_and_a_sour_reading_stops_it(tmp_path, example):
    def act(api, _):
        wait_until(lambda: plant.motor.speed and status(api)["signals"]["ph"]["value"])
        assert status(api)["signals"]["ph"] == {"value": pytest.approx(7.12), "quality": "good"}
        sampled_at = (datetime.now(UTC) - timedelta(hours=5)).isoformat()
        posted = api.post("/lab-results", json={"sampled_at": sampled_at, "value": 2.5, "unit": "g/L"})
        ml_min = posted.json()["feed_after_ml_min"]
        assert ml_min < 0.9 * START_ML_MIN
        wait_until(lambda: plant.motor.ml_min == pytest.approx(ml_min, rel=0.06))

        plant.rig.emulated.show(HEALTHY | {"ph": 6.2}, 0)
        wait_until(lambda: status(api)["state"] == "tripped" and not plant.motor.speed)

    with installed(example, tmp_path, signals={"ph": {"delay": "0s"}}, **BRISK) as plant:
        plant.rig.emulated.show(HEALTHY, 0)
        plant.with_daemon(act)


def test_every_way_out_of_automatic_ends_in_the_declared_state(tmp_path):
    def act(api, _):
        for body in ({"mode": "manual", "feed_ml_min": 0}, {"mode": "stopped"}):
            api.put("/mode", json={"mode": "manual", "feed_ml_min": 0.3}).raise_for_status()
            wait_until(lambda: plant.motor.ml_min == pytest.approx(0.3, rel=0.03))
            api.put("/mode", json=body).raise_for_status()
            wait_until(lambda: not plant.motor.speed)

    with installed("longer-bt100-2j", tmp_path, control={"update_every": "1h"}) as plant:
        plant.with_daemon(act)


def test_a_stop_waits_for_neither_the_broker_nor_the_control_thread(tmp_path):
    def act(api, daemon):
        wait_until(lambda: plant.motor.speed)
        solved = threading.Event()
        daemon.service._thread.submit(solved.wait)
        stopping = threading.Thread(target=api.post, args=["/stop"])
        stopping.start()
        try:
            wait_until(lambda: not plant.motor.speed)
        finally:
            solved.set()
            stopping.join()
        assert status(api)["mode"] == "stopped"

    with installed("reglo-icc", tmp_path, control={"update_every": "1h"}) as plant, socket.socket() as down:
        down.bind(("127.0.0.1", 0))
        plant.edit(signals={"ph": {"source": "mqtt"}}, mqtt={"port": down.getsockname()[1]})
        plant.with_daemon(act)


def test_a_daq_that_hangs_holds_up_nothing_else(tmp_path):
    def act(api, _):
        wait_until(lambda: "no answer" in status(api)["signals"]["gas_l_d"]["quality"])
        plant.rig.emulated.show(HEALTHY | {"ph": 7.2}, 0)
        wait_until(lambda: status(api)["signals"]["ph"]["value"] == pytest.approx(7.2))
        wait_until(lambda: plant.motor.speed)
        api.post("/stop").raise_for_status()
        wait_until(lambda: not plant.motor.speed)

    freed = threading.Event()
    with installed("mixed.toml", tmp_path, daq={"timeout": "0.2s"}, **BRISK) as plant:
        plant.rig.emulated.show(HEALTHY, 0)
        plant.rig.emulated.cables["daq"].before_call = lambda *_: freed.wait()
        try:
            plant.with_daemon(act)
        finally:
            freed.set()


def test_a_pump_that_is_absent_at_the_start_alarms_and_is_taken_up_later(tmp_path):
    def act(api, _):
        wait_until(lambda: "pump" in alarms(api))
        plant.rig.cable.plug_in()
        wait_until(lambda: plant.motor.speed and "pump" not in alarms(api))

    with installed("reglo-icc", tmp_path, **BRISK) as plant:
        plant.rig.cable.unplug()
        plant.with_daemon(act)


def test_the_pumped_volume_survives_a_restart(tmp_path):
    with installed("modbus-tcp", tmp_path, upkeep={"tank_l": 1}) as plant:
        plant.with_daemon(lambda *_: wait_until(lambda: plant.motor.pumped_ml > 0.03))
        pumped_l = plant.motor.pumped_ml / 1000
        after = plant.with_daemon(lambda api, _: status(api))
    assert after["tubing_l"] == pytest.approx(pumped_l, rel=0.2)
    assert after["tank_l"] == pytest.approx(1 - after["tubing_l"], abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["reglo-icc", "modbus-rtu", "modbus-tcp", "daq"])
def test_two_daemons_share_neither_a_state_directory_nor_a_pump(tmp_path, kind):
    def second_daemon():
        with spawned("run", plant.config, stderr=subprocess.PIPE) as daemon:
            assert daemon.wait(60) == 2
            return daemon.stderr.read()

    def act(*_):
        wait_until(lambda: plant.motor.speed)
        assert "another digesterd is running" in second_daemon()
        plant.edit(service={"state_dir": "other"})
        if link := getattr(plant.rig.cable, "path", None):
            plant.replace(str(link), str(link.resolve()))
        assert "in use by another digesterd" in second_daemon()
        assert plant.motor.speed

    with installed(kind, tmp_path) as plant:
        plant.with_daemon(act)


@pytest.mark.slow
def test_a_config_is_rehearsed_with_no_hardware_and_no_side_effects(tmp_path):
    config, copy = tmp_path / "r1.toml", tmp_path / "r1-rehearsal/config.toml"
    digesterd("init", config, "--pump", "mixed")
    config.write_text(config.read_text().replace("# urls = [", 'urls = ["json://127.0.0.1:1"] # '))
    with spawned("plant", "pilot", "--emulate", config, cwd=tmp_path) as plant:
        wait_until(copy.exists)
        assert "json://" not in copy.read_text()
        done = digesterd("check", copy)
        assert (done.returncode, "°C" in done.stdout) == (0, True), done.stdout
        plant.terminate()
        assert plant.wait(60) == 0
    assert not (tmp_path / "state").exists()


def test_a_rehearsal_feeds_the_reactor_from_the_emulated_pump(tmp_path, monkeypatch, caplog):
    def fed_ml():
        return max(map(float, re.findall(r"fed ([\d.]+) mL", caplog.text)), default=0)

    async def main():
        plant = asyncio.create_task(rehearse(scenario("pilot"), examples() / "modbus.toml"))
        await eventually(copy.exists)
        pump = build_links(load_service(copy))[0].pump
        await asyncio.to_thread(pump.run, 100, 60)
        await eventually(lambda: fed_ml() > 0.05)
        pump.close()
        plant.cancel()

    copy = tmp_path / "modbus-rehearsal/config.toml"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("daemon.simulation.rehearsal._LOG_EVERY_S", 0)
    caplog.set_level("INFO")
    asyncio.run(main())


def test_a_config_on_mqtt_cannot_be_rehearsed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "use --broker" in refusal("plant", "pilot", "--emulate", examples() / "simulated.toml")


def test_a_refill_on_the_balance_and_a_probes_warning_reach_the_operator(tmp_path):
    def act(api, _):
        wait_until(lambda: status(api)["tank_l"] == pytest.approx(20.0, abs=0.01))
        emulated.balance.load_g += 3000
        emulated.probes["ph"].status = 0x08
        emulated.show(HEALTHY, 0)
        wait_until(lambda: status(api)["tank_l"] == pytest.approx(23.0, abs=0.01))
        wait_until(lambda: "probe_warning.ph" in alarms(api))
        assert (status(api)["signals"]["ph"]["value"], "pump" in alarms(api)) == (7.12, False)
        entries = api.get("/audit").json()["entries"]
        return {(each["actor"], each["text"]) for each in entries if each["subject"] == "feed tank"}

    with installed("instrumented.toml", tmp_path, **BRISK) as plant:
        emulated = plant.rig.emulated
        emulated.show(HEALTHY, 0)
        assert plant.with_daemon(act) == {("balance", "Level recorded"), ("balance", "Refilled")}
    assert digesterd("replay", tmp_path / "state").returncode == 0


def test_a_built_in_pump_with_no_emulator_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delitem(emulators.SERIAL_PUMPS, "reglo-icc")
    assert "no emulator for reglo-icc" in refusal("plant", "--emulate", examples() / "reglo-icc.toml")
