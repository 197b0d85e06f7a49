"""A loop that hunts, bangs between its limits, or gets no answer from COD."""

from dataclasses import replace

import numpy as np
import pytest

from daemon.core import events as e
from regulator.interface import Measurement, Span
from regulator.oversight import Oversight
from regulator.settings import DAY, HOUR
from tests.support.trial import USUAL, Puppet, Trial, everything_in, reloaded

HOURLY = {"update_every": "1h", "poll_every": "1h"}
LEARNING = HOURLY | {"law": "adaptive"}
# A tank with a retention time of 25 days, under kinetics that suit one of a day.
SLOW_TANK = {
    "plant": {
        "parameters": {"feed_cod_g_l": 60, "mu_max_per_day": 0.2, "ks_g_l": 12, "alpha": 1},
        "start": {"biomass_g_l": 8.6, "cod_g_l": 3.3},
        "without": ["gas_l_d", "ph"],
    },
    "control": {"setpoint": "3 g/L", "start_feed": "0.04 /d", "min_feed": "0 /d", "max_feed": "0.06 /d"}
    | HOURLY,
    "lab": {"period": "3.5d"},
    "model": {
        "feed_cod_g_l": 60,
        "mu_max_per_day": 1.25,
        "ranges": {"feed_cod_g_l": [42, 78], "setpoint_g_l": [2, 5]},
    },
}


@pytest.mark.slow
def test_a_law_that_bangs_gives_way_to_one_that_learns():
    trial = Trial(**SLOW_TANK)
    trial.wait("32d")
    assert trial.message("oscillating").endswith("L/d. The adaptive law has the pump")
    assert trial.reason == "adaptive, as fallback"
    assert everything_in(reloaded(trial.core))[1:] == everything_in(trial.core)[1:]
    trial.wait("22d")
    assert np.abs(trial.run.column("cod_g_l")[-120:] - 3).max() < 0.3
    trial.manual(0.04)
    assert "oscillating" not in trial.active


def test_if_the_law_that_learns_hunts_the_feed_is_held_for_a_while():
    trial = Trial(Puppet(), control=LEARNING)
    for cod in [2.8, 0.8, 2.8, 0.8]:
        assert "oscillating" not in trial.active
        trial.wait("1d", cod_g_l=cod)
    trial.wait("2d", cod_g_l=1.2)
    held = trial.feed
    assert "The loop hunts" in trial.message("oscillating")
    trial.wait("2d", cod_g_l=1.0)
    assert (trial.feed, trial.reason) == (held, "adaptive: held steady, as the loop hunted")
    trial.wait("30h", cod_g_l=2.8)
    assert trial.feed < held, "an overload still cuts the feed"
    trial.wait("8d", cod_g_l=1.5)
    assert "oscillating" not in trial.active


def test_cod_that_does_not_answer_gets_the_feed_back_until_it_moves():
    trial = Trial(Puppet(cod_g_l=1.9), control=HOURLY | {"law": "pi"})
    trial.wait("18d")
    assert "COD stayed near 1.9 g/L. COD is a poor thing to regulate here" in trial.message(
        "setpoint_too_low"
    )
    assert trial.feed == pytest.approx(USUAL)
    trial.wait("2d", cod_g_l=2.6)
    assert "does not answer" not in trial.reason
    assert trial.feed < USUAL


def test_a_held_feed_gives_way_to_a_stronger_batch_before_cod_shows_it():
    trial = Trial(Puppet(cod_g_l=1.1), control=LEARNING, guards={"max_load_g_l_d": 100})
    trial.wait("223h")
    trial.order(e.BatchAnnounced, trial.now + HOUR, 54.0)
    assert trial.feed == pytest.approx(USUAL)
    assert trial.wait("2h")[-1] == pytest.approx(USUAL / 2)


@pytest.mark.slow
@pytest.mark.parametrize("news", [(0.1, "cod"), (1.0, "cod", "above")])
def test_a_queried_result_or_a_bound_does_not_give_a_held_feed_back(news):
    trial = Trial(Puppet(cod_g_l=1.9), control=HOURLY | {"law": "pi"})
    trial.wait("18d"), trial.report(12.0)
    cut = trial.wait("1h")[-1]
    trial.report(*news)
    assert max(trial.feed, cut) < USUAL / 2


def test_a_feed_that_was_raised_in_vain_comes_back_down():
    trial = Trial(Puppet(cod_g_l=1.1), control=LEARNING)
    trial.wait("9d")
    assert "no_answer" in trial.active
    assert trial.feed == pytest.approx(USUAL)


def test_cod_that_jumped_and_stays_high_does_not_get_the_feed_back():
    trial = Trial(Puppet(), control=LEARNING)
    trial.wait("2d")
    trial.wait("14d", cod_g_l=2.8)
    assert trial.feed < USUAL / 2


def test_the_law_that_learns_does_not_starve_a_reactor_whose_cod_is_inert():
    trial = Trial(Puppet(cod_g_l=1.9), control=LEARNING)
    assert min(trial.wait("11d")) > USUAL / 2
    assert "setpoint_too_low" in trial.active


def test_a_cut_that_only_stops_an_upset_has_had_its_answer():
    context = Trial(Puppet()).core.setup.context
    oversight = Oversight(context)
    state = oversight.start(Span(0, 1, USUAL, 1.5, {}))
    errors = [1.0, 1.03, 1.13, 1.12, 1.14, 1.14, 1.11, 1.13, 1.12, 1.12, 1.11]
    feeds = [1.0, 1.0, 0.95, 0.8, 0.75, 0.72, 0.72, 0.72, 0.73, 0.72, 0.72]
    for day, (error, feed) in enumerate(zip(errors, feeds, strict=True)):
        state = oversight.advance(state, Span(day * DAY, (day + 1) * DAY, feed * USUAL, 1.5, {}))
        state = oversight.correct(state, Measurement((day + 1) * DAY, "cod", 1.5 * error), 1.5)
        assert oversight.no_answer(state) is None


def overseen(results, days_off=()):
    """After a daily (share of the usual feed, COD, bound) each, at a set-point of 1.5 g/L."""
    oversight = Oversight(replace(Trial(Puppet()).core.setup.context, days_off=frozenset(days_off)))
    state = oversight.start(Span(0, 1, USUAL, 1.5, {}))
    for day, (feed, cod, bound) in enumerate(results):
        state = oversight.advance(state, Span(day * DAY, (day + 1) * DAY, feed * USUAL, 1.5, {}))
        state = oversight.correct(state, Measurement((day + 1) * DAY, "cod", cod, bound), 1.5)
    return oversight, state


def test_a_loop_that_swings_beyond_the_range_of_the_lab_is_seen_to_hunt():
    oversight, state = overseen([(1.5, 2.5, "above"), (0.5, 0.9, "exact")] * 3)
    assert "The loop hunts" in oversight.hunting(state, 0).seen


def test_a_bound_that_agrees_with_the_level_does_not_free_a_law_to_raise_the_feed():
    raised_in_vain = [(1 + day / 8, 1.1, "exact") for day in range(10)]
    oversight, state = overseen([*raised_in_vain, (1, 1.2, "below")])
    assert oversight.no_answer(state).feed == pytest.approx(USUAL)


def test_days_off_are_not_taken_for_hunting():
    """Day 0 is a Thursday, and each sample is drawn at the midnight that ends its day."""
    week = [(1, 1.9), (1, 1.9), (0, 0.5), (0, 1.5), (1, 1.9), (1, 1.9), (1, 1.9)]
    results = [(feed, cod, "exact") for feed, cod in week * 3]
    for days_off, hunts in (((), True), ((5, 6), False)):
        oversight, state = overseen(results, days_off)
        assert bool(oversight.hunting(state, 0)) == hunts
