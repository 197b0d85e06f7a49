"""An instrument that prints lines, on a real pty."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.messages import ValuePlace
from drivers.ports import Reading
from drivers.serial_line import Framing
from drivers.serial_text import LineValue, TextInstrument
from sim_plant.emulators.terminal import Terminal
from tests.support.waiting import wait_until

VALUES = {"ph": LineValue(ValuePlace(), b"pH:"), "gas": LineValue(ValuePlace(field=1), b"V:")}
FRAMING = Framing(9600, 8, "N", 1)


@pytest.fixture
def wire(tmp_path):
    with Terminal(tmp_path / "port", lambda request: b"") as terminal:
        instrument = TextInstrument(str(terminal.path), FRAMING, 0.4)
        assert instrument.read(VALUES) == {}
        yield terminal, instrument
        instrument.close()


def after(wire, printed, values=VALUES):
    terminal, instrument = wire
    terminal.emit(printed)
    wait_until(lambda: instrument._port.in_waiting >= min(len(printed), 4000))
    return instrument.read(values)


def test_half_a_line_is_never_a_number(wire):
    bare = {"gas": LineValue(ValuePlace())}
    assert after(wire, b"34.5\r\n12", bare) == {}
    assert after(wire, b"37.5\r\n12", bare) == {"gas": Reading(1237.5)}


def test_each_value_is_the_latest_good_one_among_other_lines(wire):
    found = after(wire, b"\nboot 2013\npH: 7.0\npH: 7.1\npH: nan\nV: ovf mL\n")
    assert found == {"ph": Reading(7.1), "gas": Reading(None, "not a number: 'ovf'")}


def test_lines_that_have_filled_the_port_s_buffer_are_old(wire):
    assert "no reply" in after(wire, b"pH: 7.0\n" * 505)["ph"].fault


def test_an_echo_and_a_late_reply_are_not_the_answer(wire):
    terminal, instrument = wire
    terminal.emit(b"5\r\n")
    wait_until(lambda: instrument._port.in_waiting)
    terminal.answer = lambda request: request + b"6\r\n"
    assert instrument.read({"gas": LineValue(ValuePlace())}, b"1\r") == {"gas": Reading(6)}


@given(
    st.lists(st.sampled_from([b"\r", b"\n", b"123456\n", b"123", b"\xff" * 700]), max_size=12),
    st.integers(1, 900),
)
def test_the_lines_are_the_same_however_they_arrive_and_none_is_too_long(parts, size):
    stream = b"".join(parts)
    whole, piecemeal = TextInstrument("", FRAMING, 0), TextInstrument("", FRAMING, 0)
    lines = [line for at in range(0, len(stream), size) for line in piecemeal._lines(stream[at : at + size])]
    assert lines == whole._lines(stream)
    assert all(len(line) <= 1024 for line in [*lines, piecemeal._partial or b""])
