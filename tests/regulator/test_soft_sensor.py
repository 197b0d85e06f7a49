"""The soft sensor, beside a plant whose feed is set by hand or by a law that does not use it."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.core import events as e
from regulator.interface import NEW_BATCH, Measurement, Span
from regulator.models.digester import DigesterModel
from regulator.settings import DAY, HOUR
from regulator.soft.sensor import SoftSensor, SoftSensorSettings
from tests.support.methods import context_for
from tests.support.trial import Trial, fault

pytestmark = pytest.mark.slow

NOISY = {
    "noise": {"lab": 0.03, "relative": {"gas_l_d": 0.03}, "absolute": {"ph": 0.005, "ch4_fraction": 0.005}}
}
SENSOR = SoftSensor(SoftSensorSettings(), context_for(DigesterModel(), 1.5, (0.02, 0.5, 1.5), volume_l=1.0))


def stronger(at, feed_cod_g_l):
    return NOISY | {"changes": [{"at": at, "feed_cod_g_l": feed_cod_g_l}]}


def errors(trial, from_day):
    run = trial.run
    return np.abs(run.column("estimate") / run.column("cod_g_l") - 1)[run.column("time_d") >= from_day]


def steady(days, gas=lambda _: 7.0, span_s=600, state=None, since_s=0.0):
    """The state after a steady feed, with a result of 1.5 g/L at each midnight."""
    for start_s in np.arange(since_s, since_s + days * DAY, span_s).tolist():
        span = Span(start_s, start_s + span_s, 0.5, 1.5, {"gas_l_d": gas(start_s), "ph": 7.2})
        state = SENSOR.start(span) if state is None else state
        if start_s % DAY == 0:
            state = SENSOR.correct(state, Measurement(start_s, "cod", 1.5), 1.5)
        state = SENSOR.advance(state, span)
    return state


def test_gas_shows_a_stronger_feed_before_the_lab_does():
    trial = Trial(plant=stronger("8.3d", 34))
    trial.wait("8.9d")
    estimate, truth = trial.core.laws.estimate, trial.rig.truth["cod_g_l"]
    assert truth > 1.6 * trial.run.results[-1].value
    assert estimate.value == pytest.approx(truth, rel=0.15)
    before = trial.run.column("estimated_influent_cod_g_l")[8 * 144]
    assert estimate.details["influent_cod_g_l"] / before == pytest.approx(34 / 20.4, rel=0.1)


@pytest.mark.parametrize("name", ["pilot", "overload"])
def test_the_band_is_honest_and_no_alarm_is_false(name):
    """An error lasts for days, so one short run says little about the band."""
    trials = [Trial(name=name, plant=NOISY | {"seed": seed}) for seed in range(4)]
    for trial in trials:
        trial.wait("8d")
        assert trial.raised == []
    cod, low, high = (
        np.array([trial.run.column(key)[36:] for trial in trials])
        for key in ("cod_g_l", "estimate_low", "estimate_high")
    )
    assert np.mean((low <= cod) & (cod <= high)) > 0.8
    assert np.median(high / low) < 1.3, "it starts wide, as the sensor has no record yet"
    assert np.median((high / low)[:, -2 * 144 :]) < 1.15


@pytest.mark.parametrize(
    "plant",
    [
        {"without": ["gas_l_d", "ph"]},
        {"parameters": {"gas_l_per_g": 0.15}},
        fault("dropout", "4d", signal="gas_l_d"),
        fault("stuck", "4d", signal="gas_l_d", size=0),
        fault("drift", "0d", signal="gas_l_d", size=-0.1),
        fault("drift", "0d", signal="ph", size=0.03),
        fault("toxic_pulse", "4d", size=0.3),
        fault("blocked_tube", "3d", "1d"),
        {"start": {"cod_g_l": 15, "biomass_g_l": 1}},
    ],
    ids=str,
)
def test_it_finds_cod_whatever_it_has_to_go_on(plant):
    trial = Trial(plant=NOISY | plant).manual()
    trial.wait("14d")
    assert errors(trial, 10).mean() < 0.06


def test_a_methane_analyser_that_draws_air_is_not_taken_for_a_dying_reactor():
    sound = Trial(name="overload", plant=NOISY)
    faulty = Trial(name="overload", plant=NOISY | fault("stuck", "3d", signal="ch4_fraction", size=0.01))
    sound.wait("4d"), faulty.wait("4d")
    assert faulty.run.column("estimate") == pytest.approx(sound.run.column("estimate"), rel=0.02, nan_ok=True)
    assert errors(faulty, 3).max() < 0.1


@pytest.mark.slow
def test_days_without_feed_do_not_blind_the_estimate_to_the_feed_that_follows():
    trial = Trial().manual()
    trial.wait("5d")
    trial.manual(0.0).wait("4d")
    trial.manual().wait("18h")
    assert trial.core.laws.estimate.value == pytest.approx(trial.rig.truth["cod_g_l"], rel=0.15)


def test_an_analyser_takes_the_place_of_the_lab():
    trial = Trial(
        plant=stronger("1d", 30) | {"technician": {"analytes": []}}, signals={"cod_g_l": {}}
    ).manual()
    trial.wait("3d")
    assert errors(trial, 1.5).max() < 0.03


def test_other_analytes_settle_what_gas_cannot():
    analytes = {"technician": {"analytes": ["cod", "influent_cod", "vfa", "alkalinity"]}}
    trial = Trial(name="overload", plant=NOISY | analytes, model={"feed_cod_g_l": 30}).manual(0.3)
    trial.wait("8d")
    details, truth = trial.core.laws.estimate.details, trial.rig.truth
    assert details["influent_cod_g_l"] == pytest.approx(truth["influent_cod_g_l"], rel=0.05)
    assert details["vfa_g_l"] == pytest.approx(truth["vfa_g_l"], rel=0.15)


@pytest.mark.parametrize("tips_per_hour", [1.3, 4.7])
def test_a_coarse_gas_counter_is_as_steady_as_a_flow_meter(tips_per_hour):
    def counted(start_s):
        tips = math.floor((start_s + 600) / HOUR * tips_per_hour) - math.floor(start_s / HOUR * tips_per_hour)
        return 7.0 * 6 * tips / tips_per_hour

    state, seen = steady(5, counted), []
    for hour in range(24):
        state = steady(1 / 24, counted, state=state, since_s=5 * DAY + hour * HOUR)
        seen.append(SENSOR.estimate(state).value)
    assert seen == pytest.approx([1.5] * 24, rel=0.07)


def test_the_length_of_the_spans_hardly_matters():
    def gas(at_s):
        return 7.0 if at_s < 1.5 * DAY else 8.0

    fine, coarse = (SENSOR.estimate(steady(1.75, gas, span_s)).value for span_s in (20, 600))
    assert fine == pytest.approx(coarse, rel=0.02)


def test_a_result_is_surprising_by_how_sure_the_sensor_is():
    result = Measurement(0, "cod", 2.5)
    assert SENSOR.surprise(SENSOR.start(Span(0, 600, 0.5, 1.5, {})), result) is None
    state = steady(5)
    assert SENSOR.surprise(state, result) > 5
    assert SENSOR.surprise(state, Measurement(0, "cod", 2.5, "below")) == 0


def test_a_bound_moves_the_estimate_only_if_it_is_broken():
    state = steady(3)
    was = SENSOR.estimate(state).value
    kept, broken = (SENSOR.correct(state, Measurement(3 * DAY, "cod", v, "above"), 1.5) for v in (1.0, 2.0))
    assert SENSOR.estimate(kept).value == pytest.approx(was, rel=1e-4)
    assert SENSOR.estimate(broken).value > 1.1 * was


def test_the_forecast_follows_the_feed_and_widens():
    trial = Trial(plant=NOISY)
    trial.wait("10d")
    trial.manual(0.6).wait("3h")
    forecast = trial.core.forecast()
    trial.wait("3d")
    (_, soon), (at_s, last) = forecast[0], forecast[-1]
    assert at_s == trial.now
    assert last.value == pytest.approx(trial.rig.truth["cod_g_l"], rel=0.1)
    assert last.high / last.low > soon.high / soon.low


def test_the_forecast_shows_an_announced_batch():
    trial = Trial(plant=NOISY)
    trial.wait("4d")
    trial.handle(e.BatchAnnounced(trial.now, "operator", starts_at=trial.now + DAY, strength=40.0))
    values = [estimate.value for _, estimate in trial.core.forecast()]
    assert values[10] == pytest.approx(values[0], rel=0.1)
    assert values[17] > 1.4 * values[0]


def test_an_unknown_batch_without_a_gas_meter_calls_for_a_sample():
    trial = Trial(plant=NOISY | {"without": ["gas_l_d"]})
    trial.wait("8.25d")
    assert trial.raised == []
    trial.handle(e.BatchAnnounced(trial.now, "operator", starts_at=trial.now, strength=None))
    trial.wait("8h")
    assert trial.raised == ["sample_wanted"]


def _from(*values):
    return st.one_of(st.sampled_from(values), st.floats(min(values), max(values)))


READINGS = st.fixed_dictionaries(
    {},
    optional={
        "gas_l_d": _from(0.0, 1e-300, 7.0, 1e9),
        "ph": _from(2.0, 7.2, 12.0),
        "ch4_fraction": _from(0.0, 0.6, 1.0),
        "cod_g_l": _from(0.0, 1.5, 200.0),
    },
)
SPANS = st.tuples(st.sampled_from([1, 600, 1800, 6 * HOUR, 400 * DAY]), _from(0.0, 0.5, 50.0), READINGS)
RESULTS = st.tuples(
    st.sampled_from(["cod", "influent_cod", "vfa", "alkalinity", NEW_BATCH]),
    _from(0.0, 1e-300, 1.5, 200.0),
    st.sampled_from(["exact", "above", "below"]),
)


@settings(max_examples=150, deadline=None)
@given(st.lists(st.tuples(SPANS, st.lists(RESULTS, max_size=2)), min_size=1, max_size=25))
def test_nothing_that_can_be_recorded_breaks_it(history):
    state, now_s = SENSOR.start(Span(0, 600, history[0][0][1], 1.5, {})), 0.0
    for (seconds, feed, readings), results in history:
        state.flags.writeable = False
        state = SENSOR.advance(state, Span(now_s, now_s + seconds, feed, 1.5, readings))
        now_s += seconds
        for result in results:
            state.flags.writeable = False
            state = SENSOR.correct(state, Measurement(now_s, *result), 1.5)
        assert math.isfinite(state.dot(state))
        if estimate := SENSOR.estimate(state):
            assert math.isfinite(sum(estimate.details.values()) + sum(estimate.result_band))
            assert 0 < estimate.low <= estimate.value <= estimate.high < math.inf
