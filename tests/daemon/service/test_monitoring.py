"""What systemd, Prometheus and MQTT are told, and what the process loads."""

import json
import logging
import os
import queue
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client
from prometheus_client.parser import text_string_to_metric_families

from daemon.api import monitoring
from regulator.laws.regulator import Regulator
from tests.support.broker import run_broker
from tests.support.live import Live, held
from tests.support.reference import DOCS
from tests.support.waiting import wait_until


def scrape(site):
    text = site.api.get(f"{site.url}/metrics").raise_for_status().text
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {(sample.name, *sample.labels.values()): sample.value for sample in samples}


@pytest.fixture
def systemd(monkeypatch):
    """A socket of the test's own, where systemd's would be. Returns what has come since the last call."""
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
        link.bind(f"{folder}/notify")
        monkeypatch.setenv("NOTIFY_SOCKET", f"{folder}/notify")
        monkeypatch.setenv("WATCHDOG_USEC", "300000")

        def drain():
            lines = []
            with suppress(BlockingIOError):
                while True:
                    lines += link.recv(4096, socket.MSG_DONTWAIT).decode().splitlines()
            return lines

        yield drain


def test_the_metrics_are_the_status(site):
    site.post_result(1.7).raise_for_status()
    site.advance("36h")
    status, metrics = site.status(), scrape(site)
    assert metrics["digesterd_feed_ml_min",] == status["feed_ml_min"]
    assert metrics["digesterd_estimate",] == status["estimate"]["value"]
    assert metrics["digesterd_last_result",] == 1.7
    assert metrics["digesterd_signal", "ph"] == status["signals"]["ph"]["value"]
    assert metrics["digesterd_volume_total", "feed_total_l"] == pytest.approx(site.rig.pumped_ml / 1000)
    assert (metrics["digesterd_state", "automatic"], metrics["digesterd_state", "tripped"]) == (1, 0)
    assert metrics["digesterd_alarm", "sample_overdue", "medium", "unacknowledged"] == 1
    assert metrics["process_resident_memory_bytes",] > 0
    manual = (DOCS / "operations.md").read_text(encoding="utf-8")
    assert [name for name, *_ in metrics if name.startswith("digesterd") and f"`{name}" not in manual] == []


def test_a_loop_that_hangs_starves_the_watchdog_fails_healthz_and_stops_feeding(
    broker, tmp_path, monkeypatch, systemd
):
    monkeypatch.setattr(monitoring, "_STATUS_TIMEOUT_S", 0.1)
    with Live(tmp_path, broker) as live:

        def health():
            return live.api.get(f"{live.url}/healthz").status_code

        live.start()
        assert systemd()[0] == "READY=1"
        wait_until(lambda: "WATCHDOG=1" in systemd() and health() == 200 and live.plant.ml_min > 0)
        with held(monkeypatch, Regulator, "propose") as calls:
            wait_until(lambda: calls and health())
            systemd()
            wait_until(lambda: health() == 503 and live.plant.ml_min == 0)
            assert scrape(live)["digesterd_loop_stalled",] == 1
            assert systemd() == []
        wait_until(lambda: "WATCHDOG=1" in systemd() and health() == 200 and live.plant.ml_min > 0)


def test_a_law_that_overruns_gives_way_to_its_fallback(broker, tmp_path, monkeypatch):
    with Live(tmp_path, broker, control={"law_deadline": "0.9s"}) as live:
        live.start()
        with held(monkeypatch, Regulator, "propose") as calls:
            wait_until(lambda: calls)
            time.sleep(1)
        assert "it took" in wait_until(lambda: live.alarms().get("law_failed.regulator"))
        assert live.status()["reason"].startswith("pi, as fallback")


def test_telemetry_is_the_status_and_outlives_its_broker(tmp_path):
    def listen(port):
        heard, client = queue.SimpleQueue(), Client(CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("rack/one")
        client.on_message = lambda _, __, message: heard.put(json.loads(message.payload))
        client.connect("127.0.0.1", port)
        client.loop_start()
        try:
            return heard.get(timeout=60)
        finally:
            client.disconnect()
            client.loop_stop()

    with run_broker() as port:
        live = Live(tmp_path, port, telemetry={"topic": "rack/one", "every": "0.1s"}).start()
        first = listen(port)
    with live:
        live.api.post("/stop").raise_for_status()
        with run_broker(port):
            assert (first["mode"], listen(port)["mode"]) == ("automatic", "stopped")
        assert first.keys() == live.status().keys()


def test_a_note_cannot_pose_as_a_log_line(site, caplog):
    caplog.set_level(logging.INFO, "daemon")
    site.api.post("/notes", json={"text": "Foam\n<2>alarm: trip.ph"}).raise_for_status()
    assert "note: note: Foam <2>alarm: trip.ph" in caplog.messages


def test_a_terminal_that_inherits_the_journals_variable_gets_times_and_no_priorities():
    program = "from daemon.service.systemd import *; set_up_logging(); logging.warning('foam')"
    env = os.environ | {"JOURNAL_STREAM": "1:1"}
    logged = subprocess.run([sys.executable, "-c", program], env=env, capture_output=True, text=True).stderr
    assert re.fullmatch(r"\d{4}-\d\d-\d\d [\d:,]+ WARNING foam\n", logged)


def test_the_process_stays_lean_and_ends_in_good_order(broker, tmp_path, systemd):
    with Live(tmp_path, broker, control={"update_every": "1h"}) as live:
        live.log.touch()
        stream = f"{live.log.stat().st_dev}:{live.log.stat().st_ino}"
        live.spawn(env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1", "JOURNAL_STREAM": stream})
        live.post_result(1.5, time.time() - 3600).raise_for_status()
        for route in ("/status", "/trends", "/export", f"{live.url}/", f"{live.url}/console/plotly.min.js"):
            live.api.get(route).raise_for_status()
        wait_until(lambda: live.plant.ml_min > 0)
        systemd()
        live.process.send_signal(signal.SIGTERM)
        assert live.process.wait(60) == 0
        wait_until(lambda: live.plant.ml_min == 0)
    assert "STOPPING=1" in systemd()
    lines = live.log.read_text().splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines if line.startswith("import time:")}
    assert "uvicorn" in loaded
    assert loaded & {"sim_plant", "matplotlib", "plotly", "cvxpy", "amqtt", "apprise", "pandas"} == set()
    assert f"<6>simulated is running at {live.url}" in lines
