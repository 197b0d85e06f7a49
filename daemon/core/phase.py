"""A phase under way: its ramp, its clocks, its days, and whether it may end."""

from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import NamedTuple

from daemon.config.programme import Phase
from daemon.config.setup import Setup
from daemon.core import targets
from daemon.core.labbook import LabBook
from daemon.core.steadiness import PhaseDay, why_unsteady
from regulator.guard import since_last_firm
from regulator.settings import DAY, Measure

DAYS_KEPT = 60
LEAST_COVERAGE = 0.8  # of a day, for its gas to count
_REACHED = 0.95  # of the target's feed
_STRAIN_FADES = 0.1  # times as fast as it builds, so that alarms that come and go still add up


class Observation(NamedTuple):
    """The plant, as a programme sees it."""

    now: float
    book: LabBook
    feed: float  # the mean that the supervisor allows; while that is none, the usual feed
    setpoint: float  # or, under a law that has none, the present level of the controlled variable
    held: str | None  # why the reactor is not getting what the phase asks for, if it is not
    strained: bool  # an alarm stands that shows acids building up
    soured: bool  # and has tripped the feed
    methane: float | None = None  # its flow; that of biogas, where the methane fraction is not measured
    effluent: float | None = None  # from an on-line analyser
    asked: float | None = None  # the feed that the law or the operator asks for


@dataclass(slots=True)
class DaySum:
    """A signal's mean over the day that is open."""

    total: float = 0.0
    seconds: float = 0.0

    def add(self, value: float | None, seconds: float) -> None:
        if value is not None:
            self.total, self.seconds = self.total + value * seconds, self.seconds + seconds

    @property
    def mean(self) -> float | None:
        return self.total / self.seconds if self.seconds >= LEAST_COVERAGE * DAY else None


def _may_have_risen(setup: Setup, book: LabBook) -> bool:
    """The days hold only firm results, and the first sign of an overload is often not one."""
    standing = since_last_firm(book.assays(setup.analyte or "", setup.config.lab.surprise_ratio))
    firm = next((assay.value for assay in standing if assay.firm), 0.0)
    return any(assay.bound == "above" or (assay.queried and assay.value > firm) for assay in standing)


@dataclass(slots=True)
class PhaseRun:
    phase: Phase
    began_at: float
    ramp_from: float  # a set-point, or a load's level
    load_before: float  # a level; for a phase that has no load, in g COD/L/d
    likely_days: float | None
    run_s: float = 0.0  # this and `retentions` stand still while it is paused or held
    retentions: float = 0.0  # since the ramp
    strained_s: float = 0.0
    held: str | None = None  # as last observed
    unmet: str | None = "its first day"  # what `until` waits for, as of the last whole day
    days: list[PhaseDay] = field(default_factory=list)
    day_count: int = 0
    fed: float = 0.0  # these three are of the open day
    methane: DaySum = field(default_factory=DaySum)
    effluent: DaySum = field(default_factory=DaySum)

    @property
    def ramping(self) -> bool:
        return self.run_s < self.phase.ramp

    def target(self, setup: Setup) -> Measure | None:
        """The phase's, or the point that the ramp has reached."""
        phase, load = self.phase, self.phase.load
        if phase.target is None or not self.ramping:
            return phase.target
        end = targets.level(load) if load else setup.process.controlled.convert(*phase.target)
        value = self.ramp_from + (end - self.ramp_from) * self.run_s / phase.ramp
        if load:
            return targets.at_level(load.basis, value)
        return Measure(targets.rounded(value), setup.process.controlled.unit)

    def count(self, seconds: float, volumes: float, seen: Observation, paused: bool) -> None:
        """`volumes` of the reactor were fed in the last `seconds`."""
        self.held = seen.held
        if not (paused or seen.held):
            self.retentions += 0.0 if self.ramping else volumes
            self.run_s += seconds
        self.strained_s = max(self.strained_s + seconds * (1 if seen.strained else -_STRAIN_FADES), 0.0)
        self.fed += volumes
        self.methane.add(seen.methane, seconds)
        self.effluent.add(seen.effluent, seconds)

    def close_days(self, setup: Setup, seen: Observation) -> None:
        """Sum up each day that has become whole, and judge `until` by them."""
        whole = int((seen.now - self.began_at) // DAY)
        if whole <= self.day_count:
            return
        self.days.append(PhaseDay(self.fed, self.methane.mean, self.effluent.mean))
        self.days += [PhaseDay(0.0)] * min(whole - self.day_count - 1, DAYS_KEPT)
        self.days, self.day_count = self.days[-DAYS_KEPT:], whole
        self.fed, self.methane, self.effluent = 0.0, DaySum(), DaySum()
        if setup.process.controlled.key not in setup.signals:
            self._enter_results(setup, seen)
        self.judge(setup, seen.book)

    def _enter_results(self, setup: Setup, seen: Observation) -> None:
        """Results come late and get corrected, so every day that the lab book covers is entered anew."""
        results = [m for m in seen.book.trusted(setup.analyte) if m.bound == "exact"]
        for index, day in enumerate(self.days):
            start = self.began_at + (self.day_count - len(self.days) + index) * DAY
            values = [result.value for result in results if start <= result.at_s < start + DAY]
            if values or start >= seen.now - setup.horizon_s:
                self.days[index] = replace(day, effluent=fmean(values) if values else None)

    def judge(self, setup: Setup, book: LabBook) -> None:
        phase = self.phase
        if phase.until == "reached" and phase.load and self.days:
            wanted = targets.feed_for(setup, book, phase.load)
            share = self.days[-1].feed / wanted if wanted else 0.0
            self.unmet = None if share >= _REACHED else f"its load: the last day had {100 * share:.0f} %"
        else:
            why = why_unsteady(self.days, self.retentions, setup.config.programme.steady, setup.weekly)
            if not why and _may_have_risen(setup, book):
                why = "the last result is only a bound, or is queried"
            self.unmet = why and f"a steady state: {why}"

    def waits_for(self) -> str | None:
        """The first thing that keeps it from ending, or None."""
        phase = self.phase
        if phase.until == "operator":
            return "an operator to end it"
        if self.ramping:
            return "the end of its ramp"
        if self.run_s < (phase.duration or 0.0):
            return f"its time: {self.run_s / DAY:.1f} of {(phase.duration or 0.0) / DAY:.3g} days"
        if self.retentions < (phase.retentions or 0.0):
            return f"its feed: {self.retentions:.1f} of {phase.retentions:g} retention times"
        return self.unmet if phase.until else None
