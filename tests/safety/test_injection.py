"""Each fault of a scenario file does to the simulated plant what the manual says."""

import pytest

from daemon.errors import Refused
from regulator.settings import DAY, HOUR
from tests.support.site import scenario
from tests.support.trial import QUIET, fault


def rig_at(day, plant):
    rig, _ = scenario(plant=plant | {"noise": QUIET}).build()
    rig.order(0.9, 100 * DAY)
    for hour in range(round(24 * day) + 1):
        rig.advance_to(hour * HOUR)
        rig.readings()
    return rig


@pytest.mark.parametrize(
    ("kind", "more", "shown"),
    [("drift", {"size": 0.2}, 7.3), ("stuck", {"size": 4}, 4), ("dropout", {}, None)],
)
def test_a_sensor_fault_lasts_its_time_and_leaves_the_truth_alone(kind, more, shown):
    plant = fault(kind, "1d", "1d", signal="ph", **more)
    during, after = rig_at(1.5, plant), rig_at(2, plant)
    assert during.readings().get("ph") == pytest.approx(shown, abs=1e-3)
    assert (during.truth["ph"], after.readings()["ph"]) == pytest.approx((7.2, 7.2), rel=1e-4)


def test_a_frozen_sensor_repeats_its_last_reading():
    frozen = rig_at(2, fault("freeze", "90min", signal="gas_l_d"))
    assert frozen.readings()["gas_l_d"] == rig_at(1 / 24, {}).readings()["gas_l_d"] != frozen.truth["gas_l_d"]


@pytest.mark.parametrize(
    ("kind", "more", "least", "most"),
    [("blocked_tube", {}, 0, 0.05), ("toxic_pulse", {"size": 0.5}, 2, 4), ("feed_shock", {"size": 2}, 2, 4)],
)
def test_a_process_fault_moves_the_cod_unknown_to_the_pump(kind, more, least, most):
    faulty, sound = rig_at(2, fault(kind, "1d", **more)), rig_at(2, {})
    assert least < faulty.truth["cod_g_l"] / sound.truth["cod_g_l"] < most
    assert faulty.pumped_ml == pytest.approx(sound.pumped_ml)


def test_results_go_missing_come_late_or_are_mistyped():
    def reports(kind, **more):
        return rig_at(2, fault(kind, "1d", "1h", **more)).bench.waiting

    first, second, third = rig_at(2, {}).bench.waiting
    assert [report.drawn_s for report in reports("missed_results")] == [first.drawn_s, third.drawn_s]
    assert reports("late_results", size=30)[1].ready_s == second.ready_s + 30 * HOUR
    slip = reports("mistyped_results", size=10)[1]
    assert (slip.value, slip.stands_by_it) == (pytest.approx(10 * second.value, rel=1e-4), False)


def test_without_the_link_nothing_gets_out_or_in():
    rig = rig_at(1, fault("link_loss", "1d"))
    rig.order(0.1, 100 * DAY)
    assert (rig.readings(), rig.ml_min) == ({}, 0.9)


@pytest.mark.parametrize(
    ("plant", "cause"),
    [
        (fault("drift", "1d", size=1), "`signal` goes with"),
        (fault("feed_shock", "1d"), "`size` goes with"),
        (fault("toxic_pulse", "1d", size=2), "between 0 and 1"),
        (fault("freeze", "1d", signal="redox"), "plant.faults.0.signal"),
        (fault("gremlins", "1d"), "kind"),
    ],
)
def test_a_fault_that_makes_no_sense_is_refused(plant, cause):
    with pytest.raises(Refused, match=cause):
        scenario(plant=plant).build()
