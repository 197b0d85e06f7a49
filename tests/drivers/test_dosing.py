import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.dosing import Dosing, Pulsing
from drivers.pump import Drive

DRIVE = Drive(least=1.6, most=100, step=0.1)
ML_PER_REV = 0.06


def follow(orders):
    """A perfect pump, given one order a minute. Returns each minute's volume and each change of speed."""
    dosing, now, volumes, changes = Dosing(DRIVE, ML_PER_REV, Pulsing(), 0.0), 0.0, [], [(0.0, 0.0)]
    for minute, ml_min in enumerate(orders, 1):
        dosing.order(now, ml_min, 180)
        while now < 60 * minute:
            plan = dosing.plan(now)
            dosing.pumping(now, plan.speed)
            if plan.speed != changes[-1][1]:
                changes.append((now, plan.speed))
            now = min(plan.until, 60 * minute)
        volumes.append(dosing.take_delivered_ml(now))
    return volumes, changes[1:]


@given(st.floats(0.002, 6))
def test_any_steady_feed_has_the_right_mean(ml_min):
    volumes, changes = follow([ml_min] * 240)
    assert sum(volumes) == pytest.approx(240 * ml_min, rel=0.005)
    assert all(speed == 0 or 1.6 <= speed <= 100 for _, speed in changes)
    assert all(later[0] - earlier[0] > 1.999 for earlier, later in itertools.pairwise(changes))


@given(
    st.lists(st.sampled_from([0, 1e-6, 0.01, 0.095, 0.097, 4]) | st.floats(0, 50), min_size=1, max_size=40)
)
def test_the_pump_is_never_far_ahead_of_its_orders(orders):
    volumes, _ = follow(orders)
    leads = itertools.accumulate(pumped - ordered for pumped, ordered in zip(volumes, orders, strict=True))
    assert max(leads) < 0.015
    assert all(pumped <= 1.05 * ordered + 0.04 for pumped, ordered in zip(volumes, orders, strict=True))


def test_a_slow_feed_is_one_pulse_in_each_period():
    _, changes = follow([0.024] * 3)
    assert changes == [
        pytest.approx((start + lag, speed))
        for start in (0, 60, 120)
        for lag, speed in ((22.5, 1.6), (37.5, 0))
    ]


def test_feed_beyond_the_top_speed_is_not_made_up_later():
    volumes, _ = follow([20] * 30 + [1.2])
    assert volumes[-2:] == pytest.approx([6.0, 1.2])


@pytest.mark.parametrize("ml_min", [0, -1, math.nan, math.inf])
def test_anything_but_a_positive_number_is_a_stop(ml_min):
    assert follow([3, ml_min])[0] == pytest.approx([3, 0])
