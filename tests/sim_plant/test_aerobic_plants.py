import pytest
from scipy.integrate import solve_ivp

from regulator.models import activated_sludge
from regulator.models.activated_sludge import SludgePlant
from regulator.models.batch import Aerobic
from sim_plant.models.activated_sludge import ActivatedSludge, SludgeStart
from sim_plant.models.batch import BatchParameters, BatchReactor, BatchStart


def test_temperature_laws():
    warm, reference = Aerobic().at(35), Aerobic().at(20)
    assert warm.mu_max == pytest.approx(0.35947, abs=1e-5)
    assert (reference.kd, reference.kla) == pytest.approx((0.03, 104.932), abs=1e-3)
    assert (warm.kd / reference.kd, warm.kla / reference.kla) == pytest.approx((2.07893, 1.34587), abs=1e-5)


@pytest.mark.parametrize("celsius", [0, 11.8, 57.4, 60])
def test_nothing_grows_outside_the_range_of_the_growth_law(celsius):
    assert Aerobic().at(celsius).mu_max == 0


def test_a_batch_follows_a_stiff_solver_through_the_end_of_its_cod():
    plant, kinetics = BatchReactor(BatchParameters(), BatchStart()), Aerobic().at(35)
    days = [1, 2, 2.7, 2.8, 2.9, 3, 4]
    exact = solve_ivp(lambda _, x: kinetics.rates(*x), (0, 4), plant.state, "Radau", days, rtol=1e-9)
    for day, expected in zip(days, exact.y.T, strict=True):
        plant.step(0, day - plant.day)
        assert plant.state == pytest.approx(expected, rel=1e-3)
    assert plant.read()["cod_mg_l"] < 2


@pytest.mark.slow
def test_the_sludge_plant_has_the_steady_state_that_the_paper_reports():
    plant = ActivatedSludge(SludgePlant(), SludgeStart())
    plant.step(6976, 80)
    seen = plant.read()
    assert seen["cod_mg_l"] == pytest.approx(150, abs=1)
    assert seen["biomass_mg_l"] == pytest.approx(4200, rel=0.01)
    assert seen["oxygen_mg_l"] == pytest.approx(0.4, abs=0.01)


def test_the_sludge_plant_starts_at_rest():
    plant = ActivatedSludge(SludgePlant(), SludgeStart())
    before = plant.read()
    plant.step(7500, 3)
    assert plant.read() == pytest.approx(before, rel=1e-3)


def test_only_growth_death_and_waste_change_the_mass_of_sludge():
    works, state = SludgePlant(), [100, 3000, 1, 20000, 30]
    _, tank, _, settler, _ = activated_sludge.rates(state, 6000, works)
    net_growth = works.at(30).rates(*state[:3])[1]
    assert 15000 * tank + 750 * settler == pytest.approx(15000 * net_growth - 200 * 20000)


def test_walls_cool_the_tank_and_hot_air_warms_it():
    def warming(**changes):
        return activated_sludge.rates([150, 4200, 0.4, 44000, 35], 7000, SludgePlant(**changes))[-1]

    assert warming(heat_loss_kw_k=80) < warming() < warming(air_temperature_c=120)
