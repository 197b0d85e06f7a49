import math
from dataclasses import replace

import pytest

from regulator.estimators.uptake import SludgeObserver
from regulator.interface import Measurement
from regulator.laws.active import ActiveSettings, DigesterActive, DigesterActiveSettings, SludgeActive
from regulator.laws.sludge_pi import SludgePI, SludgePISettings
from regulator.models.activated_sludge import SludgeModel
from regulator.models.digester import DigesterModel
from regulator.settings import SettingError
from tests.support.methods import LastResult, context_for, hold, proposal

CONTEXT = context_for(SludgeModel(), 150, (3000, 7000, 10000), volume_l=15e6)
OBSERVER = SludgeObserver(None, CONTEXT)
ACTIVE = SludgeActive(ActiveSettings(), CONTEXT, OBSERVER)
PI = SludgePI(SludgePISettings(), CONTEXT, OBSERVER)
ON_TARGET = {"cod_mg_l": 150.0}


def uptake(state):
    return OBSERVER.estimate(state).details["uptake_mg_l_d"]


def test_the_uptake_estimate_closes_a_step_with_the_observers_time_constant():
    state = hold(OBSERVER, None, 6000, 150, ON_TARGET, 600)
    before, after = (6000 * 2800 - 6525 * 150) / 15000, (7000 * 2800 - 7525 * 150) / 15000
    assert uptake(state) == pytest.approx(before)
    state = hold(OBSERVER, state, 7000, 150, ON_TARGET, 600, spans=144)
    assert uptake(state) == pytest.approx(after + (before - after) / math.e)


def test_a_rise_in_cod_lowers_the_uptake_by_the_gain_times_the_rise():
    state = hold(OBSERVER, None, 7000, 150, ON_TARGET, 600)
    risen = hold(OBSERVER, state, 7000, 150, {"cod_mg_l": 160.0}, 600)
    assert uptake(risen) - uptake(state) == pytest.approx(-10, rel=0.01)


@pytest.mark.parametrize("law", [ACTIVE, PI])
def test_a_plant_at_rest_keeps_its_feed_even_through_a_loss_of_the_analyser(law):
    state = hold(law.estimator, None, 6900, 150, ON_TARGET, 600, spans=10)
    assert proposal(law, state, 150, **ON_TARGET) == pytest.approx(6900)
    assert proposal(law, hold(law.estimator, state, 6900, 150, {}, 3600, spans=48), 150) == pytest.approx(
        6900
    )


@pytest.mark.parametrize("law", [ACTIVE, PI])
def test_months_at_a_limit_wind_nothing_up(law):
    low = {"cod_mg_l": 100.0}
    month = hold(law.estimator, None, 6000, 150, low, 3600, spans=24 * 30)
    year = hold(law.estimator, month, 6000, 150, low, 3600, spans=24 * 90)
    assert 6000 < proposal(law, year, 150, **low) < 6500
    assert proposal(law, year, 150, **low) == pytest.approx(proposal(law, month, 150, **low))


def test_the_pi_doubles_its_first_move_in_one_integral_time():
    high = {"cod_mg_l": 160.0}
    state = hold(PI.estimator, None, 7000, 150, high, 600)
    first = proposal(PI, state, 150, **high) - 7000
    assert first == pytest.approx(-1.5 * 10 * 15000 / 2800)
    for _ in range(7 * 24):
        state = hold(PI.estimator, state, proposal(PI, state, 150, **high), 150, high, 3600)
    assert proposal(PI, state, 150, **high) - 7000 == pytest.approx(2 * first, rel=0.01)


def test_design_gives_the_pi_that_the_active_law_amounts_to():
    shown = SludgeActive.review(ActiveSettings(), CONTEXT)["as_a_pi"]
    twin = SludgePISettings(kp_per_day=shown["kp_per_day"], integral_time=f"{shown['integral_time_h']:.3f}h")
    assert SludgePI.review(twin, CONTEXT)["as_a_pi"] == pytest.approx(shown, rel=1e-4)

    def move_after_a_day_too_high(law):
        state = hold(law.estimator, None, 7000, 150, ON_TARGET, 600)
        for _ in range(144):
            feed = proposal(law, state, 150, cod_mg_l=160.0)
            state = hold(law.estimator, state, feed, 150, {"cod_mg_l": 160.0}, 600)
        return feed - 7000

    # The PI turns a load into a flow by Sf, and the active law by Sf - yd.
    same = move_after_a_day_too_high(SludgePI(twin, CONTEXT, OBSERVER)) * 2800 / 2650
    assert move_after_a_day_too_high(ACTIVE) == pytest.approx(same, rel=0.02)


def test_a_configured_set_point_above_the_feeds_cod_is_refused():
    with pytest.raises(SettingError, match=r"control\.setpoint"):
        SludgeActive.tune(ActiveSettings(), context_for(SludgeModel(), 2900, (0, 7000, 10000)))


@pytest.mark.parametrize(
    ("law", "settings"),
    [(SludgeActive, ActiveSettings(error_gain_per_day=49)), (SludgePI, SludgePISettings(kp_per_day=50))],
)
def test_gains_too_high_for_the_pump_update_are_refused(law, settings):
    assert law.tune(settings, replace(CONTEXT, update_s=3400)) == settings
    with pytest.raises(SettingError, match=r"control\.update_every.* 58 min"):
        law.tune(settings, replace(CONTEXT, update_s=3600))


def test_a_set_point_above_the_feeds_cod_asks_for_no_feed():
    state = hold(ACTIVE.estimator, None, 7000, 2900, ON_TARGET, 3600, spans=48)
    assert proposal(ACTIVE, state, 2900) == 0


def test_on_the_digester_lab_results_reach_the_law_through_the_soft_sensor():
    context = context_for(DigesterModel(), 1.5, (0.02, 0.47, 1.5))
    law = DigesterActive(DigesterActiveSettings(), context, LastResult(None, context))
    state = hold(law.estimator, None, 0.47, 1.5, {}, 600)
    assert proposal(law, state, 1.5) == pytest.approx(0.47)
    state = law.estimator.correct(state, Measurement(600, "cod", 1.8), 1.5)
    assert proposal(law, hold(law.estimator, state, 0.47, 1.5, {}, 600), 1.5) < 0.4
    analysed = hold(law.estimator, state, 0.47, 1.5, {"cod_g_l": 1.5}, 600)
    assert proposal(law, analysed, 1.5) == pytest.approx(0.47), "an analyser comes first"
