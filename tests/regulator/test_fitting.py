"""Fits of plants whose parameters are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regulator.fitting.fit import fit
from regulator.fitting.forecast import skills
from regulator.fitting.predictor import Candidates, predict
from regulator.fitting.record import Record, Series
from regulator.fitting.sampler import sample
from regulator.models.digester import DigesterModel
from regulator.models.two_state import Kinetics, steady_state
from tests.support.fitting import experiment

TRUTH = Kinetics(0.8, 2.5, 0.35)  # far from the defaults, on which the priors are centred
EXACT = Candidates(*np.array([*TRUTH[:3], 20, 0.03, 0.05, 10, 0.03, 1, 0])[:, None])
CONSTANT = Series.of([(0, 1)])


def fitted(cod, dilution, influent):
    return fit(cod, dilution, influent, DigesterModel(), 0.03)


def test_the_predictor_follows_an_accurate_integration():
    cod, dilution, _ = experiment(TRUTH, noise=0)
    start = EXACT._replace(start_biomass=steady_state(2, 20, TRUTH)[1] / dilution.values[:1])
    forecast = predict(Record(cod, dilution, CONSTANT), start, last_seen=0).mean[:, 0]
    assert np.exp(forecast) == pytest.approx(cod.values, rel=0.01)


@pytest.mark.slow
def test_steps_in_the_feed_determine_the_kinetics_in_spite_of_a_wrong_result():
    cod, dilution, influent = experiment(TRUTH, days=40, every=0.5, noise=0.015)
    cod.values[30] *= 2
    found = fitted(cod, dilution, influent)
    for name in ("mu_max", "ks", "alpha"):
        estimate = found.estimates[name]
        assert estimate.low < getattr(TRUTH, name) < estimate.high
        assert estimate.determined
    assert found.estimates["inert_cod"].value == 0
    assert all(each.error(each.forecast) < each.error(each.last_result) / 2 for each in found.skills)


@pytest.mark.slow
def test_a_steady_plant_shows_only_its_operating_point():
    cod, dilution, _ = experiment(TRUTH, days=25, steps=0)
    found = fitted(cod, dilution, Series.of([]))
    assert not any(found.estimates[name].determined for name in ("mu_max", "ks", "alpha", "feed_cod"))
    assert found.steady_dilution.determined
    assert found.steady_dilution.value == pytest.approx(dilution.values[0], rel=0.05)


@pytest.mark.slow
def test_inert_cod_is_found_and_the_kinetics_of_the_rest_keep_the_operating_point():
    found = fitted(*experiment(TRUTH, days=50, inert=2.0, noise=0.02))
    assert found.estimates["inert_cod"].value == pytest.approx(2.0, rel=0.15)
    true_feed = steady_state(found.usual_cod - 2, 20, TRUTH)[1]
    assert steady_state(found.usual_cod - 2, 20, found.kinetics)[1] == pytest.approx(true_feed, rel=0.05)


def test_a_forecast_sees_no_result_after_its_origin():
    cod, dilution, _ = experiment(TRUTH, days=30)
    before = skills(Record(cod, dilution, CONSTANT), EXACT, 15)
    cod.values[20:] *= 1.2
    for old, new in zip(before, skills(Record(cod, dilution, CONSTANT), EXACT, 15), strict=True):
        assert np.array_equal(old.forecast == new.forecast, old.days < 20 + old.days_ahead)
        assert np.array_equal(new.last_result, cod.at(new.days - new.days_ahead))


def test_interpolated_results_are_told_from_measured_ones():
    cod, *_ = experiment(TRUTH, days=120)
    assert cod.stride(0.03) == 1
    assert Series(cod.days, np.interp(cod.days, cod.days[::5], cod.values[::5])).stride(0.03) > 1


def test_the_sampler_finds_a_narrow_density_far_from_its_start():
    centre, spread = np.array([4.0, -3.0, 0.0]), np.array([0.01, 0.3, 2.0])
    cloud = sample(lambda x: -0.5 * (((x - centre) / spread) ** 2).sum(axis=1), np.zeros(3), np.eye(3))
    for axis in range(3):
        ends = (np.array(cloud.quantiles(cloud.points[:, axis], [0.05, 0.95])) - centre[axis]) / spread[axis]
        assert ends == pytest.approx([-1.645, 1.645], abs=0.3)


@given(st.lists(st.tuples(st.integers(0, 50), st.floats(0, 5)), min_size=1), st.integers(1, 40))
def test_no_feed_is_lost_however_time_is_cut(points, pieces):
    series = Series.of(points)
    by_day = series.at(np.arange(-5.0, 55)).mean()
    assert series.means(np.linspace(-5, 55, pieces + 1)).mean() == pytest.approx(by_day, abs=1e-9)
