"""A restart, from a checkpoint or without one, leaves the core exactly where it would have been."""

import json
import sqlite3
from contextlib import closing

import pytest

from daemon.core import actions
from daemon.core.events import Noted
from daemon.journal import schema
from daemon.journal.reader import read_journal
from daemon.journal.replay import replay
from daemon.service import recorder
from daemon.service.recorder import Recorder
from daemon.simulation.scenario import built_in
from tests.support.commands import digesterd, refusal
from tests.support.kills import kill_repeatedly
from tests.support.live import Live
from tests.support.site import scenario
from tests.support.trial import everything_in


def assert_restart_equals_full_replay(site):
    site.stop()
    with read_journal(site.state_dir) as journal:
        assert journal.checkpoint()[0] > 10
        for step in replay(journal):
            assert step.recorded == step.outcome.decision, step.seq
    core = site.daemon.service.recorder.core
    core.state.first_states = {}  # left over from the checkpoint that it resumed from
    assert everything_in(core) == everything_in(step.core)


def tamper(site, statement):
    with closing(sqlite3.connect(site.state_dir / schema.FILE_NAME)) as db:
        db.executescript(statement)


@pytest.fixture(autouse=True)
def frequent_checkpoints(monkeypatch):
    monkeypatch.setattr(recorder, "CHECKPOINT_EVERY", 17)


@pytest.mark.parametrize("law", ["regulator", "pi", "predictive"])
def test_resuming_from_checkpoints_equals_a_full_replay_bit_for_bit(make_site, law):
    control = {"law": law, "update_every": "30min", "poll_every": "30min"}
    site = make_site(scenario(control=control, lab={"horizon": "1d"}), technician=True)
    deeds = [
        lambda: site.post_result(1.7, hours_ago=9),
        lambda: site.api.put("/setpoint", json={"value": 1.8, "unit": "g/L"}),
        lambda: site.post_result(9.0, hours_ago=20),  # queried, and about to pass the horizon
        lambda: site.api.put("/law", json={"law": law, "shadow": "pi"}),
        lambda: site.post_result(12.0, hours_ago=2),
        lambda: site.api.post(f"/lab-results/{site.status()['queried'][-1]['id']}/retract"),
        lambda: site.api.post("/feed-batches", json={"value": 30, "unit": "g/L"}),
        lambda: site.api.put("/mode", json={"mode": "manual", "feed_ml_min": 0.5}),
        lambda: site.api.put("/mode", json={"mode": "automatic"}),
    ]
    for number, deed in enumerate(deeds):
        site.advance("5h")
        deed().raise_for_status()
        site.advance("1h")
        site.restart("3h" if number == 3 else "0s")
    site.advance("2h")
    assert_restart_equals_full_replay(site)


@pytest.mark.parametrize("name", sorted(set(built_in()) - {"pilot", "tour", "constant", "overload", "rig"}))
def test_so_it_does_for_every_other_process_and_law(make_site, name):
    site = make_site(name, technician=True)
    for _ in range(3):
        site.advance(f"{30 * site.config.control.update_every}s")
        site.restart()
    site.advance(f"{3 * site.config.control.update_every}s")
    assert_restart_equals_full_replay(site)


@pytest.mark.parametrize(
    "harm",
    [
        "DELETE FROM checkpoints",
        "UPDATE checkpoints SET body = substr(body, 1, 200)",
        "UPDATE checkpoints SET body = 'text'",
        "UPDATE checkpoints SET format = 0",
    ],
)
def test_checkpoints_are_disposable(site, harm):
    site.advance("5h")
    site.post_result(2.0).raise_for_status()
    before = site.status()
    site.stop()
    tamper(site, harm)
    site.start()
    assert site.status() == before


def test_a_short_outage_makes_no_bump_and_a_stop_stays_stopped(site):
    site.advance("6h")
    before = site.post_result(1.8).json()["feed_after_ml_min"]
    site.restart("10min")
    assert site.status()["feed_ml_min"] == pytest.approx(before, rel=0.05)
    site.api.post("/stop").raise_for_status()
    pumped_ml = site.rig.pumped_ml
    site.restart("5h")
    site.advance("1h")
    assert (site.status()["mode"], site.rig.pumped_ml) == ("stopped", pumped_ml)
    assert "outage" in site.alarms()


def test_a_kill_between_an_action_and_its_outcome_loses_neither(site):
    site.stop()
    killed = Recorder(site.config)
    killed.journal.store(Noted(killed.last_time, "Ana", "Foam on top"))
    killed.journal.db.close()
    site.start()
    (note,) = site.api.get("/audit", params={"kind": "note"}).json()["entries"]
    assert (note["actor"], note["text"]) == ("Ana", "Foam on top")


def test_a_stored_action_that_meets_a_bug_does_not_block_the_next_start(site, monkeypatch):
    site.api.post("/chores", json={"chore": "tubing"}).raise_for_status()
    site.stop()
    tamper(site, "DELETE FROM checkpoints")
    monkeypatch.setattr(actions, "_chore", lambda *_: 1 / 0)
    site.start()
    site.advance("1h")
    assert (site.rig.pumped_ml > 0, "internal_error" in site.alarms()) == (True, True)


def test_sigkill_under_load_loses_nothing_that_was_acknowledged(broker, tmp_path):
    with Live(tmp_path, broker) as live:
        counts = kill_repeatedly(live, 4)
    assert counts.pop("acknowledged") >= 3
    assert {name: n for name, n in counts.items() if n} == {"kills": 4, "integrity": "ok"}
    assert "Traceback" not in live.log.read_text()


def test_config_changes_are_audited_and_make_no_bump(site):
    site.advance("6h")
    before = site.post_result(1.9).json()["feed_after_ml_min"]
    site.restart()
    assert site.api.get("/audit", params={"kind": "config"}).json()["entries"] == []
    site.restart(model={"feed_cod_g_l": 24}, notify={"least_priority": "low"})
    lines = {e["subject"]: e for e in site.api.get("/audit", params={"kind": "config"}).json()["entries"]}
    changes = {key: (line["actor"], line["old"], line["new"]) for key, line in lines.items()}
    assert changes["model.feed_cod_g_l"] == ("config file", "27", "24")
    assert changes["notify.least_priority"] == ("config file", "medium", "low")
    assert any(key.startswith("laws.regulator") for key in changes), "the new gains"
    assert site.status()["feed_ml_min"] == pytest.approx(before)
    assert "config" in [mark["kind"] for mark in site.api.get("/trends").json()["marks"]]
    with read_journal(site.state_dir) as journal:
        assert journal.setup().context.model.feed_cod_g_l == 24
    site.advance("3h")
    assert_restart_equals_full_replay(site)


def test_a_new_release_takes_over_without_a_bump(site, monkeypatch):
    site.advance("6h")
    before = site.post_result(1.9).json()["feed_after_ml_min"]
    monkeypatch.setattr(recorder, "VERSION", "99.0")
    site.restart()
    (line,) = site.api.get("/audit", params={"kind": "config"}).json()["entries"]
    assert (line["subject"], line["new"]) == ("version", "99.0")
    assert site.status()["feed_ml_min"] == pytest.approx(before)
    site.advance("3h")
    assert_restart_equals_full_replay(site)


def test_replay_finds_a_decision_that_is_not_the_cores(site):
    site.advance("3h")
    assert digesterd("replay", site.state_dir).returncode == 0
    site.stop()
    tamper(site, "UPDATE decisions SET feed = feed * (1 + 1e-15) WHERE seq = 10")
    done = digesterd("replay", site.state_dir, "--json")
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["differing"], summary["first_difference"]["event"]) == (1, 1, 10)


def test_replay_shows_what_another_law_would_have_proposed(site, tmp_path):
    site.advance("6h")
    site.post_result(2.4).raise_for_status()
    site.advance("3h")
    file = tmp_path / "replay.csv"
    assert digesterd("replay", site.state_dir, "--law", "pi", "--csv", file).returncode == 0
    header, *_, last = (line.split(",") for line in file.read_text().splitlines())
    assert header == ["time_utc", "feed_ml_min", "reason", "pi_ml_min"]
    assert float(last[1]) == site.status()["feed_ml_min"] != float(last[-1])

    written = file.read_text()
    assert "regulator, adaptive, pi" in refusal("replay", site.state_dir, "--law", "pid", "--csv", file)
    assert "state directory" in refusal("replay", site.state_dir, "--csv", site.state_dir / schema.FILE_NAME)
    assert "cannot write" in refusal("replay", site.state_dir, "--csv", tmp_path / "no" / "such.csv")
    assert file.read_text() == written
    config = tmp_path / "plant.toml"
    config.write_text(f'[service]\nstate_dir = "{site.state_dir}"\n')
    assert "one of the files to be read" in refusal("replay", config, "--csv", config)
