"""The law that learns, alone, on reactors of which it is told only the operating point."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import odeint

from regulator.adaptive.learner import Learner
from regulator.interface import NEW_BATCH, Context, Measurement, Span
from regulator.laws.regulator import Observer, Regulator, RegulatorSettings
from regulator.models.digester import DigesterModel
from regulator.models.two_state import Kinetics, rates, steady_state
from regulator.settings import DAY, HOUR

STEP_S = 6 * HOUR


def context(feed=0.1, setpoint=2.0, period_s=DAY, **model):
    table = DigesterModel(**{"feed_cod_g_l": 30} | model)
    known = Context(table, 1, setpoint, feed, 0, 3 * feed, period_s, 0, 0.03, frozenset())
    return replace(known, model=table.completed(known))


def settled(learner, feed=0.1, cod=2.0):
    state = learner.start(Span(0, 1, feed, 2.0, {}))
    for day in range(4):
        state = learner.correct(state, Measurement(day * DAY, "cod", cod), 2.0)
        state = learner.advance(state, Span(day * DAY, (day + 1) * DAY, feed, 2.0, {}))
    return state


@pytest.mark.parametrize(
    ("truth", "feed_cod", "first_cod", "setpoint", "period_d"),
    [
        (Kinetics(0.2, 12, 1), 60, 3, 3, 3.5),  # 25 days' retention
        (Kinetics(0.6, 0.1, 0.1), 1, 0.1, 0.06, 1),  # 8 hours', starting far above the set-point
        (Kinetics(1.25, 4.96, 0.5), 27, 1, 2, 7),  # far below it, and one sample a week
    ],
)
def test_it_finds_the_feed_that_holds_the_setpoint_after_a_loss_of_activity(
    truth, feed_cod, first_cod, setpoint, period_d
):
    biomass, feed = steady_state(first_cod, feed_cod, truth)
    learner = Learner(context(feed, setpoint, period_d * DAY, feed_cod_g_l=feed_cod))
    state, reactor = learner.start(Span(0, 1, feed, setpoint, {})), [biomass, first_cod]
    per_period = round(period_d * DAY / STEP_S)
    for step in range(16 * per_period):
        if step == 8 * per_period:
            assert reactor[1] == pytest.approx(setpoint, rel=0.05)
            truth = truth._replace(mu_max=0.75 * truth.mu_max)
        if step % per_period == 0:
            state = learner.correct(state, Measurement(step * STEP_S, "cod", reactor[1]), setpoint)
        feed = learner.propose(state, setpoint)
        reactor = odeint(lambda x, _, *p: rates(*x, *p), reactor, [0, STEP_S / DAY], (feed, feed_cod, truth))[
            -1
        ]
        state = learner.advance(state, Span(step * STEP_S, (step + 1) * STEP_S, feed, setpoint, {}))
    assert reactor[1] == pytest.approx(setpoint, rel=0.05)


def test_the_feed_stays_until_the_first_result_and_then_rises_one_step_for_each():
    learner = Learner(context())
    state = learner.start(Span(0, 1, 0.1, 2.0, {}))
    assert learner.propose(state, 9.0) == 0.1
    state = learner.correct(state, Measurement(0, "cod", 0.5), 2.0)
    state = learner.advance(state, Span(0, 9 * DAY, 0.15, 2.0, {}))
    assert learner.propose(state, 2.0) == pytest.approx(0.15)


@pytest.mark.parametrize("analyte", ["influent_cod", NEW_BATCH])
def test_news_of_a_stronger_feed_cuts_it_before_cod_rises(analyte):
    learner = Learner(context())
    state = settled(learner)
    told = learner.correct(state, Measurement(4 * DAY, analyte, 45), 2.0)
    assert learner.propose(told, 2.0) < 0.85 * learner.propose(state, 2.0)


@pytest.mark.parametrize(
    ("value", "bound", "cuts"), [(1, "above", False), (3, "above", True), (9, "below", False)]
)
def test_a_bound_counts_only_against_what_was_expected(value, bound, cuts):
    learner = Learner(context())
    state = settled(learner)
    after = learner.correct(state, Measurement(4 * DAY, "cod", value, bound), 2.0)
    assert np.sign(learner.propose(after, 2.0) - learner.propose(state, 2.0)) == -cuts


@settings(max_examples=25)
@given(st.lists(st.tuples(st.floats(0, 200), st.floats(0, 0.3), st.floats(0, 4)), max_size=8))
def test_no_history_gives_a_feed_that_is_not_a_number(history):
    learner = Learner(context())
    state = learner.start(Span(0, 1, 0.1, 2.0, {}))
    for cod, feed, days in history:
        state = learner.correct(state, Measurement(0, "cod", cod), 2.0)
        state = learner.advance(state, Span(0, days * DAY, feed, 2.0, {}))
        assert math.isfinite(state @ state)
        assert 0 <= learner.propose(state, 2.0) <= 0.45


def test_given_kinetics_or_gains_keep_the_published_law():
    def estimator(gains, **model):
        return type(Regulator(RegulatorSettings(**gains), context(0.5, **model), None).estimator)

    assert estimator({}) is Learner
    assert estimator({}, mu_max_per_day=1.25) is Observer
    assert estimator({"kd": [0.16, -0.36], "gd1": [-0.14, 0.69], "gd2": [-0.18]}) is Observer


@pytest.mark.parametrize(("value", "bound"), [(2.2, "above"), (1.0, "below")])
def test_a_bound_is_no_ground_for_more_feed(value, bound):
    learner = Learner(context(setpoint=4.0, recent_cod_g_l=2.0))
    for state in (learner.start(Span(0, 1, 0.1, 4.0, {})), settled(learner)):
        bounded = learner.correct(state, Measurement(4 * DAY, "cod", value, bound), 4.0)
        assert learner.propose(bounded, 4.0) <= 0.1 + 1e-9
    assert learner.propose(settled(learner), 4.0) > 0.11


@pytest.mark.parametrize("flow", [0.0, 8.0])
def test_it_does_not_take_a_dose_or_the_time_between_two_for_the_usual_feed(flow):
    learner = Learner(replace(context(), pulses_per_day=2))
    assert learner.propose(learner.start(Span(0, 600, flow, 2.0, {})), 2.0) == 0.1


def test_it_does_not_chase_a_small_error_in_a_cod_that_is_inert():
    learner, feed = Learner(context()), 0.1
    state = learner.start(Span(0, 1, feed, 2.0, {}))
    for day in range(20):
        state = learner.correct(state, Measurement(day * DAY, "cod", 1.8), 2.0)
        feed = learner.propose(state, 2.0)
        state = learner.advance(state, Span(day * DAY, (day + 1) * DAY, feed, 2.0, {}))
    assert 0.1 < feed < 0.2


@pytest.mark.parametrize(("cod", "resumes"), [(0.5, True), (3.0, False)])
def test_after_a_week_without_feed_a_low_result_brings_much_of_it_back(cod, resumes):
    learner = Learner(context())
    state = learner.advance(settled(learner), Span(20 * DAY, 27 * DAY, 0.0, 2.0, {}))
    state = learner.correct(state, Measurement(27 * DAY, "cod", cod), 2.0)
    assert (learner.propose(state, 2.0) > 0.04) == resumes
