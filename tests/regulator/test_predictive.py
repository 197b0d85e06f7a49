"""The predictive law, in closed loop through the core."""

import numpy as np
import pytest

from daemon.core import events as e
from daemon.simulation.loop import simulate
from regulator.laws.predictive import Predictive
from regulator.settings import DAY
from tests.support.site import merged, scenario
from tests.support.trial import Trial, fault, reloaded

pytestmark = pytest.mark.slow


def trial(name="pilot", **tables):
    return Trial(name=name, **merged({"control": {"law": "predictive"}}, tables))


def errors(run, first_day, last_day=np.inf):
    days = run.column("time_d")
    return (run.column("cod_g_l") - run.column("setpoint_cod_g_l"))[(first_day <= days) & (days <= last_day)]


@pytest.mark.parametrize("name", ["periodic", "pilot", "overload"])
def test_it_halves_the_error_of_the_regulator_and_moves_the_pump_smoothly(name):
    short = scenario(name, plant={"duration": "32d"})
    ours, theirs = (simulate(short.varied(law)) for law in ("predictive", "regulator"))
    assert ours.summary()["iae"] < 0.5 * theirs.summary()["iae"]
    feed = ours.column("dilution_per_day")
    assert np.abs(np.diff(feed)).mean() < 0.01 * feed.mean()
    assert {name for _, name in ours.alarms} <= {"sample_wanted"}


@pytest.mark.parametrize("name", ["pilot", "overload"])
@pytest.mark.parametrize("without", [[], ["gas_l_d"]])
def test_it_leaves_no_offset(name, without):
    loop = trial(name, plant={"without": without})
    loop.wait("25d")
    assert abs(errors(loop.run, 22).mean()) < 0.02


def test_it_soon_finds_a_feed_that_is_twice_as_strong_as_configured():
    run = simulate(scenario("constant", plant={"duration": "5d"}).varied("predictive", seed=3))
    assert run.summary()["iae"] < 1.2
    assert set(run.reasons[-144:]) == {"predictive"}


def test_it_is_half_way_to_a_scheduled_set_point_when_that_comes():
    loop = trial(control={"schedule": [{"after": "8d", "setpoint": "2.5 g/L"}]})
    loop.wait("7.7d")
    assert loop.rig.truth["cod_g_l"] == pytest.approx(1.5, abs=0.05)
    loop.wait("0.3d")
    assert loop.rig.truth["cod_g_l"] == pytest.approx(2.0, abs=0.25)


def test_it_is_half_way_even_where_the_feed_can_only_ramp_and_that_is_not_taken_for_souring():
    run = simulate(scenario("overload", plant={"duration": "15.5d"}).varied("predictive", seed=1))
    assert run.column("cod_g_l")[15 * 144] == pytest.approx(2.0, abs=0.15)
    assert {name for _, name in run.alarms} <= {"sample_wanted"}


def test_it_cancels_a_daily_load_that_it_is_told_of():
    def ripple(periods):
        loop = trial(
            plant={"parameters": {"ripple": 0.15}}, model={"load_periods": periods}, lab={"period": "8h"}
        )
        loop.wait("8d")
        return np.ptp(errors(loop.run, 6))

    assert ripple(["1d"]) < 0.4 * ripple([])


def test_an_announced_batch_is_met_without_a_gas_meter():
    def peak(announced):
        loop = trial(
            plant={"without": ["gas_l_d"], "changes": [{"at": "6.3d", "feed_cod_g_l": 34}]},
            model={"feed_cod_g_l": 20.4},
        )
        loop.wait("6d")
        if announced:
            loop.handle(e.BatchAnnounced(loop.now, "operator", starts_at=loop.now + 0.3 * DAY, strength=34.0))
        loop.wait("2d")
        return errors(loop.run, 6).max()

    assert peak(announced=True) < 0.3 * peak(announced=False)


def test_it_aims_lower_when_it_is_less_sure():
    loop = trial(plant={"without": ["gas_l_d"]} | fault("missed_results", "8d"))
    loop.wait("8d")
    sure = loop.core.laws.estimate.value
    loop.wait("3d")
    assert loop.core.laws.estimate.value < 0.98 * sure


def test_it_does_not_sour_the_reactor_for_a_set_point_even_without_guards():
    tables = {"model": {"ranges": {"setpoint_g_l": [1.5, 9]}}, "guards": {"enabled": False}}
    loop = trial("overload", control={"schedule": [{"after": "5d", "setpoint": "9 g/L"}]}, **tables)
    loop.wait("20d")
    assert loop.run.column("ph").min() > 6.6
    assert "too near souring" in loop.reason


def test_a_set_point_under_the_inert_cod_is_reported_and_does_not_starve_the_reactor():
    loop = trial("overload", plant={"parameters": {"feed_cod_g_l": 40}})
    loop.wait("25d")
    assert "setpoint_too_low" in loop.active
    assert np.mean(loop.wait("3d")) > 0.05


@pytest.mark.parametrize("analytes", [[], ["cod"]])
def test_with_a_pulsed_feed_it_follows_an_analyser_and_not_an_old_or_missing_result(analytes):
    loop = trial(
        pulses={"at": ["00:00", "06:00", "12:00", "18:00"], "flow": "100 mL/min"},
        signals={"cod_g_l": {}},
        plant={"technician": {"analytes": analytes}},
        lab={"period": "4d"},
    )
    loop.wait("7d")
    assert abs(errors(loop.run, 6).mean()) < 0.4


def test_the_regulator_takes_over_without_a_bump(monkeypatch):
    loop = trial()
    before = loop.wait("6.5d")[-1]
    monkeypatch.setattr(Predictive, "propose", lambda *_: float("nan"))
    feeds = loop.wait("3h")
    assert loop.reason.startswith("regulator, as fallback")
    assert np.abs(np.diff([before, *feeds])).max() < 0.02 * before


def test_it_resumes_from_a_checkpoint_exactly():
    loop = trial(lab={"horizon": "2d"})
    loop.wait("5.1d")
    twin, tick = reloaded(loop.core), e.Tick(loop.now + 600, 9.0)
    assert twin.handle(tick) == loop.core.handle(tick)
    assert twin.laws.estimate == loop.core.laws.estimate


def test_as_a_shadow_it_answers_a_stronger_feed_that_the_regulator_has_not_seen():
    loop = Trial(control={"shadow": "predictive"}, plant={"changes": [{"at": "8.3d", "feed_cod_g_l": 34}]})
    loop.wait("8.6d")
    assert loop.core.state.controller.shadow_feed < 0.7 * loop.feed
