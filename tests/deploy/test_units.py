"""The units, as systemd judges them, and their commands, as systemd would run them."""

import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import uuid
from pathlib import Path

import pytest

from tests.support.installation import installed
from tests.support.waiting import wait_until

DEPLOY = Path(__file__).parents[2] / "deploy"
DAEMON, PLANT = DEPLOY / "digesterd@.service", DEPLOY / "digesterd-plant.service"
PATH = {"PATH": str(Path(sys.executable).parent)}


def analyze(*words):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd-analyze is not installed")
    return subprocess.run(["systemd-analyze", *words], capture_output=True, text=True)


def settings(unit):
    return dict(
        line.split("=", 1) for line in unit.read_text().splitlines() if "=" in line and line[0] != "#"
    )


@pytest.mark.parametrize("unit", [DAEMON, PLANT], ids=lambda unit: unit.name)
def test_it_verifies_and_scores_three_or_less(unit):
    for words in (["verify", "--recursive-errors=no"], ["security", "--offline=true", "--threshold=30"]):
        done = analyze(*words, unit)
        assert done.returncode == 0, done.stdout + done.stderr


def test_those_checks_can_fail(tmp_path):
    unit = tmp_path / DAEMON.name
    unit.write_text(DAEMON.read_text().replace("WatchdogSec", "WatchdogSek"))
    assert analyze("verify", "--recursive-errors=no", unit).returncode == 1
    unit.write_text(DAEMON.read_text().partition("User=")[0])
    assert analyze("security", "--offline=true", "--threshold=30", unit).returncode == 1


def test_the_sandbox_leaves_serial_ports_alone():
    """A pty shows through all of these, so no test with an emulator would notice them."""
    hiding = {"PrivateDevices", "DeviceAllow", "DevicePolicy", "ProtectClock", "PrivateUsers", "DynamicUser"}
    assert not hiding & settings(DAEMON).keys()
    assert settings(DAEMON)["SupplementaryGroups"] == "dialout"


@pytest.mark.slow
def test_ready_watchdog_abort_and_the_stop_that_follows(tmp_path):
    def command(key):
        line = settings(DAEMON)[key].replace("/etc/digesterd", str(tmp_path)).replace("%i", "reactor")
        return shlex.split(line)

    with (
        installed("longer-bt100-2j", tmp_path) as plant,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as ear,
    ):
        name = f"digesterd-test-{uuid.uuid4().hex}"
        ear.bind(f"\0{name}")
        ear.settimeout(120)
        environment = os.environ | PATH | {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "300000"}
        with subprocess.Popen(command("ExecStart"), env=environment, cwd=tmp_path) as daemon:
            try:
                for news in (b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"):
                    wait_until(lambda news=news: news in ear.recv(4096))
                wait_until(lambda: plant.motor.speed)
            finally:
                daemon.send_signal(signal.SIGABRT)  # what systemd does when the watchdog goes unfed
        assert plant.motor.speed
        subprocess.run(command("ExecStopPost"), env=os.environ | PATH, check=True)
        assert plant.motor.speed == 0


def test_the_plant_unit_runs_the_plant(tmp_path, broker):
    line = settings(PLANT)["ExecStart"].replace("%S/digesterd-plant", str(tmp_path))
    defaults = dict(pair.split("=") for pair in settings(PLANT)["Environment"].split())
    for name, value in (defaults | {"BROKER": f"127.0.0.1:{broker}"}).items():
        line = line.replace(f"${{{name}}}", value).replace(f"${name}", value)
    words = [*shlex.split(line), "--prefix", f"test/{uuid.uuid4().hex}"]
    with subprocess.Popen(words, env=os.environ | PATH) as plant:
        try:
            wait_until((tmp_path / "plant.json").exists)
        finally:
            plant.terminate()
    assert plant.returncode == 0


def test_a_local_broker_and_the_network_outlast_the_daemon_at_a_shutdown():
    lines = DAEMON.read_text().splitlines()
    after = {unit for line in lines if line.startswith("After=") for unit in line[6:].split()}
    assert {"network.target", "mosquitto.service"} <= after
