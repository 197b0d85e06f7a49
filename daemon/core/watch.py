"""The alarms that do nothing to the feed. Each check looks at the plant and yields what it finds wrong."""

from collections.abc import Iterator
from dataclasses import dataclass

from daemon.config.setup import Setup
from daemon.core.labview import LabView
from daemon.core.state import State
from daemon.core.wording import guard_label, law_title
from regulator.alarm import Finding
from regulator.guards.organic_load import OrganicLoad
from regulator.guards.signal_trip import excursion
from regulator.interface import Estimate
from regulator.settings import DAY, HOUR, MINUTE

Findings = Iterator[tuple[str, Finding]]

_NEARLY = 0.95
_RANGE_TOLERANCE = 0.001


@dataclass(slots=True)
class PlantView:
    """The plant at one instant."""

    now: float
    setup: Setup
    state: State
    lab: LabView
    estimate: Estimate | None

    def active(self, alarm: str) -> bool:
        return self.state.board.is_active(alarm)


def _signals(view: PlantView) -> Findings:
    guarded = view.setup.config.guards.enabled
    for name, limits in view.setup.signals.items():
        signal = view.state.signals[name]
        trip = limits.trip_for(signal.first)
        if trip and trip != limits.trip and guarded:
            message = (
                f"From its first reading, the {limits.label} is taken to trip at {trip[0]:g} and {trip[1]:g}"
            )
            yield f"limits_assumed.{name}", Finding(message)
        if name in view.state.orders.bypasses:
            continue
        if (cause := signal.lost(view.now, limits)) and not (limits.vital and guarded):
            yield f"signal_lost.{name}", Finding(f"The {limits.label} signal is lost: {cause}")
        if limits.alarm and signal.value is not None:
            was_outside = view.active(f"limit.{name}")
            if outside := excursion(limits.label, limits.unit, signal.value, limits.alarm, was_outside):
                yield f"limit.{name}", Finding(outside, limits.delay_s)


def _lab(view: PlantView) -> Findings:
    lab, now = view.setup.config.lab, view.now
    if view.lab.queried:
        last = max(view.lab.queried, key=lambda result: result.id)
        quantity = view.setup.process.analytes[last.analyte]
        message = f"The {quantity.label} result of {last.value:.3g} {quantity.unit} is surprising"
        if last.expected is not None:
            message += f": about {last.expected:.3g} {quantity.unit} was expected"
        yield "result_queried", Finding(message, cases=len(view.lab.queried))
    if late := [sample for sample, at in view.state.book.awaited.items() if now > at + 2 * lab.delay + HOUR]:
        yield "result_overdue", Finding(f"Sample {late[-1]} has had no result", cases=len(late))
    if view.estimate and view.estimate.unreliable:
        yield "estimate_unreliable", Finding(view.estimate.unreliable)
    if not view.setup.needs_lab_under(view.state.orders.law):
        return
    # Where results are entered in one step, a sample is not heard of until its result is.
    if now > view.lab.due_at + lab.delay + lab.period / 4:
        yield "sample_overdue", Finding(f"A sample fell due {(now - view.lab.due_at) / HOUR:.0f} h ago")
    elif view.estimate and view.estimate.wants_sample and not view.state.book.awaited:
        yield "sample_wanted", Finding("The estimate has become uncertain", HOUR)


def _setpoints(view: PlantView) -> Findings:
    """An operator's set-point outlasts a config edit, which may have narrowed the range."""
    if view.setup.setpoint_range is None:
        return
    (low, high), unit = view.setup.setpoint_range, view.setup.process.controlled.unit
    for setpoint in (view.state.history.setpoint, *(value for _, value in view.state.orders.schedule)):
        if not low * (1 - _RANGE_TOLERANCE) <= setpoint <= high * (1 + _RANGE_TOLERANCE):
            message = f"The set-point of {setpoint:g} {unit} is outside {low:.3g} to {high:.3g} {unit}"
            yield "setpoint_unverified", Finding(f"{message}, the range that the config allows")
            return


def _setpoint_too_high(view: PlantView) -> Findings:
    state, recent = view.state, view.lab.recent
    if state.orders.mode != "automatic" or not recent or not view.setup.follows_setpoint(state.orders.law):
        return
    if max(recent) >= _NEARLY * state.history.setpoint:
        return
    limits = [(view.setup.context.max_feed, "control.max_feed")]
    if load := state.answers.get(OrganicLoad.name):
        limits.append((load.most, "guards.max_load_g_l_d"))
    (most, key), unit = min(limits), view.setup.process.controlled.unit
    if state.usual.feed >= _NEARLY * most:
        message = f"Results stay near {recent[-1]:.3g} {unit} with the feed at {key}"
        yield "setpoint_too_high", Finding(message)


def _housekeeping(view: PlantView) -> Findings:
    state = view.state
    for name, message in state.troubles.items():
        # A pump's link that comes straight back raises no alarm.
        yield name, Finding(message, view.setup.config.control.update_every / 2 if name == "pump" else 0.0)
    if state.failure:
        yield "internal_error", Finding(state.failure)
    for law, (_, why) in state.controller.failed.items():
        yield f"law_failed.{law}", Finding(f"The {law_title(view.setup.process, law)} law failed: {why}")
    for guard, (_, why) in state.orders.bypasses.items():
        label = guard_label(view.setup.process, guard)
        yield f"bypass.{guard}", Finding(f"The guard on {label} is bypassed: {why}")
    yield from state.programme.findings(view.now)
    usual_l_d = state.usual.feed * view.setup.ml_min_per_feed * DAY / MINUTE / 1000
    yield from state.ledger.findings(view.setup.config.upkeep, usual_l_d, view.active("tank"))


CHECKS = (_signals, _lab, _setpoints, _setpoint_too_high, _housekeeping)


def findings(view: PlantView) -> dict[str, Finding]:
    return {name: finding for check in CHECKS for name, finding in check(view)}
