"""With no room to write, control and the guards go on, and nothing is acknowledged that is not on disk."""

import resource
import time

import pytest

from daemon.journal import schema, writer
from daemon.journal.reader import read_journal
from daemon.service import recorder
from tests.support.commands import digesterd
from tests.support.live import Live
from tests.support.waiting import wait_until


def limit_pages(site, pages):
    """SQLite takes a limit that is too low to mean the file's present size."""
    service = site.daemon.service
    site.call(
        service.inspect(lambda _: service.recorder.journal.db.execute(f"PRAGMA max_page_count = {pages}"))
    )


@pytest.fixture
def full(site):
    site.advance("1h")
    limit_pages(site, 1)
    site.advance("12h")
    assert site.alarms()["storage"] == "unacknowledged"
    return site


def test_results_are_refused_honestly_and_all_else_is_written_once_there_is_room(full):
    before, pumped_ml = full.status(), full.rig.pumped_ml
    refused = full.post_result(2.5)
    assert (refused.status_code, "disk is full" in refused.json()["detail"]) == (507, True)
    assert full.api.put("/setpoint", json={"value": 2, "unit": "g/L"}).status_code == 507
    assert full.status() == before
    full.advance("1h")
    assert full.rig.pumped_ml > pumped_ml

    limit_pages(full, 10**6)
    assert (full.post_result(2.5).status_code, full.post_result(2.5).json()["id"]) == (201, 1)
    full.advance("1h")
    assert full.alarms()["storage"] == "cleared"
    assert None not in full.api.get("/trends").json()["series"]["ph"]["mean"]
    assert digesterd("replay", full.state_dir).returncode == 0


def test_a_stop_needs_no_room_and_survives_a_restart(full):
    assert full.api.post("/stop").json()["feed_after_ml_min"] == 0
    full.restart()
    assert full.status()["mode"] == "stopped"
    full.api.put("/mode", json={"mode": "automatic"}).raise_for_status()
    full.restart()
    assert full.status()["mode"] == "automatic"


def test_a_stop_that_cannot_be_recorded_at_all_acts_and_says_so(full):
    (full.state_dir / "stopped").symlink_to("nowhere/stopped")
    answer = full.api.post("/stop")
    assert (answer.status_code, answer.json()["detail"][:19]) == (507, "the feed is stopped")
    pumped_ml = full.rig.pumped_ml
    full.advance("1h")
    assert (full.status()["mode"], full.rig.pumped_ml) == ("stopped", pumped_ml)


def test_what_waits_in_memory_is_bounded_and_the_state_outlives_the_loss(full, monkeypatch):
    monkeypatch.setattr(writer, "MAX_BACKLOG", 300)
    full.advance("30h")
    assert full.daemon.service.recorder.journal.waiting < 320
    limit_pages(full, 10**6)
    full.advance("20min")
    before = full.status()
    full.restart()
    assert full.status() == before
    assert "sample_overdue" in [line["subject"] for line in full.api.get("/audit").json()["entries"]]


def test_there_is_an_alarm_before_the_disk_is_full(site, monkeypatch):
    monkeypatch.setattr(recorder, "_LOW_SPACE_BYTES", 10**18)
    site.advance("20min")
    assert "storage" in site.alarms()
    assert site.post_result(1.5).status_code == 201


def test_a_trip_acts_and_survives_a_kill_while_the_kernel_refuses_every_write(broker, tmp_path):
    with Live(tmp_path, broker, signals={"temperature_c": {"delay": "0s", "max_jump": 50}}) as live:
        live.spawn()
        assert live.post_result(1.5, time.time() - 3600).status_code == 201
        resource.prlimit(live.process.pid, resource.RLIMIT_FSIZE, (0, 0))
        wait_until(lambda: "storage" in live.alarms())
        assert live.post_result(1.6, time.time() - 600).status_code == 507
        assert live.plant.ml_min > 0

        live.plant.readings["temperature_c"] = 47.0
        wait_until(lambda: live.status()["state"] == "tripped" and live.plant.ml_min == 0)
        wait_until((live.state_dir / "stopped").exists)
        live.kill()
        live.plant.readings["temperature_c"] = 35.0
        heard = len(live.plant.commands)
        assert live.start().status()["mode"] == "stopped"
        wait_until(lambda: len(live.plant.commands) > heard + 3)
        assert {ml_min for _, ml_min in live.plant.commands[heard:]} == {0}
    with read_journal(live.state_dir) as journal:
        assert [version.result.value for version in journal.results()] == [1.5]


def test_a_start_with_no_room_is_refused_without_blaming_the_journal(broker, tmp_path):
    with Live(tmp_path, broker) as live:
        live.start().stop()
        before = (live.state_dir / schema.FILE_NAME).read_bytes()
        live.spawn(wait=False, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)))
        assert live.process.wait(120) == 2
    assert "free space" in live.log.read_text()
    assert (live.state_dir / schema.FILE_NAME).read_bytes() == before
