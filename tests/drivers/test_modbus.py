import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.modbus.link import RtuLink
from drivers.modbus.values import decode
from drivers.ports import Reading
from drivers.pump import DeviceError
from drivers.serial_line import Framing
from sim_plant.emulators.modbus import RtuBus, Unit
from tests.support.hardware import PUMPS, wired
from tests.support.site import merged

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
        rig.emulated.show({"ph": 712, "temperature_c": -35, "gas_l_d": 7.25}, 1)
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
    rig.emulated.show({"ph": 32767, "temperature_c": 35, "gas_l_d": -999.9}, 1)
    assert [bool(reading.fault) for reading in read(rig).values()] == [True, False, True]
    rig.emulated.show({"gas_l_d": math.nan}, 1)
    assert read(rig)["gas_l_d"] == Reading(None, "not a number")


def test_a_refusal_is_a_fault_of_that_signal_alone(rig):
    del rig.emulated.pump.unit.inputs[0]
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
        rig.emulated.show({"ph": 712, "temperature_c": 350, "gas_l_d": 7.25}, 1)
        answer, replies = rig.cable.answer, []

        def one_behind_then_catching_up(request):
            replies.append(answer(request))
            return {1: b"", 2: replies[0]}.get(len(replies), replies[-1])

        rig.cable.answer = one_behind_then_catching_up
        assert read(rig) == {"ph": Reading(712), "temperature_c": Reading(350), "gas_l_d": Reading(7.25)}


def test_a_stop_does_not_wake_a_pump_that_the_plc_had_stopped(rig):
    rig.pump.open()
    rig.pump.run(50, 60)
    rig.clock.now += 60
    speeds, scan = [], rig.emulated.pump.unit.after_write
    rig.emulated.pump.unit.after_write = lambda: scan() or speeds.append(rig.motor.speed)
    rig.pump.open()
    assert speeds == [0, 0]


def test_a_plc_that_overrides_the_speed_is_found_out(rig):
    unit = rig.emulated.pump.unit
    unit.after_write = lambda: unit.holding.update({0: 2500})
    with pytest.raises(DeviceError, match="set to 5000 but the device reports 2500"):
        rig.pump.run(50, 60)


@pytest.mark.parametrize("echo", [None, b"", b"\x00"], ids=["no echo", "echo", "echo after a glitch"])
@pytest.mark.parametrize("address", [2, 512, 768, 1023, 1024])
def test_an_adapters_echo_is_never_taken_for_the_reply(tmp_path, address, echo):
    sensor = {"source": "modbus", "address": address, "type": "uint16"}
    with wired(PUMPS["modbus-rtu"] | {"signals": {"ph": sensor}}, tmp_path) as rig:
        if echo is not None:
            bus = RtuBus({1: rig.emulated.pump.unit}, echoes=True)
            rig.cable.answer = lambda request: echo + bus.answer(request)
        rig.pump.open()
        rig.pump.run(50, 60)
        assert rig.motor.speed == rig.pump.speed() == 50
        for value in (0, 712):
            rig.emulated.show({"ph": value}, 1)
            assert read(rig)["ph"] == Reading(value)


def test_an_echo_alone_confirms_no_write(tmp_path):
    with wired(PUMPS["modbus-rtu"], tmp_path) as rig:
        rig.cable.answer = RtuBus({}, echoes=True).answer
        link = RtuLink(str(rig.cable.path), Framing(115_200, 8, "N", 1), 0.1)
        with pytest.raises(DeviceError, match="no reply"):
            link.write_register(1, 0, 0)


def test_a_server_that_closes_idle_connections_fails_no_poll(tmp_path):
    with wired(PUMPS["modbus-tcp"] | {"signals": SIGNALS}, tmp_path) as rig:
        rig.emulated.show({"ph": 712}, 1)
        for _ in range(4):
            assert read(rig)["ph"] == Reading(712)
            rig.cable.close_connections()


def test_a_frame_that_is_lost_behind_a_gateway_is_sent_again(rig):
    unit = rig.emulated.pump.unit
    answer, refusals = unit.answer, [bytes([0x84, 11])]
    unit.answer = lambda request: refusals.pop() if refusals else answer(request)
    assert read(rig)["ph"] == Reading(712)


def test_a_block_is_read_whole_and_its_status_masked(tmp_path):
    sensor = {"source": "modbus", "address": 102, "type": "float32", "block": [100, 109]}
    sensor |= {"status_address": 104, "status_type": "uint32", "status_mask": 0x10}
    tables = {"signals": {"ph": sensor}, "modbus": {"probe": {"host": "127.0.0.1", "word_order": "little"}}}
    with wired(tables, tmp_path) as rig:
        rig.emulated.show({"ph": 7.25}, 1)
        unit = rig.cable.units[1]
        assert unit.answer(bytes.fromhex("04 0066 0002")) == bytes.fromhex("84 02")
        unit.inputs[104] = 0x08
        assert read(rig)["ph"] == Reading(7.25)
        unit.inputs[104] = 0x18
        assert read(rig)["ph"] == Reading(7.25, "the device reports the status 0x18")


def test_a_coil_that_is_on_to_stop(tmp_path):
    with wired(merged(PUMPS["modbus-tcp"], {"pump": {"run_level": "low"}}), tmp_path) as rig:
        rig.pump.open()
        assert rig.emulated.pump.unit.coils[0]
        rig.pump.run(50, 60)
        assert (rig.emulated.pump.unit.coils[0], rig.motor.speed, rig.pump.speed()) == (0, 50, 50)
