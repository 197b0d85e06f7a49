"""The core's state under its first config, and what an edited config does to it."""

from dataclasses import replace

from daemon.config.setup import Setup
from daemon.core import actions, audit
from daemon.core.events import AuditEntry, Configured, Decision
from daemon.core.guarding import GuardRunner
from daemon.core.history import History
from daemon.core.programme import Programme
from daemon.core.pulses import PulseState
from daemon.core.signals import SignalState
from daemon.core.state import ControllerState, Orders, State
from daemon.core.usual_feed import UsualFeed


def first_state(setup: Setup, event: Configured) -> State:
    context, control, at = setup.context, setup.config.control, event.at
    feed = context.start_feed
    return State(
        configured=event,
        history=History.begin(at, feed, context.setpoint, setup.horizon_s),
        orders=Orders(control.start_mode, feed, setup.law, control.shadow, _schedule(setup, at)),
        controller=ControllerState(None, feed, at),
        usual=UsualFeed(feed, feed, feed),
        decision=Decision(setup.process.safe_feed, "starting"),
        signals={name: SignalState(at) for name in setup.signals},
        programme=Programme(coming=list(setup.config.programme.phases)),
        pulses=PulseState.begin(setup, at, feed),
    )


def estimates_alike(old: Setup, new: Setup, before: Configured, after: Configured) -> bool:
    """Whether the estimators' states mean the same under both configs."""
    return (
        new.context == old.context
        and (after.version, after.tuned) == (before.version, before.tuned)
        and after.config["estimator"] == before.config["estimator"]
    )


def _schedule(setup: Setup, began_at: float) -> list[tuple[float, float]]:
    """The config's schedule of set-points, as (time, value)."""
    steps = setup.config.control.schedule
    times = [step.at.timestamp() if step.at else began_at + (step.after or 0) for step in steps]
    return sorted(zip(times, setup.context.scheduled, strict=False))


def apply(old: Setup, new: Setup, state: State, event: Configured) -> list[AuditEntry]:
    """An operator's set-point, schedule or law stands, unless the config's own has changed."""
    orders, entries = state.orders, audit.config_changes(state.configured, event)
    if new.ml_min_per_feed != old.ml_min_per_feed:
        _rescale_feeds(old, state, old.ml_min_per_feed / new.ml_min_per_feed)
    if not new.context.has_setpoint:
        state.history.change_setpoint(new.context.setpoint)
        orders.schedule = []
    elif new.context.setpoint != old.context.setpoint:
        entries.append(actions.change_setpoint(new, state, new.context.setpoint, "From the config"))
    if new.config.control.schedule != old.config.control.schedule:
        # A step that fell due while the daemon was down is taken now, if the config still has it.
        pending = {at for at, _ in orders.schedule}
        steps = _schedule(new, state.history.began_at)
        orders.schedule = [(at, value) for at, value in steps if at > event.at or at in pending]
    # Where a programme has set the law, the config's own counts only if it is named.
    named = new.config.control.law or not (state.programme.past or state.programme.run)
    newly_named = new.config.control.law not in (None, old.config.control.law) and state.programme.past
    if (new.law != old.law and named) or newly_named or orders.law not in event.tuned:
        orders.law, orders.target = new.law, None
    if new.config.control.shadow != old.config.control.shadow or orders.shadow not in event.tuned:
        orders.shadow = new.config.control.shadow
    if orders.manual_feed > new.context.max_feed:
        if orders.mode == "manual":
            feeds = audit.flow(new, orders.manual_feed), audit.flow(new, new.context.max_feed)
            entries.append(AuditEntry("change", "manual feed", "Cut to control.max_feed", *feeds))
        orders.manual_feed = new.context.max_feed
    if new.config.pulses is None or state.pulses is None:
        state.pulses = PulseState.begin(new, event.at, state.usual.flow)
    state.signals = {name: state.signals.get(name) or SignalState(event.at) for name in new.signals}
    state.configured, state.controller.source, state.controller.failed = event, "", {}
    return entries


def _rescale_feeds(old: Setup, state: State, factor: float) -> None:
    """The reactor's volume was corrected. The pump's flow, past and present, is what it was."""
    controller, history, usual = state.controller, state.history, state.usual
    state.decision = replace(state.decision, feed=state.decision.feed * factor)
    state.orders.manual_feed *= factor
    controller.wanted, controller.shadow_feed = controller.wanted * factor, None
    state.usual = UsualFeed(usual.delivered * factor, usual.ordered * factor, usual.flow * factor)
    history.spans[:] = [replace(span, feed=span.feed * factor) for span in history.spans]
    history.fed *= factor
    GuardRunner(old).rescale(state, factor)
