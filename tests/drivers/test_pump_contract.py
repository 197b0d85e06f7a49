"""What every pump driver must do, over a real pty or socket, on a virtual clock."""

import math

import pytest

from drivers.pump import DeviceError
from tests.support.hardware import PUMPS, wired
from tests.support.waiting import wait_until


@pytest.fixture(params=PUMPS)
def rig(request, tmp_path):
    with wired(PUMPS[request.param], tmp_path) as rig:
        yield rig


def test_it_runs_reads_back_and_stops(rig):
    rig.pump.open()
    assert rig.pump.speed() == rig.motor.pumped_ml == 0
    rig.pump.run(23.2, 60)
    assert rig.motor.speed == pytest.approx(23.2)
    assert rig.pump.speed() == pytest.approx(23.2)
    rig.pump.stop()
    assert rig.motor.speed == rig.pump.speed() == 0
    rig.pump.stop()
    assert rig.motor.speed == 0


def test_it_reaches_both_ends_of_its_range(rig):
    rig.pump.open()
    for speed in (rig.pump.drive.least, rig.pump.drive.most):
        rig.pump.run(speed, 60)
        assert rig.motor.speed == pytest.approx(speed)
        rig.pump.stop()


def test_opening_stops_a_pump_that_was_left_running(rig):
    rig.pump.open()
    rig.pump.run(50, 600)
    rig.pump.close()
    rig.pump.open()
    assert rig.motor.speed == 0


def test_left_alone_it_stops_when_it_says_it_will(rig):
    rig.pump.open()
    lasts_s = min(rig.pump.run(50, 180), rig.pump.drive.watchdog_s or math.inf)
    assert lasts_s <= 180 or rig.wiring.pump.driver == "longer-bt100-2j"
    rig.clock.now += 3600
    assert rig.motor.pumped_ml == pytest.approx(50 * rig.motor.ml_min_per_speed * min(lasts_s, 3600) / 60)


def test_a_stop_that_cannot_be_confirmed_raises(rig):
    rig.pump.open()
    rig.pump.run(50, 60)
    rig.cable.unplug()
    with pytest.raises(DeviceError):
        rig.pump.stop()
    with pytest.raises(DeviceError):
        rig.pump.open()


@pytest.mark.slow
@pytest.mark.parametrize("ml_min", [0.05, 4.0])
def test_the_volume_is_within_one_per_cent(rig, ml_min):
    rig.charge_for_the_wire()
    supervisor = rig.supervisor()
    minutes = 30 if rig.pump.drive.step >= 0.1 else 6  # coarse steps of speed take longer to average out
    rig.feed(supervisor, ml_min, minutes)
    assert supervisor.fault is None
    assert rig.motor.pumped_ml == pytest.approx(ml_min * minutes, rel=0.01)
    assert supervisor.take_delivered_ml() == pytest.approx(rig.motor.pumped_ml, rel=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("every_s", [1, 10])
@pytest.mark.parametrize("ml_min", [0.05, 2.0])
@pytest.mark.parametrize("kind", ["reglo-icc", "masterflex-ls"])
def test_frequent_orders_do_not_starve_a_pump_that_pauses_at_each_change(tmp_path, kind, ml_min, every_s):
    with wired(PUMPS[kind], tmp_path) as rig:
        rig.charge_for_the_wire()
        supervisor, began = rig.supervisor(), rig.clock.now
        for turn in range(1800 // every_s):
            supervisor.order(ml_min * (1 + 0.01 * (-1) ** turn), 3 * every_s)
            rig.pass_time(supervisor, every_s)
        assert rig.motor.pumped_ml == pytest.approx(ml_min * (rig.clock.now - began) / 60, rel=0.01)
        rig.pass_time(supervisor, 3 * every_s)
        assert (rig.motor.speed, supervisor.fault) == (0, None)


@pytest.mark.slow
def test_an_order_expires_and_not_before(rig):
    supervisor = rig.supervisor()
    rig.feed(supervisor, 3.0, 1)
    supervisor.order(3.0, 180)
    rig.pass_time(supervisor, 179)
    assert rig.motor.ml_min == pytest.approx(3.0, rel=0.01)
    rig.pass_time(supervisor, 30)
    assert rig.motor.speed == 0
    assert rig.motor.pumped_ml == pytest.approx(12.0, rel=0.005)
    assert supervisor.fault is None


def test_zero_stops_in_the_next_step(rig):
    supervisor = rig.supervisor()
    rig.feed(supervisor, 3.0, 1)
    supervisor.order(0.0, 180)
    supervisor.step()
    assert rig.motor.speed == 0


def test_a_stop_that_meets_a_start_is_confirmed_within_a_second_of_wire_time(rig):
    rig.pump.open()
    rig.charge_for_the_wire()
    began = rig.clock.now
    rig.pump.run(50, 180)
    rig.pump.stop()
    assert rig.clock.now - began < 1


def test_finishing_stops(rig):
    supervisor = rig.supervisor()
    rig.feed(supervisor, 3.0, 1)
    supervisor.finish()
    assert rig.motor.speed == 0


@pytest.mark.slow
def test_a_pulled_cable_is_a_fault_and_only_confirmed_feed_is_booked(rig):
    supervisor = rig.supervisor()
    rig.feed(supervisor, 3.0, 1)
    rig.cable.unplug()
    rig.feed(supervisor, 3.0, 5)
    assert supervisor.fault
    assert supervisor.take_delivered_ml() == pytest.approx(3.0, abs=0.11)  # one poll's worth
    rig.cable.plug_in()  # a serial port comes back as another pty, behind the same link
    wait_until(lambda: rig.feed(supervisor, 3.0, 1) or supervisor.fault is None)
    rig.feed(supervisor, 3.0, 1)
    assert rig.motor.ml_min == pytest.approx(3.0, rel=0.01), "feed that was missed must not be made up"


@pytest.mark.slow
def test_after_a_power_cut_it_is_initialised_and_commanded_again(rig):
    supervisor = rig.supervisor()
    rig.feed(supervisor, 3.0, 1)
    rig.emulated.pump.power_cycle()
    rig.clock.now += 2
    supervisor.step()
    assert supervisor.fault
    rig.feed(supervisor, 3.0, 1)
    assert supervisor.fault is None
    assert rig.motor.ml_min == pytest.approx(3.0, rel=0.01)
    assert supervisor.take_delivered_ml() == pytest.approx(
        rig.motor.pumped_ml, abs=0.15
    )  # the 3 s before it is known


@pytest.mark.slow
def test_a_daemon_that_froze_carries_on_with_a_true_ledger(rig):
    supervisor = rig.supervisor()
    rig.feed(supervisor, 3.0, 1)
    rig.clock.now += 900
    rig.pass_time(supervisor, 5)
    assert rig.motor.speed == 0
    rig.feed(supervisor, 3.0, 2)
    assert supervisor.fault is None
    assert rig.motor.speed > 0
    assert supervisor.take_delivered_ml() == pytest.approx(rig.motor.pumped_ml, rel=0.005)
