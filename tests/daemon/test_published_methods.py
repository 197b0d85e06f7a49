"""The other papers' scenarios, through the same core and simulator as `digesterd simulate`."""

import numpy as np
import pytest

from daemon.errors import Refused
from tests.support.methods import run_variant, stays_from

pytestmark = pytest.mark.slow


def test_zone_enters_its_band_on_day_2_63_and_ends_at_the_known_state():
    run = run_variant("zone")
    days, cod, _, feed = map(run.column, run.leading)
    inside = (cod >= 1.3) & (cod <= 1.5)
    assert days[inside][0] == stays_from(days, inside) == pytest.approx(2.63, abs=0.007)
    s2 = run.rows[-1]["vfa_g_l"] / 0.06005
    assert (cod[-1], feed[-1], s2) == pytest.approx((1.36926, 0.34417, 2.82149), abs=5e-5)


def test_zone_keeps_near_its_band_on_daily_lab_results():
    run = run_variant("zone-lab", plant={"duration": "30d"})
    cod = run.column("cod_g_l")[run.column("time_d") >= 10]
    assert np.mean((cod >= 1.3) & (cod <= 1.5)) > 0.85
    assert 1.2 < cod.min() < cod.max() < 1.65
    assert "oscillating" not in run.summary()["alarms"]


def biofilter_outlet(hours, **changes):
    """From the third hour on."""
    plant = {"duration": f"{hours}h"} | changes.pop("plant", {})
    run = run_variant("biofilter", plant=plant, **changes)
    return run.column("nitrogen_g_m3")[run.column("time_d") >= 2 / 24]


def test_biofilter_meets_the_norm_through_a_whole_swing_and_on_twice_the_grid():
    nitrogen = biofilter_outlet(8)
    assert nitrogen.max() <= 5.65
    assert nitrogen.mean() == pytest.approx(5, abs=0.1)
    finer = biofilter_outlet(8, plant={"parameters": {"points": 101}}, model={"points": 101})
    assert 0 < np.abs(finer / nitrogen - 1).max() < 0.01


def test_biofilter_meets_the_norm_on_a_reading_every_five_minutes():
    nitrogen = biofilter_outlet(8, noise=False, control={"update_every": "5min", "poll_every": "5min"})
    assert 4.4 < nitrogen.min() < nitrogen.max() <= 5.65


def test_biofilter_breaks_the_norm_under_the_printed_law():
    assert biofilter_outlet(8, laws={"linearizing": {"form": "printed"}}).max() > 7


def test_biofilter_recovers_from_more_nitrate_than_its_ethanol_can_treat():
    changes = [{"at": "1h", "nitrate_in_g_m3": 21}, {"at": "3h", "nitrate_in_g_m3": 16.93}]
    run = run_variant("biofilter", plant={"duration": "7h", "parameters": {"swing": 0}, "changes": changes})
    assert {name for _, name in run.alarms} == {"limit.nitrogen_g_m3"}
    assert run.column("speed_m_h")[120:180].max() < 2
    assert run.column("nitrogen_g_m3")[-60:] == pytest.approx(5, abs=0.4)


def hours_to_converge(run, estimate, truth):
    return 24 * stays_from(run.column("time_d"), np.abs(run.column(estimate) - run.column(truth)) <= 25)


@pytest.mark.parametrize("noise", [False, True])
def test_batch_finite_time_observer_converges_before_the_luenberger(noise):
    run = run_variant("batch", noise=noise)
    biomass = [
        hours_to_converge(run, f"estimated_{n}biomass_mg_l", "biomass_mg_l") for n in ("", "luenberger_")
    ]
    cod = [hours_to_converge(run, name, "cod_mg_l") for name in ("estimate", "estimated_luenberger_cod_mg_l")]
    assert biomass[0] < 3 < biomass[1] < 9
    assert 48 < cod[0] < cod[1] < 72, "oxygen says nothing of COD until it runs low"
    true = run.column("cod_mg_l")
    assert np.mean((run.column("estimate_low") <= true) & (true <= run.column("estimate_high"))) > 0.9
    assert run.alarms == []


def test_batch_printed_gains_leave_the_biomass_error_to_grow():
    printed = {"cod_gain": 1, "biomass_gain": 1, "oxygen_gain": 1, "scheduled": False}
    last = run_variant("batch", noise=False, estimator=printed, plant={"duration": "1d"}).rows[-1]
    assert last["biomass_mg_l"] - last["estimated_biomass_mg_l"] > 60


@pytest.mark.parametrize(("law", "settling_days"), [("active", 7), ("pi", 26)])
def test_activated_sludge_settles_and_rejects_both_disturbances_with_no_offset(law, settling_days):
    run = run_variant("activated-sludge", law, noise=False)
    days, cod = run.column("time_d"), run.column("cod_mg_l")
    assert stays_from(days, np.abs(cod - 150) <= 3) == pytest.approx(settling_days, abs=1)
    assert cod[(days > 60) & (days < 80)].min() < 149.5, "more recycle"
    assert cod[days > 80].max() > cod[days <= 80][-1] + 0.3, "less oxygen"
    assert cod[-1] == pytest.approx(150, abs=0.1)
    assert run.alarms == []


def test_active_leaves_no_offset_when_the_feed_is_a_fifth_weaker_than_it_believes():
    run = run_variant("activated-sludge", plant={"duration": "30d"}, model={"feed_cod_mg_l": 3500})
    assert run.column("cod_mg_l")[-48:].mean() == pytest.approx(150, abs=0.5)


def test_zone_widens_its_default_band_so_that_hourly_updates_do_not_chatter():
    hourly = {"plant": {"duration": "10d"}, "control": {"update_every": "1h"}}
    feed = run_variant("pilot", "zone", noise=False, **hourly).column("dilution_per_day")[-120:]
    assert np.abs(np.diff(feed)).mean() < 0.02 * feed.mean()
    with pytest.raises(Refused, match=r"control\.update_every"):
        run_variant("pilot", "zone", laws={"zone": {"half_width_g_l": 0.15}}, **hourly)


@pytest.mark.parametrize("law", ["zone", "active"])
def test_on_the_soft_sensor_a_new_set_point_and_a_stronger_feed_are_both_followed(law):
    run = run_variant("pilot", law, plant={"duration": "40d"})
    days, cod, setpoint, _ = map(run.column, run.leading)
    for day in (10, 20, 35):
        assert np.abs(cod / setpoint - 1)[(days >= day) & (days < day + 5)].mean() < 0.1
    assert cod.max() < 4
