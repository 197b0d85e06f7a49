import numpy as np
import pytest

from regulator.estimators.finite_time import BatchObservers, FiniteTimeSettings
from regulator.interface import NEW_BATCH, Measurement
from regulator.models.batch import BatchModel
from regulator.settings import DAY
from sim_plant.models.batch import BatchParameters, BatchReactor, BatchStart
from tests.support.methods import context_for, hold


def observers(model=None, **settings):
    return BatchObservers(FiniteTimeSettings(**settings), context_for(model or BatchModel()))


def watch(monitor, days, celsius=35):
    """The plant and the state after that long, with a reading every five minutes."""
    plant, state = BatchReactor(BatchParameters(temperature_c=celsius), BatchStart()), None
    for _ in range(round(days * 288)):
        plant.step(0, 1 / 288)
        state = hold(monitor, state, 0, 0, plant.read(), 300)
    return plant.read(), state


@pytest.mark.parametrize(("cod", "biomass"), [(2000, 850), (2400, 750), (2400, 850), (2000, 400)])
def test_guesses_that_are_off_either_way_converge(cod, biomass):
    monitor = observers(BatchModel(start_cod_mg_l=cod, start_biomass_mg_l=biomass))
    truth, state = watch(monitor, 3.5)
    seen = monitor.estimate(state)
    assert seen.low <= truth["cod_mg_l"] <= seen.high < 30
    assert seen.details["biomass_mg_l"] == pytest.approx(truth["biomass_mg_l"], rel=0.02)


def test_the_measured_temperature_replaces_the_assumed_one():
    monitor = observers()
    truth, state = watch(monitor, 0.5, celsius=25)
    assert monitor.estimate(state).details["biomass_mg_l"] == pytest.approx(truth["biomass_mg_l"], abs=5)


def test_with_p_of_1_the_two_observers_are_the_same_and_either_can_be_shown():
    _, state = watch(observers(p=1), 0.1)
    same = observers(p=1).estimate(state).details
    assert same["biomass_mg_l"] == same["luenberger_biomass_mg_l"]
    _, state = watch(observers(), 0.1)
    first, second = observers().estimate(state).details, observers(shown="luenberger").estimate(state).details
    assert first["biomass_mg_l"] == second["finite_time_biomass_mg_l"] != second["biomass_mg_l"]


def test_without_oxygen_readings_the_model_runs_on_and_the_band_stays_open():
    monitor = observers()
    plant = BatchReactor(BatchParameters(), BatchStart(cod_mg_l=2000, biomass_mg_l=750, oxygen_mg_l=3.4))
    plant.step(0, 1)
    seen = monitor.estimate(hold(monitor, None, 0, 0, {}, DAY))
    assert seen.value == pytest.approx(plant.read()["cod_mg_l"])
    assert seen.high - seen.low == pytest.approx(800)


def test_lab_results_and_a_new_batch_reset_what_they_measure():
    monitor = observers()
    _, state = watch(monitor, 0.1)
    kept = state.copy()

    def after(*measurement):
        return monitor.estimate(monitor.correct(state, Measurement(0, *measurement), 0))

    assert (after("cod", 1000).value, after("cod", 1000).high) == pytest.approx((1000, 1049.35))
    assert after("cod", 1000, "above") == monitor.estimate(state)
    assert after("biomass", 900).details["luenberger_biomass_mg_l"] == pytest.approx(900)
    assert (after(NEW_BATCH, 3000).low, after(NEW_BATCH, 0).value) == (2400, 2000)
    assert np.array_equal(state, kept)
