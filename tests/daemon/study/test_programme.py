"""A programme in the real core, on a reactor that shows whatever the test wants."""

import pytest

from daemon.config.control import ControlConfig
from daemon.config.programme import Phase
from daemon.config.reading import parse
from daemon.config.setup import Setup
from daemon.core import events as e
from daemon.errors import Refused
from regulator.settings import DAY
from tests.support.site import merged, scenario
from tests.support.study import StudyTrial, phase

STRENGTH = 27
LOW, HIGH = phase("Low", 10, duration="1d"), phase("High", 14, ramp="1d", until="operator")


def load(trial):
    return pytest.approx(trial.feed * STRENGTH, rel=0.005)


def test_phases_follow_one_another_and_the_last_target_stays():
    trial = StudyTrial(
        LOW, phase("High", 14, ramp="1d", duration="30h"), phase("HRT", "4 d", retentions=0.25)
    )
    trial.wait("36h")
    assert load(trial) == 12
    trial.wait("3d")
    began = [(pytest.approx(day, abs=0.05), name) for day, name in trial.run.phases]
    assert began == [(0, "Low"), (1, "High"), (2.25, "HRT"), (3.25, None)]
    assert (trial.feed, trial.programme.standing) == (0.25, "finished")
    assert "programme_finished" in trial.raised


def test_a_set_point_is_ramped_and_handed_to_a_load():
    trial = StudyTrial(phase("A", "2500 mg/L", ramp="10h", duration="12h"), LOW)
    trial.wait("5h")
    assert (trial.core.state.orders.law, trial.core.state.history.setpoint) == ("regulator", 2.0)
    trial.wait("12h")
    assert (trial.reason, trial.core.state.history.setpoint) == ("load: 10 g COD/L/d", 2.5)


def test_a_steady_phase_waits_for_its_retention_times_and_a_level_gas():
    trial = StudyTrial(phase("A", "2 d", until="steady"), steady={"retentions": 2.2, "days": 3})
    trial.wait("97h")
    assert trial.programme.waits_for() == "a steady state: 2.0 of 2.2 retention times"
    trial.rig.reactor.gas_per_feed *= 1.3
    trial.wait("2d")
    assert "the gas is rising" in trial.programme.waits_for()
    trial.wait("1d")
    assert trial.run.phases[-1] == (7, None)


@pytest.mark.parametrize(
    ("halt", "go_on"),
    [
        ((e.ProgrammePaused, True), (e.ProgrammePaused, False)),
        ((e.ModeSet, "manual"), (e.ModeSet, "automatic")),
    ],
)
def test_the_ramp_and_the_clocks_stand_still_in_a_pause_and_by_hand(halt, go_on):
    trial = StudyTrial(LOW, HIGH)
    trial.wait("36h")
    trial.order(*halt).wait("1d")
    assert load(trial) == 12
    trial.order(*go_on).wait("6h")
    assert load(trial) == 13


def test_an_outage_does_not_count_towards_a_phase():
    trial = StudyTrial(LOW, HIGH)
    trial.wait("12h")
    trial.restart(outage="3d").wait("10h")
    assert trial.programme.run.phase.name == "Low"


def test_a_phase_that_is_not_borne_steps_back_until_an_operator_decides():
    trial = StudyTrial(LOW, HIGH, step_back_after="6h")
    trial.wait("2d")
    trial.wait("8h", ph=6.85)
    assert trial.programme.standing == "stepped back"
    assert (
        trial.message("phase_not_borne") == "Phase High stepped back to 10 g COD/L/d: acids kept building up"
    )
    trial.wait("80h")
    assert "7.5 g COD/L/d" in trial.message("phase_not_borne")
    trial.wait("1d", ph=7.2)
    assert load(trial) == 7.5
    trial.order(e.ProgrammePaused, False).wait("12h")
    assert load(trial) == 10.8
    assert "phase_not_borne" not in trial.active


@pytest.mark.parametrize(
    ("shown", "standing"), [({"ph": 6.4}, "stepped back"), ({"temperature_c": 44}, "running")]
)
def test_only_a_trip_on_acids_steps_back(shown, standing):
    trial = StudyTrial(LOW, HIGH)
    trial.wait("2d")
    trial.wait("2h", **shown)
    assert (trial.feed, trial.programme.standing) == (0, standing)


def test_no_phase_begins_while_acids_build_up():
    trial = StudyTrial(LOW, HIGH)
    trial.wait("20h")
    trial.report(5.0, "alkalinity"), trial.report(2.2, "vfa")
    trial.wait("8h")
    assert (trial.programme.run.phase.name, trial.programme.waits_for()) == (
        "Low",
        "the alarms on acids to clear",
    )


def test_an_edit_never_repeats_a_phase_and_keeps_the_present_one_going():
    trial = StudyTrial(LOW, HIGH)
    trial.wait("36h")
    trial.edit(LOW, HIGH | {"until": None, "duration": "1d"}, phase("Next", 12, until="operator")).wait("13h")
    assert [name for _, name in trial.run.phases] == ["Low", "High", "Next"]
    trial.edit(phase("Next", 11, until="operator"))
    assert load(trial) == 11
    trial.edit().wait("1h")
    assert (load(trial), trial.programme.standing) == (11, "none")
    with pytest.raises(Refused, match="all of these have been run"):
        trial.edit(LOW, HIGH)


def test_a_skip_that_is_sent_twice_skips_one_phase():
    trial = StudyTrial(LOW, HIGH, phase("Last", 12, until="operator")).order(e.PhaseSkipped, "Low")
    with pytest.raises(Refused, match="the present one is High"):
        trial.order(e.PhaseSkipped, "Low")


def test_other_orders_cannot_overrule_a_programme():
    trial = StudyTrial(LOW)
    for order in ((e.SetpointSet, 2.0), (e.LawChosen, "pi"), (e.ScheduleSet, ((trial.now + DAY, 2.0),))):
        with pytest.raises(Refused, match="a programme sets the law"):
            trial.order(*order)
    trial.edit().order(e.ScheduleSet, ((trial.now + DAY, 2.0),))
    with pytest.raises(Refused, match="first remove the scheduled set-points"):
        trial.edit(HIGH)


def test_an_edited_config_goes_on_from_where_the_programme_is():
    trial = StudyTrial(LOW, HIGH)
    trial.wait("36h")
    trial.reconfigure(programme={"phases": [LOW, HIGH, phase("Last", 20, until="operator")]})
    assert (load(trial), [each.name for each in trial.programme.remaining]) == (12, ["High", "Last"])
    trial.reconfigure(programme={"phases": []}).wait("1h")
    assert (load(trial), trial.programme.standing) == (12, "none")


def test_a_programme_that_no_longer_fits_the_config_is_paused():
    trial = StudyTrial(LOW).edit(LOW, phase("Far", 30, until="operator"))
    trial.reconfigure(control={"max_feed": "1 /d"}).wait("25h")
    assert "phase Far.target" in trial.message("programme_stalled")
    assert (load(trial), trial.programme.run.phase.name) == (10, "Low")
    with pytest.raises(Refused, match="edit the programme first"):
        trial.order(e.ProgrammePaused, False)


@pytest.mark.parametrize(
    ("phases", "complaint"),
    [
        ([phase("A", 5)], "phases.0: say when it ends"),
        ([LOW, LOW], "two phases are called 'Low'"),
        ([phase("A", 90, until="steady")], "phases.0.target: 90 g COD/L/d takes 3.33 /d"),
        ([phase("A", "3 g/L/d", until="steady")], "not a unit of load.*or a set-point in g/L"),
        ([phase("A", "2 g VS/L/d", until="steady")], "laws.load.feed_vs_g_l: is required"),
        ([phase("A", "9 g/L", until="steady")], "phases.0.target: 9.0 g/L is outside"),
        ([phase("A", 5, law="pi", until="steady")], "phases.0.target: .* is not a unit of COD"),
        ([phase("A", 5, law="nope", until="steady")], "phases.0.law: 'nope' is not one of"),
        ([{"name": "A", "law": "load", "until": "steady"}], "phases.0.target: is required"),
        ([phase("A", "2 g/L", until="reached")], "needs a load or a retention time"),
        ([phase("A", 5, ramp="2d", duration="1d")], "cannot be shorter than `ramp`"),
        ([phase("A\nB", 5, until="steady")], "one line of text"),
    ],
)
def test_a_programme_is_checked_beforehand(phases, complaint):
    tables = scenario(control={"schedule": []}).config.model_dump(mode="json")
    with pytest.raises(Refused, match=complaint):
        Setup(parse(ControlConfig, merged(tables, {"programme": {"phases": phases}})))


def test_a_phase_survives_being_stored():
    written = Phase.model_validate(phase("Étape 1", "1e-05 g/L", ramp="1.2345h", retentions=0.1))
    assert Phase.model_validate_json(written.model_dump_json()) == written


def test_stepping_back_never_undoes_the_cut_of_a_set_point_law():
    trial = StudyTrial(phase("Held", "1.5 g/L", law="pi", until="operator"), step_back_after="6h")
    trial.wait("2d")
    for cod in (2.2, 3.2, 4.5):
        trial.report(cod), trial.wait("1h")
    cut = trial.feed
    trial.wait("8h", ph=6.85)
    assert trial.programme.standing == "stepped back"
    assert trial.programme.step_back.target.value / STRENGTH <= 1.01 * max(
        cut, trial.core.setup.keep_alive_feed
    )


@pytest.mark.parametrize(("value", "bound"), [(1.6, "above"), (15, "exact")])
def test_no_phase_is_steady_while_its_last_result_is_over_range_or_queried(value, bound):
    first = phase("A", "2 d", until="steady")
    trial = StudyTrial(first, phase("B", 20, until="operator"), steady={"retentions": 0, "days": 3})
    for gap in ("25h", "24h", "22h"):
        trial.report(1.5), trial.wait(gap)
    trial.report(value, bound=bound), trial.wait("2h")
    assert trial.programme.run.phase.name == "A"
    assert "only a bound, or is queried" in trial.programme.run.waits_for()
    trial.report(1.5), trial.wait("24h")
    assert "bound" not in trial.programme.waits_for()


def test_the_last_target_outlasts_an_edit_of_the_config_that_sets_no_other():
    trial = StudyTrial(phase("Low", 5, duration="1h"))
    trial.wait("8h")
    trial.reconfigure(laws={"load": {"feed_vs_g_l": 20}}).wait("8h")
    assert load(trial) == 5
    trial.reconfigure(laws={"load": {"target": "4 g COD/L/d"}}).wait("8h")
    assert load(trial) == 4


def test_max_load_takes_the_configured_solids_for_a_bound_in_vs():
    bounded = phase("Up", "5 g VS/L/d", law="max-load", until="operator")
    trial = StudyTrial(bounded, tables={"laws": {"load": {"feed_vs_g_l": 20}}})
    assert trial.wait("8h")[-1] == pytest.approx(0.25)
