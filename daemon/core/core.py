"""The control core. The daemon, `simulate` and `replay` all drive this one class."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from daemon.config.control import ControlConfig
from daemon.config.setup import Setup
from daemon.core import actions, calming, guarding, observing, reconfigure, study, supervisor, watch
from daemon.core import events as e
from daemon.core.events import AuditEntry, Decision, Outcome
from daemon.core.guarding import Elapsed, GuardRunner
from daemon.core.history import History
from daemon.core.labview import LabView
from daemon.core.laws import LawRunner
from daemon.core.phase import Observation
from daemon.core.programme import Programme
from daemon.core.pulses import PulseState
from daemon.core.signals import SignalState
from daemon.core.state import ControllerState, Orders, State
from daemon.core.usual_feed import UsualFeed
from daemon.errors import Conflict
from regulator.alarm import Finding
from regulator.interface import Estimate, Situation


def _setup(event: e.Configured) -> Setup:
    return Setup(ControlConfig.model_validate(event.config))


def _estimation(event: e.Configured) -> tuple[object, ...]:
    return event.version, event.tuned, event.config["estimator"]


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
        verified = setup.process.setpoint_range if setup.context.has_setpoint else None
        self._setpoint_range = verified(setup.context) if verified else None

    @classmethod
    def begin(cls, event: e.Configured) -> "Core":
        setup = _setup(event)
        context, control, at = setup.context, setup.config.control, event.at
        feed = context.start_feed
        state = State(
            configured=event,
            history=History.begin(at, feed, context.setpoint, setup.horizon_s),
            orders=Orders(
                control.start_mode, feed, setup.law, control.shadow, reconfigure.planned(setup, at)
            ),
            controller=ControllerState(None, feed, at),
            usual=UsualFeed(feed, feed, feed),
            decision=Decision(setup.process.safe_feed, "starting"),
            signals={name: SignalState(at) for name in setup.signals},
            programme=Programme(coming=list(setup.config.programme.phases)),
            pulses=PulseState.begin(setup, at, feed),
        )
        return cls(state, setup)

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
        entries: list[AuditEntry] = []
        elapsed = Elapsed()
        match event:
            case e.Readings():
                return observing.take_readings(self.setup, self.state, event)
            case e.GapCounted():
                return observing.count_gap(self.setup, self.state, event)
            case e.EventFailed():
                return self._fail(event)
            case e.Started() | e.ClockStepped():
                # The schedule waits for the next event, since a config that was edited meanwhile comes first.
                entries, elapsed, momentary = observing.skip_gap(self.setup, self.state, event)
                return self._decide(entries + actions.end_bypasses(self.state), elapsed, momentary)
            case e.DoseInterrupted() if self.state.pulses:
                self.state.pulses.halt()
                return Outcome(None, {})
            case e.Tick():
                elapsed = observing.tick(self.setup, self.state, event)
            case e.LawOverran() if self.state.controller.source in self.laws.chain:
                self.laws.fail(str(self.state.controller.source), f"it took {event.seconds:.1f} s")
            case e.Action():
                entries = self._act(event)
        return self._decide(entries + actions.apply_what_is_due(self.setup, self.state), elapsed, {})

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

    def _fail(self, event: e.EventFailed) -> Outcome:
        """No law and no guard is asked, since any of them may be what failed."""
        state = self.state
        if event.stop_by:
            state.orders.mode = "stopped"
        state.failure = f"The daemon could not carry out {event.what}"
        state.decision = Decision(self.setup.process.safe_feed, "off after an internal error")
        if state.pulses:
            state.pulses.halt()
        entries = state.board.raise_now(event.at, "internal_error", state.failure)
        if entries or event.stop_by:
            stop = f" The feed is stopped, as {event.stop_by} asked." if event.stop_by else ""
            entries.append(AuditEntry("service", "internal error", f"{state.failure}.{stop}"))
        return Outcome(state.decision, self._values(), tuple(entries))

    def _reconfigure(self, event: e.Configured) -> list[AuditEntry]:
        old, new = self.setup, _setup(event)
        # Estimators that mean something else now start again from the beginning of the history.
        unchanged = new.context == old.context and _estimation(event) == _estimation(self.state.configured)
        first_states = self.laws.first_states() if unchanged else {}
        entries = reconfigure.apply(old, new, self.state, event)
        self._set_up(new, first_states)
        return entries + study.reconfigure(old, new, self.state, self._observation())

    def _enter_in_lab_book(self, action: e.Action) -> list[AuditEntry]:
        entries = actions.enter_in_lab_book(self.setup, self.state, action)
        if isinstance(action, e.ResultsRecorded):
            guarding.withdraw(self.state, action)
        self._read_lab_book()
        return entries

    def _read_lab_book(self) -> None:
        self.laws.learn()
        self.lab = LabView.of(self.setup, self.state)

    def _act(self, action: e.Action) -> list[AuditEntry]:
        match action:
            case e.Configured():
                return self._reconfigure(action)
            case e.SampleDrawn() | e.SampleDiscarded() | e.ResultsRecorded() | e.BatchAnnounced():
                return self._enter_in_lab_book(action)
            case e.ProgrammeSet() | e.ProgrammePaused() | e.PhaseSkipped():
                self.laws.update()
                return study.apply(self.setup, self.state, action, self._observation())
        state = self.state
        entries = actions.apply(self.setup, state, action)
        if isinstance(action, e.Recalibrated):
            self.guards.recalibrate(state, action.signal)
        elif isinstance(action, e.LawChosen):
            state.controller.failed, state.controller.shadow_feed = {}, None
            self.laws.rearrange()
            for name in self.laws.unusable.keys() & {action.law, action.shadow}:
                raise Conflict(f"law: {name} cannot be started: {self.laws.unusable[name]}")
        return entries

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

    def _decide(self, entries: list[AuditEntry], elapsed: Elapsed, momentary: dict[str, Finding]) -> Outcome:
        """`momentary` holds conditions that last only for this event."""
        state, setup, laws = self.state, self.setup, self.laws
        laws.update()
        if state.programme.remaining:
            entries += self._follow_programme(elapsed)
        self._drop_expired_history()
        entries += calming.review(setup, state, laws)
        momentary |= calming.findings(setup, state, laws)
        self.guards.check(state, self.lab, elapsed)
        situation, proposal = self.situation(self.readings()), None
        if state.orders.mode == "automatic":
            proposal = laws.lead(situation, healthy=self.guards.show_health(state))
            proposal = calming.restrain(setup, state, laws, self.lab, proposal)
        laws.follow(situation)

        view = watch.View(self.now, setup, state, self.lab, laws.estimate, self._setpoint_range)
        if laws.monitor_failure:
            momentary["estimator_failed"] = Finding(f"The estimator failed: {laws.monitor_failure}")
        entries += state.board.update(
            self.now, self.guards.findings(state) | watch.findings(view) | momentary
        )
        supervisor.decide(setup, state, proposal)
        entries += supervisor.dose(setup, state)
        return Outcome(state.decision, self._values(), tuple(entries))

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
