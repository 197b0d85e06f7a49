"""Results that stop, come late or are queried."""

from dataclasses import replace

import pytest

from daemon.core import events as e
from tests.support.trial import USUAL, Puppet, Trial, fault


@pytest.mark.parametrize(("analyte", "right"), [("influent_cod", 27), ("vfa", 0.25)])
def test_a_queried_result_holds_the_feed_only_until_a_later_one_is_accepted(analyte, right):
    trial = Trial(Puppet()).manual().bypass("souring")
    trial.report(4.0, "alkalinity"), trial.report(right, analyte)
    trial.wait("2h")
    assert trial.report(10 * right, analyte).status == "queried"
    assert trial.manual(0.5).feed < 0.48
    trial.wait("2h")
    trial.report(right, analyte)
    assert trial.manual(0.5).feed == 0.5


@pytest.mark.slow
def test_when_results_stop_the_feed_carries_on_and_then_eases_to_its_fallback():
    trial = Trial(Puppet(), plant=fault("missed_results", "1h", "9d"))
    assert trial.wait("4.4d") == pytest.approx([USUAL] * 634)
    assert trial.active - {"sample_wanted"} == {"sample_overdue"}
    easing = trial.wait("4d")
    assert "lab_lapsed" in trial.active
    assert easing[158] == pytest.approx(0.8 * USUAL, rel=0.01)
    assert easing[-1] == pytest.approx(0.6 * USUAL)
    trial.wait("3d")
    assert (trial.reason, trial.active - {"estimate_unreliable"}) == ("regulator", set())


@pytest.mark.slow
@pytest.mark.parametrize(
    "lab",
    [
        {"days_off": ["sat", "sun"]},
        {"days_off": ["tue", "wed", "thu", "fri", "sat", "sun"]},
        {"period": "3d", "delay": "3d"},
    ],
)
def test_the_labs_own_routine_never_counts_as_a_lapse(lab):
    trial = Trial(Puppet(), lab=lab, control={"law": "pi", "update_every": "1h", "poll_every": "1h"})
    assert trial.wait("10d") == pytest.approx([USUAL] * 240)
    assert set(trial.raised) <= {"sample_wanted"}


@pytest.mark.parametrize(("law", "lapses"), [("pi", True), ("zone", False)])
def test_an_analyser_replaces_the_lab_only_under_a_law_that_reads_it(law, lapses):
    control = {"law": law, "update_every": "1h", "poll_every": "1h"}
    trial = Trial(Puppet(), control=control, signals={"cod_g_l": {}}, plant=fault("missed_results", "0s"))
    trial.wait("5d")
    assert ("lab_lapsed" in trial.active, "sample_overdue" in trial.active) == (lapses, lapses)


def test_each_further_queried_result_calls_for_attention_again():
    trial = Trial(Puppet())
    first = trial.report(15)
    trial.order(e.AlarmAcknowledged, "result_queried").wait("1h")
    second = trial.report(0.1)
    assert trial.raised == ["result_queried"] * 2
    assert "0.1 g/L" in trial.message("result_queried")
    trial.order(e.ResultsRecorded, tuple(replace(each, status="retracted") for each in (first, second)))
    assert trial.active == set()


def test_a_sample_without_its_result_is_missed():
    trial = Trial(Puppet())
    trial.order(e.SampleDrawn, "E-7", trial.now - 60)
    trial.wait("10h")
    assert "result_overdue" not in trial.active
    trial.wait("2h")
    assert "E-7" in trial.message("result_overdue")
