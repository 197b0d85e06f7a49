"""A Hamilton Arc probe on a pty."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.config.wiring import Wiring
from drivers.ports import Reading
from drivers.sensors.hamilton_arc import ArcMeasurement, decode, to_reading
from tests.support.hardware import wired
from tests.support.site import merged

ARC = {"source": "hamilton-arc"}
TABLES = {"signals": {"ph": ARC, "temperature_c": ARC}, "modbus": {"probe": {"serial": "/nowhere"}}}


@pytest.fixture
def rig(tmp_path):
    with wired(TABLES, tmp_path) as rig:
        yield rig


def read(rig, ph=7.25, temperature=35.5):
    rig.emulated.show({"ph": ph, "temperature_c": temperature}, 1)
    return {name: reading for probe in rig.link.probes for name, reading in probe.attempt().items()}


def test_the_documented_requests_and_registers(rig):
    answer, heard = rig.cable.answer, []
    rig.cable.answer = lambda request: heard.append(request[:6].hex(" ")) or answer(request)
    assert read(rig) == {"ph": Reading(7.25), "temperature_c": Reading(35.5)}
    assert heard == ["01 03 08 29 00 0a", "01 03 09 69 00 0a"]
    assert decode([0x1000, 0, 0, 0x40E8, 8, 0, 0, 0, 0, 0x4160]) == ArcMeasurement(0x1000, 7.25, 8, 0, 14)


def test_the_line_has_the_factory_settings_unless_others_are_given():
    def line(**keys):
        device = Wiring.model_validate(merged(TABLES, {"modbus": {"probe": keys}})).modbus["probe"]
        return device.baud, device.parity, device.stop_bits

    assert (line(), line(parity="E", stop_bits=1)) == ((19200, "N", 2), (19200, "E", 1))


def test_a_unit_that_was_switched_is_converted_or_refused(rig):
    rig.emulated.probes["ph"].unit_codes = {"ph": 0x200000, "temperature_c": 0x02}
    readings = read(rig, ph=7.0, temperature=0.0)
    assert readings["ph"] == Reading(None, "the probe is set to mV: set it to pH")
    assert to_reading(ArcMeasurement(0x02, 308.15, 0, 253, 403), "temperature_c", 0) == Reading(35)


@pytest.mark.parametrize(
    ("status", "fault", "warning"),
    [
        (0x01, "temperature", None),
        (0x10, "an error", None),
        (0x04, None, "calibration"),
        (0x08, None, "warning"),
    ],
)
def test_an_error_makes_the_reading_faulty_and_a_warning_leaves_it_to_the_guards(rig, status, fault, warning):
    rig.emulated.probes["ph"].status = status
    reading, told = read(rig)["ph"], rig.link.warnings["ph"]()
    assert (reading.value, bool(reading.fault), bool(told)) == (7.25, bool(fault), bool(warning))
    assert (fault or warning) in (reading.fault or told)


def test_a_probe_that_was_unplugged_is_a_fault_until_it_is_back(rig):
    read(rig)
    rig.cable.unplug()
    assert all(reading.fault for reading in read(rig).values())
    rig.cable.plug_in()
    assert read(rig)["ph"] == Reading(7.25)


@given(
    st.lists(
        st.sampled_from([0, 0x40E8, 0x4160, 0x7FC0, 0x7F80]) | st.integers(0, 65535), min_size=8, max_size=8
    )
)
def test_any_registers_give_a_fault_or_a_value_in_the_probes_range(registers):
    measured = decode([0x1000, 0, *registers])
    reading = to_reading(measured, "ph", 0x13)
    assert reading.value is None or math.isfinite(reading.value)
    assert reading.fault or (
        measured.lowest <= reading.value <= measured.highest and not measured.status & 0x13
    )


@pytest.mark.parametrize("count", [0, 9, 10**6])
def test_another_number_of_registers_is_refused(count):
    with pytest.raises(ValueError, match="registers for 10"):
        decode([0] * count)
