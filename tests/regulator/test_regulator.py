"""The regulator against the paper's equations, and against check values from a separate implementation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

from regulator.design import certificate, gains, ranges
from regulator.design.sampled import COD, discretise, internal_model
from regulator.interface import Context, Measurement, Situation, Span
from regulator.laws.regulator import Regulator, RegulatorSettings
from regulator.models.digester import DigesterModel
from regulator.models.two_state import Kinetics, linearise, rates, steady_state
from regulator.settings import DAY
from tests.support.site import scenario

PERIOD, SETPOINT = 1 / 3, 3.0
DELAY = {"constant": 0.1, "periodic": 1 / 6}
CYCLES = {"constant": [], "periodic": [1.0]}


def printed(name):
    return RegulatorSettings(**scenario(name).config.laws["regulator"])


def as_gains(settings):
    return gains.Gains(np.array(settings.kd), np.array(settings.gd1 + settings.gd2))


def model(name):
    return discretise(*linearise(SETPOINT, 10, Kinetics()), internal_model(CYCLES[name]), PERIOD, DELAY[name])


def context(name):
    table = DigesterModel(
        feed_cod_g_l=10, load_periods=["1d"] * len(CYCLES[name]), ranges={"setpoint_g_l": [3, 3]}
    )
    return Context(table, 1, SETPOINT, 0, -9, 9, PERIOD * DAY, DELAY[name] * DAY, 0.03, frozenset())


class Unsaturated:
    """The law alone, given exactly the feed that it asks for, in short steps. Time is in days."""

    def __init__(self, name, steps_per_period=200):
        self.law = Regulator(printed(name), context(name), None)
        self.step = PERIOD / steps_per_period
        self.feeds, self.samples = [], {}

    def state(self, since=None):
        start, state = since or (0, self.law.estimator.start(Span(0, 1, 0.0, SETPOINT, {})))
        for n in range(start, len(self.feeds) + 1):
            for error in self.samples.get(n, ()) if n > start or not since else ():
                sample = Measurement(n * self.step * DAY, "cod", SETPOINT + error)
                state = self.law.estimator.correct(state, sample, SETPOINT)
            if n < len(self.feeds):
                span = Span(n * self.step * DAY, (n + 1) * self.step * DAY, self.feeds[n], SETPOINT, {})
                state = self.law.estimator.advance(state, span)
        return state

    def feed(self, state=None):
        return self.law.propose(self.state() if state is None else state, Situation(0, SETPOINT, 0, 0))

    def run_to(self, days):
        state = self.state()
        while len(self.feeds) < round(days / self.step):
            # The mean over the step is the value at its middle, which the holder gives whatever is fed.
            now = len(self.feeds) * self.step * DAY
            middle = self.law.estimator.advance(state, Span(now, now + self.step * DAY / 2, 0, SETPOINT, {}))
            self.feeds.append(self.feed(middle))
            state = self.state((len(self.feeds) - 1, state))

    def report(self, sampled_on, error):
        self.samples.setdefault(round(sampled_on / self.step), []).append(error)


def test_the_linear_model():
    assert_allclose(steady_state(3, 10, Kinetics()), [2.121212, 0.942211], atol=1e-6)
    a0, b0 = linearise(3, 10, Kinetics())
    assert_allclose(a0, [[0, 0.207563], [-3.109296, -2.312126]], atol=1e-6)
    assert_allclose(b0, [-1.060606, 7], atol=1e-6)


@given(st.floats(0.2, 8), st.floats(10, 60), st.floats(0.3, 3), st.floats(0.2, 1))
def test_the_linear_model_is_the_slope_of_the_real_one(s, s_in, mu_max, alpha):
    kinetics = Kinetics(mu_max=mu_max, alpha=alpha)
    x, d = steady_state(s, s_in, kinetics)
    point, nudges = np.array([x, s, d]), 1e-6 * np.eye(3)
    slopes = [
        np.subtract(rates(*(point + h), s_in, kinetics), rates(*(point - h), s_in, kinetics)) for h in nudges
    ]
    assert_allclose(np.column_stack(linearise(s, s_in, kinetics)), np.transpose(slopes) / 2e-6, atol=1e-5)


def test_the_split_discretisation():
    constant, periodic = model("constant"), model("periodic")
    assert_allclose(constant.ad0, [[0.971983, 0.047667], [-0.714048, 0.441004]], atol=1e-6)
    assert_allclose([constant.bd1, constant.bd2], [[-0.212994, 1.330380], [-0.073956, 0.420328]], atol=1e-6)
    assert_allclose(constant.md2[:, 0], constant.bd2)
    assert_allclose([periodic.bd1, periodic.bd2], [[-0.158494, 1.005673], [-0.128456, 0.745035]], atol=1e-6)
    assert_allclose(
        periodic.md2, [[-0.128456, -0.063220, -0.023326], [0.745035, 0.371860, 0.138333]], atol=1e-6
    )


@pytest.mark.parametrize(("name", "radius"), [("constant", 0.864183), ("periodic", 0.914049)])
def test_the_printed_gains_are_certified(name, radius):
    chosen = as_gains(printed(name))
    psi0, psi1 = certificate.psi(model(name), chosen)
    assert certificate.spectral_radius(psi0, psi1) == pytest.approx(radius, abs=1e-6)
    proof = certificate.certify(psi0, psi1)
    assert np.linalg.eigvalsh(proof.p - psi0.T @ proof.p @ psi0 - 2 * proof.q).min() > 0
    loop = gains.Loops([ranges.nominal(context(name))], context(name)).closed(chosen)
    assert ranges.radii(loop)[0] == pytest.approx(radius, abs=1e-6), "the robust check is the same test"


def test_unstable_gains_get_no_certificate():
    chosen = as_gains(printed("constant"))
    psi = certificate.psi(model("constant"), replace(chosen, k=-8 * chosen.k))
    assert certificate.spectral_radius(*psi) > 1
    assert certificate.certify(*psi) is None


def feeds(name, errors):
    """On each result's arrival, and a sixth of a day later."""
    loop, seen = Unsaturated(name), []
    for k, error in enumerate(errors):
        loop.run_to(k * PERIOD + DELAY[name])
        loop.report(k * PERIOD, error)
        on_arrival = loop.feed()
        loop.run_to(k * PERIOD + DELAY[name] + 1 / 6)
        seen.append((on_arrival, loop.feed()))
    return np.transpose(seen)


def test_the_feed_for_a_known_run_of_errors():
    errors = [-1, -0.5, 0.25, -0.1]
    assert_allclose(feeds("constant", errors), [[0.450800, 0.403947, 0.146523, 0.265916]] * 2, atol=1e-6)
    expected = [[0.222258, 0.179678, 0.204157, 0.123691], [0.162258, 0.281248, 0.189471, 0.004644]]
    assert_allclose(feeds("periodic", errors), expected, atol=1e-5)


@pytest.mark.parametrize("name", DELAY)
def test_with_regular_samples_it_is_equations_23_to_27(name):
    errors = np.random.default_rng(1).normal(size=6)
    m, chosen, phi = model(name), as_gains(printed(name)), internal_model(CYCLES[name])
    xi, zeta, before, expected = np.zeros(2), np.zeros(len(phi)), 0.0, []
    for error in errors:
        xi, zeta = np.split(np.append(xi, zeta) + chosen.g * (error - xi[COD]), [2])
        expected.append(chosen.k @ xi + (expm(phi * DELAY[name]) @ zeta)[0])
        now = m.bd1 * (chosen.k @ xi) - m.md2 @ zeta
        xi, zeta, before = (
            m.ad0 @ xi + now + before,
            m.phi_d @ zeta,
            m.bd2 * (chosen.k @ xi) + m.md2 @ m.phi_d @ zeta,
        )
    assert_allclose(feeds(name, errors)[0], expected, atol=2e-5)


def test_when_a_sample_is_missed_the_feedback_moves_on_with_the_prediction():
    loop = Unsaturated("constant", 10)
    loop.run_to(0.1)
    loop.report(0, -1)
    first = loop.feed()
    loop.run_to(PERIOD + 0.1)
    assert loop.feed() == pytest.approx(first), "the next result may still come"
    loop.run_to(3 * PERIOD)
    assert abs(loop.feed() - first) > 0.05


def test_two_samples_minutes_apart_are_hardly_more_than_one():
    one, two = Unsaturated("constant"), Unsaturated("constant")
    for loop in (one, two):
        loop.run_to(0.1)
        loop.report(0, -1)
    two.report(5 / 1440, -1)
    assert two.feed() == pytest.approx(one.feed(), rel=0.01)
