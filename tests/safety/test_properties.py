"""What holds over random histories, under every law; and that these tests catch faults which are put back."""

import math
from types import SimpleNamespace

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from daemon.core import configuring, guarding
from daemon.core.events import Decision
from daemon.core.labbook import LabBook
from daemon.core.laws import LawRunner
from daemon.core.supervisor import combine
from regulator.guard import Assay
from regulator.guards.feed_rise import FeedRise
from regulator.processes import PROCESSES
from regulator.settings import DAY, HOUR
from tests.support.histories import ANALYTES, FACTORS, NO_NEWS, TROUBLE, Lived, any_step, step

pytestmark = pytest.mark.slow

LAWS = sorted(PROCESSES["digester"].laws)
HISTORY = st.lists(any_step(LAWS), max_size=8)
ROUNDING = 1 + 1e-9


def allowed(core):
    """What the guards would leave of the highest feed, if the usual feed were half of that."""
    state, most = core.state, core.setup.context.max_feed
    answers = [answer for name, answer in state.answers.items() if name != FeedRise.name]
    return 0.0 if state.board.trips() else combine(Decision(most, ""), answers, most / 2, 0.0).feed


def no_news_loosens_nothing(law, data):
    lived = Lived(law).live(data.draw(HISTORY)).live([("reset_trips",), ("wait", 60.0), data.draw(TROUBLE)])
    before = allowed(lived.core)
    for each in [
        data.draw(step("lose_signals", [False, True])),
        *data.draw(st.lists(NO_NEWS, min_size=3, max_size=6)),
    ]:
        assert allowed(lived.live([each]).core) <= before * ROUNDING, each


def worse_news_loosens_nothing(law, data):
    history, analyte = [*data.draw(HISTORY), ("wait", 60.0)], data.draw(st.sampled_from(ANALYTES))
    better, worse = sorted(
        data.draw(st.tuples(*[st.sampled_from(FACTORS)] * 2)), reverse=analyte == "alkalinity"
    )
    bound = data.draw(st.sampled_from(["exact", "below" if analyte == "alkalinity" else "above"]))
    one = Lived(law).live([*history, ("report", analyte, better, "exact")])
    other = Lived(law).live([*history, ("report", analyte, worse, bound)])
    # A result that is too good to be believed is no news, and a believed one may rightly do better than none.
    assume(one.results[-1].status != "queried" or other.results[-1].status == "queried" or bound != "exact")
    assert allowed(other.core) <= allowed(one.core) * ROUNDING


def the_pump_rises_no_faster_than_its_limit(law, data):
    lived = Lived(law).live(data.draw(HISTORY)).live([("set_mode", "manual", 1.0), *data.draw(HISTORY)])
    began, _, first = lived.log[0]
    reached, bounds = first.context.start_feed * first.ml_min_per_feed, [(began, math.inf)]
    step_ml_min = rate = 0.0
    for at, decision, setup in lived.log:
        step_ml_min = max(step_ml_min, setup.context.rise[0] * setup.ml_min_per_feed)
        rate = max(rate, setup.context.rise[1] * setup.ml_min_per_feed / DAY)
        bounds.append((at, reached))
        most = min(had + step_ml_min + rate * (at - since) for since, had in bounds)
        assert decision.feed * setup.ml_min_per_feed <= most * ROUNDING
        reached = max(reached, decision.feed * setup.ml_min_per_feed)


def resuming_from_checkpoints_changes_nothing(law, data):
    history = [each for _ in range(2) for each in (*data.draw(HISTORY), ("restart", 0.0), ("wait", 3600.0))]
    unbroken, resumed = (Lived(law, resumes).live(history) for resumes in (False, True))
    assert [entry[:2] for entry in resumed.log] == [entry[:2] for entry in unbroken.log]
    assert resumed.core.state.board == unbroken.core.state.board


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    "holds",
    [
        no_news_loosens_nothing,
        worse_news_loosens_nothing,
        the_pump_rises_no_faster_than_its_limit,
        resuming_from_checkpoints_changes_nothing,
    ],
)
def test_over_random_histories(holds, law):
    test = given(st.data())(lambda data: holds(law, data))
    settings(max_examples=settings().max_examples // 15)(test)()


def a_bound_is_taken_for_the_value(patch):
    patch.setattr(Assay, "firm", property(lambda assay: not assay.queried))


def a_lost_sensor_allows_a_reset(patch):
    def found(_, state):
        known = [
            a
            for name, a in state.answers.items()
            if name not in state.signals or not state.signals[name].problem
        ]
        return {name: finding for answer in known for name, finding in answer.alarms.items()}

    patch.setattr(guarding.GuardRunner, "findings", found)


def an_old_batch_is_forgotten(patch):
    forget = LabBook.forget_before

    def forget_batches_too(book, at):
        forget(book, at)
        book.batches = [batch for batch in book.batches if batch.at_s >= at]

    patch.setattr(LabBook, "forget_before", forget_batches_too)


def a_corrected_volume_moves_the_pump(patch):
    patch.setattr(configuring, "_rescale_feeds", lambda *_: None)


def a_checkpoint_leaves_something_out(patch):
    patch.setattr(LawRunner, "first_states", lambda _: {})


def no_news_after(trouble, off_scale, *steps):
    return no_news_loosens_nothing, [[], trouble, ("lose_signals", off_scale), steps]


AN_HOUR, TWO_DAYS, RESET = ("wait", HOUR), ("wait", 2 * DAY), ("reset_trips",)
# For each fault, the property that catches it, and values that the property's strategies can draw.
CATCHES = {
    a_bound_is_taken_for_the_value: no_news_after(
        ("report", "vfa", 2.3, "exact"), False, ("report", "vfa", 0.6, "above"), RESET, AN_HOUR
    ),
    a_lost_sensor_allows_a_reset: no_news_after(("show", "pressure_kpa", 11.0), True, RESET, AN_HOUR, RESET),
    an_old_batch_is_forgotten: no_news_after(
        ("announce", 80.0, 0.0), False, ("restart", 5 * DAY), AN_HOUR, AN_HOUR
    ),
    a_corrected_volume_moves_the_pump: (
        the_pump_rises_no_faster_than_its_limit,
        [[], [("wait", 6 * HOUR), ("edit", {"reactor": {"volume_l": 3.9}})]],
    ),
    a_checkpoint_leaves_something_out: (
        resuming_from_checkpoints_changes_nothing,
        [[("report", "cod", 1.7, "exact"), TWO_DAYS, TWO_DAYS], []],
    ),
}


@pytest.mark.parametrize("put_back", CATCHES)
def test_an_old_fault_that_is_put_back_is_caught(monkeypatch, put_back):
    holds, values = CATCHES[put_back]

    def try_values():
        left = iter(values)
        holds("regulator", SimpleNamespace(draw=lambda _: next(left)))

    try_values()
    put_back(monkeypatch)
    with pytest.raises(AssertionError):
        try_values()


def test_a_cut_for_a_fall_of_ph_does_not_loosen_as_the_probe_is_lost():
    lived = Lived("regulator").live([("show", "ph", 7.15), ("wait", 60.0), ("lose_signals", False)])
    before = allowed(lived.core)
    assert allowed(lived.live([("report", "influent_cod", 1.0, "exact")]).core) <= before
