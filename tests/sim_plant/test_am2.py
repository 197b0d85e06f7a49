import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from regulator.models import am2
from sim_plant.models.am2 import AM2, AM2Parameters, AM2Start

ACID_FEED = AM2Parameters(
    feed_cod_g_l=9.5 + 0.064 * 93.6,
    feed_acid_share=0.064 * 93.6 / (9.5 + 0.064 * 93.6),
    feed_alkalinity_mmol_l=62.2,
    feed_carbon_mmol_l=65,
)
VINASSE = AM2Parameters()

# From a separate implementation: feed, D, then X1, X2, S1, S2, C, pH, PC, qM, qC, COD.
STEADY_STATES = [
    (ACID_FEED, 0.34, (0.3953, 0.8496, 1.1718, 2.777, 69.09, 6.976, 0.4411, 65.43, 51.64, 1.350)),
    (ACID_FEED, 0.7, (0.3121, 0.7701, 2.9235, 8.587, 65.66, 6.836, 0.4444, 122.10, 97.68, 3.473)),
    (VINASSE, 0.2, (1.1084, 0.8441, 0.6455, 1.451, 106.21, 7.296, 0.3988, 38.24, 25.37, 0.738)),
    (VINASSE, 0.4, (1.0717, 0.8132, 1.4200, 3.454, 105.36, 7.227, 0.3974, 73.68, 48.59, 1.641)),
    (VINASSE, 0.6, (1.0267, 0.7714, 2.3667, 6.438, 103.40, 7.165, 0.3971, 104.84, 69.06, 2.779)),
    (VINASSE, 0.9, (0.9369, 0.6614, 4.2600, 15.940, 95.19, 7.065, 0.4054, 134.83, 91.93, 5.280)),
]


@pytest.mark.parametrize(("parameters", "d", "expected"), STEADY_STATES)
def test_algebra_and_integration_reach_the_known_steady_states(parameters, d, expected):
    solved = AM2(parameters, AM2Start(steady_at_per_day=d))
    integrated = AM2(parameters, AM2Start(steady_at_per_day=0.5))
    integrated.step(d, 120)
    for plant in (solved, integrated):
        seen = plant.read()
        methane, co2 = am2.gas(plant.state, am2.AM2Kinetics())
        found = (*plant.state[:4], plant.state[5], seen["ph"], 1 - seen["ch4_fraction"], methane, co2)
        assert (*found, seen["cod_g_l"]) == pytest.approx(expected, rel=7e-4)
        assert seen["gas_l_l_d"] == pytest.approx(0.0253 * (expected[7] + expected[8]), rel=7e-4)


@pytest.mark.parametrize(("d", "cod"), [(0.371, 1.5), (0.469, 2.0), (0.556, 2.5)])
def test_dilution_rates_for_the_usual_set_points(d, cod):
    assert AM2(VINASSE, AM2Start(steady_at_per_day=d)).read()["cod_g_l"] == pytest.approx(cod, abs=0.004)


def test_methanogens_wash_out_above_1_072_per_day():
    assert am2.steady_state(1.071, VINASSE.feed, am2.AM2Kinetics())[1] > 0
    with pytest.raises(ValueError, match="washes the biomass out"):
        am2.steady_state(1.073, VINASSE.feed, am2.AM2Kinetics())


def test_ph_falls_smoothly_as_the_acids_pass_the_alkalinity():
    ph = [am2.ph([1, 1, 1, s2, 100, 16 + max(100 - s2, 0)]) for s2 in range(301)]
    assert all(0 < ph[i] - ph[i + 1] < 0.08 for i in range(300))
    assert ph[200] == pytest.approx(-math.log10(1.5e-5), abs=0.02)  # half neutralised: the pKa


def test_with_ph_inhibition_a_spell_of_overfeeding_sours_the_reactor_for_good():
    def ph_after_overfeeding(inhibited):
        plant = AM2(AM2Parameters(ph_inhibition=inhibited, feed_alkalinity_mmol_l=60), AM2Start())
        plant.step(1.5, 5)
        plant.step(0.3, 30)
        return plant.read()["ph"]

    assert ph_after_overfeeding(False) > 6.8
    assert ph_after_overfeeding(True) < 5.5


def test_lost_activity_shows_at_once_in_the_gas():
    plant = AM2(VINASSE, AM2Start())
    before = plant.read()
    plant.activity = 0.2
    assert plant.read()["gas_l_l_d"] < 0.5 * before["gas_l_l_d"]
    plant.step(0.37, 1)
    assert plant.read()["cod_g_l"] > 2 * before["cod_g_l"]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.floats(0, 5), st.floats(0, 3), st.floats(0, 1)), max_size=5), st.floats(8, 200))
def test_readings_stay_physical_whatever_the_feed(steps, strength):
    plant = AM2(AM2Parameters(feed_cod_g_l=strength, ph_inhibition=True), AM2Start())
    for feed, days, plant.activity in steps:
        plant.step(feed, days)
        seen = plant.read()
        assert all(math.isfinite(value) and value >= 0 for value in seen.values())
        assert 3 < seen["ph"] < 13
        assert seen["cod_g_l"] <= strength * 1.001
