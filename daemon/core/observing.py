"""What readings, the passing of time and a failed event do to the core's state."""

from dataclasses import replace
from typing import NamedTuple

from daemon.config.setup import Setup
from daemon.core import audit
from daemon.core import events as e
from daemon.core.events import AuditEntry, Decision, Outcome
from daemon.core.guarding import Elapsed
from daemon.core.state import State
from regulator.alarm import Finding
from regulator.settings import DAY, HOUR, MINUTE


class EventEffects(NamedTuple):
    """What an event has brought, besides the new state."""

    entries: list[AuditEntry]
    elapsed: Elapsed = Elapsed()
    findings: dict[str, Finding] | None = None  # conditions that last only for this event
    after_gap: bool = False


def readings(setup: Setup, state: State) -> dict[str, float]:
    """The latest value of each signal that is healthy and not bypassed."""
    now, limits, bypasses = state.history.now, setup.signals, state.orders.bypasses
    return {
        name: signal.value
        for name, signal in state.signals.items()
        if signal.value is not None and not signal.lost(now, limits[name]) and name not in bypasses
    }


def take_readings(setup: Setup, state: State, event: e.Readings) -> Outcome:
    good, flags, dosing = {}, {}, bool(state.pulses and state.pulses.dose)
    for name, signal in state.signals.items():
        value, fault = event.values.get(name), event.faults.get(name)
        if value is None and fault is None:
            continue
        if name in state.orders.bypasses:
            signal.pass_over(event.at, value)
            flags[name] = "bypassed"
        elif problem := signal.take(event.at, value, fault, setup.signals[name], dosing):
            flags[name] = problem
        elif value is not None:
            good[name] = value
    state.history.note(good)
    return Outcome(None, good, flags=flags)


def count_gap(setup: Setup, state: State, event: e.GapCounted) -> Outcome:
    """Add the gas of a counter's gap. That of the time until the signal was lost is counted already."""
    limits, totals = setup.signals[event.signal], state.ledger.totals
    lost_s = event.at - state.signals[event.signal].good_at - limits.max_age_s
    if limits.total and lost_s > 0 and limits.valid[0] <= event.mean <= limits.valid[1]:
        totals[limits.total] = totals.get(limits.total, 0.0) + event.mean * lost_s / DAY
    return Outcome(None, {})


def tick(setup: Setup, state: State, event: e.Tick) -> Elapsed:
    seconds = event.at - state.history.now
    was_unknown, unknown = "pump" in state.troubles, "pump" in event.troubles
    state.troubles = event.troubles
    state.ledger.pumped_l += event.delivered_ml / 1000
    if state.pulses:
        state.pulses.note_time(max(seconds, 0.0), event.delivered_ml)
    if seconds <= 0:
        return Elapsed()
    feed = event.delivered_ml * MINUTE / seconds / setup.ml_min_per_feed
    if was_unknown or unknown:  # after an outage, one tick may report all of its volume
        feed = min(feed, max(setup.context.max_feed, setup.pulse_ml_min / setup.ml_min_per_feed))
    state.history.extend(event.at, feed, max(setup.process.span_s, setup.config.control.update_every))
    ordered = state.decision.feed
    feed = state.pulses.mean_ml_min / setup.ml_min_per_feed if state.pulses else feed
    held = unknown or not ordered or any(answer.holds for answer in state.answers.values())
    state.usual.learn(seconds, 0.0 if unknown else feed, ordered, held or bool(state.failure))
    totals = state.ledger.totals
    for name, value in readings(setup, state).items():
        if total := setup.signals[name].total:
            totals[total] = totals.get(total, 0.0) + value * seconds / DAY
    return Elapsed(seconds, event.delivered_ml)


def skip_gap(setup: Setup, state: State, event: e.Started | e.ClockStepped) -> EventEffects:
    safe_feed = setup.process.safe_feed
    gap_s, findings = max(event.at - state.history.now, 0.0), {}
    state.history.extend(state.history.now + gap_s, safe_feed, setup.process.span_s, watched=False)
    for name, signal in state.signals.items():
        signal.skip(gap_s, event.at, setup.signals[name])
    if state.pulses and isinstance(event, e.ClockStepped):
        state.pulses.note_clock_step(gap_s)
    elif state.pulses:
        state.pulses.note_time(gap_s, None)
    if isinstance(event, e.ClockStepped):
        entry = AuditEntry("service", "clock stepped", f"By {audit.duration(gap_s)}")
        if gap_s > MINUTE:
            findings["clock"] = Finding(f"The clock jumped {gap_s / HOUR:.2f} h")
    else:
        entry = AuditEntry("service", "started", f"After {audit.duration(gap_s)} away" if gap_s else "")
        if event.feed is not None:
            state.controller.source, state.controller.wanted = "", event.feed
            state.decision = replace(state.decision, feed=event.feed)
    if gap_s > setup.config.guards.long_outage:
        state.controller.source, state.controller.wanted, state.usual.flow = "", safe_feed, safe_feed
        findings["outage"] = Finding(f"The reactor went unfed and unwatched for {gap_s / HOUR:.1f} h")
    return EventEffects([entry], Elapsed(gap_s=gap_s), findings, after_gap=True)


def note_failure(setup: Setup, state: State, event: e.EventFailed) -> list[AuditEntry]:
    """The feed goes off. No law and no guard is asked, since any of them may be what failed."""
    if event.stop_by:
        state.orders.mode = "stopped"
    state.failure = f"The daemon could not carry out {event.what}"
    state.decision = Decision(setup.process.safe_feed, "off after an internal error")
    if state.pulses:
        state.pulses.halt()
    entries = state.board.raise_now(event.at, "internal_error", state.failure)
    if entries or event.stop_by:
        stop = f" The feed is stopped, as {event.stop_by} asked." if event.stop_by else ""
        entries.append(AuditEntry("service", "internal error", f"{state.failure}.{stop}"))
    return entries
