"""Missing, bounded, stale or worse evidence never raises the feed."""

from itertools import pairwise
from random import Random

import pytest

from daemon.core import events as e
from daemon.errors import Conflict
from regulator.settings import DAY
from tests.support.evidence import MORE, NAN, amend, held_by_vfa
from tests.support.trial import HOURLY, LEAST, STEP, USUAL, Puppet, Trial, fault


def test_the_last_alkalinity_serves_a_vfa_result_that_comes_alone():
    trial = held_by_vfa()
    trial.wait("12h")
    trial.report(3.0, "vfa")
    assert (trial.feed <= USUAL, "vfa_high" in trial.active) == (True, True)
    trial.wait("1h"), trial.report(3.6, "vfa"), trial.wait("7h"), trial.report(10, "alkalinity")
    with pytest.raises(Conflict, match="while its cause lasts"):
        trial.order(e.TripReset, "trip.vfa_ratio")


@pytest.mark.parametrize(("alkalinity", "trips"), [(7.0, []), (None, ["trip.vfa_ratio"])])
def test_a_trip_waits_an_hour_for_the_samples_own_alkalinity(alkalinity, trips):
    trial = held_by_vfa()
    trial.wait("1d"), trial.report(3.6, "vfa")
    assert (trial.feed, trial.core.state.board.trips()) == (0, [])
    if alkalinity:
        trial.report(alkalinity, "alkalinity")
    trial.wait("1h")
    assert trial.core.state.board.trips() == trips


@pytest.mark.slow
@pytest.mark.parametrize("news", [None, (0.5, "vfa", "above"), (0.5, "vfa", "below"), (0.1, "vfa")])
def test_neither_age_nor_a_bound_nor_a_queried_result_lifts_the_vfa_hold(news):
    trial = held_by_vfa()
    trial.wait("1h")
    if news:
        trial.report(*news)
    assert max(trial.wait("16d")) == USUAL
    trial.report(1.0, "vfa")
    assert trial.feed > USUAL


def test_a_bound_on_the_feeds_strength_only_tightens_the_load_limit():
    trial = Trial(Puppet(), control=HOURLY).manual(1.2)
    trial.report(60, "influent_cod"), trial.wait("1h"), trial.report(15, "influent_cod", "above")
    assert max(trial.wait("1d")) == pytest.approx(0.5)
    trial.report(100, "influent_cod", "above")
    assert trial.feed == pytest.approx(0.3)


def test_a_batch_stands_until_the_next_begins():
    trial = Trial(Puppet(), control=HOURLY).manual(1.0)
    trial.order(e.BatchAnnounced, trial.now, 80.0).wait("16d")
    trial.order(e.BatchAnnounced, trial.now + 2 * DAY, 20.0)
    assert max(trial.wait("47h")) == pytest.approx(30 / 80)
    assert trial.wait("1d")[-1] == 1.0


def test_results_over_range_never_bring_the_keep_alive_feed():
    trial = Trial(Puppet(), control=HOURLY, plant=fault("missed_results", "0s"))
    for _ in range(9):
        trial.report(4.0, "cod", "above"), trial.wait("1d")
    assert (trial.feed, "setpoint_too_low" in trial.raised) == (LEAST, False)


@pytest.mark.parametrize(("signal", "bad", "good"), [("pressure_kpa", 11, 1), ("temperature_c", 43, 35)])
@pytest.mark.parametrize("then", [NAN, 900.0])
def test_a_trip_is_reset_only_on_a_good_reading_or_under_a_bypass(signal, bad, good, then):
    trial = Trial(Puppet()).manual()
    for shown in (bad, good, then):
        trial.wait("40min", **{signal: shown})
    with pytest.raises(Conflict, match="good evidence, or a bypass"):
        trial.order(e.TripReset, f"trip.{signal}")
    assert trial.bypass(signal).order(e.TripReset, f"trip.{signal}").feed > 0


@pytest.mark.parametrize("away", ["lost", "off scale", "bypassed", "daemon down"])
def test_a_fall_of_ph_counts_though_nobody_saw_it_happen(away):
    trial = Trial(Puppet(ph=7.6)).manual()
    trial.wait("2h")
    if away == "daemon down":
        trial.rig.advance_to(trial.rig.elapsed_s + 3 * 3600)
        trial.run.rows += trial.run.rows[-1:] * 18
        trial.handle(e.Started(trial.now))
    else:
        trial.bypass("ph", "3h") if away == "bypassed" else None
        trial.wait("3h", ph=-3.5 if away == "off scale" else NAN)
    assert trial.wait("1h", ph=7.05)[-1] == LEAST
    assert "souring" in trial.active
    assert set(trial.wait("12h", ph=NAN)) == {LEAST}
    assert set(trial.bypass("ph", "20min").wait("2h", ph=7.05)[4:]) == {LEAST}, "a bypass does not forget it"


def test_hours_of_falsely_high_ph_do_not_make_the_true_one_a_fall():
    trial = Trial(Puppet()).manual()
    trial.wait("1h"), trial.wait("8h", ph=8.4)
    assert set(trial.wait("3h", ph=7.2)) == {USUAL}


def test_a_probe_that_jumps_up_hides_no_fall():
    trial = Trial(Puppet()).manual()
    trial.wait("1h"), trial.wait("1h", ph=7.6)
    for tenth in range(1, 4):
        trial.wait("1h", ph=7.6 - tenth / 10)
    assert "souring" in trial.active


def test_a_mistyped_alkalinity_holds_and_asks():
    trial = held_by_vfa(0.5)
    trial.wait("1h")
    usual, typed = trial.core.state.usual.feed, trial.report(0.4, "alkalinity")
    assert (trial.feed, trial.active) == (usual, {"vfa_high", "result_queried"})
    assert (amend(trial, typed, value=4.0, status="accepted").feed, trial.active) == (MORE, set())


@pytest.mark.parametrize("change", [{"value": 0.35}, {"status": "retracted"}])
def test_correcting_a_result_ends_the_trip_that_rested_on_it_alone(change):
    trial = held_by_vfa(3.5)
    assert trial.feed == 0
    assert (amend(trial, trial.run.results[-1], **change).feed > 0, trial.active) == (True, set())


def test_but_not_one_that_rests_on_another_too_nor_does_a_note():
    trial = held_by_vfa(3.5)
    first = trial.run.results[-1]
    trial.wait("1h")
    second = trial.report(3.6, "vfa")
    trial.wait("1h"), trial.report(1.3, "vfa")
    amend(trial, second, status="retracted"), amend(trial, first, note="cloudy")
    assert trial.core.state.board.trips() == ["trip.vfa_ratio"]


@pytest.mark.parametrize(("ph", "least", "most"), [(7.2, 0.5, 0.6), (6.85, 0, 0.2)])
def test_a_tenfold_cod_cuts_the_feed_by_half_at_most_while_ph_and_gas_contradict_it(ph, least, most):
    trial = Trial(Puppet(), control=HOURLY, plant=fault("missed_results", "25h"))
    before = trial.wait("2d")[-1]
    trial.report(15.0)
    assert least * 0.999 <= min(trial.wait("2d", ph=ph)) / before <= most


def test_a_noisy_ph_inside_the_taper_gives_a_smooth_feed():
    trial, dice = Trial(Puppet(ph=6.75), guards={"ph_taper": [6.6, 6.9]}).manual(), Random(1)
    feeds = [trial.wait("10min", ph=dice.gauss(6.75, 0.005))[0] for _ in range(144)][36:]
    assert sum(abs(after - before) for before, after in pairwise(feeds)) < 0.04 * min(feeds), "in all of 18 h"


@pytest.mark.parametrize("law", ["regulator", "predictive"])
def test_a_mistyped_manual_feed_stops_climbing_when_automatic_is_chosen(law):
    trial = Trial(Puppet(), control={"law": law}).manual(1.5)
    reached = trial.wait("30min")[-1]
    feeds = trial.order(e.ModeSet, "automatic").wait("2h")
    assert feeds[-1] < feeds[0] < reached


def test_a_stop_before_the_first_result_does_not_leave_the_predictive_law_at_no_feed():
    trial = Trial(Puppet(), control=HOURLY | {"law": "predictive"}, plant=fault("missed_results", "0s"))
    trial.order(e.ModeSet, "stopped").wait("1h")
    assert trial.order(e.ModeSet, "automatic").wait("12h")[-1] == pytest.approx(USUAL)


def test_a_probe_that_is_lost_every_hour_calls_three_times_and_says_that_it_repeats():
    trial = Trial(Puppet(), control={"update_every": "5min", "poll_every": "1min"}).manual()
    for _ in range(12):
        trial.wait("20min", ph=NAN), trial.wait("40min", ph=7.2)
        trial.order(e.AlarmAcknowledged, "vital_signal_lost.ph") if trial.active else None
    assert (trial.raised, trial.feed) == (["vital_signal_lost.ph"] * 3, USUAL)
    assert "This repeats" in trial.message("vital_signal_lost.ph")


@pytest.mark.slow
def test_a_vfa_ratio_that_wanders_about_its_limit_calls_three_times_and_holds_the_feed_each_time():
    trial = Trial(Puppet(), control={"update_every": "1h", "poll_every": "1h"}).manual()
    trial.report(4, "alkalinity")
    for _ in range(5):
        trial.report(1.7, "vfa"), trial.manual(USUAL + 0.1)
        assert trial.reason == "held: VFA is high"
        trial.wait("1d"), trial.report(1.5, "vfa")
        assert trial.wait("2h")[-1] == pytest.approx(USUAL + 0.1)
        trial.manual(USUAL), trial.wait("2d")
    assert trial.raised.count("vfa_high") == 3
    assert "away for 21 days" in trial.message("vfa_high")
    trial.wait("19d")
    assert "vfa_high" not in trial.active


def test_one_cause_gives_one_alarm():
    trial = Trial(Puppet()).manual()
    trial.wait("1h"), trial.wait("1h", ph=6.7)
    assert trial.raised == ["ph_low"]


def test_after_days_of_unknown_delivery_the_feed_ramps_up_afresh():
    trial = Trial(Puppet(), control=HOURLY).manual()
    trial.wait("2h")
    booked_ml = USUAL * trial.core.setup.ml_min_per_feed * 60
    for hour in range(1, 49):
        trial.core.handle(e.Readings(trial.now + hour * 3600, {"ph": 7.2 + hour % 2 / 1000}))
        trial.handle(e.Tick(trial.now + hour * 3600, booked_ml, {"pump": "No reply"}))
    assert trial.feed == pytest.approx(STEP, rel=0.01)


def test_a_false_count_raises_neither_the_usual_feed_nor_the_room_to_rise():
    trial = Trial(Puppet()).manual()
    trial.handle(e.Tick(trial.now + 60, 48_000))
    assert trial.core.state.usual.feed == pytest.approx(USUAL)
    assert trial.manual(1.1).feed == pytest.approx(USUAL + STEP)
