import numpy as np
import pytest

from regulator.estimators.distributed import BedState, DistributedObserver, DistributedSettings
from regulator.laws.linearizing import Linearizing, LinearizingSettings
from regulator.models.biofilter import Bed, BiofilterModel
from regulator.settings import DAY, SettingError
from tests.support.methods import context_for, hold, proposal

EXACT, TOO_FAST = BiofilterModel(), BiofilterModel(mu1_max_per_h=0.414, mu2_max_per_h=0.368)
NITROGEN = 0.37834 + 5.55079
AT_8_M_H = {"nitrate_in_g_m3": 16.93, "nitrate_g_m3": 0.37834, "nitrogen_g_m3": NITROGEN}


def context(model=EXACT, setpoint=5.0):
    return context_for(model, setpoint, (1, 4, 15))


def observed(model, readings=AT_8_M_H, minutes=120):
    observer = DistributedObserver(DistributedSettings(), context(model))
    return observer, hold(observer, None, 8, 5, readings, 60, spans=minutes)


def test_with_an_exact_model_the_observer_finds_the_whole_profile_and_the_unmeasured_ethanol():
    observer, state = observed(EXACT)
    truth = Bed(EXACT).flow(np.zeros((3, EXACT.points)), 8, 16.93, 1)
    assert BedState.of(state).profile == pytest.approx(truth, abs=0.05)
    assert observer.estimate(state).details["ethanol_g_m3"] == pytest.approx(17.72, abs=0.05)


def test_the_correction_removes_most_of_a_model_error_and_the_offset_learns_all_of_it():
    observer, state = observed(TOO_FAST, minutes=180)
    _, uncorrected = observed(TOO_FAST, {"nitrate_in_g_m3": 16.93})
    error = NITROGEN - observer.estimate(uncorrected).value
    assert error > 0.8
    assert observer.estimate(state).value == pytest.approx(NITROGEN, abs=error / 5)
    assert observer.estimate(state).details["model_offset_g_m3"] == pytest.approx(error, abs=0.01)


def test_a_week_with_no_readings_and_no_flow_is_survived():
    observer, state = observed(EXACT, minutes=40)
    state = hold(observer, state, 0, 5, {}, 7 * DAY)
    state = hold(observer, state, 8, 5, AT_8_M_H, 60, spans=40)
    assert observer.estimate(state).value == pytest.approx(NITROGEN, abs=0.05)


@pytest.mark.parametrize("form", ["feed-forward", "printed"])
def test_either_form_keeps_a_speed_that_meets_the_set_point_and_slows_when_it_does_not(form):
    observer, state = observed(EXACT)
    law = Linearizing(LinearizingSettings(form=form), context(), observer)
    reached = observer.estimate(state).value
    assert proposal(law, state, reached) == pytest.approx(8, rel=0.03)
    assert proposal(law, state, reached - 0.3) < 7.7


def test_the_start_speed_holds_until_the_observer_has_warmed_up():
    observer, state = observed(EXACT, minutes=29)
    law = Linearizing(LinearizingSettings(), context(), observer)
    assert proposal(law, state, 5) == 4
    first = proposal(law, hold(observer, state, 8, 5, AT_8_M_H, 60), 5)
    later = proposal(law, hold(observer, state, 8, 5, AT_8_M_H, 60, spans=90), 5)
    assert 4 < first < later - 1, "it comes up to speed from the safe side"


def test_design_gives_the_steady_speed_and_the_most_nitrate_that_the_ethanol_can_treat():
    report = Linearizing.review(LinearizingSettings(), context())
    assert report["steady_speed_m_h"] == pytest.approx(6.9704, abs=0.003)
    to_nitrite, to_gas = 1.14 / 0.44, 1.71 / 0.46  # ethanol per nitrogen
    most = (101.5 + 5 * to_gas) / (to_nitrite + to_gas)
    assert report["most_inlet_nitrate_g_m3"] == pytest.approx(most, abs=0.05)


def test_a_set_point_beyond_the_ethanol_is_refused():
    with pytest.raises(SettingError, match=r"control\.setpoint.*ethanol"):
        Linearizing.tune(LinearizingSettings(), context(setpoint=1.0))
