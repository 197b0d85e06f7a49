"""The control core. The daemon, `simulate` and `replay` all drive this one class."""

from dataclasses import replace

from daemon.config.control import ControlConfig
from daemon.config.setup import Setup
from daemon.core import actions, audit, baseline, supervisor, watch
from daemon.core import events as e
from daemon.core.catalogue import Finding
from daemon.core.events import AuditEntry, Decision, Outcome
from daemon.core.history import History
from daemon.core.labwatch import LabView
from daemon.core.laws import LawRunner
from daemon.core.signals import SignalState
from daemon.core.state import Baseline, Helm, Orders, State
from regulator.interface import Estimate, Situation
from regulator.settings import DAY, HOUR, MINUTE

_LAB_EVENTS = (e.SampleDrawn, e.SampleDiscarded, e.ResultsRecorded, e.BatchAnnounced)


def _setup(event: e.Configured) -> Setup:
    return Setup(ControlConfig.model_validate(event.config))


def _estimation(event: e.Configured) -> tuple[object, ...]:
    return event.version, event.tuned, event.config["estimator"]


def _planned(setup: Setup, began_at: float) -> list[tuple[float, float]]:
    steps = setup.config.control.schedule
    times = [step.at.timestamp() if step.at else began_at + (step.after or 0) for step in steps]
    return sorted(zip(times, setup.context.scheduled, strict=False))


class Core:
    """Its state is a function of the events that it has handled, and of nothing else."""

    def __init__(self, state: State, setup: Setup | None = None) -> None:
        """Resume from a checkpoint. `Core.begin` starts from nothing."""
        self.state = state
        self.setup = setup or _setup(state.configured)
        self.laws = LawRunner(self.setup, state, state.first_states)
        self.laws.catch_up()
        self.lab = LabView.of(self.setup, state)

    @classmethod
    def begin(cls, event: e.Configured) -> "Core":
        setup = _setup(event)
        context, control, at = setup.context, setup.config.control, event.at
        feed = context.start_feed
        state = State(
            configured=event,
            history=History.begin(at, feed, context.setpoint, setup.horizon_s),
            orders=Orders(control.start_mode, feed, setup.law, control.shadow, _planned(setup, at)),
            helm=Helm(None, feed, at),
            baseline=Baseline(feed, ceiling=context.max_feed),
            decision=Decision(setup.process.safe_feed, "starting"),
            signals={name: SignalState(at) for name in setup.signals},
        )
        baseline.ramp_from(state.baseline, setup, feed)
        return cls(state, setup)

    def checkpoint(self) -> State | None:
        """The state to resume from, or None while a rewind is still catching up."""
        return replace(self.state, first_states=self.laws.first_states()) if self.laws.settled else None

    def handle(self, event: e.Event) -> Outcome:
        entries: list[AuditEntry] = []
        passing: dict[str, Finding] = {}
        match event:
            case e.Readings():
                return self._take_readings(event)
            case e.Tick():
                entries = self._tick(event)
            case e.Started() | e.ClockStepped():
                entries, passing = self._skip_gap(event)
            case e.LawOverran() if self.state.helm.source in self.laws.chain:
                self.laws.bench(str(self.state.helm.source), f"it took {event.seconds:.1f} s")
            case e.Configured():
                entries = self._reconfigure(event)
            case e.Action():
                entries = self._act(event)
        return self._decide(entries, passing)

    @property
    def now(self) -> float:
        return self.state.history.now

    def forecast(self) -> list[tuple[float, Estimate]]:
        """The next days, at the feed that the pump really has."""
        return self.laws.forecast(replace(self.situation(self.readings()), feed=self.state.decision.feed))

    def readings(self) -> dict[str, float]:
        """The latest value of each signal that is healthy and not bypassed."""
        now, rules, bypasses = self.state.history.now, self.setup.signals, self.state.orders.bypasses
        return {
            name: signal.value
            for name, signal in self.state.signals.items()
            if signal.value is not None
            and now - signal.good_at <= rules[name].max_age_s
            and name not in bypasses
        }

    def situation(self, readings: dict[str, float]) -> Situation:
        state, now = self.state, self.state.history.now
        coming = tuple(batch for batch in state.book.batches if batch.at_s > now)
        helm, schedule = state.helm, tuple(state.orders.schedule)
        return Situation(
            now, state.history.setpoint, helm.wanted, now - helm.wanted_at, readings, schedule, coming
        )

    def _take_readings(self, event: e.Readings) -> Outcome:
        good, flags = {}, {}
        for name, signal in self.state.signals.items():
            value, fault = event.values.get(name), event.faults.get(name)
            if value is None and fault is None:
                continue
            if name in self.state.orders.bypasses:
                signal.good_at, signal.raw, signal.changed_at = event.at, value, event.at
                flags[name] = "bypassed"
            elif problem := signal.take(event.at, value, fault, self.setup.signals[name]):
                flags[name] = problem
            elif value is not None:
                good[name] = value
        self.state.history.note(good)
        return Outcome(None, good, flags=flags)

    def _tick(self, event: e.Tick) -> list[AuditEntry]:
        state, setup = self.state, self.setup
        seconds = event.at - state.history.now
        state.troubles = event.troubles
        state.ledger.pumped_l += event.delivered_ml / 1000
        if seconds > 0:
            feed = event.delivered_ml * 60 / seconds / setup.ml_min_per_feed
            state.history.extend(event.at, feed, setup.process.span_s)
            readings, totals = self.readings(), state.ledger.totals
            supervisor.note_time(state, setup, seconds, feed, readings.get("gas_l_d"))
            for name, value in readings.items():
                if total := setup.signals[name].total:
                    totals[total] = totals.get(total, 0.0) + value * seconds / DAY
        return []

    def _skip_gap(self, event: e.Started | e.ClockStepped) -> tuple[list[AuditEntry], dict[str, Finding]]:
        state, setup = self.state, self.setup
        gap_s = max(event.at - state.history.now, 0.0)
        state.history.extend(
            state.history.now + gap_s, setup.process.safe_feed, setup.process.span_s, watched=False
        )
        for signal in state.signals.values():
            # Its age does not count while nobody was listening, but one that was lost stays lost.
            signal.good_at = min(signal.good_at + gap_s, event.at)
            signal.changed_at += gap_s
        stepped = isinstance(event, e.ClockStepped)
        entries = [
            AuditEntry("service", "clock stepped" if stepped else "started", f"A gap of {gap_s:.0f} s")
        ]
        passing = (
            {"clock": Finding(f"The clock jumped {gap_s / HOUR:.2f} h")} if stepped and gap_s > MINUTE else {}
        )
        if gap_s <= setup.config.guards.long_outage:
            return entries, passing
        state.helm.source, state.helm.wanted = "", setup.process.safe_feed
        state.baseline.recent_feed, state.baseline.recent_gas = 0.0, None
        baseline.ramp_from(state.baseline, setup, setup.process.safe_feed)
        passing["outage"] = Finding(f"The reactor went unfed and unwatched for {gap_s / HOUR:.1f} h")
        return entries, passing

    def _reconfigure(self, event: e.Configured) -> list[AuditEntry]:
        """An operator's set-point, schedule or law stands, unless the config's own has changed."""
        state, orders, old, new = self.state, self.state.orders, self.setup, _setup(event)
        entries = audit.config_changes(state.configured, event)
        if new.context.setpoint != old.context.setpoint:
            entries.append(actions.change_setpoint(new, state, new.context.setpoint, "From the config"))
        if new.config.control.schedule != old.config.control.schedule:
            orders.schedule = [step for step in _planned(new, state.history.began_at) if step[0] > event.at]
        if new.law != old.law or orders.law not in event.tuned:
            orders.law = new.law
        if new.config.control.shadow != old.config.control.shadow or orders.shadow not in event.tuned:
            orders.shadow = new.config.control.shadow
        orders.manual_feed = min(orders.manual_feed, new.context.max_feed)
        state.signals = {name: state.signals.get(name) or SignalState(event.at) for name in new.signals}

        # Estimators that mean something else now start again from the beginning of the history.
        unchanged = new.context == old.context and _estimation(event) == _estimation(state.configured)
        first_states = self.laws.first_states() if unchanged else {}
        state.configured, state.helm.source, state.helm.benched, self.setup = event, "", {}, new
        self.laws = LawRunner(new, state, first_states)
        self.lab = LabView.of(new, state)
        return entries

    def _act(self, action: e.Action) -> list[AuditEntry]:
        entries = actions.apply(self.setup, self.state, action)
        if isinstance(action, _LAB_EVENTS):
            self.laws.learn()
            self.lab = LabView.of(self.setup, self.state)
        elif isinstance(action, e.LawChosen):
            self.state.helm.benched, self.state.helm.shadow_feed = {}, None
            self.laws.rearrange()
        return entries

    def _follow_the_calendar(self) -> list[AuditEntry]:
        orders, now, entries = self.state.orders, self.state.history.now, []
        while orders.schedule and orders.schedule[0][0] <= now:
            entries.append(
                actions.change_setpoint(self.setup, self.state, orders.schedule.pop(0)[1], "Scheduled")
            )
        for guard in [guard for guard, (until, _) in orders.bypasses.items() if until <= now]:
            del orders.bypasses[guard]
            entries.append(AuditEntry("change", f"guard {guard}", "The bypass ran out", "bypassed", "on"))
        return entries

    def _forget_the_distant_past(self) -> None:
        history = self.state.history
        if (count := history.expired(self.setup.horizon_s)) and self.laws.settled:
            self.laws.forget(count)
            del history.spans[:count]
            self.state.book.forget_before(history.spans[0].start_s)
            self.laws.learn()
            self.lab = LabView.of(self.setup, self.state)

    def _decide(self, entries: list[AuditEntry], passing: dict[str, Finding]) -> Outcome:
        state, setup, laws = self.state, self.setup, self.laws
        entries += self._follow_the_calendar()
        laws.update()
        self._forget_the_distant_past()
        readings = self.readings()
        situation = self.situation(readings)
        proposal = laws.lead(situation) if state.orders.mode == "automatic" else None
        laws.follow(situation)

        view = watch.View(state.history.now, setup, state, self.lab, readings, laws.estimate)
        if laws.monitor_failure:
            passing["estimator_failed"] = Finding(f"The estimator failed: {laws.monitor_failure}")
        entries += state.board.update(view.now, watch.findings(view) | passing)
        state.decision = supervisor.decide(view, proposal)
        return Outcome(state.decision, self._values(), tuple(entries))

    def _values(self) -> dict[str, float]:
        state, estimate, per_feed = self.state, self.laws.estimate, self.setup.ml_min_per_feed
        values = dict(state.ledger.totals)
        if self.setup.process.feed:
            values["feed_ml_min"], values["setpoint"] = state.decision.feed * per_feed, state.history.setpoint
            values["feed_total_l"] = state.ledger.pumped_l
        if estimate:
            values["estimate"], values["estimate_low"] = estimate.value, estimate.low
            values["estimate_high"] = estimate.high
        if state.helm.shadow_feed is not None:
            values["shadow_ml_min"] = state.helm.shadow_feed * per_feed
        return values
