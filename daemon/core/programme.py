"""A programme: phases that follow one another, each of which sets a law and its target.

    running --its end is met, or it is skipped--> the next phase --none is left--> finished
       | paused by an operator, or stepped back because the reactor cannot bear the phase
       v
    paused --resumed--> running

A phase is known by its name, and one that has ended is never run again. So a restart, a request that is sent
twice and an edit that crosses the end of a phase can none of them repeat one.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from daemon.config.programme import LOAD_LAW, Phase
from daemon.config.setup import Setup
from daemon.core import planning, targets
from daemon.core.events import AuditEntry
from daemon.core.phase import Observation, PhaseRun
from daemon.errors import Conflict, Refused
from regulator.alarm import Finding
from regulator.laws.load import Basis, LoadTarget
from regulator.settings import DAY, Measure

ProgrammeStanding = Literal["none", "running", "paused", "stepped back", "finished"]
PHASE, RAMP = "phase", "ramp"  # subjects in the audit trail, by which a report finds the phases

_STEP_BACK = 0.75  # of the load, where there is no lower one to return to
_A_RISE = 1.05  # times the load before
_SAME_LOAD = 0.1  # what was delivered counts as the last target if it is within this share of it
_RECOVERY_S = 3 * DAY  # for alarms from a higher load to clear, before the lower one is blamed for them
_OVERDUE, _OVERDUE_MARGIN_D = 2.0, 2.0  # times the likely length, and days on top


@dataclass(frozen=True, slots=True)
class PastPhase:
    phase: Phase
    began_at: float
    ended_at: float
    outcome: Literal["completed", "skipped"]


@dataclass(frozen=True, slots=True)
class StepBack:
    at: float
    target: Measure
    why: str


@dataclass(slots=True)
class Programme:
    past: list[PastPhase] = field(default_factory=list)
    run: PhaseRun | None = None
    coming: list[Phase] = field(default_factory=list)
    paused: bool = False
    step_back: StepBack | None = None
    unfit: str | None = None  # why the phases cannot be run under the present config
    finished_at: float | None = None

    @property
    def standing(self) -> ProgrammeStanding:
        if self.run is None and not self.coming:
            return "none" if self.finished_at is None else "finished"
        return "stepped back" if self.step_back else "paused" if self.paused else "running"

    @property
    def remaining(self) -> list[Phase]:
        return [self.run.phase, *self.coming] if self.run else self.coming

    def not_yet_run(self, phases: Sequence[Phase]) -> list[Phase]:
        ended = {past.phase.name for past in self.past}
        return [phase for phase in phases if phase.name not in ended]

    def aim(self, setup: Setup) -> tuple[str, Measure | None] | None:
        """The law and its target. None leaves in force whatever is."""
        if self.step_back:
            return LOAD_LAW, self.step_back.target
        if self.run is None or self.unfit:
            return None
        return setup.law_of(self.run.phase), self.run.target(setup)

    def waits_for(self) -> str:
        """What keeps the present phase from ending, to follow the words "it waits for"."""
        if self.step_back:
            return f"an operator, because {self.step_back.why}"
        if self.paused or self.run is None:
            return "an operator to " + (f"edit it: {self.unfit}" if self.unfit else "resume it")
        if self.run.held:
            return f"its feed, with its clocks standing still ({self.run.held})"
        return self.run.waits_for() or "the alarms on acids to clear"

    def count(self, seconds: float, volumes: float, seen: Observation) -> list[AuditEntry]:
        """`volumes` of the reactor were fed in the last `seconds`."""
        if (run := self.run) is None:
            return []
        was_ramping = run.ramping
        run.count(seconds, volumes, seen, self.paused)
        return [_automatic(RAMP, new="ended")] if was_ramping and not run.ramping else []

    def update(self, setup: Setup, seen: Observation) -> list[AuditEntry]:
        """Begin a phase, end it or step back from it, whichever is due."""
        if (run := self.run) is None:
            return [] if self.paused or not self.coming else self._next(setup, seen, automatic=True)
        run.close_days(setup, seen)
        if why := self._unbearable(setup, run, seen):
            return self._retreat(setup, run, seen, why)
        if self.paused or seen.held or seen.strained or run.waits_for():
            return []
        self.past.append(PastPhase(run.phase, run.began_at, seen.now, "completed"))
        return self._next(setup, seen, automatic=True)

    def findings(self, now: float) -> Iterator[tuple[str, Finding]]:
        run, back = self.run, self.step_back
        if run and back:
            text = f"Phase {run.phase.name} stepped back to {targets.in_words(back.target)}: {back.why}"
            yield "phase_not_borne", Finding(text)
        elif self.unfit:
            yield "programme_stalled", Finding(f"The programme does not fit the config: {self.unfit}")
        elif run and run.likely_days is not None and not self.paused:
            days = (now - run.began_at) / DAY
            if days > _OVERDUE * run.likely_days + _OVERDUE_MARGIN_D:
                text = f"Phase {run.phase.name} has taken {days:.0f} days, and waits for {self.waits_for()}"
                yield "programme_stalled", Finding(text)
        elif self.finished_at is not None and now < self.finished_at + DAY:
            yield "programme_finished", Finding("The last phase has ended. Its law and target stay in force")

    def edit(self, setup: Setup, phases: Sequence[Phase], seen: Observation) -> list[AuditEntry]:
        """Replace all that has not ended. The present phase goes on, if it is still first and aims alike."""
        old, new, run = self.remaining, self.not_yet_run(phases), self.run
        entries = [AuditEntry("change", "programme", "", _listed(setup, old), _listed(setup, new))]
        self.coming, self.unfit = new, None
        if run and new and _same_aim(run.phase, new[0]):
            run.phase, run.likely_days = self.coming.pop(0), _likely_days(setup, new[0], seen)
            run.judge(setup, seen.book)
            return entries
        self.paused = self.paused and bool(new) and not self.step_back
        entries += self._next(setup, seen) if run or new else []
        self.finished_at = None
        return entries

    def pause(self) -> list[AuditEntry]:
        was, self.paused = self.standing, True
        return [AuditEntry("change", "programme", old=was, new=self.standing)]

    def resume(self, setup: Setup, seen: Observation) -> list[AuditEntry]:
        """A phase that stepped back begins again, with its ramp."""
        entries, self.paused = [AuditEntry("change", "programme", old=self.standing, new="running")], False
        if self.run and self.step_back:
            self.coming.insert(0, self.run.phase)
            entries += self._next(setup, seen)
        return entries

    def skip(self, setup: Setup, name: str, seen: Observation) -> list[AuditEntry]:
        """End the present phase. A name that is not its own, as in a replay, changes nothing."""
        if (run := self.run) is None or run.phase.name != name:
            return []
        outcome: Literal["completed", "skipped"] = "completed" if run.phase.until == "operator" else "skipped"
        self.past.append(PastPhase(run.phase, run.began_at, seen.now, outcome))
        self.paused = False
        return [AuditEntry("change", "programme", new=f"{name} {outcome}"), *self._next(setup, seen)]

    def review(self, setup: Setup, laws: Collection[str]) -> None:
        """After a change of config. Phases that no longer fit are paused until they are edited."""
        try:
            check_phases(setup, self.remaining, laws)
            self.unfit = None
        except Refused as error:
            self.unfit, self.paused = str(error), True

    def _next(self, setup: Setup, seen: Observation, automatic: bool = False) -> list[AuditEntry]:
        old = self._label()
        last = self.step_back.target if self.step_back else self.run.target(setup) if self.run else None
        self.run = self.step_back = None
        if not self.coming:
            self.finished_at = seen.now
            return [AuditEntry("change", PHASE, "The programme has ended", old, None, automatic)]
        phase, self.finished_at = self.coming.pop(0), None
        before = _load_now(setup, seen, _basis(phase), last)
        start = before if phase.load else seen.setpoint
        self.run = PhaseRun(phase, seen.now, start, before, _likely_days(setup, phase, seen))
        return [AuditEntry("change", PHASE, targets.describe(setup, phase), old, phase.name, automatic)]

    def _label(self) -> str | None:
        return self.run.phase.name + ", stepped back" * bool(self.step_back) if self.run else None

    def _unbearable(self, setup: Setup, run: PhaseRun, seen: Observation) -> str | None:
        """A law that searches for the highest load meets these alarms by design, and backs off by itself."""
        law, load = setup.law_of(run.phase), run.phase.load
        if not setup.load_settings or not (self.step_back or law == LOAD_LAW or setup.follows_setpoint(law)):
            return None
        lowered = self.step_back or (load and targets.level(load) < _A_RISE * run.load_before)
        if lowered and seen.now < (self.step_back.at if self.step_back else run.began_at) + _RECOVERY_S:
            run.strained_s = 0.0
        elif seen.soured and not self.step_back:
            return "the reactor soured until the feed tripped"
        patience_s = setup.config.programme.step_back_after
        return "acids kept building up" if run.strained_s >= patience_s and not seen.soured else None

    def _retreat(self, setup: Setup, run: PhaseRun, seen: Observation, why: str) -> list[AuditEntry]:
        basis, target = _basis(run.phase), self.step_back.target if self.step_back else run.target(setup)
        if target and (self.step_back or run.phase.load):
            failed = targets.level(LoadTarget.of(target))
        else:
            fed = max((day.feed for day in run.days[-2:]), default=0.0)
            failed = targets.load_of(setup, seen.book, fed, basis) or run.load_before
        lower = run.load_before if 0 < _A_RISE * run.load_before < failed else _STEP_BACK * failed
        if not (self.step_back or run.phase.load) and seen.asked is not None:
            # A law that follows a set-point may have cut the feed further than that already.
            cut = targets.volumes_per_day(setup, max(seen.asked, setup.keep_alive_feed))
            lower = min(lower, targets.load_of(setup, seen.book, cut, basis))
        old, self.paused, run.strained_s = self._label(), True, 0.0
        self.step_back = StepBack(seen.now, targets.at_level(basis, lower), why)
        text = f"load at {targets.in_words(self.step_back.target)}, because {why}"
        return [_automatic(PHASE, text, old, self._label())]


def check_phases(setup: Setup, phases: Sequence[Phase], laws: Collection[str]) -> None:
    """Raise Refused, naming the phase, unless each can be run with these laws."""
    for phase in phases:
        setup.check_phase(phase, key := f"phase {phase.name}")
        if (law := setup.law_of(phase)) not in laws:
            raise Conflict(f"{key}: {law} cannot work with this config; `digesterd design` says why")


def _basis(phase: Phase) -> Basis:
    return phase.load.basis if phase.load else "COD"


def _load_now(setup: Setup, seen: Observation, basis: Basis, last: Measure | None) -> float:
    """As a level. It is the last target, if that is about what the reactor gets."""
    delivered = targets.load_of(setup, seen.book, targets.volumes_per_day(setup, seen.feed), basis)
    try:
        aimed = last and LoadTarget.of(last)
    except ValueError:
        return delivered
    if aimed and aimed.basis == basis and abs(delivered / targets.level(aimed) - 1) < _SAME_LOAD:
        return targets.level(aimed)
    return delivered


def _likely_days(setup: Setup, phase: Phase, seen: Observation) -> float | None:
    return planning.plan(setup, seen.book, [phase], seen.feed)[0].days


def _same_aim(one: Phase, other: Phase) -> bool:
    return all(getattr(one, key) == getattr(other, key) for key in ("name", "law", "target", "ramp"))


def _listed(setup: Setup, phases: Sequence[Phase]) -> str:
    return "; ".join(f"{phase.name} ({targets.describe(setup, phase)})" for phase in phases) or "none"


def _automatic(subject: str, text: str = "", old: str | None = None, new: str | None = None) -> AuditEntry:
    return AuditEntry("change", subject, text, old, new, automatic=True)
