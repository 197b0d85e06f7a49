"""The conditions that raise alarms. Each check looks at the plant and yields what it finds wrong."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from daemon.config.setup import Setup
from daemon.core.catalogue import Finding
from daemon.core.labwatch import LabView
from daemon.core.state import State
from regulator.interface import Estimate
from regulator.settings import DAY, HOUR, MINUTE

Findings = Iterator[tuple[str, Finding]]

_PH_DEAD_BAND = 0.03
_DEAD_BAND = 0.02  # of the width of a range; a lower limit of zero has none
_VFA_RATIO_LIFE_S = 3 * DAY
_GAS_SHORTFALL = 0.3  # of the gas that the feed usually gives


@dataclass(slots=True)
class View:
    """The plant at one instant, as the supervisor sees it."""

    now: float
    setup: Setup
    state: State
    lab: LabView
    readings: Mapping[str, float]  # healthy, and not bypassed
    estimate: Estimate | None

    def guarded(self, guard: str) -> bool:
        return self.setup.config.guards.enabled and guard not in self.state.orders.bypasses

    def active(self, alarm: str) -> bool:
        return self.state.board.is_active(alarm)

    def lapse_s(self) -> float:
        """How long ago the grace after the last accepted result ran out. Negative while it lasts."""
        grace = max(self.setup.config.guards.lab_grace, 3 * self.setup.context.period_s)
        last = max(self.lab.latest.at_s, self.state.history.began_at) if self.lab.latest else None
        return self.now - (last or self.state.history.began_at) - grace


def _signals(view: View) -> Findings:
    for name, trust in view.setup.signals.items():
        value = view.readings.get(name)
        if value is None:
            cause = view.state.signals[name].lost(view.now, trust)
            if cause and name not in view.state.orders.bypasses:
                kind = "vital_signal_lost" if trust.vital and view.guarded(name) else "signal_lost"
                yield f"{kind}.{name}", Finding(f"The {trust.label} signal is lost: {cause}")
            continue
        for kind, limits in (("limit", trust.alarm), ("trip", view.guarded(name) and trust.trip)):
            if limits and _outside(value, limits, view.active(f"{kind}.{name}")):
                reading = f"{value:.3g} {trust.unit}".strip()
                message = f"The {trust.label} is {reading}; its limits are {limits[0]:g} and {limits[1]:g}"
                yield f"{kind}.{name}", Finding(message, trust.delay_s)


def _outside(value: float, limits: tuple[float, float], was_outside: bool) -> bool:
    low, high = limits
    band = _DEAD_BAND * (high - low) if was_outside else 0.0
    return not (low + band if low else low) <= value <= high - band


def _acids(view: View) -> Findings:
    guards, ph = view.setup.config.guards, view.readings.get("ph")
    if ph is not None and view.guarded("ph"):
        limit = guards.ph_taper[1]
        if ph < limit + (_PH_DEAD_BAND if view.active("ph_low") else 0):
            yield "ph_low", Finding(f"The pH is {ph:.2f}; the feed tapers below {limit:g}", 10 * MINUTE)
    if view.estimate and view.estimate.souring and view.guarded("souring"):
        yield "souring", Finding("Gas and pH suggest that acids are building up")
    if view.lab.vfa_ratio and view.guarded("vfa_ratio"):
        sampled_at, ratio = view.lab.vfa_ratio
        if view.now - sampled_at < _VFA_RATIO_LIFE_S:
            for name, limit in zip(("vfa_high", "trip.vfa_ratio"), guards.vfa_ratio, strict=True):
                if ratio > limit:
                    yield name, Finding(f"VFA over alkalinity is {ratio:.2f}, above {limit:g}")


def _gas(view: View) -> Findings:
    usual = view.state.baseline
    if "gas_l_d" not in view.readings or usual.recent_gas is None or not view.guarded("no_gas"):
        return
    fed = min(usual.recent_feed, usual.feed)
    if usual.slow_feed > 0 and fed > 0.1 * usual.feed:
        expected = fed * usual.slow_gas / usual.slow_feed
        if usual.recent_gas <= _GAS_SHORTFALL * (1.5 if view.active("no_gas") else 1) * expected:
            message = f"The pump runs, but gas is {usual.recent_gas:.3g} L/d where {expected:.3g} is usual"
            yield "no_gas", Finding(message, 2 * HOUR)


def _lab(view: View) -> Findings:
    lab, now = view.setup.config.lab, view.now
    if view.lab.queried:
        first = view.lab.queried[0]
        quantity = view.setup.process.analytes[first.analyte]
        message = f"Result {first.id}, {quantity.label} of {first.value:g} {quantity.unit}, is surprising"
        yield "result_queried", Finding(message)
    for sample, drawn_at in view.state.book.awaited.items():
        if now > drawn_at + 2 * lab.delay + HOUR:
            yield "result_overdue", Finding(f"Sample {sample} has had no result")
    if not view.setup.needs_lab:
        return
    # Where results are entered in one step, a sample is not heard of until its result is.
    if now > view.lab.due_at + lab.delay + lab.period / 4:
        yield "sample_overdue", Finding(f"A sample fell due {(now - view.lab.due_at) / HOUR:.0f} h ago")
    elif view.estimate and view.estimate.wants_sample and not view.state.book.awaited:
        yield "sample_wanted", Finding("The estimate has become uncertain", HOUR)
    if view.lapse_s() > 0 and view.guarded("lab_lapsed"):
        yield "lab_lapsed", Finding("Lab results have stopped coming")


def _loop(view: View) -> Findings:
    state, context, run = view.state, view.setup.context, view.lab.run
    if state.orders.mode != "automatic" or not run:
        return
    setpoint, unit = state.history.setpoint, view.setup.process.controlled.unit
    if view.lab.oscillating:
        yield "oscillating", Finding(f"Results have swung across the set-point {view.lab.crossings} times")
    # An overload is different: its results are far off or on the move, and less feed is then the cure.
    steady = max(run) < 1.25 * min(run)
    if steady and min(run) > setpoint and view.guarded("keep_alive"):
        starved = state.baseline.feed <= 1.1 * view.setup.keep_alive_feed and run[-1] > 0.95 * run[0]
        if starved or view.active("setpoint_too_low"):
            yield "setpoint_too_low", Finding(f"Results stay near {run[-1]:.3g} {unit} however low the feed")
    if max(run) < 0.95 * setpoint and state.baseline.feed >= 0.98 * context.max_feed:
        yield "setpoint_too_high", Finding(f"Results stay near {run[-1]:.3g} {unit} at the highest feed")


def _housekeeping(view: View) -> Findings:
    state = view.state
    for name, message in state.troubles.items():
        # A link that comes straight back is not worth waking anybody for.
        yield name, Finding(message, view.setup.config.control.update_every / 2 if name == "pump" else 0.0)
    for law, (_, why) in state.helm.benched.items():
        yield f"law_failed.{law}", Finding(f"The {law} law failed: {why}")
    for guard, (_, why) in state.orders.bypasses.items():
        yield f"bypass.{guard}", Finding(f"The {guard} guard is bypassed: {why}")
    usual_l_d = state.baseline.feed * view.setup.ml_min_per_feed * 1.44
    yield from state.ledger.findings(view.setup.config.upkeep, usual_l_d, view.active("tank"))


CHECKS = (_signals, _acids, _gas, _lab, _loop, _housekeeping)


def findings(view: View) -> dict[str, Finding]:
    return {name: finding for check in CHECKS for name, finding in check(view)}
