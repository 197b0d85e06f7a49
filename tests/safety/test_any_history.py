"""What must hold after any sequence of events whatever."""

import math
from dataclasses import replace
from functools import cache

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from daemon.core import actions
from daemon.core import events as e
from daemon.core.core import Core
from daemon.core.guarding import bypassable
from daemon.core.screening import ReportedResult, admit
from daemon.errors import Refused
from regulator.settings import DAY, HOUR, MINUTE
from tests.support.trial import LEAST, MOST, STEP, Puppet, Trial, reloaded

pytestmark = pytest.mark.slow

HEALTHY = {"ph": 7.2, "temperature_c": 35.0, "pressure_kpa": 1.0, "gas_l_d": 16.0}


@cache
def configured():
    core = Trial(Puppet()).core
    return replace(core.state.configured, tuned=core.setup.tune(core.setup.process.laws))


class AnyHistory(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.core, self.shown, self.results = Core.begin(configured()), dict(HEALTHY), []
        self.latched, self.stopped = set(), False
        self.core.handle(e.Started(self.core.now))

    def order(self, action, *fields):
        event = action(self.core.now, "anyone", *fields)
        try:
            actions.check(self.core.setup, self.core.state, event)
        except Refused:
            return False
        self.core.handle(event)
        return True

    @rule(signal=st.sampled_from(sorted(HEALTHY)), value=st.none() | st.floats() | st.floats(0, 50))
    def a_signal_goes_wild(self, signal, value):
        self.shown[signal] = value
        self.time_passes(4, MINUTE, 1)

    @rule(ph=st.floats(6.2, 7.4))
    def the_ph_moves(self, ph):
        self.shown = HEALTHY | {"ph": ph}
        self.time_passes(6, MINUTE, 1)

    @rule(
        ticks=st.integers(1, 4), step_s=st.sampled_from([1, MINUTE, HOUR, DAY]), share=st.sampled_from([0, 1])
    )
    def time_passes(self, ticks, step_s, share):
        core = self.core
        for _ in range(ticks):
            at, ml_min = core.now + step_s, core.state.decision.feed * core.setup.ml_min_per_feed
            core.handle(e.Readings(at, {name: raw for name, raw in self.shown.items() if raw is not None}))
            core.handle(e.Tick(at, share * ml_min * step_s / 60))

    @rule(analyte=st.sampled_from(["cod", "influent_cod", "vfa", "alkalinity"]), value=st.floats(0, 60))
    def a_result_comes(self, analyte, value):
        result = admit(
            self.core, ReportedResult(self.core.now - 5 * HOUR, value, "g/L", analyte), len(self.results)
        )
        self.results.append(result)
        self.order(e.ResultsRecorded, (result,))

    @rule(status=st.sampled_from(["accepted", "retracted"]))
    def the_last_result_is_settled(self, status):
        self.order(e.ResultsRecorded, tuple(replace(result, status=status) for result in self.results[-1:]))
        self.latched.discard("trip.vfa_ratio")

    @rule(mode=st.sampled_from(["automatic", "manual", "stopped"]), feed=st.none() | st.floats(0, 2))
    def the_mode_is_set(self, mode, feed):
        if self.order(e.ModeSet, mode, feed if mode == "manual" else None):
            self.stopped = mode == "stopped"

    @rule(data=st.data())
    def a_law_is_chosen(self, data):
        self.order(e.LawChosen, data.draw(st.sampled_from(sorted(configured().tuned))))

    @rule(data=st.data(), hours=st.sampled_from([0, 1, 24]))
    def a_guard_is_bypassed(self, data, hours):
        guard = data.draw(st.sampled_from(bypassable(self.core.setup)))
        self.order(e.GuardBypassed, guard, self.core.now + hours * HOUR)

    @rule(action=st.sampled_from([e.AlarmAcknowledged, e.AlarmShelved, e.TripReset]))
    def the_alarms_are_answered(self, action):
        for name in list(self.core.state.board.alarms):
            done = self.order(action, name, *[self.core.now + HOUR] * (action is e.AlarmShelved))
            if done and action is e.TripReset:
                self.latched.discard(name)

    @rule(outage_s=st.sampled_from([0, MINUTE, 2 * HOUR, 30 * DAY]))
    def the_daemon_restarts(self, outage_s):
        if self.core.checkpoint():
            before, self.core = self.core.state, reloaded(self.core)
            assert replace(self.core.state, first_states={}) == replace(before, first_states={})
        self.core.handle(e.Started(self.core.now + outage_s))
        if outage_s > HOUR and "feed_rise" not in self.core.state.orders.bypasses:
            assert self.core.state.decision.feed <= STEP

    @invariant()
    def the_feed_is_safe(self):
        state = self.core.state
        feed, ph = state.decision.feed, state.signals["ph"].value
        assert math.isfinite(feed)
        assert 0 <= feed <= MOST
        assert self.latched <= set(state.board.trips()), "only a reset ends a trip"
        self.latched = set(state.board.trips())
        if self.stopped or self.latched:
            assert feed == 0
        if ph is not None and ph <= 6.6 and "ph" not in state.orders.bypasses:
            assert feed <= LEAST
        if state.board.is_active("vital_signal_lost.ph") and state.board.get("vital_signal_lost.ph").present:
            assert feed <= max(state.usual.feed / 2, LEAST)


TestAnyHistory = AnyHistory.TestCase
TestAnyHistory.settings = settings(max_examples=40, stateful_step_count=25)
