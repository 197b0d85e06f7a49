"""Pumps on a wire that answer, and yet do not do as they are told."""

import pytest

from tests.support.hardware import PUMPS, wired

READ_BACK = [kind for kind in PUMPS if kind not in ("daq", "modbus-rtu")]  # a DAQ cannot; RTU is as TCP


@pytest.fixture(params=READ_BACK)
def rig(request, tmp_path):
    with wired(PUMPS[request.param], tmp_path) as rig:
        yield rig


@pytest.mark.slow
def test_a_stop_is_sent_again_until_it_is_confirmed(rig):
    supervisor = rig.supervisor()
    rig.feed(supervisor, 3.0, 1)
    rig.motor.turn = lambda *_: None  # its relay has welded
    supervisor.order(0.0, 180)
    rig.pass_time(supervisor, 1)
    assert rig.motor.speed
    assert supervisor.fault
    assert supervisor.runs_against_stop
    del rig.motor.turn
    rig.pass_time(supervisor, 15)
    assert (rig.motor.speed, supervisor.fault, supervisor.runs_against_stop) == (0, None, False)


@pytest.mark.parametrize("kind", ["masterflex-ls", "longer-bt100-2j"])
def test_a_pulsed_pump_that_will_not_start_stays_at_fault_between_its_pulses(tmp_path, kind):
    with wired(PUMPS[kind], tmp_path) as rig:
        supervisor = rig.supervisor()
        rig.motor.turn = lambda *_: None
        for _ in range(5):
            rig.feed(supervisor, 0.003, 1)
            assert supervisor.fault or rig.clock.now < 1100
        assert supervisor.take_delivered_ml() == 0
        del rig.motor.turn
        rig.feed(supervisor, 0.003, 2)
        assert supervisor.fault is None


def test_nothing_is_booked_for_a_pump_that_has_lost_its_power(rig):
    supervisor = rig.supervisor()
    rig.feed(supervisor, 3.0, 1)
    rig.cable.unplug()
    rig.emulated.pump.power_cycle()
    rig.feed(supervisor, 3.0, 3)
    assert supervisor.fault
    assert supervisor.take_delivered_ml() == pytest.approx(rig.motor.pumped_ml, abs=0.11)  # one poll's worth
