"""What the daemon makes of a gateway's messages."""

import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.mqtt.payloads import decode_command, decode_state
from drivers.ports import Reading

JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers(-(10**400), 10**400) | st.text(max_size=3),
    lambda inner: st.dictionaries(st.sampled_from(["at", "readings", "ph", "pumped_ml", "turn"]), inner),
    max_leaves=8,
)


@given(st.binary(max_size=30) | JSON.map(lambda body: json.dumps(body).encode()))
def test_any_payload_is_a_state_of_finite_numbers_or_nothing(payload):
    decode_command(payload)
    with suppress(ValueError):
        state = decode_state(payload)
        numbers = [state.at, state.pumped_ml, *(reading.value for reading in state.readings.values())]
        assert all(number is None or abs(number) < 1e300 for number in numbers)


def test_what_is_not_a_number_is_a_fault_and_what_is_too_large_is_dropped():
    state = decode_state(b'{"at": 1, "readings": {"ph": NaN, "gas_l_d": "7", "ch4_fraction": 0.6}}')
    assert [reading.fault for reading in state.readings.values()] == ["not a number", "not a number", None]
    for payload in (b'{"at": 1' + b" " * 20_000 + b"}", b"[" * 16_000, b'"' + b'\\"' * 8000):
        with pytest.raises(ValueError, match=r"over 16 KiB|not JSON"):
            decode_state(payload)


@pytest.mark.parametrize("word", ["nan", "-nan", "NAN", "inf", "-inf", "ovf", "9" * 5000])
def test_what_a_microcontroller_prints_for_no_number_costs_that_reading_alone(word):
    state = decode_state(
        f'{{"at": 1, "readings": {{"nan": 2, "t": {word}, "ph": 7}}, "u": "°C"}}'.encode("latin-1")
    )
    assert state.readings == {"nan": Reading(2), "t": Reading(None, "not a number"), "ph": Reading(7)}
