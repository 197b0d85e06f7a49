"""The soft sensor's model and its filter algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from regulator.models.digester import DigesterModel
from regulator.models.two_state import Kinetics, rates
from regulator.soft import model as m
from regulator.soft.hypothesis import Hypothesis
from regulator.soft.priors import Priors, StartingPoint, digester_types
from regulator.soft.tuning import FITTED
from tests.support.methods import context_for

AS_CONFIGURED, NEAR_ITS_LIMIT, *_ = digester_types(FITTED)
PRIORS = Priors(context_for(DigesterModel(load_periods=["1d"]), 2.0, (0.02, 0.4, 1.5)), "unknown", FITTED)
POINT = StartingPoint(cod=2.0, usual_soluble_cod=2.0, feed=0.4, feed_cod=27.0)
WAVES = m.waves_at(20_000, [86_400])


def some_state(kind):
    x = PRIORS.first_guess(kind, POINT)[0]
    return x + np.random.default_rng(1).uniform(0.01, 0.05, len(x))


def slopes(function, x):
    nudges = 1e-6 * np.eye(len(x))
    return np.array([(function(x + nudge) - function(x - nudge)) / 2e-6 for nudge in nudges]).T


@pytest.mark.parametrize("kind", PRIORS.types(POINT._replace(cod=10)))
@pytest.mark.parametrize("feed", [0.0, 0.3, 0.9])
def test_the_jacobian_is_that_of_the_step(kind, feed):
    def stepped(x):
        m.step(x, feed, 1 / 48, WAVES, PRIORS.identity)
        return x

    x = some_state(kind)
    assert m.step(x.copy(), feed, 1 / 48, WAVES, PRIORS.identity) == pytest.approx(
        slopes(stepped, x), abs=1e-6
    )


def log_gas(x):
    reading, gradient = m.gas(x, WAVES)
    return np.log(reading), gradient


@pytest.mark.parametrize("measure", [m.log_cod, log_gas, lambda x: m.ph(x, WAVES)])
def test_each_gradient_is_that_of_its_measurement(measure):
    x = some_state(NEAR_ITS_LIMIT)
    assert measure(x)[1] == pytest.approx(slopes(lambda x: measure(x)[0], x), abs=1e-6)


def test_without_inert_cod_the_reactor_is_the_two_state_digester():
    p, (x, s) = Kinetics(), (6.0, 1.5)
    mu = p.growth(s)
    reactor = m.ReactorState(s, 0, p.k1 * mu * x, p.ks / (p.ks + s), mu / p.alpha, 0, p.alpha, 27, 0, 27, 0)
    for _ in range(3 * 48):
        reactor = reactor.after(0.8, 1 / 48)
    exact = solve_ivp(lambda _, y: rates(*y, 0.8, 27, p), (0, 3), [x, s], rtol=1e-8).y[1, -1]
    assert reactor.cod == pytest.approx(exact, rel=0.01)


@given(*[st.floats(1e-4, 1e3)] * 5)
def test_a_step_of_any_length_keeps_the_balance(s, inflow, capacity, ks, dilution):
    after = m.substrate_after(s, inflow, capacity, ks, dilution)
    assert after > 0
    assert after * (1 + dilution) + capacity * after / (ks + after) == pytest.approx(s + inflow)


def test_a_jump_is_taken_in_at_once_though_the_filter_was_sure():
    kalman = Hypothesis.fresh(AS_CONFIGURED, PRIORS, POINT).filter
    kalman.covariance[:] *= 1e-6
    strength = PRIORS.identity[m.STRENGTH]
    for level in [0.0] * 20 + [0.4] * 2:
        assert kalman.mean[m.STRENGTH] == 0 or level
        kalman.observe(strength, level - kalman.mean[m.STRENGTH], 0.05**2)
        kalman.test_for_jumps(1 / 48)
    assert kalman.mean[m.STRENGTH] == pytest.approx(0.4, abs=0.03)
    assert np.linalg.eigvalsh(kalman.covariance).min() > -1e-12
