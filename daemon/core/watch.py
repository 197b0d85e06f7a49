"""The conditions that raise alarms. Each check looks at the plant and yields what it finds wrong."""

import math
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
_DEAD_BAND = 0.02  # of a limit, or of the width of its range if that is less
_RESULT_LIFE_S = 3 * DAY
_SURGE = 2.5
_GAS_SHORTFALL = 0.3  # of the gas that the feed usually gives
_PH_TAPER = (6.6, 6.9)
_PH_MARGIN = 0.1  # between the resting pH and the top of the default taper
_MOST_LOAD_G_L_D = 30.0
_ACID_ALARMS = ("ph_low", "souring", "vfa_high")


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
        lab, began_at = self.setup.config.lab, self.state.history.began_at
        routine = max(3 * lab.period, lab.period + len(lab.days_off) * DAY) + lab.delay
        last = max(self.lab.latest.at_s, began_at) if self.lab.latest else began_at
        return self.now - last - max(self.setup.config.guards.lab_grace, routine)

    def ph_taper(self) -> tuple[float, float]:
        """The default gives up as much as its upper half to a reactor that has long lived there."""
        given, resting = self.setup.config.guards.ph_taper, self.state.baseline.resting_ph
        if given or resting is None:
            return given or _PH_TAPER
        low, high = _PH_TAPER
        return low, min(max(resting - _PH_MARGIN, (low + high) / 2), high)

    def ph_fall(self) -> float:
        """It shows even on a probe that reads too high, and early in a reactor whose pH is high by nature."""
        ph, recent = self.readings.get("ph"), self.state.baseline.recent_ph
        return recent - ph if ph and recent else 0.0

    def feed_at_most_load(self) -> float:
        setup, strength = self.setup, self.lab.feed_strength(self.setup, self.now)
        if not (strength and setup.process.feed_strength and self.guarded("organic_load")):
            return math.inf
        start = setup.context.start_feed * setup.process.feed_strength(setup.context)
        return (setup.config.guards.max_load_g_l_d or max(_MOST_LOAD_G_L_D, 2 * start)) / strength


def _signals(view: View) -> Findings:
    for name, trust in view.setup.signals.items():
        value, trip = view.readings.get(name), trust.trip_for(view.state.signals[name].first)
        if trip and trip != trust.trip and view.setup.config.guards.enabled:
            message = (
                f"From its first reading, the {trust.label} is taken to trip at {trip[0]:g} and {trip[1]:g}"
            )
            yield f"limits_assumed.{name}", Finding(message)
        if value is None:
            cause = view.state.signals[name].lost(view.now, trust)
            if cause and name not in view.state.orders.bypasses:
                kind = "vital_signal_lost" if trust.vital and view.guarded(name) else "signal_lost"
                yield f"{kind}.{name}", Finding(f"The {trust.label} signal is lost: {cause}")
            continue
        for kind, limits in (("limit", trust.alarm), ("trip", view.guarded(name) and trip)):
            if limits and _outside(value, limits, view.active(f"{kind}.{name}")):
                reading = f"{value:.4g} {trust.unit}".strip()
                where = "still too near" if limits[0] <= value <= limits[1] else "outside"
                message = (
                    f"The {trust.label} is {reading}, {where} its limits of {limits[0]:g} and {limits[1]:g}"
                )
                yield f"{kind}.{name}", Finding(message, trust.delay_s)


def _outside(value: float, limits: tuple[float, float], was_outside: bool) -> bool:
    low, high = limits
    if was_outside:
        above, below = (_DEAD_BAND * min(abs(end), high - low) for end in limits)
        low, high = low + above, high - below
    return not low <= value <= high


def _climbing_to(view: View) -> float:
    """A higher set-point that is about to come or has just come, or 0. A law may drive COD up to it."""
    history = view.state.history
    coming = [value for at, value in view.state.orders.schedule[:1] if at < view.now + 6 * HOUR]
    before = history.spans[min(history.index_at(view.now - HOUR), len(history.spans) - 1)].setpoint
    highest = max([history.setpoint, *coming])
    return highest if highest > before and view.state.orders.mode == "automatic" else 0.0


def _sign_of_souring(view: View) -> str | None:
    if (fall := view.ph_fall()) > view.setup.config.guards.ph_fall:
        return f"The pH is {fall:.2f} under its recent level"
    if view.estimate and view.estimate.souring and view.estimate.value > _climbing_to(view):
        return "The soft sensor suspects that acids are building up"
    # A law answers a high result by itself. In manual mode nothing else would.
    latest = view.lab.latest
    if view.state.orders.mode == "manual" and latest and view.setup.process.feed_strength:
        high = latest.value > max(_SURGE * view.lab.lowest_before, 2 * view.state.history.setpoint)
        if high and view.now - latest.at_s < _RESULT_LIFE_S:
            return f"Results have surged from {view.lab.lowest_before:.3g} to {latest.value:.3g}"
    return None


def _acids(view: View) -> Findings:
    guards, ph = view.setup.config.guards, view.readings.get("ph")
    if ph is not None and view.guarded("ph"):
        limit = view.ph_taper()[1]
        if ph < limit + (_PH_DEAD_BAND if view.active("ph_low") else 0):
            yield "ph_low", Finding(f"The pH is {ph:.2f}; the feed tapers below {limit:.2f}", 10 * MINUTE)
    if view.guarded("souring") and (sign := _sign_of_souring(view)):
        yield "souring", Finding(sign, 10 * MINUTE)
    if view.lab.vfa_ratio and view.guarded("vfa_ratio"):
        sampled_at, ratio = view.lab.vfa_ratio
        if view.now - sampled_at < _RESULT_LIFE_S:
            for name, limit in zip(("vfa_high", "trip.vfa_ratio"), guards.vfa_ratio, strict=True):
                if ratio > limit:
                    yield name, Finding(f"VFA over alkalinity is {ratio:.2f}, above {limit:g}")


def _gas(view: View) -> Findings:
    usual = view.state.baseline
    if "gas_l_d" not in view.readings or usual.recent_gas is None or not view.guarded("no_gas"):
        return
    if not usual.slow_feed or usual.recent_feed <= 0.1 * usual.feed:
        return
    if not usual.slow_gas:  # a blocked tube would have left some gas, so this is the meter
        yield "signal_lost.gas_l_d", Finding("The gas meter has never shown any flow", 6 * HOUR)
    elif usual.recent_gas <= _GAS_SHORTFALL * (1.25 if view.active("no_gas") else 1) * usual.expected_gas:
        message = (
            f"The pump runs, but gas is {usual.recent_gas:.2f} L/d where {usual.expected_gas:.2f} is usual"
        )
        yield "no_gas", Finding(message, 2 * HOUR)


def _lab(view: View) -> Findings:
    lab, now = view.setup.config.lab, view.now
    if view.lab.queried:
        last = max(view.lab.queried, key=lambda result: result.id)
        quantity = view.setup.process.analytes[last.analyte]
        message = f"Result {last.id}, {quantity.label} of {last.value:g} {quantity.unit}, is surprising"
        yield "result_queried", Finding(message, cases=len(view.lab.queried))
    if late := [sample for sample, at in view.state.book.awaited.items() if now > at + 2 * lab.delay + HOUR]:
        yield "result_overdue", Finding(f"Sample {late[-1]} has had no result", cases=len(late))
    if not view.setup.needs_lab_under(view.state.orders.law):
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
    if view.guarded("keep_alive") and _out_of_reach(view):
        yield "setpoint_too_low", Finding(f"Results stay near {run[-1]:.3g} {unit} however low the feed")
    if max(run) >= 0.95 * setpoint:
        return
    most, key = min(
        (context.max_feed, "control.max_feed"), (view.feed_at_most_load(), "guards.max_load_g_l_d")
    )
    if state.baseline.feed >= 0.95 * most:
        yield "setpoint_too_high", Finding(f"Results stay near {run[-1]:.3g} {unit} with the feed at {key}")


def _out_of_reach(view: View) -> bool:
    """Whether less feed has been tried, and did not help. This alone can raise the feed, so it is wary."""
    run, setpoint = view.lab.run, view.state.history.setpoint
    # An overload is different: its results are on the move or its acids show, and less feed is the cure.
    if max(run) > 1.25 * min(run) or any(map(view.active, _ACID_ALARMS)):
        return False
    if "ph" not in view.readings and min(run) > 2 * setpoint:
        return False
    if view.active("setpoint_too_low"):
        return min(run) > setpoint
    starved = view.state.baseline.feed <= max(
        view.setup.keep_alive_feed / 2, 1.25 * view.setup.context.min_feed
    )
    return starved and min(run) > 1.05 * setpoint and run[-1] > 0.95 * run[0]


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
