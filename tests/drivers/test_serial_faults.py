"""What goes wrong on a serial line."""

import os
import threading

import pytest

from daemon.hardware.links import build_links
from drivers.pump import DeviceError
from drivers.pumps import SERIAL_PUMPS
from tests.support.hardware import PUMPS, SERIAL, wired
from tests.support.waiting import wait_until

pytestmark = pytest.mark.slow


@pytest.fixture(params=[*SERIAL, "modbus-rtu"])
def rig(request, tmp_path):
    with wired(PUMPS[request.param], tmp_path) as rig:
        rig.pump.open()
        yield rig


def test_an_adapter_that_comes_back_under_another_name_is_followed(rig, tmp_path):
    supervisor = rig.supervisor()
    supervisor.order(3.0, 180)
    rig.pass_time(supervisor, 3)
    before = rig.cable.path.resolve()
    # Holding the old name makes the kernel choose another.
    with os.fdopen(os.open(before, os.O_RDONLY | os.O_NOCTTY), "rb"):
        rig.cable.unplug()
        rig.emulated.pump.power_cycle()
        rig.pass_time(supervisor, 5)
        assert "no such port" in supervisor.fault
        rig.cable.plug_in()
    assert rig.cable.path.resolve() != before
    rig.pass_time(supervisor, 12)
    assert supervisor.fault is None
    assert rig.motor.ml_min == pytest.approx(3.0, rel=0.01)


@pytest.mark.parametrize("lag", [1, 2])
def test_late_replies_never_confirm_a_stop_that_did_not_happen(rig, lag):
    """The pump's earlier word that it was stopped arrives after it has been started and gone deaf."""
    answer, said = rig.cable.answer, []
    rig.cable.answer = lambda request: said.append(answer(request)) or said[-1]
    rig.pump.stop()
    late = said[-lag:] if lag == 1 else [b"".join(said[-lag:])]
    rig.pump.run(20, 60)
    rig.cable.answer = lambda request: late.pop() if late else b""
    with pytest.raises(DeviceError):
        rig.pump.stop()


def test_a_reply_that_comes_after_its_timeout_is_not_the_next_answer(rig):
    rig.pump.run(20, 60)
    answer, held = rig.cable.answer, []
    rig.cable.answer = lambda request: held.append(answer(request)) or b""
    with pytest.raises(DeviceError, match="no reply"):
        rig.pump.speed()
    late = [b"".join(held)]
    rig.cable.answer = lambda request: (late.pop() if late else b"") + answer(request)
    rig.pump.stop()
    assert rig.pump.speed() == rig.motor.speed == 0


def test_one_lost_frame_neither_stops_the_pump_nor_is_a_fault(rig):
    supervisor = rig.supervisor()
    supervisor.order(3.0, 180)
    rig.pass_time(supervisor, 1)
    answer, lost = rig.cable.answer, []
    rig.cable.answer = lambda request: answer(request) if lost else lost.append(request) or b""
    rig.clock.now += 2
    supervisor.step()
    assert (len(lost), supervisor.fault, rig.motor.ml_min) == (1, None, pytest.approx(3.0, rel=0.01))


@pytest.mark.parametrize("noise", [b"\x00\xff\xe9\x02", b"^", b"*"])
def test_endless_garbage_ends_in_an_error(rig, noise):
    done = threading.Event()

    def babble():
        while not done.wait(0.005):
            rig.cable.emit(noise)

    rig.cable.answer = lambda request: b""
    babbler = threading.Thread(target=babble)
    babbler.start()
    try:
        with pytest.raises(DeviceError):
            rig.pump.speed()
    finally:
        done.set()
        babbler.join()


def test_a_pump_whose_replies_are_lost_is_still_told_to_stop(rig):
    supervisor = rig.supervisor()
    supervisor.order(3.0, 180)
    rig.pass_time(supervisor, 3)
    answer = rig.cable.answer
    rig.cable.answer = lambda request: answer(request) and b""
    rig.clock.now += 2
    supervisor.step()
    assert "no reply" in supervisor.fault
    wait_until(lambda: rig.motor.speed == 0)


def test_a_port_has_one_user(rig):
    with pytest.raises(DeviceError, match="another program is using it"):
        build_links(rig.wiring)[0].pump.open()


def test_a_file_is_not_a_port(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(DeviceError, match=r"cannot open .*file"):
        SERIAL_PUMPS["reglo-icc"](str(tmp_path / "file")).open()
