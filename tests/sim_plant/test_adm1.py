import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import ode

from regulator.settings import SettingError
from sim_plant.models.adm1 import ADM1, ADM1Parameters, ADM1Start, _constants, _inflow


def steady(feed, **parameters):
    return ADM1(ADM1Parameters(**parameters), ADM1Start(steady_at_per_day=feed))


def run(reactor, feed, days):
    for _ in range(round(days * 144)):
        reactor.step(feed, 1 / 144)
    return reactor.read()


@pytest.mark.parametrize(
    ("strength", "feed", "cod", "ph", "gas"),
    [
        (20, 0.1, 1.07, 7.15, 1.22),
        (20, 0.5, 1.70, 7.06, 5.80),
        (27, 0.2, 1.471, 7.262, 3.262),
        (34, 0.3, 1.87, 7.34, 6.15),
        (34, 0.5, 2.65, 7.28, 10.03),
    ],
)
def test_steady_states_match_a_separate_implementation(strength, feed, cod, ph, gas):
    now = run(steady(feed, feed_cod_g_l=strength), feed, 1)
    assert now["cod_g_l"] == pytest.approx(cod, abs=0.01)
    assert now["ph"] == pytest.approx(ph, abs=0.01)
    assert now["gas_l_l_d"] == pytest.approx(gas, rel=0.005)


def test_an_overload_matches_a_general_solver_that_integrates_the_ions_too():
    from sim_plant.models import adm1_solver as solver

    reactor = steady(0.2, feed_cod_g_l=34)
    start, inflow = np.array(reactor.state), _inflow(reactor.parameters).copy()
    solver.dissociate(start, 1e-7)
    inflow[35] = 0.8

    def rates(_, y):
        change = solver._equations(0.0, y, inflow, _constants(1.0), solver.KELVIN, np.array([1.0, 0.1]))
        change[12:24] += 0.5 * 0.8 * y[12:24]
        return change

    reference = steady(0.2, feed_cod_g_l=34)
    vode = ode(rates).set_integrator("vode", method="bdf", with_jacobian=True, atol=1e-12, nsteps=10**5)
    reference.state = vode.set_initial_value(start).integrate(0.5).tolist()
    assert vode.successful()
    assert run(reactor, 0.8, 0.5) == pytest.approx(reference.read(), rel=0.005)


def test_overfeeding_sours_it_for_good():
    reactor = steady(0.2, feed_cod_g_l=34)
    assert run(reactor, 1.0, 1.5)["ph"] < 6
    reactor.step(0.0, 30)
    assert reactor.read()["ph"] < 6


def test_lost_activity_shows_as_acids_and_less_methane():
    reactor = steady(0.3)
    before, reactor.activity = reactor.read(), 0.3
    after = run(reactor, 0.3, 0.5)
    assert after["vfa_g_l"] > 3 * before["vfa_g_l"]
    assert after["ch4_fraction"] < before["ch4_fraction"] - 0.03


def test_retained_solids_carry_a_load_that_sours_it_otherwise():
    assert steady(0.8, solids_retained=0.8).read()["ph"] > 7
    with pytest.raises(SettingError, match=r"sours at 0\.8 /d"):
        steady(0.8)


def test_the_state_is_all_that_carries_over():
    first, second = steady(0.3), steady(0.1)
    run(first, 0.5, 0.25)
    second.state = list(first.state)
    assert run(first, 0.2, 0.25) == run(second, 0.2, 0.25)


def python(*lines):
    build = "from sim_plant.models.adm1 import *; ADM1(ADM1Parameters(), ADM1Start())"
    code = "\n".join(lines).replace("BUILD", build)
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)


@pytest.mark.slow
def test_the_root_logger_is_left_alone():
    assert python("import logging", "BUILD", "print(logging.root.handlers)").stdout == "[]\n"


def test_a_missing_extra_is_named():
    assert "digesterd[adm1]" in python("import sys", "sys.modules['numba'] = None", "BUILD").stderr
