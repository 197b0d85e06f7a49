"""A gateway's pump against its orders, on a virtual clock. The test plays the gateway, a second at a time."""

import json
import math
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.mqtt.gateway_state import GatewayState
from drivers.totals import RunningTotal


class Site:
    """`flow` is what the pump makes of an order, and `says` what the gateway makes of its state."""

    def __init__(self, every_s=1, lag_s=0):
        self.now, self.every_s, self.lag_s = 0, every_s, lag_s
        self.known = GatewayState("state", lockstep=False, feeds=True, monotonic=lambda: self.now)
        self.known.allow(180)
        self.flow, self.says = (lambda order: order), (lambda state: state)
        self.epoch, self.total, self.booked, self.orders = time.time(), 48_000.0, 0.0, [0.0] * (lag_s + 1)
        self.faults = []
        self.report(0.0)

    @property
    def pumped(self):
        return self.total - 48_000

    def report(self, ml_min, **changes):
        state = self.says({"at": self.epoch + self.now, "pumped_ml": self.total, "ml_min": ml_min} | changes)
        return state and self.known.take(json.dumps(state).encode())

    def run(self, order, minutes):
        """Returns the fault at the end. Every minute's is kept."""
        for _ in range(round(60 * minutes)):
            sent = 0.0 if self.known.withholds_feed else order
            self.known.flow.order(self.now, sent, 180)
            self.orders = [*self.orders[1:], sent]
            self.now += 1
            self.total += (ml_min := self.flow(self.orders[0])) / 60
            if self.now % self.every_s == 0:
                self.report(ml_min)
            if self.now % 60 == 0:
                self.faults.append(self.known.fault)
                self.booked += self.known.take_delivered_ml()
        return self.known.fault


def without(key):
    return lambda state: state | {key: None}


def counting_in(step):
    return lambda state: state | {"pumped_ml": state["pumped_ml"] // step * step}


HABITS = {
    "exact": lambda state: state,
    "no flow": without("ml_min"),
    "whole mL": counting_in(1),
    "whole mL, no flow": lambda state: counting_in(1)(state) | {"ml_min": None},
    "rounded": lambda state: {key: round(value, 0 if key == "at" else 2) for key, value in state.items()},
}


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.sampled_from([0, 0.01, 0.05, 0.9, 3, 80]), st.integers(1, 12)), min_size=1, max_size=6
    ),
    st.sampled_from(list(HABITS)),
    st.sampled_from([1, 7, 25]),
    st.integers(0, 4),
    st.floats(0.9, 1.1),
)
def test_a_gateway_that_obeys_is_never_at_fault_and_is_booked_in_full(orders, habit, every_s, lag_s, gain):
    site = Site(every_s, lag_s)
    site.says, site.flow = HABITS[habit], lambda order: gain * order
    for order, minutes in [*orders, (0, 2)]:
        site.run(order, minutes)
    assert not any(site.faults)
    assert site.booked == pytest.approx(site.pumped, abs=1)


def test_a_gateway_may_pulse_a_slow_feed():
    site = Site()
    site.flow = lambda order: 10 * order * (site.now % 60 < 6)
    site.run(0.05, 60)
    assert not any(site.faults)


@pytest.mark.slow
@pytest.mark.parametrize("order", [0.1, 200])
@pytest.mark.parametrize("share", [0, 0.5, 1.6])
@pytest.mark.parametrize("habit", ["exact", "whole mL, no flow", "echo"])
def test_a_pump_that_misses_its_order_is_at_fault_within_the_hour_and_until_it_obeys(order, share, habit):
    site = Site(every_s=5)
    site.says = HABITS.get(habit, lambda state: state | {"ml_min": order})
    site.flow = lambda order: share * order
    if habit == "whole mL, no flow" and order == 0.1 and share:
        order = 0.9  # such a counter takes longer to show less than a halt
    site.run(order, 59)
    if share == 0 or habit != "whole mL, no flow":
        assert all(site.faults[[bool(fault) for fault in site.faults].index(True) :])
    assert any(site.faults)
    site.flow = lambda order: order
    assert site.run(order, 65) is None


@pytest.mark.parametrize("habit", list(HABITS))
def test_a_pump_that_runs_on_after_a_stop_is_at_fault_and_what_it_pumps_is_booked(habit):
    site = Site()
    site.says = HABITS[habit]
    site.run(0.9, 2)
    site.flow = lambda order: 0.9
    site.run(0, 20)
    assert all("told to stop" in fault for fault in site.faults[3:])
    assert site.known.flow.disagrees
    site.flow = lambda order: order
    assert (site.run(0, 4), site.known.flow.stopped) == (None, True)
    assert site.booked == pytest.approx(site.pumped, abs=1)


def test_a_counter_that_rises_behind_a_flow_of_zero_is_no_stop():
    site = Site()
    site.run(0.9, 1)
    site.flow, site.says = lambda order: 0.9, lambda state: state | {"ml_min": 0}
    assert "counter still rises" in site.run(0, 1)


@pytest.mark.parametrize("counter", [lambda now: None, lambda now: 1000.0 * now], ids=["absent", "leaping"])
def test_a_report_with_no_flow_and_no_usable_count_does_not_confirm_a_stop(counter):
    site = Site(every_s=10)
    site.run(0.9, 1)
    site.says = lambda state: state | {"ml_min": None, "pumped_ml": counter(site.now)}
    assert site.run(0, 5)
    assert (site.known.flow.stopped, site.known.flow.disagrees) == (False, True)
    site.says = HABITS["no flow"]
    assert (site.run(0, 5), site.known.flow.stopped) == (None, True)


@pytest.mark.slow
@pytest.mark.parametrize("habit", ["exact", "no flow"])
@pytest.mark.parametrize("times", [3, 8, 60])
def test_a_pump_that_feeds_many_times_its_order_is_rested(habit, times):
    site = Site()
    site.says, site.flow = HABITS[habit], lambda order: times * order
    site.run(0.9, 120)
    assert site.pumped < max(1.6, times / 6) * 0.9 * 120
    assert sum(map(bool, site.faults)) > 90


@pytest.mark.parametrize("stray", [0, -5, 47_000, 49_000, 1e12])
@pytest.mark.parametrize("messages", [1, 100])
def test_a_stray_total_books_nothing_and_loses_nothing(stray, messages):
    site = Site()
    site.run(0.9, 2)
    site.says = lambda state: state | {"pumped_ml": stray}
    site.run(0.9, messages / 60)
    site.says = HABITS["exact"]
    assert site.run(0.9, 10 - messages / 60) is None
    assert "counter" in site.faults[2]
    assert site.booked == pytest.approx(site.pumped)


@pytest.mark.parametrize("shift", [-48_001.8, -20, 20, 48_000])
@pytest.mark.parametrize("rest_minutes", [0, 40])
def test_a_counter_that_restarts_or_jumps_counts_on_from_there(shift, rest_minutes):
    site = Site(every_s=10)
    site.run(0.9, 2)
    site.run(0, 1)
    site.says = lambda state: state | {"pumped_ml": state["pumped_ml"] + shift}
    site.run(0, 1 + rest_minutes)
    assert site.run(0.9, 5) is None
    assert "is not booked" in site.faults[3]
    assert site.booked == pytest.approx(site.pumped)


@settings(deadline=None)
@given(st.lists(st.tuples(st.floats(-1e6, 1e6) | st.floats(47_990, 48_020), st.floats(0, 1e9)), max_size=60))
def test_whatever_a_gateway_says_no_more_is_booked_than_could_have_been_pumped(reports):
    site = Site()
    site.known.flow.order(0, 0.9, 180)
    for total, ml_min in reports:
        site.now += 1
        site.report(ml_min, pumped_ml=total)
    assert 0 <= site.known.take_delivered_ml() <= 5 * 0.9 + 24 * len(reports) / 60 + 1e-6


def test_what_was_pumped_in_an_outage_is_booked_while_the_fault_still_stands():
    site = Site()
    site.run(0.9, 1)
    site.says = lambda state: None
    assert "silent" in site.run(0.9, 5)
    site.says = HABITS["exact"]
    assert site.run(0.9, 2) is None
    assert site.faults[-2]
    assert site.booked == pytest.approx(site.pumped)


@pytest.mark.parametrize(("offset_s", "drift"), [(-40, 0), (40, -0.005), (86_400, 0.005), (-1.7e9, 0)])
def test_a_steady_clock_offset_is_allowed_for(offset_s, drift):
    site = Site(every_s=2)
    site.says = lambda state: state | {"at": math.floor(state["at"] + offset_s + drift * site.now)}
    site.run(0.9, 120)
    assert not any(site.faults)
    assert site.report(0.9, readings={"ph": 6.2})
    expected = site.epoch + offset_s + (1 + drift) * site.now
    assert site.known.clock.gateway_time(site.now) == pytest.approx(expected, abs=2)


@pytest.mark.parametrize(
    ("says", "words"),
    [
        (lambda state: state | {"at": 5}, "not steadily"),
        (lambda state: state | {"at": state["at"] * 1000}, "not steadily"),
        (without("at"), "no time in `at`"),
        (lambda state: state | {"note": "x" * 20_000}, "over 16 KiB"),
        (lambda state: None, "silent"),
    ],
)
def test_a_gateway_that_is_not_listened_to_gets_no_feed(says, words):
    site = Site()
    site.says = says
    assert words in site.run(0.9, 2)
    assert site.pumped < 0.9


def test_a_backlog_that_comes_in_a_burst_is_not_fresh():
    site = Site()
    site.now = 4000
    for age_s in range(3000, 30, -1):
        site.now += 0.005
        assert not site.report(0, at=site.epoch + 4000 - age_s)


@pytest.mark.parametrize("other", [{"pumped_ml": 7}, {"pumped_ml": 47_999.9}, {"at": 99}, {"gateway": "b"}])
def test_a_second_gateway_is_noticed_until_it_goes(other):
    site = Site()
    for _ in range(5):
        site.run(0, 1 / 60)
        site.report(0, readings={"ph": 7.5}, **other)
    site.report(0, readings={"ph": 6.2})
    assert "two gateways" in site.known.fault
    assert site.known.withholds_feed
    assert site.known.take_readings()["ph"].fault
    assert site.run(0.9, 4) is None


def test_one_stop_by_another_program_is_no_second_daemon_but_a_series_is():
    site = Site()
    for minute in range(3):
        site.known.heard_other_command(feeds=False)
        assert bool(site.known.fault) == (minute > 0)
        site.run(0.9, 1)
    assert site.run(0.9, 3) is None


def test_a_total_that_rolls_over_loses_nothing():
    counter = RunningTotal(rolls_over_at=65_536)
    assert [counter.increase(total, 100) for total in (65_500, 65_530, 4, 0, 10)] == [0, 30, 10, None, 6]
