"""On healthy plants unlike the pilot, the default guards must neither strangle nor trip, yet protect."""

from itertools import count

import pytest

from daemon.core import events as e
from regulator.settings import DAY
from tests.support.trial import LEAST, USUAL, Puppet, Trial, reloaded


def test_a_reactor_that_lives_at_ph_6_8_gets_its_feed_and_keeps_a_taper():
    trial = Trial(Puppet(ph=6.8)).manual()
    assert (set(trial.wait("2d")), trial.raised) == ({USUAL}, [])
    assert trial.wait("30min", ph=6.675)[-1] == pytest.approx((USUAL + LEAST) / 2, rel=0.02)
    assert "ph_low" in trial.active


@pytest.mark.slow
def test_a_reactor_that_sinks_to_ph_6_8_is_not_taken_to_live_there():
    trial = Trial(Puppet()).manual()
    trial.wait("1h")
    assert max(trial.wait("6d", ph=6.8)[3:]) < 0.7 * USUAL


def test_a_taper_that_was_set_stays_where_it_was_put():
    trial = Trial(Puppet(ph=6.8), guards={"ph_taper": [6.6, 7.0]}).manual()
    assert trial.wait("1d")[-1] == pytest.approx((USUAL + LEAST) / 2, rel=0.01)


@pytest.mark.parametrize(("usual", "harmful"), [(55, 61), (55, 40), (17, 7), (17, 43)])
def test_a_thermophilic_or_unheated_reactor_gets_trips_of_its_own(usual, harmful):
    trial = Trial(Puppet(temperature_c=usual)).manual()
    assert (set(trial.wait("3h")), trial.raised) == ({USUAL}, ["limits_assumed.temperature_c"])
    trial.core = reloaded(trial.core)
    assert trial.wait("1h", temperature_c=harmful)[-1] == 0


def test_a_mesophilic_reactor_is_never_taken_for_a_thermophilic_one():
    overheated = Trial(Puppet())
    configured = Trial(Puppet(temperature_c=55), signals={"temperature_c": {"trip": [30, 40]}})
    for trial in (overheated, configured):
        trial.wait("1h", temperature_c=55)
        assert trial.raised == ["trip.temperature_c"]


def test_a_strong_feed_is_not_cut_below_what_the_reactor_already_gets():
    model = {"feed_cod_g_l": 100, "ranges": {"feed_cod_g_l": [80, 120]}}
    trial = Trial(Puppet(), model=model).manual(1.5)
    assert min(trial.wait("1d")) > USUAL
    assert (trial.feed, trial.reason) == (pytest.approx(2 * USUAL), "organic load limit")


@pytest.mark.parametrize("gas", [None, 0.0])
def test_without_a_working_gas_meter_the_feed_may_still_rise(gas):
    trial = Trial(Puppet(gas_l_l_d=gas)).manual(0.6)
    assert set(trial.wait("1d")) == {0.6}
    assert trial.raised == ([] if gas is None else ["signal_lost.gas_l_d"])


@pytest.mark.slow
def test_the_gas_of_a_start_up_sets_no_standard():
    trial = Trial(Puppet()).manual()
    for gas_per_feed in (120, 60, 20, 8, 5.5, 5.5):
        trial.rig.reactor.gas_per_feed = gas_per_feed
        trial.wait("1d")
    assert "no_gas" not in trial.raised
    trial.wait("6h", gas_l_l_d=0.5)
    assert "no_gas" in trial.raised


def test_a_noiseless_plant_that_never_moves_is_not_taken_for_frozen():
    trial = Trial(Puppet(), control={"update_every": "7min", "poll_every": "7min"}).manual()
    assert (set(trial.wait("2d")), trial.raised) == ({USUAL}, [])


class Wired:
    """Events straight into the core, as hardware gives them: a poll every 10 s and an update every minute."""

    def __init__(self):
        control = {"update_every": "1min", "poll_every": "10s"}
        plant, lab = {"without": ["pressure_kpa"]}, {"period": "2d"}
        self.trial = Trial(Puppet(), control=control, plant=plant, lab=lab).manual()
        self.trial.report(1.5)
        self.core, self._polls = self.trial.core, count(1)

    def run(self, hours, read, delivered=lambda poll: 1):
        core = self.core
        for _ in range(hours * 360):
            poll = next(self._polls)
            at, lively = self.trial.now + 10 * poll, 1 + poll % 3 * 1e-4
            healthy = {"ph": 7.2 * lively, "gas_l_d": 16 * lively, "temperature_c": 35.0}
            core.handle(e.Readings(at, healthy | read(poll)))
            if poll % 6 == 0:
                ml = core.state.decision.feed * core.setup.ml_min_per_feed * delivered(poll)
                self.trial.handle(e.Tick(at, ml))


@pytest.mark.slow
def test_a_tipping_gas_counter_is_totalled_and_shows_a_blocked_tube():
    def tips(poll):  # 100 mL every 10 minutes, always at the worst moment: just after an update
        return {"gas_l_d": 0.1 * DAY / 10 if poll % 60 == 1 else 0.0}

    wired = Wired()
    wired.run(1, lambda poll: {"gas_l_d": 0.0})
    before = wired.core.state.ledger.totals["gas_total_l"]
    wired.run(24, tips)
    assert wired.trial.raised == []
    assert wired.core.state.ledger.totals["gas_total_l"] - before == pytest.approx(14.4, rel=0.1)
    wired.run(5, lambda poll: {"gas_l_d": 0.0})
    assert "no_gas" in wired.trial.raised


@pytest.mark.slow
def test_a_transmitter_that_shows_two_decimals_may_rest_for_hours_but_not_for_days():
    wired = Wired()
    wired.core.state.signals["ph"].raw = 7.2  # in place of the simulator's first reading, with all its digits
    wired.run(20, lambda poll: {"ph": 7.2 if poll < 3600 else 7.21})
    assert wired.trial.raised == []
    wired.run(15, lambda poll: {"ph": 7.21})
    assert "frozen" in wired.trial.message("vital_signal_lost.ph")


@pytest.mark.slow
def test_a_pump_that_pulses_gets_its_feed_and_the_right_share_when_blind():
    def pulses(poll):
        return 3 * (poll % 18 == 0)

    wired = Wired()
    wired.run(12, lambda poll: {}, pulses)
    assert wired.trial.feed == USUAL
    wired.run(1, lambda poll: {"ph": -3.5}, pulses)
    assert wired.trial.feed == pytest.approx(USUAL / 2, rel=0.03)
