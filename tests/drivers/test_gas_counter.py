"""A running total of gas, as a flow. The reactor holds 2.8 L and gives 18 L/d."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.gas_counter import GasCounter
from drivers.totals import RunningTotal

MOST_L_D = 140
HOUR = 3600


def flows(total_l, hours, every_s=10, **total):
    """Each reading by its time. `total_l` may give None, for no reading."""
    counter = GasCounter(RunningTotal(**total), MOST_L_D, gap_s=300)
    totals = {now: total_l(now) for now in range(0, hours * HOUR, every_s)}
    found = {now: counter.flow(now, total) for now, total in totals.items() if total is not None}
    return {now: reading for now, reading in found.items() if reading}


def counted(now, step_l=0.003, l_d=18):
    return math.floor(l_d * now / 86400 / step_l) * step_l


def good(readings, since=0, until=math.inf):
    return [each.value for now, each in readings.items() if since <= now < until and not each.fault]


@pytest.mark.parametrize("every_s", [10, 60])
@pytest.mark.parametrize("step_l", [1e-6, 0.003, 0.25])
def test_steady_gas_is_a_steady_flow_that_adds_up_to_the_count(step_l, every_s):
    readings = flows(lambda now: 500 + counted(now, step_l), 12, every_s)
    settled = good(readings, 3 * HOUR)
    assert len(settled) == 9 * HOUR / every_s
    assert 0.85 * 18 < min(settled) <= max(settled) < 1.15 * 18
    assert sum(settled) / len(settled) == pytest.approx(18, rel=0.005)


def test_when_the_gas_stops_so_does_the_flow_and_it_comes_back_with_no_burst():
    readings = flows(lambda now: counted(min(now, HOUR) + max(now - 5 * HOUR, 0)), 6)
    assert set(good(readings, HOUR + 150, 5 * HOUR)) == {0}
    assert max(good(readings)) < 30
    assert min(good(readings, 5 * HOUR + 300)) > 12


@pytest.mark.parametrize(
    "total_l",
    [
        lambda now: 500 + counted(now) if now < HOUR else counted(now - HOUR),
        lambda now: 500 + counted(now) + 40 * (now >= HOUR),
        lambda now: 0 if now == HOUR else 500 + counted(now),
        lambda now: 9999 if now == HOUR else 500 + counted(now),
        lambda now: 0 if HOUR <= now < 1.05 * HOUR else 500 + counted(now),
    ],
    ids=["reset", "jump", "stray zero", "stray code", "zeros for missing"],
)
def test_a_break_in_the_count_is_flagged_and_is_no_flow(total_l):
    readings = flows(total_l, 2)
    assert "the counter went from 500" in readings[HOUR].fault
    values = good(readings, 600)
    assert 9 < min(values) <= max(values) < 30
    assert len(values) > 0.96 * (2 * HOUR - 600) / 10


def test_a_slow_meter_gives_no_false_zero_at_the_start_but_a_still_one_gives_zero_in_time():
    assert min(good(flows(lambda now: counted(now, 0.25), 2))) > 15
    assert set(good(flows(lambda now: 5, 2))) == {0}


def test_a_roll_over_changes_nothing():
    plain = flows(lambda now: 65 + counted(now), 2)
    rolled = flows(lambda now: (65 + counted(now)) % 65.536, 2, rolls_over_at=65.536)
    assert good(rolled) == pytest.approx(good(plain))


def test_the_gas_of_a_gap_comes_as_its_mean_flow():
    readings = flows(lambda now: None if HOUR < now < 24 * HOUR else counted(now), 25)
    assert [now for now, each in readings.items() if each.spans_gap] == [24 * HOUR]
    assert readings[24 * HOUR].value == pytest.approx(18, rel=0.001)
    assert max(good(readings)) < 30


def test_a_reset_in_a_gap_is_not_taken_for_a_roll_over():
    def total_l(now):
        return 5 + counted(now) if now < HOUR else None if now < 9 * HOUR else counted(now - 8 * HOUR)

    readings = flows(total_l, 10, rolls_over_at=65.536)
    assert not any(each.spans_gap for each in readings.values())
    assert 9 < min(good(readings, 9.1 * HOUR)) <= max(good(readings)) < 30


def test_the_noise_of_an_analogue_total_is_no_gas():
    readings = flows(
        lambda now: 50 + 0.02 * math.sin(now) + 18 * max(now - 2 * HOUR, 0) / 86400, 7, noise=0.1
    )
    assert set(good(readings, 0, 2 * HOUR)) == {0}
    assert sum(values := good(readings, 4 * HOUR)) / len(values) == pytest.approx(18, rel=0.03)


@settings(deadline=None)
@given(st.lists(st.tuples(st.sampled_from([0, 1e-3, 10, 4000]), st.floats(-1e9, 1e9) | st.floats(0, 0.05))))
def test_no_series_of_totals_gives_a_negative_or_impossible_flow(series):
    counter, now = GasCounter(RunningTotal(65.536), MOST_L_D, 300), 0
    for seconds, total_l in series:
        now += seconds
        if (reading := counter.flow(now, total_l)) and not reading.fault:
            assert 0 <= reading.value <= MOST_L_D * 1.001
