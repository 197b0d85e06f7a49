"""The model of a config that gives no kinetics."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from regulator.interface import Context
from regulator.models.digester import RETENTION, DigesterModel
from regulator.models.two_state import Kinetics, steady_state
from regulator.settings import DAY


def completed(setpoint=3.0, start_feed=0.04, max_feed=0.06, **table):
    model = DigesterModel(**{"feed_cod_g_l": 60} | table)
    return model.completed(Context(model, 200, setpoint, start_feed, 0, max_feed, DAY, 0, 0.03, frozenset()))


def steady_feed(model, cod):
    return steady_state(cod, model.feed_cod_g_l, model.kinetics)[1]


@given(st.floats(0.02, 20), st.floats(0.01, 10), st.sampled_from(list(RETENTION)))
def test_it_is_steady_on_the_feed_that_the_reactor_is_getting(cod, feed, kind):
    model = completed(1.0, feed, 20, recent_cod_g_l=cod, kind=kind)
    assert model.assumed
    assert 0 < model.alpha <= 1
    assert steady_feed(model, cod) == pytest.approx(feed)


def test_given_kinetics_are_used_as_they_are():
    model = completed(mu_max_per_day=0.2)
    assert not model.assumed
    assert (model.kinetics, model.ranges.kinetics) == (Kinetics(mu_max=0.2), 0.2)


def test_the_rest_is_fitted_round_a_given_alpha_and_ks():
    model = completed(alpha=0.7, ks_g_l=12)
    assert (model.alpha, model.ks_g_l) == (0.7, 12)
    assert steady_feed(model, 3) == pytest.approx(0.04)


def test_the_ranges_are_wide_unless_they_are_given():
    assert completed().ranges.kinetics == 0.4
    assert completed(ranges={"kinetics": 0.1}).ranges.kinetics == 0.1


def test_it_needs_neither_a_set_point_nor_a_feed():
    assert steady_feed(completed(setpoint=0, start_feed=0), 6) == pytest.approx(0.02)
    assert steady_feed(completed(setpoint=0, start_feed=0, max_feed=0), 6) == pytest.approx(0.1)
