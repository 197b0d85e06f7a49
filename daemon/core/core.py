"""The control core. The daemon, `simulate` and `replay` all drive this one class.

An event takes three steps: `_record` enters it in the state, `_advance` brings all that depends on time up to
the present, and `_decide` sets the feed. A config comes only at a start, by `begin` or `reconfigure`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from daemon.config.control import ControlConfig
from daemon.config.setup import Setup
from daemon.core import actions, calming, configuring, observing, study, supervisor, watch
from daemon.core import events as e
from daemon.core.events import AuditEntry, Outcome
from daemon.core.guarding import Elapsed, GuardRunner
from daemon.core.labview import LabView
from daemon.core.laws import LawRunner
from daemon.core.observing import EventEffects
from daemon.core.phase import Observation
from daemon.core.state import State
from daemon.errors import Conflict
from regulator.alarm import Finding
from regulator.interface import Estimate, Situation


def _setup(event: e.Configured) -> Setup:
    return Setup(ControlConfig.model_validate(event.config))


class Core:
    """Its state is a function of the events that it has handled, and of nothing else."""

    def __init__(self, state: State, setup: Setup | None = None) -> None:
        """Resume from a checkpoint. `Core.begin` starts from nothing."""
        self.state = state
        self._set_up(setup or _setup(state.configured), state.first_states)
        self.laws.catch_up()

    def _set_up(self, setup: Setup, first_states: dict[str, list[float] | None]) -> None:
        self.setup, self.guards = setup, GuardRunner(setup)
        self.laws = LawRunner(setup, self.state, first_states)
        self.lab = LabView.of(setup, self.state)

    @classmethod
    def begin(cls, event: e.Configured) -> "Core":
        setup = _setup(event)
        return cls(configuring.first_state(setup, event), setup)

    def reconfigure(self, event: e.Configured) -> Outcome:
        """Go on under an edited config. If that raises, nothing has changed."""
        old, new = self.setup, _setup(event)
        with self.all_or_nothing():
            # Estimators that mean something else now start again from the beginning of the history.
            same = configuring.estimates_alike(old, new, self.state.configured, event)
            first_states = self.laws.first_states() if same else {}
            entries = configuring.apply(old, new, self.state, event)
            self._set_up(new, first_states)
            effects = EventEffects(entries + study.reconfigure(old, new, self.state, self._observation()))
            self._advance(effects)
            return self._decide(effects)

    def checkpoint(self) -> State | None:
        """The state to resume from, or None while a rewind is still catching up."""
        return replace(self.state, first_states=self.laws.first_states()) if self.laws.settled else None

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """If anything in the block raises, the core is as it was before."""
        state = self.state.copy()
        before = vars(self) | {"state": state, "laws": self.laws.copy_for(state)}
        try:
            yield
        except BaseException:
            vars(self).update(before)
            raise

    def handle(self, event: e.Event) -> Outcome:
        """An event that raises has changed nothing. Whoever feeds a real reactor then sends EventFailed."""
        with self.all_or_nothing():
            return self.apply(event)

    def apply(self, event: e.Event) -> Outcome:
        """As `handle`, but quicker, for a caller that ends if it raises or that undoes it itself."""
        match event:  # these ask no guard and no law
            case e.Readings():
                return observing.take_readings(self.setup, self.state, event)
            case e.GapCounted():
                return observing.count_gap(self.setup, self.state, event)
            case e.DoseInterrupted() if self.state.pulses:
                self.state.pulses.halt()
                return Outcome(None, {})
            case e.EventFailed():
                entries = observing.note_failure(self.setup, self.state, event)
                return Outcome(self.state.decision, self._values(), tuple(entries))
        effects = self._record(event)
        self._advance(effects)
        return self._decide(effects)

    def _record(self, event: e.Event) -> EventEffects:
        setup, state = self.setup, self.state
        entries: list[AuditEntry] = []
        match event:
            case e.Tick():
                return EventEffects([], observing.tick(setup, state, event))
            case e.Started() | e.ClockStepped():
                return observing.skip_gap(setup, state, event)
            case e.LawOverran() if state.controller.source in self.laws.chain:
                self.laws.fail(str(state.controller.source), f"it took {event.seconds:.1f} s")
            case e.SampleDrawn() | e.SampleDiscarded() | e.ResultsRecorded() | e.BatchAnnounced():
                entries = actions.enter_in_lab_book(setup, state, event)
                self._read_lab_book()
            case e.LawChosen():
                entries = actions.choose_law(setup, state, event)
                self._start_laws({event.law, event.shadow})
            case e.Recalibrated():
                entries = actions.recalibrate(setup, state, self.guards, event)
            case e.ProgrammeSet() | e.ProgrammePaused() | e.PhaseSkipped():
                self.laws.update()
                entries = study.apply(setup, state, event, self._observation())
            case e.Configured():
                raise TypeError("a config goes to Core.reconfigure")
            case e.Action():
                entries = actions.apply(setup, state, event)
        return EventEffects(entries)

    def _advance(self, effects: EventEffects) -> None:
        """The schedule, bypasses, estimates, programme and calming. Their audit entries join `effects`."""
        state, setup, entries = self.state, self.setup, effects.entries
        # After a gap the schedule waits for the next event, since a config edited meanwhile comes first.
        if not effects.after_gap:
            entries += actions.follow_schedule(setup, state)
        entries += actions.end_bypasses(state)
        self.laws.update()
        if state.programme.remaining:
            entries += self._follow_programme(effects.elapsed)
        self._drop_expired_history()
        entries += calming.review(setup, state, self.laws)

    def _decide(self, effects: EventEffects) -> Outcome:
        """The guards answer, the law proposes, the alarms follow, and the supervisor sets the feed."""
        state, setup, laws = self.state, self.setup, self.laws
        found = (effects.findings or {}) | calming.findings(setup, state, laws)
        self.guards.check(state, self.lab, effects.elapsed)
        situation, proposal = self.situation(self.readings()), None
        if state.orders.mode == "automatic":
            proposal = laws.lead(situation, healthy=self.guards.show_health(state))
            proposal = calming.restrain(setup, state, laws, self.lab, proposal)
        laws.follow(situation)

        view = watch.PlantView(self.now, setup, state, self.lab, laws.estimate)
        if laws.monitor_failure:
            found["estimator_failed"] = Finding(f"The estimator failed: {laws.monitor_failure}")
        alarms = state.board.update(self.now, self.guards.findings(state) | watch.findings(view) | found)
        supervisor.decide(setup, state, proposal)
        doses = supervisor.dose(setup, state)
        return Outcome(state.decision, self._values(), (*effects.entries, *alarms, *doses))

    @property
    def now(self) -> float:
        return self.state.history.now

    @property
    def command(self) -> supervisor.PumpCommand:
        return supervisor.command(self.setup, self.state)

    def forecast(self) -> list[tuple[float, Estimate]]:
        """The next days, at the feed that the pump really has."""
        return self.laws.forecast(replace(self.situation(self.readings()), feed=self.state.decision.feed))

    def readings(self) -> dict[str, float]:
        return observing.readings(self.setup, self.state)

    def situation(self, readings: dict[str, float]) -> Situation:
        state, now, controller = self.state, self.now, self.state.controller
        coming = tuple(batch for batch in state.book.batches if batch.at_s > now)
        age_s, schedule = now - controller.wanted_at, tuple(state.orders.schedule)
        setpoint, target = state.history.setpoint, state.orders.target
        return Situation(now, setpoint, controller.wanted, age_s, readings, schedule, coming, target)

    def _observation(self) -> Observation:
        """Update the laws first: a checkpoint holds no estimate from before the latest readings."""
        return study.observe(self.setup, self.state, self.readings(), self.laws.estimate)

    def _start_laws(self, chosen: set[str | None]) -> None:
        self.laws.rearrange()
        for name in self.laws.unusable.keys() & chosen:
            raise Conflict(f"law: {name} cannot be started: {self.laws.unusable[name]}")

    def _read_lab_book(self) -> None:
        self.laws.learn()
        self.lab = LabView.of(self.setup, self.state)

    def _drop_expired_history(self) -> None:
        history = self.state.history
        if (count := history.expired(self.setup.horizon_s)) and self.laws.settled:
            self.laws.forget(count)
            del history.spans[:count]
            self.state.book.forget_before(history.spans[0].start_s)
            self._read_lab_book()

    def _follow_programme(self, elapsed: Elapsed) -> list[AuditEntry]:
        state, setup = self.state, self.setup
        law, setpoint = state.orders.law, state.history.setpoint
        volumes = elapsed.delivered_ml / 1000 / setup.context.volume_l
        entries = study.follow(setup, state, self._observation(), elapsed.seconds, volumes)
        if state.orders.law != law:
            self.laws.rearrange()
        if (state.orders.law, state.history.setpoint) != (law, setpoint):
            self.laws.update()
        return entries

    def _values(self) -> dict[str, float]:
        state, estimate, per_feed = self.state, self.laws.estimate, self.setup.ml_min_per_feed
        values = dict(state.ledger.totals)
        if self.setup.process.feed:
            values["feed_ml_min"], values["feed_total_l"] = self.command.ml_min, state.ledger.pumped_l
        if state.pulses:
            values["mean_feed_ml_min"] = state.decision.feed * per_feed
        if self.setup.follows_setpoint(state.orders.law):
            values["setpoint"] = state.history.setpoint
        if estimate:
            values["estimate"], values["estimate_low"] = estimate.value, estimate.low
            values["estimate_high"] = estimate.high
        if state.controller.shadow_feed is not None:
            values["shadow_ml_min"] = state.controller.shadow_feed * per_feed
        return values
