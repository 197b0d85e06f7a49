"""A result counts at its sampling time, whenever and in whatever order it comes."""

from dataclasses import replace
from functools import cache

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from daemon.core import events as e
from daemon.core.core import Core
from daemon.simulation.loop import EPOCH
from regulator.settings import HOUR
from regulator.soft.sensor import SoftSensor
from tests.support.site import scenario

pytestmark = pytest.mark.slow

HOURS = 48
STEP_S = HOUR / 2
FEW = settings(max_examples=settings().max_examples // 12)


@cache
def configured(law):
    _, setup = scenario(control={"law": law, "poll_every": "30min", "update_every": "30min"}).build()
    return e.Configured(EPOCH, "test", setup.config.model_dump(mode="json"), setup.tune())


def outcome(law, arrivals):
    """The estimate and the law's proposal, after the same feed and readings, given (step, result) pairs."""
    core = Core.begin(configured(law))
    for step in range(2 * HOURS + 20):
        now = EPOCH + step * STEP_S
        core.apply(e.Readings(now, {"gas_l_d": 18 + step % 5 / 10, "ph": 7.2 + step % 3 / 100}))
        core.apply(e.Tick(now, 27 + step % 7 if step else 0))
        for result in [result for due, result in arrivals if due == step]:
            core.apply(e.ResultsRecorded(now, "test", (result,)))
    assert core.laws.settled
    situation = replace(core.situation({}), feed=0.47, feed_age_s=STEP_S)
    return core.laws.estimate, core.laws.lead(situation)


@st.composite
def results(draw):
    """Replicates, bounds and samples from before the first start all occur."""
    facts = st.tuples(
        st.integers(-8, HOURS // 3).map(lambda n: EPOCH + n * 2.9 * HOUR),
        st.sampled_from(["cod", "cod", "cod", "vfa"]),
        st.floats(0.8, 2.5),
        st.sampled_from(["exact", "exact", "exact", "above", "below"]),
    )
    return [e.LabResult(n, *each) for n, each in enumerate(draw(st.lists(facts, min_size=1, max_size=8)))]


def first_step(result):
    return max(int((result.sampled_at - EPOCH) // STEP_S) + 1, 0)


@pytest.mark.parametrize("law", ["regulator", "pi", "predictive"])
@FEW
@given(results(), st.data())
def test_the_order_of_arrival_does_not_matter(law, results, data):
    shuffled = data.draw(st.permutations(results))
    late = [(data.draw(st.integers(first_step(result), 2 * HOURS)), result) for result in shuffled]
    assert outcome(law, late) == outcome(law, [(first_step(result), result) for result in results])


@FEW
@given(results(), st.floats(0.1, 20))
def test_a_corrected_or_retracted_result_leaves_no_trace(results, slip):
    right = [(first_step(result), result) for result in results]
    (step, first), *others = right
    corrected = [(step, replace(first, value=slip)), *others, (2 * HOURS, first)]
    assert outcome("regulator", corrected) == outcome("regulator", right)
    retracted = [*right, (2 * HOURS, replace(first, status="retracted"))]
    assert outcome("regulator", retracted) == outcome("regulator", others)


@FEW
@given(results(), st.floats(0.01, 30), st.integers(0, HOURS - 1))
@example([e.LabResult(0, EPOCH + 30 * HOUR, "cod", 2.5)], 1.6, 40)  # high, but under the trusted one
def test_a_queried_result_never_raises_the_feed(results, value, hour):
    trusted = [(first_step(result), result) for result in results]
    queried = e.LabResult(99, EPOCH + hour * HOUR, "cod", value, status="queried", expected=1.5)
    estimate, (_, feed, _) = outcome("regulator", trusted)
    estimate_then, (_, feed_then, _) = outcome("regulator", [*trusted, (2 * HOURS, queried)])
    assert feed_then <= feed
    assert estimate_then == estimate


def test_a_result_does_change_the_outcome():
    result = e.LabResult(1, EPOCH + 36 * HOUR, "cod", 2.5)
    assert outcome("regulator", [(2 * HOURS, result)])[1][1] < outcome("regulator", [])[1][1]


def test_a_rewind_too_long_for_one_event_does_not_hold_up_the_result(monkeypatch):
    monkeypatch.setattr(SoftSensor, "catch_up_spans", 30)
    result = e.LabResult(1, EPOCH + 2 * HOUR, "cod", 2.5)
    assert outcome("predictive", [(2 * HOURS, result)]) == outcome("predictive", [(5, result)])

    core = Core.begin(configured("predictive"))
    core.apply(e.Tick(now := EPOCH + HOURS * HOUR, 2600))
    with monkeypatch.context() as patch:
        patch.setattr(SoftSensor, "advance", lambda *_: pytest.fail("the rewind began at once"))
        core.apply(e.ResultsRecorded(now, "test", (result,)))
    assert not core.laws.settled
