"""The feed through gaps, modes and failing laws."""

import math
from itertools import pairwise

import pytest

from daemon.core import events as e
from regulator.laws.pi import PI
from regulator.laws.regulator import Regulator
from tests.support.trial import HOURLY, MOST, STEP, Trial, fault

pytestmark = pytest.mark.slow

LAWS = pytest.mark.parametrize("law", ["regulator", "pi"])


def settled(law="regulator", **tables):
    trial = Trial(control=HOURLY | {"law": law}, **tables)
    trial.wait("20d")
    assert trial.rig.truth["cod_g_l"] == pytest.approx(1.5, rel=0.05)
    return trial


def largest_step(feeds):
    return max(abs(after - before) for before, after in pairwise(feeds))


@LAWS
@pytest.mark.parametrize("strength", [12, 34])
def test_the_first_result_after_a_week_makes_a_bounded_move_and_the_loop_recovers(law, strength):
    plant = fault("missed_results", "20d", "7d") | {"changes": [{"at": "22d", "feed_cod_g_l": strength}]}
    trial = settled(law, plant=plant)
    usual, feeds = trial.feed, trial.wait("25d")
    assert largest_step(feeds) < 1.01 * STEP
    assert usual / 3 < min(feeds) <= max(feeds) < 1.5 * usual
    assert trial.rig.truth["cod_g_l"] == pytest.approx(1.5, rel=0.05)


@LAWS
def test_a_weekend_without_samples_changes_nothing(law):
    trial = settled(law, lab={"days_off": ["sat", "sun"]})
    usual, raised = trial.feed, len(trial.raised)
    assert trial.wait("7d") == pytest.approx([usual] * 168, rel=0.05)
    assert set(trial.raised[raised:]) <= {"sample_wanted"}


@pytest.mark.parametrize("law", ["regulator", "pi", "active", "predictive"])
@pytest.mark.parametrize("how", ["manual", "stopped", "tripped", "link lost"])
def test_days_away_from_the_law_wind_nothing_up(law, how):
    faults = {
        "tripped": fault("stuck", "481h", "3d", signal="temperature_c", size=50),
        "link lost": fault("link_loss", "481h", "3d"),
    }
    trial = settled(law, plant=faults.get(how, {}))
    usual = trial.feed
    if how not in faults:
        trial.order(e.ModeSet, how, 0.1 if how == "manual" else None)
    trial.wait("76h")
    assert trial.rig.truth["cod_g_l"] < 0.8
    trial.order(*((e.TripReset, "trip.temperature_c") if how == "tripped" else (e.ModeSet, "automatic")))
    assert max(trial.wait("12d")) < 1.3 * usual
    assert trial.rig.truth["cod_g_l"] == pytest.approx(1.5, rel=0.05)


@LAWS
def test_weeks_at_the_highest_feed_wind_nothing_up(law):
    trial = Trial(control=HOURLY | {"law": law, "max_feed": "0.5 /d", "setpoint": "2.5 g/L"})
    assert trial.wait("25d")[-1] == 0.5
    trial.order(e.SetpointSet, 1.5)
    assert trial.wait("30h")[-1] < 0.49


def test_new_gains_take_over_without_a_bump():
    trial = Trial(control={"law": "pi"})
    before = trial.wait("30h")[-1]
    old = trial.core.state.configured
    tuned = {
        "pi": {key: 3 * gain if isinstance(gain, float) else gain for key, gain in old.tuned["pi"].items()}
    }
    trial.core.reconfigure(e.Configured(trial.now, "config file", old.config, tuned))
    assert trial.feed == pytest.approx(before)
    feeds = [before, *trial.wait("3h")]
    assert largest_step(feeds) < abs(feeds[-1] - before) / 5


def infeasible(*_):
    raise ArithmeticError("the problem is infeasible")


@pytest.mark.parametrize("failure", [infeasible, lambda *_: math.nan, lambda *_: math.inf, "slow"])
def test_a_failing_law_gives_way_to_its_fallback_and_comes_back(monkeypatch, failure):
    trial = Trial()
    before = trial.wait("30h")[-1]
    with monkeypatch.context() as patch:
        if failure == "slow":
            trial.handle(e.LawOverran(trial.now, 9.0))
        else:
            patch.setattr(Regulator, "propose", failure)
        assert trial.wait("10min") == pytest.approx([before], rel=0.02)
        assert trial.reason.startswith("pi, as fallback")
        assert "law_failed.regulator" in trial.active
    assert largest_step(trial.wait("4h")) < 0.01 * MOST
    assert (trial.reason, "law_failed.regulator" in trial.active) == ("regulator", False)


def test_when_every_law_fails_the_feed_is_held_and_still_guarded(monkeypatch):
    trial = Trial(plant=fault("stuck", "36h", signal="ph", size=6.3))
    before = trial.wait("30h")[-1]
    for law in (Regulator, PI):
        monkeypatch.setattr(law, "propose", infeasible)
    feeds = trial.wait("5h")
    assert 0.7 * before < min(feeds) <= max(feeds) <= before
    assert trial.reason == "held: every law has failed"
    assert trial.raised.count("law_failed.pi") == 1
    assert trial.wait("2h")[-1] == 0


def test_a_failing_soft_sensor_alarms_and_control_goes_on(monkeypatch):
    trial, undisturbed = Trial(), Trial().wait("6h")
    monkeypatch.setattr(type(trial.core.laws.monitor), "estimate", infeasible)
    assert trial.wait("6h") == undisturbed
    assert trial.raised.count("estimator_failed") == 1
