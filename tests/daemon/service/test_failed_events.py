"""An event is all or nothing, wherever in the core it fails."""

import pytest

from daemon.core import actions, supervisor
from daemon.core import events as e
from daemon.core.alarms import AlarmBoard
from daemon.core.core import Core
from daemon.core.laws import LawRunner
from daemon.journal.reader import read_journal
from daemon.journal.replay import replay
from regulator.guards.ph_taper import PhTaper
from regulator.laws.pi import PI
from regulator.laws.zone import Zone
from tests.support.trial import Puppet, Trial, everything_in


def broken(*_, **__):
    raise ZeroDivisionError("a bug")


@pytest.mark.parametrize(
    "where", [(LawRunner, "follow"), (PhTaper, "check"), (AlarmBoard, "update"), (Core, "_values")]
)
def test_the_state_is_as_it_was(monkeypatch, where):
    trial, untouched = Trial(Puppet()), Trial(Puppet())
    for each in (trial, untouched):
        each.wait("2h", ph=6.8)
    result = e.LabResult(9, trial.now - 3600, "cod", 9.0, status="queried", expected=1.5)
    config = trial.core.state.configured.config
    with monkeypatch.context() as patch:
        patch.setattr(*where, broken)
        for event in (
            e.Tick(trial.now + 900, 12.0),
            e.Started(trial.now + 9e5),
            e.ResultsRecorded(trial.now, "Ana", (result,)),
            e.LawChosen(trial.now, "Ana", "pi"),
            e.GuardBypassed(trial.now, "Ana", "ph", trial.now + 60),
        ):
            with pytest.raises(ZeroDivisionError):
                trial.core.handle(event)
        edited = config | {"reactor": {"volume_l": 5}}
        with pytest.raises(ZeroDivisionError):
            trial.core.reconfigure(e.Configured(trial.now, "file", edited, trial.core.setup.tune()))
    assert trial.wait("2h") == untouched.wait("2h")
    assert everything_in(trial.core) == everything_in(untouched.core)


def assert_replay_is_exact(site):
    with read_journal(site.state_dir) as journal:
        assert all(step.recorded == step.outcome.decision for step in replay(journal))


def test_an_action_that_meets_a_bug_is_refused_and_alarms_and_holds_the_feed(site, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(actions, "_chore", broken)
        refused = site.api.post("/chores", json={"chore": "tubing"})
    assert (refused.status_code, "nothing was recorded" in refused.text) == (500, True)
    assert (site.status()["feed_ml_min"], site.alarms()["internal_error"]) == (0, "unacknowledged")
    site.restart()
    held = site.api.put("/mode", json={"mode": "manual", "feed_ml_min": 1.1}).json()["feed_after_ml_min"]
    assert held == pytest.approx(site.status()["usual_ml_min"])
    assert site.api.post("/alarms/internal_error/acknowledge").json()["feed_after_ml_min"] == pytest.approx(
        1.1
    )
    assert_replay_is_exact(site)


def test_while_every_update_fails_the_feed_is_off_and_a_stop_still_takes_effect(site, monkeypatch):
    site.advance("20min")
    with monkeypatch.context() as patch:
        patch.setattr(supervisor, "decide", broken)
        site.advance("20min")
        pumped_ml = site.rig.pumped_ml
        site.advance("1h")
        assert (site.rig.pumped_ml, site.alarms()["internal_error"]) == (pumped_ml, "unacknowledged")
        site.api.post("/stop").raise_for_status()
    site.restart()
    assert site.status()["mode"] == "stopped"
    assert_replay_is_exact(site)


def test_a_law_that_cannot_be_started_is_refused_and_never_blocks_a_start(site, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Zone, "__init__", broken)
        assert site.api.put("/law", json={"law": "zone"}).status_code == 409
        assert (site.status()["law"], site.alarms()) == ("regulator", {})
    site.api.put("/law", json={"law": "zone"}).raise_for_status()
    site.stop()
    monkeypatch.setattr(Zone, "__init__", broken)
    site.start()
    site.advance("20min")
    assert site.status()["feed_ml_min"] > 0


def test_the_alarm_of_a_fallback_clears_when_it_is_no_longer_asked(monkeypatch):
    trial = Trial(Puppet())
    with monkeypatch.context() as patch:
        patch.setattr(trial.core.setup.process.laws["regulator"], "propose", broken)
        patch.setattr(PI, "propose", broken)
        trial.wait("20min")
    assert trial.active == {"law_failed.regulator", "law_failed.pi"}
    trial.wait("2h")
    assert trial.active == set()
