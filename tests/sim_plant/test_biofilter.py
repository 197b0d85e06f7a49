import numpy as np
import pytest

from regulator.models.biofilter import Bed, BiofilterModel, SteadyOutlet
from regulator.settings import Table
from sim_plant.models.biofilter import Biofilter, BiofilterParameters

HOUR = 1 / 24


def outlet(plant):
    seen = plant.read()
    return seen["nitrate_g_m3"], seen["nitrite_g_m3"], seen["ethanol_g_m3"]


@pytest.mark.parametrize(
    ("speed", "expected"), [(4, (0.00429, 2.31939, 3.34965)), (8, (0.37834, 5.55079, 17.72162))]
)
def test_steady_outlet_matches_a_separate_implementation(speed, expected):
    plant = Biofilter(BiofilterParameters(points=151), Table())
    plant.step(speed, HOUR)
    assert outlet(plant) == pytest.approx(expected, rel=3e-4, abs=2e-5)


def test_grid_and_table_agree_that_6_9704_m_h_leaves_5_g_m3():
    plant = Biofilter(BiofilterParameters(points=151), Table())
    plant.step(6.9704, HOUR)
    assert plant.read()["nitrogen_g_m3"] == pytest.approx(5, abs=0.001)
    table = SteadyOutlet(BiofilterModel(), slowest=1)
    assert table.speed(16.93, 5) == pytest.approx(6.9704, abs=0.003)
    assert table.nitrogen(16.93, 6.9704) == pytest.approx(5, abs=0.003)


def test_with_15_percent_more_nitrate_the_ethanol_runs_out():
    plant = Biofilter(BiofilterParameters(nitrate_in_g_m3=1.15 * 16.93), Table())
    plant.step(4, HOUR)
    assert plant.read()["nitrogen_g_m3"] == pytest.approx(6, abs=0.15)
    assert plant.read()["ethanol_g_m3"] < 1.5


def test_water_takes_its_residence_time_to_reach_the_outlet():
    plant = Biofilter(BiofilterParameters(points=151), Table())
    residence = 0.52 * 2.1 / 8 * HOUR
    plant.step(8, 0.85 * residence)
    assert plant.read()["nitrogen_g_m3"] < 0.05
    plant.step(8, 0.3 * residence)
    assert plant.read()["nitrogen_g_m3"] == pytest.approx(5.93, abs=0.1)


def test_a_stopped_bed_uses_up_its_ethanol_and_stays_physical():
    plant = Biofilter(BiofilterParameters(), Table())
    plant.step(8, HOUR)
    plant.step(0, 3 * HOUR)
    assert min(plant.state) >= 0
    assert outlet(plant) == pytest.approx((0, 1.43, 0), abs=0.03)  # what stoichiometry leaves


def test_reaction_change_is_the_derivative_of_the_reaction():
    bed, water = Bed(BiofilterModel()), np.array([[3.0], [4.0], [30.0]])
    nudge = np.array([[1e-6], [-2e-6], [0]])
    difference = bed.reaction(water + nudge) - bed.reaction(water)
    assert bed.reaction_change(water, nudge[:2]) == pytest.approx(difference, rel=1e-3)
