"""The closed loop in one process: the real core, against the simulated plant, on a virtual clock."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from daemon.config.setup import Setup
from daemon.core import events as e
from daemon.core.core import Core
from daemon.core.programme import PHASE
from daemon.core.screening import ReportedResult, admit
from daemon.errors import Refused
from daemon.simulation.scenario import Scenario
from regulator.interface import Array
from regulator.settings import DAY
from sim_plant.reactor import Reactor

EPOCH = 1767600000.0  # a Monday, 08:00 UTC
MAX_STEPS = 2_000_000
_SETTLED_DAYS = 5
_STEPS_PER_PROGRESS = 100


@dataclass
class Run:
    """A row for each control step. The feed is the one decided at that time."""

    scenario: Scenario
    setup: Setup
    rows: list[dict[str, float]] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    results: list[e.LabResult] = field(default_factory=list)
    alarms: list[tuple[float, str]] = field(default_factory=list)  # the day and name of each that was raised
    phases: list[tuple[float, str | None]] = field(default_factory=list)  # likewise, and None for the end

    @property
    def leading(self) -> list[str]:
        """The names of time, the true controlled variable, the set-point and the manipulated input."""
        controlled, feed = self.setup.process.controlled, self.setup.process.feed
        return ["time_d", controlled.key, f"setpoint_{controlled.key}", feed.key if feed else "feed"]

    def column(self, name: str) -> Array:
        return np.array([row.get(name, math.nan) for row in self.rows])

    def phase_spans(self) -> list[tuple[str, float, float]]:
        """The name of each phase that began, with its first and last day."""
        edges = pairwise([*self.phases, (self.rows[-1]["time_d"], None)])
        return [(name, start, end) for (start, name), (end, _) in edges if name]

    def summary(self) -> dict[str, Any]:
        days, true, setpoint, feed = map(self.column, self.leading)
        summary: dict[str, Any] = {
            "scenario": self.scenario.name,
            "law": self.setup.law,
            "seed": self.scenario.script.seed,
            "days": float(days[-1]),
            "unit": self.setup.process.controlled.unit,
            "final": float(true[-1]),
            "peak": float(true.max()),
        }
        if self.setup.process.feed and not np.isnan(setpoint).all():
            error = np.nan_to_num(np.abs(true - setpoint))
            summary["iae"] = float(error[:-1] @ np.diff(days))
            if days[-1] > _SETTLED_DAYS:
                summary["largest_error_last_5_days"] = float(error[days >= days[-1] - _SETTLED_DAYS].max())
        if self.setup.process.feed:
            summary["mean_feed_ml_min"] = float(feed.mean() * self.setup.ml_min_per_feed)
        if "ph" in self.rows[0]:
            summary["lowest_ph"] = float(np.nanmin(self.column("ph")))
        if spans := self.phase_spans():
            summary["phases"] = [{"name": name, "from_d": start, "to_d": end} for name, start, end in spans]
        names = [name for _, name in self.alarms]
        return summary | {"lab_results": len(self.results), "alarms": {n: names.count(n) for n in names}}


class Loop:
    """One step at a time, for callers who want to look, or to act as the operator, in between."""

    def __init__(self, scenario: Scenario, reactor: Reactor | None = None) -> None:
        self.rig, setup = scenario.build(reactor)
        self._step_s = setup.config.control.update_every
        self.steps = math.ceil(scenario.script.duration / self._step_s - 1e-9) + 1
        if self.steps > MAX_STEPS:
            raise Refused(f"plant.duration: is more than {MAX_STEPS:,} times control.update_every")
        self.core = Core.begin(
            e.Configured(EPOCH, "config", setup.config.model_dump(mode="json"), setup.tune())
        )
        self.run = Run(scenario, setup)
        self._names = self.run.leading
        self._counted_ml = 0.0

    @property
    def now(self) -> float:
        return EPOCH + self.rig.elapsed_s

    def handle(self, event: e.Event) -> e.Outcome:
        outcome = self.core.apply(event)
        for entry in outcome.entries:
            if entry.kind == "alarm" and entry.new == "unacknowledged":
                self.run.alarms.append((self.rig.elapsed_s / DAY, entry.subject))
            elif entry.subject == PHASE:
                self.run.phases.append((self.rig.elapsed_s / DAY, entry.new))
        return outcome

    def step(self) -> None:
        rig, core = self.rig, self.core
        if self.run.rows:
            until_s = len(self.run.rows) * self._step_s
            rig.order(core.command.ml_min, until_s)
            rig.advance_to(until_s)
        if not math.isfinite(rig.truth[self._names[1]]):
            raise Refused(f"the plant's {self._names[1]} is not finite on day {rig.elapsed_s / DAY:.2f}")
        core.apply(e.Readings(self.now, rig.readings()))
        delivered_ml, self._counted_ml = rig.pumped_ml - self._counted_ml, rig.pumped_ml
        # What a pump does behind a broken link is known to the simulator alone.
        lost = e.Tick(self.now, 0.0, {"pump": "The link is down"})
        self.handle(e.Tick(self.now, delivered_ml) if rig.link_up else lost)
        self._post_results()
        self._record()

    def _post_results(self) -> None:
        for report in self.rig.bench.ready(self.rig.elapsed_s):
            self.rig.bench.waiting.remove(report)
            reported = ReportedResult(EPOCH + report.drawn_s, report.value, report.unit, report.analyte)
            try:
                result = admit(self.core, reported, len(self.run.results) + 1)
            except Refused:
                continue
            if result.status == "queried" and report.stands_by_it:
                self.handle(e.ResultsRecorded(self.now, "technician", (result,)))
                result = replace(result, status="accepted")
            self.handle(e.ResultsRecorded(self.now, "technician", (result,)))
            self.run.results.append(result)

    def _record(self) -> None:
        state, estimate = self.core.state, self.core.laws.estimate
        day, _, setpoint, feed = self._names
        row = dict(self.rig.truth)
        row[day], row[feed] = self.rig.elapsed_s / DAY, state.decision.feed
        if state.pulses:
            row[f"mean_{feed}"] = state.decision.feed
            row[feed] = self.core.command.ml_min / self.core.setup.ml_min_per_feed
        if self.core.setup.follows_setpoint(state.orders.law) or not self.core.setup.process.feed:
            row[setpoint] = state.history.setpoint
        if estimate:
            row |= {"estimate": estimate.value, "estimate_low": estimate.low, "estimate_high": estimate.high}
            row |= {f"estimated_{name}": value for name, value in estimate.details.items()}
        if state.controller.shadow_feed is not None:
            row[f"shadow_{feed}"] = state.controller.shadow_feed
        self.run.rows.append(row)
        self.run.reasons.append(state.decision.reason)


def simulate(
    scenario: Scenario, reactor: Reactor | None = None, progress: Callable[[float], None] | None = None
) -> Run:
    """`progress` is told the share that is done, every so often."""
    loop = Loop(scenario, reactor)
    for step in range(loop.steps):
        loop.step()
        if progress and step % _STEPS_PER_PROGRESS == 0:
            progress(step / loop.steps)
    return loop.run
