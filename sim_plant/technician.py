"""The simulated technician, who draws samples on time and reports them late."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from regulator.process import Quantity
from regulator.settings import DAY, HOUR
from sim_plant.instruments import LAB_STREAM, random_at
from sim_plant.scenario import Fault


@dataclass(frozen=True)
class LabReport:
    """One result. Times count from the start of the run."""

    sample: int
    drawn_s: float
    ready_s: float
    analyte: str
    value: float
    unit: str
    stands_by_it: bool  # if it is queried; nobody answers for a mistyped one


@dataclass(frozen=True)
class Rota:
    analytes: Mapping[str, Quantity]
    period_s: float
    delay_s: float
    days_off: frozenset[int]  # counted from the run's first day, which is a Monday
    noise: float

    def is_day_off(self, elapsed_s: float) -> bool:
        return elapsed_s // DAY % 7 in self.days_off

    def last_draw_before(self, elapsed_s: float) -> float | None:
        """When the latest sample fell due, if it was a working day."""
        due_s = (math.ceil(elapsed_s / self.period_s) - 1) * self.period_s
        return due_s if self.analytes and due_s >= 0 and not self.is_day_off(due_s) else None


@dataclass
class LabWork:
    """The technician's work in hand."""

    drawn: int = 0
    waiting: list[LabReport] = field(default_factory=list)

    def next_draw_s(self, rota: Rota) -> float:
        return self.drawn * rota.period_s if rota.analytes else float("inf")

    def draw(self, rota: Rota, truth: Mapping[str, float], seed: int, faults: Sequence[Fault]) -> None:
        at = self.next_draw_s(rota)
        self.drawn += 1
        sizes = {fault.kind: fault.size or 0.0 for fault in faults}
        if "missed_results" in sizes or rota.is_day_off(at):
            return
        gauss, ready_s = (
            random_at(seed, at, LAB_STREAM).gauss,
            at + rota.delay_s + sizes.get("late_results", 0.0) * HOUR,
        )
        slip = sizes.get("mistyped_results", 1.0)
        for name, quantity in rota.analytes.items():
            measured = truth.get(quantity.key, math.nan) * gauss(1, rota.noise) * slip
            if not math.isfinite(measured):  # a user's own plant may stop giving an analyte
                continue
            value = float(f"{max(measured, 0.0):.6g}")
            self.waiting.append(LabReport(self.drawn, at, ready_s, name, value, quantity.unit, slip == 1))

    def ready(self, elapsed_s: float) -> list[LabReport]:
        """Each stays on the bench until it is taken off `waiting`."""
        return [report for report in self.waiting if report.ready_s <= elapsed_s]
