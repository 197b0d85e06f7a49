"""The life cycle of alarms."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.core import events as e
from daemon.core.alarms import AlarmBoard
from daemon.core.catalogue import KINDS
from daemon.errors import Conflict, NotFound
from regulator.alarm import Finding
from regulator.settings import HOUR, MINUTE
from tests.support.trial import Puppet, Trial

WARM = "limit.temperature_c"


@pytest.fixture
def trial():
    return Trial(Puppet(), signals={"temperature_c": {"alarm": [33, 36]}})


def state(trial, name=WARM):
    alarms = trial.core.state.board.alarms
    return alarms[name].state if name in alarms else "normal"


def test_it_is_acknowledged_and_then_clears(trial):
    trial.wait("30min", temperature_c=37)
    assert state(trial) == "unacknowledged"
    assert state(trial.order(e.AlarmAcknowledged, WARM)) == "acknowledged"
    with pytest.raises(Conflict, match="not a latched trip"):
        trial.order(e.TripReset, WARM)
    trial.wait("30min", temperature_c=35)
    with pytest.raises(NotFound):
        trial.order(e.AlarmAcknowledged, WARM)


def test_one_that_came_and_went_stays_until_it_is_seen(trial):
    trial.wait("30min", temperature_c=37)
    trial.wait("6h", temperature_c=35)
    assert state(trial) == "cleared"
    assert state(trial.order(e.AlarmAcknowledged, WARM)) == "normal"


def test_a_shelved_alarm_is_silent_and_comes_back(trial):
    trial.wait("30min", temperature_c=37)
    trial.order(e.AlarmShelved, WARM, trial.now + 3 * HOUR)
    trial.wait("1h", temperature_c=35)
    trial.wait("1h", temperature_c=37)
    assert (state(trial), trial.raised) == ("shelved", [WARM])
    trial.wait("1h")
    assert (state(trial), trial.raised) == ("unacknowledged", [WARM, WARM])


def test_a_shelved_trip_holds_and_a_new_one_is_never_silent():
    trial = Trial(Puppet(pressure_kpa=11))
    trial.wait("30min")
    trial.order(e.AlarmShelved, "trip.pressure_kpa", trial.now + 100 * HOUR)
    assert set(trial.wait("1h", pressure_kpa=1)) == {0}
    trial.order(e.TripReset, "trip.pressure_kpa").wait("1h", pressure_kpa=11)
    assert trial.raised == ["trip.pressure_kpa"] * 2


def test_a_value_that_chatters_at_its_limit_makes_one_alarm_and_hides_no_other(trial):
    trial.wait("30min", temperature_c=36.1)
    for swing in [35.98, 36.02, 35.7, 36.3] * 10:
        trial.wait("10min", temperature_c=swing)
    trial.wait("3h", temperature_c=35.97)
    trial.wait("30min", pressure_kpa=11)
    assert trial.raised == [WARM, "trip.pressure_kpa"]
    assert trial.active == set(trial.raised)


def test_a_limit_with_an_open_far_end_can_clear():
    trial = Trial(Puppet(), signals={"gas_l_d": {"alarm": [10, 1e9]}})
    trial.wait("1h", gas_l_l_d=3)
    assert trial.active == {"limit.gas_l_d"}
    trial.wait("1h", gas_l_l_d=5)
    assert trial.active == set()


def test_a_link_that_keeps_dropping_does_not_keep_calling():
    board = AlarmBoard()
    calls = []
    for minute in range(1500):
        down = {"pump": Finding("no reply")} if minute < 200 and minute % 10 == 0 else {}
        calls += [minute for entry in board.update(minute * MINUTE, down) if entry.new == "unacknowledged"]
        for alarm in board.alarms.values():
            alarm.seen = True
    assert (calls, board.alarms) == ([0, 10, 20], {})


@given(st.sampled_from(sorted(KINDS)), st.sampled_from([0, 120]), st.lists(st.booleans(), max_size=40))
def test_an_alarm_is_raised_just_when_its_condition_has_lasted_and_never_vanishes_unseen(
    name, delay_s, holds
):
    board, run, due = AlarmBoard(), 0, False
    for minute, present in enumerate(holds):
        board.update(minute * MINUTE, {name: Finding("so", delay_s)} if present else {})
        run = run + 1 if present else 0
        lasted = run * MINUTE > delay_s
        due |= lasted
        assert (name in board.alarms and board.alarms[name].state != "normal") == due
        assert board.is_active(name) or not (lasted or (due and KINDS[name].trips))
