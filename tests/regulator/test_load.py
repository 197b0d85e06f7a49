"""The law `load`, in the closed loop and with no set-point."""

import pytest

from daemon.config.control import ControlConfig
from daemon.config.reading import merged
from daemon.config.setup import Setup
from daemon.core import events as e
from daemon.errors import Refused
from regulator.estimators.strength import BatchMean, FeedStrength, StrengthTracker
from regulator.interface import NEW_BATCH, Measurement, Situation
from regulator.laws.load import Load, LoadSettings
from regulator.settings import HOUR, Measure
from tests.support.trial import USUAL, Puppet, Trial


def trial(control=None, **settings):
    control = {"law": "load", "setpoint": None} | (control or {})
    return Trial(Puppet(), control=control, laws={"load": settings}, guards={"rise_step": 1})


@pytest.mark.parametrize(
    ("settings", "feed"),
    [
        ({}, USUAL),
        ({"target": "5.4 g COD/L/d"}, 0.2),
        ({"target": "5.4 kgCOD/m3/d"}, 0.2),
        ({"target": "3 g VS/L/d", "feed_vs_g_l": 20}, 0.15),
        ({"target": "10 d"}, 0.1),
        ({"target": "48 h"}, 0.5),
    ],
)
def test_each_kind_of_target_gives_its_feed(settings, feed):
    assert trial(**settings).wait("1h")[-1] == pytest.approx(feed)


def test_a_load_follows_the_batch_and_a_retention_time_does_not():
    for target, feeds in (("5.4 g COD/L/d", [0.2, 0.1, 0.15]), ("5 d", [0.2, 0.2, 0.2])):
        run = trial(target=target)
        run.order(e.BatchAnnounced, run.now + HOUR, 54.0)
        before, announced = run.wait("30min")[-1], run.wait("1h")[-1]
        run.report(36, "influent_cod")
        assert [before, announced, run.feed] == pytest.approx(feeds)


def test_a_batch_of_unknown_strength_never_raises_the_feed():
    for known, feed in ((54, 0.1), (18, 0.2)):
        run = trial(target="5.4 g COD/L/d")
        run.report(known, "influent_cod")
        run.wait("1h")
        run.order(e.BatchAnnounced, run.now, None)
        assert run.feed == pytest.approx(feed)


def solids_after(*news):
    """The VS that counts, with a usual feed of 30 g COD/L and 20 g VS/L."""
    tracker = StrengthTracker(30, 20, 0.03)
    state = tracker.start(None)
    for analyte, value in news:
        state = tracker.correct(state, Measurement(0, analyte, value), 0.0)
    return FeedStrength.of(state).volatile_solids.value


@pytest.mark.parametrize(
    ("news", "solids"),
    [
        ([("influent_vs", 10), (NEW_BATCH, 0)], 20),
        ([("influent_vs", 10), (NEW_BATCH, 45)], 30),
        ([("influent_vs", 30), (NEW_BATCH, 15), (NEW_BATCH, 30)], 30),
        ([(NEW_BATCH, 24), (NEW_BATCH, 36)] * 5, 24),
        ([("influent_cod", 60)], 40),
        ([("influent_cod", 30), ("influent_vs", 15), ("influent_cod", 31)], 15),
        ([("influent_cod", 30), ("influent_vs", 15), ("influent_cod", 60)], 30),
        ([("influent_vs", 25), ("influent_cod", 60)], 25),
        ([("influent_cod", 60), ("influent_vs", 25)], 25),
    ],
)
def test_solids_that_are_not_measured_follow_the_strongest_cod_since_they_were(news, solids):
    assert solids_after(*news) == pytest.approx(solids)


def test_a_queried_strength_can_lower_the_feed_but_not_raise_it():
    for typed, feed in ((2.7, 0.2), (108, 0.05)):
        run = trial(target="5.4 g COD/L/d")
        assert run.report(typed, "influent_cod").status == "queried"
        assert run.feed == pytest.approx(feed)


@pytest.mark.parametrize(
    ("value", "bound", "mean"),
    [
        (31, "exact", 30.5),
        (40, "exact", 40),
        (0, "exact", 30),
        (10, "below", 30),
        (10, "above", 30),
        (45, "above", 45),
    ],
)
def test_results_of_one_batch_are_averaged_and_a_bound_never_weakens_it(value, bound, mean):
    assert BatchMean(30, 1).given(Measurement(0, "influent_cod", value, bound), 0.03).value == mean


def test_a_target_given_at_run_time_replaces_the_configured_one():
    core = trial().core
    law = Load(LoadSettings(), core.setup.context, None)
    state = law.estimator.start(core.state.history.spans[0])
    in_solids = Situation(0, 1, 0.3, 60, target=Measure(2, "g VS/L/d"))
    assert law.propose(state, Situation(0, 1, 0.3, 60, target=Measure(4, "d"))) == 0.25
    assert (law.propose(state, in_solids), law.explain(state, in_solids)) == (
        0.3,
        "held until the feed's VS is known",
    )
    measured = law.estimator.correct(state, Measurement(0, "influent_vs", 20), 1)
    assert law.propose(measured, in_solids) == 0.1


def test_the_guards_stand_behind_it():
    run = trial(target="5.4 g COD/L/d")
    assert run.wait("2h", ph=6.3)[-1] == 0


@pytest.mark.parametrize(
    ("control", "settings", "message"),
    [
        ({}, {"target": "4 g/L"}, "laws.load.target.*not a unit of load"),
        ({}, {"target": "0 d"}, "laws.load.target.*not a possible"),
        ({}, {"target": "2 h"}, "laws.load.target.*control.max_feed"),
        ({}, {"target": "2 g VS/L/d"}, "laws.load.feed_vs_g_l: is required"),
        ({"shadow": "pi"}, {}, "control.setpoint: is required by the pi law"),
        ({"schedule": [{"after": "1d", "setpoint": "2 g/L"}]}, {}, "control.setpoint: is required"),
    ],
)
def test_what_cannot_work_is_refused_by_its_key(control, settings, message):
    with pytest.raises(Refused, match=message):
        trial(control, **settings)


def restart(run, **changes):
    """With these keys of the config's tables changed."""
    config = merged(run.core.state.configured.config, changes)
    tuned = Setup(ControlConfig.model_validate(config)).tune()
    return run.core.reconfigure(e.Configured(run.now, "config file", config, tuned))


def test_a_setpoint_that_leaves_the_config_takes_its_schedule_with_it():
    run = trial({"setpoint": "1.5 g/L"})
    run.order(e.ScheduleSet, ((run.now + HOUR, 2.0),))
    outcome = restart(run, control={"setpoint": None})
    assert "set-point" not in [entry.subject for entry in outcome.entries]
    assert run.core.state.orders.schedule == []


def test_a_batch_older_than_the_history_outlasts_a_change_of_config():
    run = trial(target="5.4 g COD/L/d")
    restart(run, lab={"horizon": "1d"})
    run.report(54, "influent_cod")
    run.wait("30h")
    restart(run, lab={"noise": 0.05})
    assert run.wait("3h")[-1] == pytest.approx(0.1)
