import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.modbus import decode
from drivers.ports import Reading
from drivers.pump import DeviceError
from sim_plant.emulators.modbus import RtuBus, Unit
from tests.support.hardware import PUMPS, wired

SIGNALS = {
    "ph": {"source": "modbus", "address": 0, "type": "int16", "error_values": [32767]},
    "temperature_c": {"source": "modbus", "address": 1, "type": "int16"},
    "gas_l_d": {
        "source": "modbus",
        "address": 8,
        "table": "holding",
        "type": "float32",
        "error_values": [-999.9],
    },
}


@pytest.fixture(params=["modbus-tcp", "modbus-rtu"])
def rig(request, tmp_path):
    with wired(PUMPS[request.param] | {"signals": SIGNALS}, tmp_path) as rig:
        rig.bench.show({"ph": 712, "temperature_c": -35, "gas_l_d": 7.25}, 1)
        yield rig


def read(rig):
    return {name: reading for probe in rig.link.probes for name, reading in probe.attempt().items()}


def test_known_registers_and_frames():
    assert decode([0x40E8, 0], "float32", "big") == decode([0, 0x40E8], "float32", "little") == 7.25
    assert (decode([0xFFFE], "int16", "big"), decode([0xFFFE], "uint16", "big")) == (-2, 65534)
    bus = RtuBus({1: Unit(inputs={0: 0xFFFF})})
    assert bus.answer(bytes.fromhex("01 04 0000 0001 31CA")) == bytes.fromhex("01 04 02 FFFF B880")


@given(
    st.sampled_from(["int16", "uint16", "int32", "uint32", "float32"]),
    st.sampled_from(["big", "little"]),
    st.data(),
)
def test_what_a_device_stores_is_what_is_read(kind, order, data):
    top = 2 ** int(kind[-2:])
    ranges = {"i": st.integers(-top // 2, top // 2 - 1), "u": st.integers(0, top - 1)}
    value, unit = data.draw(ranges.get(kind[0], st.floats(width=32, allow_nan=False))), Unit()
    unit.store("input", 0, kind, order, value)
    assert decode(list(unit.inputs.values()), kind, order) == value


def test_values_and_their_faults(rig):
    assert read(rig) == {"ph": Reading(712), "temperature_c": Reading(-35), "gas_l_d": Reading(7.25)}
    rig.bench.show({"ph": 32767, "temperature_c": 35, "gas_l_d": -999.9}, 1)
    assert [bool(reading.fault) for reading in read(rig).values()] == [True, False, True]
    rig.bench.show({"gas_l_d": math.nan}, 1)
    assert read(rig)["gas_l_d"] == Reading(None, "not a number")


def test_a_refusal_is_a_fault_of_that_signal_alone(rig):
    del rig.bench.pump.unit.inputs[0]
    readings = read(rig)
    assert "no such address" in readings["ph"].fault
    assert readings["temperature_c"] == Reading(-35)


def test_the_link_comes_back(rig):
    read(rig)
    rig.cable.unplug()
    assert all(reading.fault for reading in read(rig).values())
    rig.cable.plug_in()
    assert read(rig)["ph"] == Reading(712)


def test_a_late_rtu_reply_is_not_taken_for_the_next_register(tmp_path):
    with wired(PUMPS["modbus-rtu"] | {"signals": SIGNALS}, tmp_path) as rig:
        rig.bench.show({"ph": 712, "temperature_c": 350, "gas_l_d": 7.25}, 1)
        answer, replies = rig.cable.answer, []

        def one_behind_then_catching_up(request):
            replies.append(answer(request))
            return {1: b"", 2: replies[0]}.get(len(replies), replies[-1])

        rig.cable.answer = one_behind_then_catching_up
        readings = read(rig)
        assert "no reply" in readings["ph"].fault
        assert readings["temperature_c"] == Reading(350)


def test_a_stop_does_not_wake_a_pump_that_the_plc_had_stopped(rig):
    rig.pump.open()
    rig.pump.run(50, 60)
    rig.clock.now += 60
    speeds, scan = [], rig.bench.pump.unit.after_write
    rig.bench.pump.unit.after_write = lambda: scan() or speeds.append(rig.motor.speed)
    rig.pump.open()
    assert speeds == [0, 0]


def test_a_plc_that_overrides_the_speed_is_found_out(rig):
    unit = rig.bench.pump.unit
    unit.after_write = lambda: unit.holding.update({0: 2500})
    with pytest.raises(DeviceError, match="set to 5000 but the device reports 2500"):
        rig.pump.run(50, 60)
