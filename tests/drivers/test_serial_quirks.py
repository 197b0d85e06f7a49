"""Both sides of whatever the makers leave open, and the states in which a pump may be found."""

import itertools

import pytest

from drivers.pump import DeviceError
from drivers.pumps import SERIAL_PUMPS
from sim_plant import emulators
from tests.support.serial_pumps import connected
from tests.support.waiting import wait_until


def both_ways(driver, quirks):
    flags = [name for name, value in vars(quirks()).items() if isinstance(value, bool)]
    for values in itertools.product([False, True], repeat=len(flags)):
        chosen = dict(zip(flags, values, strict=True))
        yield pytest.param(driver, quirks(**chosen), id="-".join([driver, *filter(chosen.get, flags)]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("driver", "quirks"),
    [
        *both_ways("reglo-icc", emulators.reglo_icc.RegloIccQuirks),
        *both_ways("masterflex-ls", emulators.masterflex.MasterflexQuirks),
        *both_ways("masterflex-usb", emulators.masterflex_usb.MasterflexUsbQuirks),
        *both_ways("longer-bt100-2j", emulators.longer.LongerQuirks),
    ],
)
def test_it_is_right_whatever_the_pump_makes_of_the_open_points(tmp_path, driver, quirks):
    with connected(tmp_path, driver, quirks) as (pump, device, _):
        motor = device.motor
        pump.open()
        pump.run(30, 120)
        motor.clock.now += 60
        pump.close()  # as when the daemon restarts mid-run
        pump.open()
        assert motor.speed == 0
        pump.run(10, 60)
        assert pump.speed() == 10
        motor.clock.now += 120
        assert motor.pumped_ml == pytest.approx(40 if pump.timed else 50)


@pytest.mark.parametrize("driver", SERIAL_PUMPS)
@pytest.mark.parametrize("clockwise", [True, False])
def test_direction_and_address(tmp_path, driver, clockwise):
    with connected(tmp_path, driver, clockwise=clockwise, address=3) as (pump, device, _):
        pump.open()
        pump.run(20, 60)
        assert pump.speed() == device.motor.speed == 20
        assert (device.channels[3] if driver == "reglo-icc" else device).clockwise is clockwise


@pytest.mark.parametrize("survive", [False, True])
def test_a_reglo_starts_one_channel_even_after_a_power_cut_that_went_unseen(tmp_path, survive):
    quirks = emulators.reglo_icc.RegloIccQuirks(settings_survive_power_off=survive)
    with connected(tmp_path, "reglo-icc", quirks) as (pump, device, _):
        pump.open()
        device.power_cycle()
        pump.run(20, 60)
        assert [channel.motor.speed for channel in device.channels.values()] == [20, 0, 0, 0]
        assert device.motor.seconds_left == 60


def test_a_reglo_stop_is_confirmed_only_once_every_channel_is_still(tmp_path):
    with connected(tmp_path, "reglo-icc") as (pump, device, _):
        device.answer(b"1~1\r3H\r")
        pump.open()
        assert device.answer(b"1E\r") == b"-"


@pytest.mark.parametrize("enq_reply", ["\x02P?0\r", "P?2\r", "?"])
def test_a_masterflex_is_numbered_whatever_it_says_to_enq(tmp_path, enq_reply):
    with connected(tmp_path, "masterflex-ls", emulators.masterflex.MasterflexQuirks(enq_reply=enq_reply)) as (
        pump,
        device,
        heard,
    ):
        device.power_cycle()
        pump.open()
        assert device.number == 1
        heard.clear()
        pump.open()
        assert b"\x05" not in heard


def test_a_masterflex_that_was_started_at_its_keypad_is_stopped(tmp_path):
    with connected(tmp_path, "masterflex-ls") as (pump, device, _):
        pump.open()
        device.answer(b"\x02P01S+50G0L\r")
        assert device.motor.speed == 50
        pump.stop()
        assert device.motor.speed == 0


def test_a_masterflex_overload_is_named(tmp_path):
    with connected(tmp_path, "masterflex-ls") as (pump, device, _):
        pump.open()
        device.overloaded = True
        with pytest.raises(DeviceError, match="overload"):
            pump.run(20, 60)


@pytest.mark.parametrize(("setting", "words"), [(b"1xf0\r", "flow setting"), (b"1%0000\r", "turns back")])
def test_a_reglo_that_keeps_a_harmful_setting_is_not_started(tmp_path, setting, words):
    with connected(tmp_path, "reglo-icc") as (pump, device, _):
        answer = device.answer
        device.answer = lambda request: b"*" if request == setting else answer(request)
        pump.open()
        with pytest.raises(DeviceError, match=words):
            pump.run(20, 60)
        assert device.motor.speed == 0


def test_a_usb_masterflex_with_its_head_open_is_a_fault_and_gets_its_keypad_back(tmp_path):
    with connected(tmp_path, "masterflex-usb") as (pump, device, _):
        pump.open()
        device.head_open = True
        with pytest.raises(DeviceError, match="would not start"):
            pump.run(20, 60)
        pump.close()
        wait_until(lambda: not device.serial_mode)
