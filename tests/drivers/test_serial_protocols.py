"""The bytes on the wire, as the makers document them."""

import os
import termios
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.pump import DeviceError
from drivers.pumps import longer, masterflex, masterflex_usb, reglo_icc
from sim_plant import emulators
from sim_plant.emulators.motor import Motor
from tests.support.hardware import Clock
from tests.support.serial_pumps import connected

hexes = bytes.fromhex


@pytest.mark.parametrize(
    ("driver", "rpm", "baud", "starts", "stops"),
    [
        (
            "reglo-icc",
            12.3,
            termios.B9600,
            [
                b"1~1\r",
                b"1xE0\r",
                b"1J\r1L\r",
                hexes("31 53 30 30 31 32 33 30 0D"),
                b"1N\r1xT00001500\r",
                b"1xf0\r1xf\r1%0000\r1%\r",
                b"1H\r",
            ],
            b"1I\r1E\r",
        ),
        (
            "masterflex-ls",
            130.0,
            termios.B4800,
            [
                b"\x05\x02P01\r",
                b"\x02P01R\r",
                hexes("02 50 30 31 53 2B 30 31 33 30 2E 30 0D"),
                b"\x02P01V00325.00\r",
                b"\x02P01G\r",
            ],
            hexes("02 50 30 31 48 0D") + b"\x02P01I\r",
        ),
        (
            "masterflex-usb",
            12.5,
            termios.B115200,
            [b"1RE1\r", b"1J\r1N\r1R001250\r1RV0002300\r", b'1"00001\r', b"1H\r"],
            b"1I\r1RC\r",
        ),
        (
            "longer-bt100-2j",
            50.0,
            termios.B1200,
            [hexes("E9 01 06 57 4A 01 F4 01 01 EF")],
            hexes("E9 01 06 57 4A 00 0A 00 01 11  E9 01 02 52 4A 1B"),
        ),
    ],
)
def test_the_literal_bytes(tmp_path, driver, rpm, baud, starts, stops):
    with connected(tmp_path, driver) as (pump, _, heard):
        pump.open()
        pump.run(rpm, 150)
        assert [request for request in starts if request not in heard] == []
        heard.clear()
        pump.stop()
        assert heard == stops
        port = os.open(tmp_path / "port", os.O_RDONLY | os.O_NOCTTY)
        assert termios.tcgetattr(port)[4] == baud
        os.close(port)


@pytest.mark.parametrize(
    ("driver", "conversation"),
    [
        (
            "reglo-icc",
            [
                (b"1~1\r", b"*"),
                (b"1S001230\r", b"*"),
                (b"1S\r", b"12.30\r\n"),
                (b"1L\r", b"*"),
                (b"1xM\r", b"L\r\n"),
                (b"1E\r", b"-"),
                (b"1H\r", b"*"),
                (b"1E\r", b"+"),
                (b"1H\r", b"#"),
                (b"1I\r", b"*"),
                (b"1S00603\r", b"#"),
            ],
        ),
        (
            "masterflex-ls",
            [
                (b"\x02P01I\r", b""),
                (b"\x05", b"\x02P?0\r"),
                (b"\x02P01\r", b"\x06"),
                (b"\x02P01R\r", b"\x06"),
                (b"\x02P01V00012.50\r", b"\x06"),
                (b"\x02P01E\r", b"\x02E00012.50\r"),
                (b"\x02P01S+0432.9V300.0G\r", b"\x06"),
                (b"\x02P01S\r", b"\x02S+0432.9\r"),
                (b"\x02P01I\r", b"\x02P01I10030\r"),
                (b"\x02P01S-4\r", b"\x15"),
            ],
        ),
        (
            "masterflex-usb",
            [
                (b"1H\r", b"~"),
                (b"1RE1\r", b"*"),
                (b"1R001250\r", b"*"),
                (b"1R\r", b"12.50\r\n"),
                (b"1RV0000700\r", b"#"),
                (b"1K\r", b"*"),
                (b"1H\r", b"*"),
                (b"1RC\r", b"1,1,1\r\n"),
                (b"2RC\r", b""),
            ],
        ),
        (
            "longer-bt100-2j",
            [
                (hexes("E9 01 06 57 4A 01 F4 01 01 EF"), hexes("E9 01 02 57 4A 1E")),
                (hexes("E9 01 02 52 4A 1B"), hexes("E9 01 06 52 4A 01 F4 01 01 EA")),
                (hexes("E9 01 06 57 4A 00 E8 00 01 01 F2"), hexes("E9 01 02 57 4A 1E")),
                (hexes("E9 01 02 52 4A 1C"), b""),
            ],
        ),
    ],
)
def test_the_emulators_give_the_documented_replies(driver, conversation):
    device = emulators.SERIAL_PUMPS[driver](Motor(1.0, Clock()))
    assert [(request, device.answer(request)) for request, _ in conversation] == conversation


def test_longer_frames():
    assert longer.encode(1, longer.write_payload(23.2, True, True)) == hexes(
        "E9 01 06 57 4A 00 E8 00 01 01 F2"
    )
    assert longer.encode(1, longer.write_payload(50, False, True)) == hexes("E9 01 06 57 4A 01 F4 00 01 EE")
    assert longer.decode(hexes("E9 01 06 52 4A 01 F4 01 01 EA"), 1) == hexes("52 4A 01 F4 01 01")
    for wrong in ("E9 01 02 57 4A 1F", "E9 02 02 57 4A 1D"):  # the checksum; the address
        with pytest.raises(ValueError, match="xe9"):
            longer.decode(hexes(wrong), 1)


def test_replies_as_real_pumps_pad_and_interleave_them():
    assert masterflex.decode_number(b"\x02S+004.0\r", b"S") == 4.0
    assert masterflex.decode_number(b"\x02E-0000.25\r", b"E") == -0.25
    assert masterflex.decode_status(b"\x02P01I10030\r", 1) == masterflex.DriveStatus(remote=True, motor=3)
    assert reglo_icc.decode_status(b"^X2|A\r\n*") == "*"
    assert reglo_icc.decode_status(b"^U1|A|+") is None
    assert reglo_icc.decode_answer(b"*-") is False
    assert reglo_icc.decode_number(b"^X2|A\r\n12.30\r\n") == 12.3


@given(
    st.integers(1, 30),
    st.lists(st.sampled_from([0, 1, 0x57, 0xE8, 0xE9]), max_size=12).map(bytes),
    st.binary(max_size=4),
)
def test_a_longer_frame_is_read_whole_or_not_at_all(address, payload, noise):
    frame = longer.encode(address, payload)
    assert longer.decode(noise + frame, address) == payload
    assert all(longer.decode(frame[:end], address) is None for end in range(len(frame)))


@given(st.binary(max_size=40) | st.text("\x02\x06\r\n^*#+-.019SPIe n", max_size=16).map(str.encode))
def test_any_bytes_decode_to_a_value_a_wait_or_a_value_error(heard):
    for decode, kind in [
        (reglo_icc.decode_status, str),
        (reglo_icc.decode_answer, bool),
        (reglo_icc.decode_number, float),
        (masterflex.decode_ack, bool),
        (lambda data: masterflex.decode_number(data, b"S"), float),
        (lambda data: masterflex.decode_status(data, 1), masterflex.DriveStatus),
        (lambda data: longer.decode(data, 1), bytes),
        (masterflex_usb.decode_status, str),
        (masterflex_usb.decode_line, str),
    ]:
        with suppress(ValueError):
            assert isinstance(decode(heard), kind | None)


@given(st.text(max_size=12) | st.text("01,. 9e-n", max_size=8))
def test_any_line_from_a_usb_masterflex_is_a_value_or_a_device_error(line):
    with suppress(DeviceError):
        assert 0 <= masterflex_usb.decode_rpm(line) < 1e6
    with suppress(DeviceError):
        assert masterflex_usb.decode_state(line, 1).running == (line.replace(" ", "")[2] == "1")


def test_an_endless_line_from_a_usb_masterflex_is_refused():
    with pytest.raises(ValueError, match="too long"):
        masterflex_usb.decode_line(b"1" * 10**6)


@pytest.mark.parametrize(("seconds", "digits"), [(0.1, "0000001"), (59.9, "0000599"), (10861.5, "0301015")])
def test_the_run_time_of_a_usb_masterflex(seconds, digits):
    assert masterflex_usb.time_digits(round(10 * seconds)) == digits
