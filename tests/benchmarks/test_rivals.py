"""A rival that was wrongly written would flatter every law that is compared with it."""

import pytest

from benchmarks.control.cases import HABITS, Case, with_habit, with_wrong_gas
from benchmarks.control.rivals import BestPI, GasProportional, rival_iae, search
from regulator.settings import DAY
from tests.support.trial import QUIET


@pytest.mark.parametrize(("kind", "tuning"), [(BestPI, (-3, -1)), (GasProportional, (-4, 0, -2))])
def test_each_rival_settles_at_the_setpoint(kind, tuning):
    def iae(days):
        plant = {"duration": f"{days}d", "changes": [], "noise": QUIET}
        return rival_iae(
            kind, tuning, Case.built_in("pilot").varied("", plant=plant, control={"schedule": []}), 0
        )

    assert iae(40) - iae(39) < 0.02


def test_the_search_finds_a_minimum_away_from_its_start():
    assert search([(0, 0)], lambda t: 1 + abs(t[0] - 2.25) + abs(t[1] + 3.5)) == (2.25, -3.5)


def test_habits_share_a_tuning_unless_they_change_what_the_reactor_gets():
    assert len({with_habit("pilot", habit).with_clean_instruments().digest for habit in HABITS}) == 2


def test_another_reactors_gas_ignores_this_ones_feed():
    case = with_wrong_gas("pilot")[0]
    rig, _ = case.scenario(0).build()
    case.wire(rig)
    rig.advance_to(3 * DAY)
    assert rig.truth["gas_l_d"] < 0.1 < 5 < rig.readings()["gas_l_d"]
