"""`digesterd demo`, as a newcomer runs it."""

import re
import shlex
import signal
import socket
import subprocess
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from tests.support.commands import COMMAND, digesterd, spawned

pytestmark = pytest.mark.slow


@contextmanager
def demo(*words):
    """Yields the process, a client of its API, and the curl line that it printed."""
    with spawned("demo", "--port", 0, *words, stdout=subprocess.PIPE) as process:
        curl = next(line for line in process.stdout if "curl " in line)
        with httpx.Client(
            base_url=re.search(r"http://\S+/api/v1", curl)[0], timeout=60, trust_env=False
        ) as api:
            yield process, api, curl


def run_demo(*words):
    return subprocess.run([*COMMAND, "demo", *map(str, words)], capture_output=True, text=True, timeout=600)


def test_cod_comes_to_its_setpoint_and_the_same_state_dir_resumes(tmp_path):
    words = ("--port", 0, "--speed", "max", "--state-dir", tmp_path)
    first, second = run_demo(*words, "--days", 2), run_demo(*words, "--days", 6)
    assert (first.returncode, first.stderr, second.returncode, second.stderr) == (0, "", 0, "")
    assert "ran 6.00 days, to day 8.00" in second.stdout
    assert float(re.search(r"last lab result +(\S+)", second.stdout)[1]) == pytest.approx(1.5, abs=0.15)
    assert digesterd("replay", tmp_path).returncode == 0


def test_in_real_time_the_curl_line_works_and_its_result_outlives_a_kill(tmp_path):
    words = ("--speed", 1, "--no-technician", "--state-dir", tmp_path)
    with demo(*words) as (process, api, curl):
        now = datetime.fromisoformat(api.get("/status").json()["now"])
        assert abs(now - datetime.now(UTC)) < timedelta(minutes=1)
        assert '"accepted"' in subprocess.check_output(
            [*shlex.split(curl), "-s", "--noproxy", "*"], text=True
        )
        body = {"sampled_at": (now - timedelta(hours=5)).isoformat(), "value": 2600, "unit": "mg/L"}
        feed = api.post("/lab-results", json=body).json()["feed_after_ml_min"]
        process.kill()
        process.stdout.read()  # it ends only when the plant has gone too
    with demo(*words) as (process, api, _):
        assert len(api.get("/lab-results").json()["results"]) == 2
        assert api.get("/status").json()["feed_ml_min"] == pytest.approx(feed, rel=0.01)
        process.send_signal(signal.SIGINT)
        assert "Summary" in process.stdout.read()
        assert process.wait() == 0


def test_the_tour_shows_a_late_result_the_soft_sensor_and_a_guard():
    told = run_demo("--port", 0, "--scenario", "tour", "--speed", 20_000, "--days", 8.5).stdout
    story = r"Lab: COD was.*Plant: a new batch.*Soft sensor: the feed.*Lab: COD was.*Guard, Vital signals"
    assert re.search(story, told, re.DOTALL), told


def test_a_port_that_is_taken_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = run_demo("--port", taken.getsockname()[1])
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "cannot listen" in done.stderr
