"""A hold or a trip that stands is not ended by worse news, nor by the passing of time."""

import pytest

from daemon.core import events as e
from daemon.core.screening import ReportedResult, admit
from daemon.errors import Conflict
from tests.support.evidence import amend, held_by_vfa
from tests.support.trial import HOURLY, USUAL, Puppet, Trial, fault


def without_lab_results(**tables):
    return Trial(Puppet(), control=HOURLY, plant=fault("missed_results", "0s"), **tables)


def confirmed(trial, value, analyte):
    result = trial.report(value, analyte)
    amend(trial, result, status="accepted")
    return result


def correct(trial, result, value):
    """As the lab's intake does: the new value is judged anew."""
    new = admit(trial.core, ReportedResult(result.sampled_at, value, "g/L", result.analyte), result.id)
    trial.order(e.ResultsRecorded, (new,), "a slip", (result,))
    return new


@pytest.mark.parametrize(
    ("analyte", "usual", "climb"), [("cod", 1.5, (4, 5, 6, 7, 8, 9)), ("vfa", 0.3, (0.85, 0.9, 1, 1.1, 1.2))]
)
def test_a_result_that_goes_on_climbing_does_not_become_the_usual_one(analyte, usual, climb):
    trial = without_lab_results().manual().bypass("lab_lapsed")
    trial.wait("1d"), trial.report(usual, analyte)
    for value in climb:
        trial.wait("12h"), confirmed(trial, value, analyte)
        assert trial.feed == pytest.approx(USUAL / 2)
    trial.wait("12h"), confirmed(trial, usual, analyte)
    assert trial.feed > USUAL / 2


def test_correcting_the_usual_vfa_ends_the_suspicion_that_rested_on_it():
    trial = without_lab_results().manual()
    first = trial.report(0.09, "vfa")
    trial.wait("1d"), confirmed(trial, 0.9, "vfa")
    assert trial.feed < USUAL
    assert (amend(trial, first, value=0.9).feed, "souring" in trial.active) == (USUAL, False)


@pytest.mark.parametrize("then", [(2.0, "vfa", "above"), (30, "vfa"), "4d"])
def test_a_vfa_trip_is_not_reset_on_a_bound_a_queried_or_an_old_result_in_the_range_of_the_hold(then):
    trial = held_by_vfa(3.5)
    trial.wait("1h"), trial.report(1.8, "vfa"), trial.wait("1h")
    trial.wait(then) if then == "4d" else trial.report(*then)
    with pytest.raises(Conflict, match="while its cause lasts"):
        trial.order(e.TripReset, "trip.vfa_ratio")
    trial.wait("1h"), trial.report(1.8, "vfa")
    assert trial.order(e.TripReset, "trip.vfa_ratio").feed > 0


def test_a_correction_upward_does_not_end_a_trip_by_being_queried():
    trial = held_by_vfa(0.3)
    trial.wait("1h")
    worse = correct(trial, confirmed(trial, 3.5, "vfa"), 3.9)
    assert (worse.status, trial.feed) == ("queried", 0)
    assert amend(trial, worse, status="retracted").feed > 0


def test_an_old_result_that_still_stands_does_so_when_corrected():
    trial = Trial(Puppet(), control=HOURLY, lab={"horizon": "3d"}).manual(1.0)
    strength = trial.report(50, "influent_cod")
    trial.wait("4d")
    correct(trial, strength, 60)
    assert trial.feed == pytest.approx(30 / 60)


@pytest.mark.parametrize("news", [(1.0, "cod", "above"), (1.7, "cod", "above"), (3.0, "cod", "below")])
def test_a_bound_that_the_last_result_satisfies_is_no_recovery_to_the_pi_law(news):
    trial = Trial(Puppet(), control=HOURLY | {"law": "pi"}, plant=fault("missed_results", "0s"))
    trial.wait("1d"), trial.report(2.2)
    before = trial.wait("6h")[-1]
    trial.report(*news)
    assert trial.feed <= before < USUAL


@pytest.mark.parametrize("history", ["lost, bypassed", "bypassed, lost", "jumped up, lost"])
def test_a_fall_while_the_ph_was_lost_is_not_put_down_to_the_probe(history):
    trial = Trial(Puppet(ph=7.1 if "jumped" in history else 7.6)).manual()
    trial.wait("1h")
    for what in history.split(", "):
        if what == "bypassed":
            trial.bypass("ph", "20min").wait("20min", ph=float("nan"))
        else:
            trial.wait("3h", ph=float("nan") if what == "lost" else 7.6)
    assert trial.wait("1h", ph=7.05)[-1] < USUAL / 2
    assert "souring" in trial.active
