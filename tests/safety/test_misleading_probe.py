"""A pH probe that reads too high, or is put right, neither hides souring nor starves the reactor."""

import pytest

from tests.support.evidence import amend
from tests.support.trial import HOURLY, USUAL, Puppet, Trial, fault

pytestmark = pytest.mark.slow


def crept_up(start, end, **tables):
    trial = Trial(Puppet(ph=start), control=HOURLY | {"min_feed": "0 /d"}, **tables).manual()
    for quarter_day in range(1, 13):
        trial.wait("6h", ph=start + (end - start) * quarter_day / 12)
    return trial


@pytest.mark.parametrize(("start", "suspected"), [(6.8, True), (7.1, False)])
def test_a_smaller_fall_counts_if_the_ph_has_lately_crept_up_from_near_the_taper(start, suspected):
    trial = crept_up(start, 7.15)
    trial.wait("3h", ph=7.01)
    assert ("souring" in trial.active, trial.feed < USUAL / 2) == (suspected, suspected)


def test_the_cut_deepens_while_the_ph_makes_up_only_a_part_of_its_fall():
    trial = crept_up(7.4, 7.4, plant=fault("missed_results", "2d"))
    trial.wait("2h", ph=7.18)
    assert trial.wait("10h", ph=7.24)[-1] == pytest.approx(USUAL / 4, rel=0.05)
    assert trial.wait("1d", ph=7.4)[-1] > 0.9 * USUAL


def test_a_probe_that_crept_up_and_jumps_back_cuts_nothing():
    assert min(crept_up(7.2, 7.7).wait("12h", ph=7.25)) == USUAL


@pytest.mark.parametrize("ph", [7.17, 7.1])
def test_a_fall_from_a_daily_reading_is_not_taken_for_a_probe_that_jumps_back(ph):
    trial = crept_up(7.0, 7.4, plant=fault("missed_results", "2d"))
    trial.wait("18h")
    assert trial.wait("6h", ph=ph)[-1] < USUAL / 2


@pytest.mark.parametrize(("cod", "feed"), [(1.2, USUAL), (1.9, 0)])
def test_a_fall_of_ph_is_put_down_to_the_probe_only_once_cod_has_gone_down(cod, feed):
    trial = crept_up(7.7, 7.7)
    trial.wait("3h", ph=7.1)
    assert trial.wait("60h", cod_g_l=cod)[-1] == pytest.approx(feed, abs=0.02)


@pytest.mark.parametrize(
    ("change", "counts"), [({"value": 1.9}, True), ({"status": "retracted"}, True), ({"value": 1.3}, False)]
)
def test_a_fall_of_ph_counts_again_if_the_lower_result_was_a_slip(change, counts):
    trial = crept_up(7.7, 7.7, plant=fault("missed_results", "2.5d"))
    trial.wait("5h", ph=7.3)
    result = trial.report(1.2)
    trial.wait("2h")
    assert (amend(trial, result, **change).wait("1d")[-1] < USUAL / 2) == counts


@pytest.mark.parametrize("law", ["adaptive", "predictive", "zone"])
def test_a_law_does_not_wind_up_against_the_taper(law):
    trial = Trial(Puppet(ph=6.72, cod_g_l=1.1), control=HOURLY | {"law": law})
    trial.wait("4d")
    assert trial.reason == "pH taper"
    assert trial.core.state.asked.feed == pytest.approx(USUAL)


@pytest.mark.slow
@pytest.mark.parametrize(("manual", "tapered"), [(True, False), (False, True)])
def test_the_taper_gives_way_to_a_low_ph_only_if_no_law_drove_it_there(manual, tapered):
    trial = Trial(Puppet(ph=6.92), control=HOURLY | {"law": "adaptive"})
    trial = trial.manual() if manual else trial
    trial.wait("1d")
    trial.wait("10d", ph=6.79)
    assert ("ph_low" in trial.active) == tapered
