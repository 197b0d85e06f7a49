"""Readings that must not be believed."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.config.signals import SignalLimits, SignalRule
from daemon.core import events as e
from daemon.core.signals import SignalState
from regulator.processes.digester import DIGESTER
from tests.support.trial import Puppet, Trial, fault


def trust(name):
    return SignalLimits.of(DIGESTER.signals[name], SignalRule(), 10)


def verdicts(name, readings):
    signal = SignalState(0)
    return [signal.take(10 * n, raw, None, trust(name)) for n, raw in enumerate(readings)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("signal", "value"),
    [("ph", 4.0), ("ph", 99), ("temperature_c", 0), ("temperature_c", -127), ("gas_l_d", 65535)],
)
def test_one_spike_or_error_code_neither_steers_nor_trips(signal, value):
    clean, spiked = Trial(), Trial(plant=fault("stuck", "12h", "10min", signal=signal, size=value))
    clean.wait("690min"), spiked.wait("690min")
    assert spiked.wait("1d") == pytest.approx(clean.wait("1d"), rel=1e-3)
    assert spiked.raised == clean.raised
    assert spiked.core.state.ledger.totals == pytest.approx(clean.core.state.ledger.totals, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "readings", "spikes"),
    [
        ("ph", [7.2, 6.2, 6.2], [1]),
        ("ph", [7.2, 6.8, 6.4, 6.0], [1, 2]),
        ("ph", [7.2, 6.2, 7.2, 6.2, 7.2], [1, 3]),
        ("gas_l_d", [18, 9999, 9999, 9999, 18], [1, 2, 3]),
        ("gas_l_d", [0.5, 18, 18.1], [1]),
        ("gas_l_d", [0, 864, 0, 864, 864], []),
    ],
)
def test_a_real_step_is_believed_within_three_readings(name, readings, spikes):
    assert verdicts(name, readings) == ["spike" if n in spikes else None for n in range(len(readings))]


@given(
    st.sampled_from(sorted(DIGESTER.signals)),
    st.lists(
        st.tuples(st.none() | st.floats() | st.floats(0, 14), st.sampled_from([None, None, "open loop"]))
    ),
)
def test_whatever_comes_only_valid_numbers_are_kept(name, readings):
    signal, (low, high) = SignalState(0), trust(name).valid
    for n, (raw, driver_fault) in enumerate(readings):
        before, problem = signal.value, signal.take(10 * n, raw, driver_fault, trust(name))
        assert problem is None or signal.value == before
        assert problem or not driver_fault
        assert signal.value is None or low <= signal.value <= high
        assert signal.raw is None or math.isfinite(signal.raw)


def test_a_time_to_freeze_that_was_set_is_kept_to():
    trial = Trial(
        Puppet(), plant=fault("stuck", "0s", signal="ph", size=7.0), signals={"ph": {"frozen_after": "1h"}}
    )
    trial.wait("2h")
    assert "frozen" in trial.message("vital_signal_lost.ph")


def test_an_open_loop_is_a_lost_signal_in_the_drivers_words():
    trial = Trial(Puppet())
    outcome = trial.handle(e.Readings(trial.now + 1, {"ph": 7.0}, {"ph": "open loop"}))
    assert (outcome.flags, outcome.values) == ({"ph": "open loop"}, {})
    trial.wait("1h", ph=None)
    assert "open loop" in trial.message("vital_signal_lost.ph")
