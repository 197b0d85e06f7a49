"""Each habit of the instruments, seen on a reactor that stands still."""

import numpy as np
import pytest

from daemon.errors import Refused
from daemon.simulation.loop import simulate
from regulator.settings import DAY, MINUTE
from tests.support.site import scenario
from tests.support.trial import QUIET

GAS_L_D = 10 * 2.8


class Still:
    def __init__(self, **more):
        self.more, self.feeds = more, []

    def step(self, feed, days):
        self.feeds.append(feed)

    def read(self):
        return {"cod_g_l": 1.5, "ph": 7.2, "gas_l_l_d": 10.0, "ch4_fraction": 0.6} | self.more


def readings(signal, days=2, minutes=10, lab=None, **plant):
    """One for each step, the first at the end of the first step."""
    tables = {
        "plant": {"noise": QUIET} | plant,
        "control": {"update_every": f"{minutes}min"},
        "lab": lab or {},
    }
    rig, _ = scenario("pilot", **tables).build(Still())
    values = []
    for step in range(1, round(days * DAY / MINUTE / minutes) + 1):
        rig.advance_to(step * minutes * MINUTE)
        values.append(rig.readings()[signal])
    return np.array(values)


def gas(**options):
    return readings("gas_l_d", **options) / GAS_L_D


def test_gas_and_ph_swing_over_the_day():
    habits = {"gas_swing": 0.06, "ph_swing": 0.03, "swing_peak": "3h"}
    flow, ph = gas(habits=habits), readings("ph", habits=habits)
    assert (flow[17], flow[17 + 72], flow.mean()) == pytest.approx((1.06, 0.94, 1), abs=1e-3)
    assert (ph.min(), ph.max()) == pytest.approx((7.17, 7.23), abs=1e-3)


@pytest.mark.parametrize(("minutes", "scatter"), [(1, 1.55), (10, 0.78), (20, 0), (30, 0.26)])
def test_the_mixer_moves_gas_in_time_and_loses_none(minutes, scatter):
    flow = gas(days=0.25, minutes=minutes, habits={"mixer_period": "20min"})
    assert (flow.mean(), flow.std()) == pytest.approx((1, scatter), abs=0.02)


def test_bursts_have_their_size_and_length():
    flow = gas(days=20, habits={"gas_bursts": 0.2})
    assert (flow.mean(), flow.std()) == pytest.approx((1, 0.2), abs=0.02)
    assert np.corrcoef(flow[1:], flow[:-1])[0, 1] > 0.7
    assert abs(np.corrcoef(flow[9:], flow[:-9])[0, 1]) < 0.1


def test_the_gas_line_is_open_after_each_sample_but_not_on_a_day_off():
    flow = gas(days=3, habits={"gas_line_open": "25min"}, lab={"days_off": ["tue"]})
    assert flow[:4] == pytest.approx([0, 0, 0.5, 1], abs=1e-3)
    assert list(np.flatnonzero(flow < 0.9)) == [0, 1, 2, 288, 289, 290]


@pytest.mark.parametrize(
    ("fault", "shares"),
    [
        ({"kind": "gas_leak", "size": 0.3}, (0.7, 0.7)),
        ({"kind": "growing_gas_leak", "size": 0.2}, (0.9, 0.8)),
        ({"kind": "wrong_scale", "signal": "gas_l_d", "size": 2}, (2, 2)),
    ],
)
def test_a_gas_signal_that_moves_but_is_wrong(fault, shares):
    flow = gas(faults=[fault | {"at": "1d"}])
    assert (flow[142], flow[215], flow[287]) == pytest.approx((1, *shares), abs=1e-3)


def test_a_counter_reset_takes_back_all_the_gas_that_was_counted():
    flow = gas(days=2.5, habits={"counter_reset_every": "1d"})
    assert list(np.flatnonzero(flow < 0)) == [143, 287]
    assert flow[:144].sum() == pytest.approx(0, abs=0.01)


def test_values_come_in_steps_and_are_held():
    noise = QUIET | {"absolute": {"ph": 0.01, "ch4_fraction": 0.01}}
    ph = readings("ph", noise=noise, habits={"steps": {"ph": 0.01}})
    assert {7.19, 7.2, 7.21} <= set(ph) <= {n / 100 for n in range(710, 730)}
    methane = readings("ch4_fraction", days=0.5, noise=noise, habits={"held_for": {"ch4_fraction": "4h"}})
    assert list(np.flatnonzero(np.diff(methane)) + 2) == [24, 48, 72]


def test_the_ph_spikes_now_and_then():
    off = np.abs(readings("ph", days=10, habits={"ph_spikes_per_day": 3}) - 7.2).round(2)
    assert set(off) == {0, 0.3}
    assert 15 < np.count_nonzero(off) < 45


def test_worn_tubing_delivers_less_than_the_pump_counts():
    reactor = Still()
    rig, setup = scenario("pilot", plant={"habits": {"tubing_loss": 0.15}}).build(reactor)
    rig.order(setup.ml_min_per_feed, 71 * DAY)
    rig.advance_to(71 * DAY)
    assert (reactor.feeds[0], reactor.feeds[-1]) == pytest.approx((1, 0.85))
    assert rig.pumped_ml == pytest.approx(71 * 2800)


def test_a_habit_of_an_unknown_signal_is_refused():
    with pytest.raises(Refused, match=r"plant\.habits\.steps: 'pH' is not one of"):
        scenario("pilot", plant={"habits": {"steps": {"pH": 0.01}}}).build()


def test_the_technician_reports_the_acids_of_a_users_plant_while_it_gives_them():
    class Fading(Still):
        def step(self, feed, days):
            self.more.pop("vfa_g_l", None)

    plant = {"noise": QUIET, "duration": "1.5d", "technician": {"analytes": ["cod", "vfa", "alkalinity"]}}
    run = simulate(scenario("pilot", plant=plant), Fading(vfa_g_l=0.4, alkalinity_g_l=4.0))
    reported = [(result.analyte, result.value) for result in run.results]
    assert reported == [("cod", 1.5), ("vfa", 0.4), ("alkalinity", 4), ("cod", 1.5), ("alkalinity", 4)]
