"""Each guard and trip, through the core."""

import pytest

from daemon.core import events as e
from daemon.errors import Conflict
from regulator.settings import DAY, HOUR
from tests.support.trial import LEAST, MOST, STEP, USUAL, Puppet, Trial, fault


@pytest.mark.parametrize(("ph", "share"), [(6.95, 1), (6.8, 2 / 3), (6.7, 1 / 3), (6.55, 0)])
def test_the_feed_tapers_with_the_ph(ph, share):
    trial = Trial(Puppet()).manual().bypass("souring")
    trial.wait("1h")
    trial.wait("40min", ph=ph)
    assert trial.feed == pytest.approx(LEAST + share * (USUAL - LEAST), abs=1e-3)
    assert ("ph_low" in trial.active, trial.reason) == (
        (True, "pH taper") if share < 1 else (False, "manual")
    )
    trial.wait("3h", ph=7.2)
    assert (trial.feed, trial.active) == (USUAL, {"bypass.souring"})


def test_a_falling_ph_eases_the_feed_down_long_before_the_taper():
    trial = Trial(Puppet(ph=7.8)).manual()
    trial.wait("1d")
    down = trial.wait("3h", ph=7.58)
    assert "souring" in trial.active
    assert down[0] > down[6] > down[-1] == pytest.approx(0.45 * USUAL, rel=0.1)
    assert trial.wait("30min", ph=7.35)[-1] == LEAST
    trial.wait("10min", ph=7.58)
    up = trial.wait("1d", ph=7.8)
    assert USUAL / 2 < up[54] < up[-1] == USUAL
    assert trial.raised == ["souring"]


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["automatic", "manual"])
@pytest.mark.parametrize(
    ("signal", "bad", "good"),
    [
        ("ph", 6.4, 7.2),
        ("ph", 9.2, 7.2),
        ("temperature_c", 43, 35),
        ("temperature_c", 18, 35),
        ("pressure_kpa", 11, 1),
        ("pressure_kpa", -6, 1),
    ],
)
def test_a_trip_latches_until_its_cause_has_gone_and_it_is_reset(mode, signal, bad, good):
    trial, trip = Trial(Puppet()).order(e.ModeSet, mode), f"trip.{signal}"
    trial.wait("30min", **{signal: bad})
    assert (trial.feed, trial.reason) == (0, f"tripped: {trip}")
    with pytest.raises(Conflict, match="while its cause lasts"):
        trial.order(e.TripReset, trip)
    trial.order(e.AlarmAcknowledged, trip)
    assert set(trial.wait("3h", **{signal: good})) == {0}
    trial.order(e.TripReset, trip)
    assert trial.feed <= STEP
    assert trial.wait("8h")[-1] > USUAL / 3


def test_a_trip_cannot_be_reset_at_the_very_edge_of_its_limit():
    trial = Trial(Puppet(ph=6.45))
    trial.wait("20min")
    trial.wait("20min", ph=6.52)
    with pytest.raises(Conflict, match=r"6\.52, still too near"):
        trial.order(e.TripReset, "trip.ph")


def test_a_probe_that_is_put_right_is_not_taken_for_souring():
    trial = Trial(Puppet(ph=7.8, gas_l_l_d=None)).manual()
    trial.wait("1d")
    assert trial.wait("1h", ph=7.2)[-1] == LEAST
    assert set(trial.order(e.Recalibrated, "ph").wait("6h")[1:]) == {USUAL}
    trial.bypass("ph", "30min")
    assert set(trial.wait("6h", ph=6.95)) == {USUAL}


def test_a_surge_in_the_results_is_answered_in_manual_mode():
    trial = Trial(Puppet(ph=None, gas_l_l_d=None)).manual()
    trial.wait("2d", cod_g_l=1.5)
    assert trial.wait("1d", cod_g_l=4.2)[-1] == USUAL
    assert trial.wait("9h")[-1] == pytest.approx(USUAL / 2)
    assert "souring" in trial.active
    assert trial.wait("2d", cod_g_l=1.5)[-1] == USUAL


def test_vfa_over_alkalinity_holds_the_feed_and_then_trips():
    trial = Trial(Puppet()).manual(USUAL + 0.2)
    for value, analyte in [(4.0, "alkalinity"), (2.0, "vfa")]:
        trial.report(value, analyte)
    assert (trial.feed, trial.active) == (USUAL, {"vfa_high"})
    trial.wait("2h")
    trial.report(3.5, "vfa")
    assert (trial.feed, trial.reason) == (0, "tripped: trip.vfa_ratio")
    trial.wait("2h")
    trial.report(1.3, "vfa")
    assert trial.order(e.TripReset, "trip.vfa_ratio").feed > 0


def test_the_feed_rises_by_one_step_and_then_at_a_limited_rate_but_falls_at_once():
    trial = Trial(Puppet(), guards={"max_load_g_l_d": 100}).manual(MOST)
    assert trial.feed == pytest.approx(USUAL + STEP)
    assert trial.wait("6h")[-1] == pytest.approx(USUAL + STEP + MOST / 4)
    assert trial.wait("12h")[-1] == MOST
    assert trial.manual(0.1).feed == 0.1


def test_after_a_long_stop_the_feed_ramps_up_from_nothing():
    trial = Trial(Puppet()).order(e.ModeSet, "stopped")
    trial.wait("1d")
    assert trial.manual().feed == pytest.approx(STEP, rel=0.01)


def test_the_load_limit_follows_an_announced_or_measured_feed_strength():
    trial = Trial(Puppet()).manual()
    trial.order(e.BatchAnnounced, trial.now + HOUR, 100.0)
    assert trial.wait("50min")[-1] == USUAL
    assert (trial.wait("20min")[-1], trial.reason) == (pytest.approx(0.3), "organic load limit")
    trial.report(150, "influent_cod")
    assert trial.feed == pytest.approx(0.2)
    trial.wait("10min")
    assert (trial.report(5, "influent_cod").status, trial.feed) == ("queried", pytest.approx(0.2))


@pytest.mark.parametrize(
    ("plant", "cause"),
    [
        (fault("dropout", "6h", "12h", signal="ph"), "no readings"),
        (fault("freeze", "6h", "12h", signal="ph"), "frozen"),
        (fault("stuck", "6h", "12h", signal="ph", size=-3.5), "out of range"),
    ],
)
def test_without_the_ph_probe_the_feed_is_halved(plant, cause):
    trial = Trial(Puppet(), plant=plant).manual()
    trial.wait("10h")
    assert cause in trial.message("vital_signal_lost.ph")
    assert trial.wait("7h")[-1] == pytest.approx(USUAL / 2), "and no lower, however long it lasts"
    trial.wait("6h")
    assert (trial.feed, trial.raised, trial.active) == (USUAL, ["vital_signal_lost.ph"], set())


def test_losing_the_probe_does_not_lift_the_taper():
    trial = Trial(Puppet(ph=6.55)).manual()
    assert set(trial.wait("1d", ph=None)) == {LEAST}


@pytest.mark.parametrize(
    ("key", "signal"), [("temperature_c",) * 2, ("pressure_kpa",) * 2, ("gas_l_l_d", "gas_l_d")]
)
def test_losing_another_signal_alarms_and_feeding_goes_on(key, signal):
    trial = Trial(Puppet()).manual()
    assert set(trial.wait("6h", **{key: float("nan")})) == {USUAL}
    assert trial.raised == [f"signal_lost.{signal}"]


def test_a_bypassed_probe_can_stand_in_a_buffer_and_is_guarded_again_in_time():
    trial = Trial(Puppet()).manual().bypass("ph", "1h")
    assert set(trial.wait("50min", ph=4.0)) == {USUAL}
    assert trial.active == {"bypass.ph"}
    trial.wait("1h")
    assert (trial.feed, "trip.ph" in trial.active, "bypass.ph" in trial.active) == (0, True, False)


def test_a_law_may_not_raise_the_feed_while_the_ph_is_bypassed():
    trial = Trial(Puppet(cod_g_l=0.8)).bypass("ph", "12h")
    assert max(trial.wait("11h")) <= USUAL * 1.001
    assert trial.reason == "held: a vital signal is bypassed"
    assert trial.wait("2h")[-1] > USUAL * 1.05


def test_with_the_guards_off_only_the_limits_hold():
    trial = Trial(Puppet(ph=6.0), guards={"enabled": False}).manual(MOST)
    assert (set(trial.wait("1h")), trial.raised) == ({MOST}, [])


@pytest.mark.slow
def test_a_blocked_tube_alarms_and_the_feed_does_not_climb_meanwhile():
    # The soft sensor may take the lost gas for poisoning, and cut the feed further. This guard must do alone.
    trial = Trial(plant=fault("blocked_tube", "6d", "3d")).bypass("souring")
    usual = trial.wait("6d")[-1]
    trial.wait("10h")
    assert "no_gas" in trial.active
    assert max(trial.wait("62h")) <= 1.1 * usual
    assert trial.reason == "held: the gas does not answer"
    trial.wait("1d")
    assert ("no_gas" in trial.active, trial.raised.count("no_gas")) == (False, 1)


@pytest.mark.slow
def test_a_blocked_tube_shows_on_a_reactor_whose_gas_takes_days_to_fade():
    trial = Trial(Puppet()).manual()
    trial.wait("4d")
    for _ in range(16):
        trial.rig.reactor.gas_per_feed *= 0.9
        trial.wait("6h")
    assert "no_gas" in trial.active


def test_neither_a_stop_nor_a_deep_cut_is_taken_for_a_blocked_tube():
    trial = Trial()
    for feed, duration in [(USUAL, "2d"), (0.0, "2d"), (USUAL, "1d"), (0.06, "1d"), (USUAL, "1d")]:
        trial.manual(feed).wait(duration)
    assert "no_gas" not in trial.raised


@pytest.mark.slow
def test_a_setpoint_out_of_reach_alarms_and_does_not_starve_the_reactor():
    trial = Trial(Puppet(cod_g_l=2.2))
    feeds = trial.wait("16d")
    assert (trial.feed > 0.999 * USUAL / 3, "setpoint_too_low" in trial.active) == (True, True)
    assert sum(feed < USUAL / 6 for feed in feeds) < 4 * 144
    trial.wait("1h", ph=6.85)
    assert trial.feed < USUAL / 5, "acids overrule the floor"
    trial.wait("1h", ph=7.2)
    trial.order(e.SetpointSet, 2.5)
    assert "setpoint_too_low" not in trial.active


@pytest.mark.slow
def test_a_soured_reactor_without_a_ph_probe_is_not_kept_alive_with_feed():
    trial = Trial(Puppet(cod_g_l=15, ph=None))
    assert set(trial.wait("8d")[144:]) == {LEAST}


@pytest.mark.slow
def test_a_slow_reactor_that_needs_little_feed_is_not_forced_to_take_more():
    slow = {"parameters": {"mu_max_per_day": 0.3}, "start": {"cod_g_l": 2, "biomass_g_l": 5.7}}
    trial = Trial(plant=slow, control={"update_every": "1h", "poll_every": "1h"})
    trial.wait("50d")
    assert trial.feed < USUAL / 3
    assert trial.rig.truth["cod_g_l"] == pytest.approx(1.5, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("most", "key"), [("0.6 /d", "control.max_feed"), ("1.5 /d", "guards.max_load_g_l_d")]
)
def test_a_setpoint_above_reach_names_the_limit_in_the_way(most, key):
    trial = Trial(Puppet(cod_g_l=0.6), control={"max_feed": most, "update_every": "1h", "poll_every": "1h"})
    trial.wait("14d")
    assert key in trial.message("setpoint_too_high")


def test_the_tank_is_called_low_days_before_it_is_empty():
    trial = Trial(Puppet(), upkeep={"tank_l": 10}).manual()
    trial.wait("5d")
    ((day, name),) = trial.run.alarms
    assert (name, 10 / (USUAL * 2.8) - day) == ("tank", pytest.approx(3, abs=HOUR / DAY))
    assert trial.order(e.ChoreDone, "tank").active == set()
