"""How far the soft sensor trusts its signals, its model and the lab, and what the law makes of that."""

import math
from pathlib import Path
from random import Random

import numpy as np
import pytest

from daemon.core import events as e
from daemon.core.core import Core
from daemon.journal.codec import decode_state
from regulator.interface import Measurement, Situation, Span
from regulator.laws.predictive import Predictive, PredictiveSettings
from regulator.laws.zone import Zone, ZoneSettings
from regulator.models.digester import DigesterModel
from regulator.settings import DAY, HOUR
from regulator.soft.record import Trust
from regulator.soft.sensor import SoftSensor, SoftSensorSettings
from tests.support.methods import context_for
from tests.support.trial import Trial, fault

FEED, STEP_S = 0.5, 2 * HOUR
STORED = Path(__file__).parent / "stored" / "predictive-555498b.checkpoint"


class Log:
    """A reactor that is only a list of results, with the sensor and the law reading along."""

    def __init__(self, cod="unknown", setpoint=1.5):
        context = context_for(DigesterModel(), setpoint, (0.02, FEED, 1.5), volume_l=1.0)
        self.sensor, self.now, self.setpoint = SoftSensor(SoftSensorSettings(cod=cod), context), 0.0, setpoint
        self.law = Predictive(PredictiveSettings(), context, self.sensor)
        self.state = self.sensor.start(Span(0, STEP_S, FEED, setpoint, {}))

    def day(self, cod=None, bound="exact", feed=FEED, **readings):
        if cod is not None:
            self.state = self.sensor.correct(
                self.state, Measurement(self.now, "cod", cod, bound), self.setpoint
            )
        for _ in range(round(DAY / STEP_S)):
            shown = {name: value * (1 + 1e-4 * math.sin(self.now)) for name, value in readings.items()}
            self.state = self.sensor.advance(
                self.state, Span(self.now, self.now + STEP_S, feed, self.setpoint, shown)
            )
            self.now += STEP_S
        return self

    @property
    def estimate(self):
        return self.sensor.estimate(self.state)

    @property
    def modelled_cod(self):
        return self.sensor.outlook(self.state).model.reactor.cod

    def ask(self, question):
        return question(self.state, Situation(self.now, self.setpoint, FEED, DAY))


def test_with_no_result_there_is_no_estimate_and_the_feed_is_held():
    log = Log().day(gas_l_d=7.0).day(gas_l_d=4.0)
    assert log.estimate is None
    assert log.ask(log.law.propose) == FEED
    assert log.day(3.0).estimate.value == pytest.approx(3.0, rel=0.2)


@pytest.mark.parametrize("cod", ["unknown", "total"])
def test_noisy_total_cod_is_forecast_better_than_by_the_last_value_and_in_an_honest_band(cod):
    log, dice = Log(cod, setpoint=20), Random(1)
    for day in range(45):
        log.day(20 * math.exp(0.1 * math.sin(day / 10) + dice.gauss(0, 0.12)), feed=0.05)
    details = log.estimate.details
    assert details["results_scored"] == 44
    assert details["lab_scatter_percent"] == pytest.approx(12, abs=3.5)
    assert details["forecast_rms_g_l"] < 0.9 * details["last_value_rms_g_l"]
    assert 78 < details["results_in_band_percent"] < 99


def test_gas_that_moves_by_itself_is_set_aside_and_the_reason_is_given():
    log = Log()
    for gas in (7.0, 7.0, 7.0, 4.5, 7.0, 11.0, 7.0):
        log.day(1.5, gas_l_d=gas)
    assert "Gas and pH" in log.estimate.unreliable
    assert log.day(1.5, gas_l_d=5.0).estimate.value == pytest.approx(1.5, rel=0.05)
    assert log.ask(log.law.propose) == pytest.approx(FEED, rel=0.1)


@pytest.mark.parametrize("answers", [True, False])
def test_gas_that_does_not_answer_the_feed_is_set_aside_before_any_result_shows_it(answers):
    log, dice = Log(), Random(2)
    log.day(1.5, gas_l_d=7.0).day(1.5, gas_l_d=7.0)
    for feed in (0.5 * FEED, FEED, 0.5 * FEED):
        for _ in range(24):
            gas = 7.0 * (feed / FEED if answers else 1) * dice.gauss(1, 0.02)
            span = Span(log.now, log.now + HOUR / 2, feed, log.setpoint, {"gas_l_d": gas})
            log.state, log.now = log.sensor.advance(log.state, span), span.end_s
    assert ("does not answer the feed" in (log.estimate.unreliable or "")) != answers
    assert "does not answer" not in (log.day(1.5).day(1.5).estimate.unreliable or ""), "the meter is gone"


def test_a_model_is_trusted_again_soon_after_a_start_that_it_could_not_follow():
    log = Log()
    for cod in (16, 11, 4, 0.7, *[1.5] * 20):
        log.day(cod)
    assert log.estimate.unreliable is None


def test_an_upset_that_both_forecasts_missed_does_not_slow_the_return_of_trust():
    trust = Trust(0.0)
    trust.update(2.5, 2.0)
    for _ in range(4):
        trust.update(0.02, 0.2, patience=3.0)
    assert trust.weight > 0.9


def test_a_pause_does_not_erase_the_feed_to_fall_back_on():
    log = Log().day(1.5).day(1.5)
    for cod in (1.5, 0.6, 0.5, 0.5):
        log.day(cod, feed=0.0)
    assert log.sensor.outlook(log.state).summary.evidence.checked_feed > 0.7 * FEED


def test_a_ph_probe_that_comes_back_higher_does_not_lower_the_estimate():
    log = Log()
    for cod, ph in ((1.5, 7.2), (1.9, 7.1), (1.5, 7.2), (1.9, 7.1)):
        log.day(cod, ph=ph)
    log.day()
    without = Log()
    without.state, without.now = log.state, log.now
    assert log.day(ph=7.3).modelled_cod == pytest.approx(without.day().modelled_cod, rel=0.02)


def test_a_model_that_does_not_earn_its_place_gives_way_to_the_lab():
    log, dice = Log(), Random(3)
    for _ in range(8):
        log.day(1.2, feed=FEED * dice.choice((0.4, 1.6)))
    log.day(1.2)
    assert "worse than the last result" in log.estimate.unreliable
    assert log.estimate.value == pytest.approx(1.2, rel=0.03)
    assert log.ask(log.law.explain) == "leaning on lab results"


@pytest.mark.parametrize(
    ("bound", "idle_days", "why"), [("below", 0, "bound"), ("above", 0, "bound"), (None, 5, "old")]
)
@pytest.mark.parametrize("zone", [False, True])
def test_a_bound_or_a_stale_result_never_raises_the_feed(zone, bound, idle_days, why):
    log = Log().day(1.0).day(1.0)
    if zone:
        log.law = Zone(ZoneSettings(), log.sensor.context, log.sensor)
    assert log.ask(log.law.propose) > 1.1 * FEED
    if bound:
        log.day(0.8, bound)
    for _ in range(idle_days):
        log.day()
    assert log.ask(log.law.propose) <= FEED + 1e-9
    assert why in log.ask(log.law.explain)


@pytest.mark.slow
@pytest.mark.parametrize(
    "habits", [{"gas_swing": 0.06, "ph_swing": 0.03}, {"gas_line_open": "30min"}], ids=str
)
def test_a_periodic_error_of_the_instruments_does_not_reach_the_reactor(habits):
    trial = Trial(
        plant={"habits": habits, "noise": {"relative": {"gas_l_d": 0.03}}}, control={"law": "predictive"}
    )
    trial.wait("8d")
    assert np.ptp(trial.run.column("cod_g_l")[-2 * 144 :]) < 0.12


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pilot", "overload"])
def test_cod_does_not_overshoot_when_a_blocked_tube_clears_and_the_band_stays_possible(name):
    trial = Trial(name=name, plant=fault("blocked_tube", "4.3d", "3d"), control={"law": "predictive"})
    trial.wait("7d")
    assert "little of the feed" in trial.message("estimate_unreliable")
    trial.wait("5d")
    assert trial.run.column("cod_g_l")[7 * 144 :].max() < 1.15 * 1.5
    assert trial.rig.truth["cod_g_l"] == pytest.approx(1.5, rel=0.1)
    assert np.nanmax(trial.run.column("estimate_high")) < 27


def test_control_resumes_without_a_bump_from_a_checkpoint_of_the_first_release():
    """`predictive` had the pilot at its set-point on day 5, with `active` as its shadow."""
    core = Core(decode_state(STORED.read_bytes(), written_as=1))
    before, readings = core.state.decision.feed, core.readings()
    for step in range(12):
        at, delivered_ml = core.now + 600, core.state.decision.feed * core.setup.ml_min_per_feed * 10
        core.handle(e.Readings(at, {name: value * (1 + 1e-5 * step) for name, value in readings.items()}))
        last, decision = core.state.decision, core.handle(e.Tick(at, delivered_ml)).decision
        assert decision.reason.startswith("predictive")
        assert decision.feed == pytest.approx(last.feed, rel=0.03)
    assert decision.feed == pytest.approx(before, rel=0.1)
    assert core.laws.estimate.value == pytest.approx(1.5, rel=0.05)
    assert not core.state.board.active()
