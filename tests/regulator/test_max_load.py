"""The law `max-load`: what it makes of each kind of evidence, and a start-up on ADM1."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.startup import plants, runs
from regulator.estimators.acids import AcidGauge
from regulator.interface import NEW_BATCH, Context, Measurement, Situation, Span
from regulator.laws.max_load.law import MaxLoad
from regulator.laws.max_load.limits import MaxLoadSettings
from regulator.models.digester import DigesterModel
from regulator.settings import DAY, HOUR, Measure
from tests.support.trial import USUAL, Puppet, Trial

START, EPOCH = 0.2, 20000 * DAY
HEALTHY = {"cod": 1.2, "vfa": 0.2, "alkalinity": 5.0}


class Bench:
    """The law alone, hour by hour. The pump obeys it, the gas follows the pump, and results come at once."""

    def __init__(self, signals=("ph", "gas_l_d"), pulses=0, **options):
        context = Context(DigesterModel(), 1, 2, START, 0, 5, DAY, 5 * HOUR, 0.03, frozenset(signals))
        context = replace(context, pulses_per_day=pulses)
        self.law, self.now = MaxLoad(MaxLoadSettings(**options), context, None), EPOCH
        self.state = self.law.estimator.start(Span(EPOCH, EPOCH, START, 2, {}))
        self.signals, self.ph, self.gas_per_feed, self.target = set(signals), 7.2, 15.0, None

    @property
    def feed(self):
        return self.law.propose(self.state, Situation(self.now, 2, START, HOUR, target=self.target))

    @property
    def reason(self):
        return self.law.explain(self.state, Situation(self.now, 2, START, HOUR, target=self.target))

    def report(self, bound="exact", **values):
        for analyte, value in sorted(values.items()):
            self.state = self.law.estimator.correct(
                self.state, Measurement(self.now, analyte, value, bound), 2
            )

    def hour(self, feed=None):
        feed = self.feed if feed is None else feed
        readings = {"ph": self.ph, "gas_l_d": self.gas_per_feed * feed, "cod_g_l": 1.2}
        span = Span(self.now, self.now + HOUR, feed, 2, {name: readings[name] for name in self.signals})
        self.state, self.now = self.law.estimator.advance(self.state, span), span.end_s
        return self.feed

    def days(self, count, feed=None, bound="exact", **results):
        """Returns the proposal after each hour."""
        feeds = []
        for _ in range(count):
            feeds.append(self.hour(feed))
            self.report(bound, **results)
            feeds += [self.hour(feed) for _ in range(23)]
        return feeds


def rising(**options):
    bench = Bench(**options)
    bench.days(3, **HEALTHY)
    assert bench.feed > 2 * START
    return bench


def test_a_healthy_reactor_gets_more_at_the_allowed_rate():
    bench = Bench(max_rise_per_day=0.1)
    feeds = bench.days(5, **HEALTHY)
    assert feeds[-1] / feeds[-25] == pytest.approx(1.1, abs=0.01)
    assert bench.reason == "rising as fast as is allowed"


def test_it_rises_less_on_a_rig_that_measures_less():
    results = HEALTHY | {"vfa": 0.35}
    rigs = (("ph", "gas_l_d"), ("gas_l_d",), ())
    most, middle, least = (Bench(signals).days(4, **results)[-1] for signals in rigs)
    assert most > middle > least == pytest.approx(START)


def test_an_analyser_stands_in_for_the_lab():
    assert Bench(("ph", "cod_g_l")).days(4)[-1] > 2 * START


@pytest.mark.parametrize("bound", ["above", "below"])
def test_nothing_but_an_exact_result_raises_the_feed(bound):
    assert max(Bench().days(5)) == START
    assert max(Bench().days(5, bound=bound, **HEALTHY)) <= START
    bench = rising()
    before = bench.feed
    bench.report(cod=1.2)
    bench.report(bound, vfa=0.1)
    assert max(bench.days(3)) <= before


def test_stale_results_hold_the_feed():
    bench = rising()
    before = bench.days(2)[-1]
    assert max(bench.days(10)) <= before
    assert bench.reason == "held until there is a new COD or VFA result"


@pytest.mark.parametrize(("signal", "word"), [("ph", "pH"), ("gas_l_d", "gas")])
def test_a_lost_signal_holds_the_feed(signal, word):
    bench = rising()
    bench.signals.remove(signal)
    before = [bench.hour() for _ in range(3)][-1]
    assert max(bench.days(2, **HEALTHY)) <= before
    assert bench.reason == f"held until there is a {word} reading"


def test_a_fall_in_ph_cuts_the_feed_before_any_result_and_it_probes_again():
    bench = rising()
    bench.ph = 6.9
    assert [bench.hour() for _ in range(8)][-1] == 0
    assert bench.reason == "backing off for VFA over alkalinity"
    bench.ph = 7.2
    feeds = bench.days(3, **HEALTHY)
    assert feeds[-1] > 1.5 * feeds[24] > 0


def test_a_probe_that_steps_up_does_not_hide_the_next_fall():
    bench = rising()
    for bench.ph in (7.7, 7.4):
        feeds = [bench.hour() for _ in range(8)]
    assert feeds[-1] < 0.5 * feeds[0]


def test_without_ph_a_surge_or_a_loss_of_gas_cuts_the_feed():
    for share, words in ((1.6, "a rise in the gas yield"), (0.4, "a fall in the gas yield")):
        bench = Bench(("gas_l_d",))
        bench.days(4, **HEALTHY)
        before, bench.gas_per_feed = bench.feed, share * bench.gas_per_feed
        assert [bench.hour() for _ in range(4)][-1] < 0.8 * before
        assert words in bench.reason


@pytest.mark.parametrize(("strength", "share"), [(54, 0.5), (13.5, 1), (0, 0.8)])
def test_an_announced_batch_can_only_lower_the_feed(strength, share):
    bench = rising()
    before = bench.feed
    bench.report(**{NEW_BATCH: strength})
    assert bench.feed == pytest.approx(share * before)


def test_feed_that_was_not_delivered_winds_nothing_up():
    assert max(Bench().days(10, feed=0.0, **HEALTHY)) <= 1.3 * START


def test_it_takes_over_near_the_feed_that_another_gave():
    assert 0.4 < Bench().days(8, feed=0.5)[-1] <= 0.5


@pytest.mark.parametrize(
    ("options", "name"),
    [({"max_cod_g_l": 0.6}, "effluent COD"), ({"min_removal_percent": 98}, "COD removal")],
)
def test_a_bound_that_is_out_of_reach_does_not_starve_the_reactor(options, name):
    bench = Bench(**options)
    assert bench.days(20, **HEALTHY)[-1] == pytest.approx(START / 3)
    assert bench.reason == f"limited by {name}, at the keep-alive feed"


def test_a_target_is_an_upper_bound():
    bench = rising()
    bench.target = Measure(4, "d")
    assert (bench.feed, bench.reason) == (0.25, "limited to a retention time of 4 d")


def test_without_vfa_it_eases_the_feed_and_learns_that_cod_is_inert():
    bench = Bench()
    for cod in (1.0, 2.6, *[2.6] * 5):
        bench.days(1, cod=cod)
    assert bench.reason.startswith("eased")
    bench.days(3, cod=2.6)
    assert bench.reason == "rising as fast as is allowed"


def test_pulses_are_judged_by_the_day():
    bench, feeds = Bench(pulses=1), []
    for _ in range(8):
        bench.hour(0.0)
        bench.report(**HEALTHY)
        dose = 24 * bench.feed
        for hour in range(23):
            bench.ph = 7.12 if hour < 4 else 7.2
            feeds.append(bench.hour(0.0 if hour else dose))
    assert feeds[-1] > START
    assert feeds[-23:] == sorted(feeds[-23:]), "neither the dip nor the hours without feed cut it"


def test_halving_the_bicarbonate_takes_three_tenths_off_the_ph():
    gauge = AcidGauge(ph=7.0 - np.log10(2), ph_then=7.0)
    assert gauge.ratio() == pytest.approx(0.5 * 60.05 / 50.04)


_RESULT = st.builds(
    Measurement,
    st.just(0.0),
    st.sampled_from([*HEALTHY, "influent_cod", "influent_vs", NEW_BATCH]),
    st.floats(0, 60).map(lambda value: round(value, 4)),
    st.sampled_from(["exact", "above", "below"]),
)
_STRETCH = st.tuples(st.integers(1, 30), st.floats(0, 5), st.floats(2, 12), st.floats(0, 100))


@settings(max_examples=40, deadline=None)
@given(st.sets(st.sampled_from(["ph", "gas_l_d", "cod_g_l"])), st.lists(_RESULT | _STRETCH, max_size=20))
def test_any_history_gives_a_feed_and_a_reason(signals, history):
    bench = Bench(signals, min_removal_percent=80)
    for step in history:
        if isinstance(step, Measurement):
            bench.state = bench.law.estimator.correct(bench.state, replace(step, at_s=bench.now), 2)
        else:
            hours, feed, bench.ph, bench.gas_per_feed = step
            for _ in range(hours):
                bench.hour(round(feed, 4))
        assert np.isfinite(bench.state.dot(bench.state))
        assert 0 <= bench.feed < np.inf
        assert bench.reason


@pytest.mark.slow
def test_it_starts_adm1_within_twenty_days_and_bears_a_stronger_feed():
    pytest.importorskip("numba")
    stronger = {"duration": "25d", "changes": [{"at": "21d", "feed_cod_g_l": 40.5}]}
    course = runs.by_law(plants.changed(plants.reference(), {"plant": stronger}))
    assert course.days_to_start(best=4.96, within=21) <= 20
    assert min(course.lowest_ph) > 6.9
    assert not [alarm for alarm in course.alarms if alarm.startswith("trip")]


def test_vfa_results_alone_keep_the_lab_from_lapsing():
    lab = {"technician": {"analytes": ["vfa"]}}
    control = {"law": "max-load", "setpoint": None, "update_every": "1h", "poll_every": "1h"}
    trial = Trial(Puppet(vfa_g_l=0.2), plant=lab, control=control)
    assert trial.wait("6d")[-1] > USUAL
    assert not {"lab_lapsed", "sample_overdue"} & set(trial.raised)


def test_the_first_acids_of_an_inoculum_are_not_taken_for_souring():
    lab = {"technician": {"analytes": list(HEALTHY)}}
    trial = Trial(Puppet(vfa_g_l=0.02, alkalinity_g_l=6), plant=lab, control={"law": "max-load"})
    trial.wait("12h")
    trial.wait("2d", vfa_g_l=0.9)
    assert "souring" not in trial.raised
