"""The MT-SICS protocol over a pty, and what the meter makes of a tank's weighings."""

import asyncio
import math
import random
from contextlib import suppress
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.hardware.links import balance_link
from drivers.balance.feeder import WEIGHT, FeedTank, WeighedFeeder
from drivers.balance.meter import FeedMeter
from drivers.balance.mt_sics import decode
from drivers.ports import Reading
from tests.support.hardware import PUMPS, wired

POLL_S = 10.0


@pytest.mark.parametrize(
    ("heard", "grams", "words"),
    [
        (b"S S     100.00 g\r\n", 100.0, None),
        (b"S D -   1.2345 kg\r\n", -1234.5, None),
        (b'00.00 g\r\nI4 A "0123"\r\n\x13S D\x11      12.5 g\r\n', 12.5, None),
        (b"S S      2.000 lb\r\n", None, "weighs in lb"),
        (b"S I\r\n", None, "busy"),
        (b"S +\r\n", None, "overloaded"),
        (b"S -\r\n", None, "under its range"),
        (b"ES\r\n", None, "MT-SICS"),
        (b"ET\r\n", None, "baud"),
        (b"EL\r\n", None, "cannot weigh"),
    ],
)
def test_a_reply_is_read_whole_or_not_at_all(heard, grams, words):
    reading = decode(heard)
    assert reading.value == pytest.approx(grams)
    assert words in reading.fault if words else reading.fault is None
    assert all(decode(heard[:end]) is None for end in range(len(heard)))


@given(st.lists(st.sampled_from([b"S ", b"D ", b"-", b"1", b".", b" g", b"\r\n"]) | st.binary(max_size=3)))
def test_any_bytes_give_a_finite_weight_a_fault_a_wait_or_a_value_error(parts):
    with suppress(ValueError):
        reading = decode(b"".join(parts))
        assert reading is None or reading.fault or math.isfinite(reading.value)


def test_an_endless_reply_is_refused():
    with pytest.raises(ValueError, match="too long"):
        decode(b"S S " + b" " * 10**7)


def test_it_weighs_while_the_pump_runs_and_after_its_cable_was_pulled(tmp_path):
    with wired(PUMPS["masterflex-usb"] | {"balance": {"port": "/x", "empty_g": 500}}, tmp_path) as rig:
        link, cable = balance_link(rig.wiring.balance), rig.emulated.cables["balance"]
        rig.motor.turn(50)
        rig.clock.now += 60
        assert link.probes[0].attempt() == {WEIGHT: Reading(20_497.0)}
        cable.unplug()
        assert link.probes[0].attempt()[WEIGHT].fault
        cable.plug_in()
        rig.emulated.balance.unit = "kg"
        assert link.probes[0].attempt() == {WEIGHT: Reading(pytest.approx(20_497.0))}
        link.close()


class WeighedTank:
    """A pump that delivers `share` of its count, and a stirred tank on a balance that shows 0.1 g."""

    def __init__(self, share=1.0, ml_min=0.9, noise_ml=0.15, most_gain=1.0):
        self.share, self.ml_min, self.noise_ml = share, ml_min, noise_ml
        self.meter, self._random = FeedMeter(1.0, 300, most_gain), random.Random(1)
        self.now, self.level_ml, self.true_ml, self.booked_ml, self.faults = 0.0, 15_000.0, 0.0, 0.0, set()

    def run(self, minutes, inflow_ml_min=0.0, weighed=True, counting=True):
        for _ in range(round(minutes * 60 / POLL_S)):
            counted_ml = self.meter.gain * self.ml_min * POLL_S / 60
            self.now += POLL_S
            self.true_ml += self.share * counted_ml
            self.level_ml += inflow_ml_min * POLL_S / 60 - self.share * counted_ml
            self.meter.count(counted_ml * counting)
            if weighed:
                shown = round(self._random.gauss(self.level_ml, self.noise_ml), 1)
                self.meter.weigh(self.now, shown, self.ml_min, counting)
            self.booked_ml += self.meter.take_delivered_ml()
            self.faults |= {self.meter.fault} - {None}
        return self


@pytest.mark.parametrize("ml_min", [0.3, 4.0, 200.0])
@pytest.mark.parametrize(
    ("share", "worn"), [(1.0, False), (0.95, False), (0.85, True), (0.6, True), (1.2, True)]
)
def test_the_volume_is_the_weighed_one_and_wear_is_told_without_a_fault(ml_min, share, worn):
    tank = WeighedTank(share, ml_min).run(24 * 60)
    assert tank.booked_ml == pytest.approx(tank.true_ml, rel=0.005)
    assert (tank.meter.worn, tank.faults, tank.meter.unsteady) == (worn, set(), False)


@pytest.mark.parametrize(
    "handling",
    [
        [(1, 5000)],
        [(300, 10)],
        [(300, 3)],
        [(1, -300)],
        [(1 / 6, -90_000), (20, 0), (1 / 6, 110_000)],
        [(1 / 6, 3000), (1 / 6, -3000)] * 5,
    ],
    ids=["poured in", "pumped in", "trickled in", "a sample drawn", "tank exchanged", "leant on"],
)
def test_handling_the_tank_is_neither_feed_nor_a_fault(handling):
    tank = WeighedTank(0.85).run(500)
    for minutes, inflow_ml_min in handling:
        tank.run(minutes, inflow_ml_min)
    tank.run(500)
    assert (tank.booked_ml, tank.faults) == (pytest.approx(tank.true_ml, rel=0.01), set())
    assert tank.meter.settled_level_ml == pytest.approx(tank.level_ml, abs=1)


@pytest.mark.parametrize(
    ("share", "delivered"), [(1.0, 1.0), (0.85, 1.0), (1.3, 1.0), (0.6, 0.75), (0.3, 0.3)]
)
def test_orders_make_up_for_wear_slowly_and_within_the_limit_and_never_for_a_blockage(share, delivered):
    tank = WeighedTank(share, most_gain=1.25)
    assert tank.run(90).meter.gain <= 1
    assert tank.run(60).meter.gain <= 1.05
    assert share * tank.run(600).meter.gain == pytest.approx(delivered, abs=0.015)


def test_new_tubing_ends_the_make_up_within_two_spans_and_a_lost_balance_adds_none():
    tank = WeighedTank(0.8, most_gain=1.25).run(300)
    gain = tank.meter.gain
    assert 1.1 < tank.run(600, weighed=False).meter.gain == gain
    tank.run(600).share = 1.0
    assert tank.run(60).meter.gain < 1.11
    assert tank.run(120).meter.gain == pytest.approx(1, abs=0.015)


def test_while_the_balance_is_away_the_last_share_serves_whatever_is_done_to_the_tank():
    tank = WeighedTank(0.85).run(500).run(600, inflow_ml_min=0.7, weighed=False).run(100)
    assert (tank.booked_ml, tank.faults) == (pytest.approx(tank.true_ml, rel=0.01), set())


def test_a_pump_that_runs_on_out_of_reach_is_weighed_and_not_taken_for_a_siphon():
    tank = WeighedTank(0.85).run(500).run(600, counting=False)
    assert (tank.booked_ml, tank.faults) == (pytest.approx(tank.true_ml, rel=0.005), set())


@pytest.mark.parametrize("minutes_before", [480, 490, 500])
def test_a_blocked_tube_is_a_fault_within_two_spans_and_its_feed_is_taken_back(minutes_before):
    tank = WeighedTank().run(minutes_before)
    tank.share = 0.0
    assert "blocked" in tank.run(67).meter.fault
    tank.run(300).share = 1.0
    tank.run(500)
    assert (tank.meter.fault, tank.meter.worn) == (None, False)
    assert tank.booked_ml == pytest.approx(tank.true_ml, abs=3)


@pytest.mark.parametrize("ml_min", [0.0, 0.9])
@pytest.mark.parametrize(("leak_ml_min", "minutes"), [(2, 50), (50, 4)])
def test_a_siphon_is_a_fault_until_it_ends(ml_min, leak_ml_min, minutes):
    tank = WeighedTank(ml_min=ml_min).run(100)
    assert "siphon" in tank.run(minutes, -leak_ml_min).meter.fault
    assert tank.run(125).meter.fault is None


def test_evaporation_from_a_resting_tank_is_no_feed_and_no_fault():
    tank = WeighedTank(ml_min=0.0).run(2 * 24 * 60, inflow_ml_min=-0.05)
    assert (tank.booked_ml, tank.faults) == (0, set())


def test_weighings_that_are_noisier_than_stated_are_said_to_be_so():
    tank = WeighedTank(noise_ml=3.0).run(24 * 60)
    assert (tank.meter.unsteady, tank.faults) == (True, set())
    assert tank.booked_ml == pytest.approx(tank.true_ml, rel=0.01)


@given(st.lists(st.tuples(st.floats(0, 400), st.floats(0, 100), st.floats(-200, 200)), max_size=60))
def test_whatever_the_weighings_the_volume_is_between_nothing_and_twice_the_count(steps):
    meter, now, level_ml = FeedMeter(1.0, 300), 0.0, 0.0
    for seconds, counted_ml, lost_ml in steps:
        now, level_ml = now + seconds, level_ml - lost_ml
        meter.count(counted_ml)
        meter.weigh(now, level_ml, 0.0)
        assert 0 <= meter.take_delivered_ml() <= 2 * counted_ml


def test_wear_is_not_made_up_for_while_the_tank_cannot_be_weighed():
    plant = SimpleNamespace(now=0.0, weight_g=5000.0, ml_min=0.0, counted_ml=0.0, unplugged=False)

    class Pump:
        fault = None

        async def command(self, ml_min, valid_s):
            plant.ml_min = ml_min

        def take_delivered_ml(self):
            counted_ml, plant.counted_ml = plant.counted_ml, 0.0
            return counted_ml

    class Balance:
        async def read(self):
            return {WEIGHT: Reading(None, "no reply") if plant.unplugged else Reading(plant.weight_g)}

    feeder = WeighedFeeder(Pump(), Balance(), FeedTank(0, 1, 1, 1.25), 60, lambda: plant.now)

    async def run(minutes):
        for _ in range(minutes):
            await feeder.read()
            await feeder.command(1.0, 120)
            plant.now += 60
            plant.counted_ml += plant.ml_min
            plant.weight_g -= 0.85 * plant.ml_min
        return plant.ml_min

    assert asyncio.run(run(600)) == pytest.approx(1 / 0.85)
    plant.unplugged = True
    assert asyncio.run(run(10)) == 1
