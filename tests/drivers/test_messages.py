"""Numbers in the text that small instruments send."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.messages import ValuePlace

TASMOTA = (
    b'{"Time":"2026-01-05T10:00:00","DS18B20-1":{"Id":"01131B","Temperature":35.2},"COUNTER":{"C1":1207},'
    b'"SDS0X1":{"PM2.5":4.5,"PM2":1},"ENERGY":{"Voltage":[230,231]},"pH":"7.12","Gas":nan,"TempUnit":"C"}'
)


@pytest.mark.parametrize(
    ("place", "payload", "expected"),
    [
        (ValuePlace(), b"7.12", 7.12),
        (ValuePlace(), b' "-1.5e2"\r\n\0', -150),
        (ValuePlace(), b"nan", "not a number"),
        (ValuePlace(), b"unavailable", "not a number: 'unavailable'"),
        (ValuePlace(), b"1,520", "not a number"),
        (ValuePlace(), b"1_000", "not a number"),
        (ValuePlace(), b"1e999", "not a number"),
        (ValuePlace(), TASMOTA, "needs a path"),
        (ValuePlace(), b"1" * 20_000, "over 16 KiB"),
        (ValuePlace("DS18B20-1.Temperature"), TASMOTA, 35.2),
        (ValuePlace("COUNTER.C1"), TASMOTA, 1207),
        (ValuePlace("SDS0X1.PM2.5"), TASMOTA, 4.5),
        (ValuePlace("ENERGY.Voltage.1"), TASMOTA, 231),
        (ValuePlace("pH"), TASMOTA, 7.12),
        (ValuePlace("Gas"), TASMOTA, "not a number"),
        (ValuePlace("COUNTER"), TASMOTA, "not a number"),
        (ValuePlace("COUNTER.C2"), TASMOTA, "it has 'C1' there"),
        (ValuePlace("pH.value"), TASMOTA, "has no pH.value"),
        (ValuePlace("on"), b'{"on": true}', "not a number"),
        (ValuePlace("a"), b"[" * 16_000, "not JSON"),
        (ValuePlace(field=2), b"V = 1234.5 mL", 1234.5),
        (ValuePlace(field=4), b"T:35.2C\tV:12.5mL", 12.5),
        (ValuePlace(field=2), b"7,1; 35,2; 9", 35.2),
        (ValuePlace(field=3), b"7.1,,9", 9),
        (ValuePlace(field=2), b"7.1,,9", "not a number"),
        (ValuePlace(field=1), b"12\xff34", "not a number"),
        (ValuePlace(field=3), b"7.1,8", "no field 3"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_value_is_read_right_or_its_fault_is_named(place, payload, expected):
    reading = place.read(payload)
    if isinstance(expected, str):
        assert (reading.value, expected in reading.fault) == (None, True), reading
    else:
        assert (reading.value, reading.fault) == (expected, None)


KEYS = st.sampled_from(["a", "0", "a.0", "", "\ud800\n"])
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers(-(10**400), 10**400) | st.text(max_size=3),
    lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner),
    max_leaves=8,
)


@given(
    st.builds(ValuePlace, st.none() | KEYS, st.none() | st.integers(1, 4)),
    st.binary(max_size=40)
    | st.text('0123456789.,;:e-+ "\\{}naif', max_size=40).map(str.encode)
    | JSON.map(lambda body: json.dumps(body).encode()),
)
def test_any_payload_gives_a_finite_number_or_a_short_plain_fault(place, payload):
    reading = place.read(payload)
    if reading.fault:
        assert reading.value is None
        assert len(reading.fault) < 1000
        assert reading.fault.replace(place.path or "", "").isprintable()
    else:
        assert abs(reading.value) < 1e300
