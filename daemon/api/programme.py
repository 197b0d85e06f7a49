"""Routes by which a programme of phases is checked, set, paused and moved on."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from daemon.api.context import Effect, Operator, Plant
from daemon.api.fields import Body, Name
from daemon.config.programme import Phase, Phases
from daemon.core import actions, planning, targets
from daemon.core import events as e
from daemon.core.core import Core
from daemon.core.programme import ProgrammeStanding
from regulator.settings import DAY

router = APIRouter(tags=["Programme"])


class NewProgramme(Body):
    phases: Phases = Field(
        description="As [[programme.phases]] in a config. Those that have already ended are passed over.",
        examples=[[{"name": "Load 1", "target": "4 g COD/L/d", "ramp": "2d", "until": "steady"}]],
    )


class Skip(Body):
    phase: Name = Field(description="The present phase's name, so that a repeated request skips only one.")


class PlannedPhase(BaseModel):
    phase: Phase
    description: str
    dilution_per_day: float = Field(description="After the ramp, with the present batch.")
    days: float | None = Field(description="Its likely length; null if an operator ends it.")
    feed_l: float | None = Field(description="The feed that it is likely to take.")
    rough: bool = Field(description="The reactor decides its feed, so these figures are a guess.")
    warnings: list[str]


class ProgrammePlan(BaseModel):
    phases: list[PlannedPhase] = Field(description="The present phase, whole, and the coming ones.")
    days: float = Field(description="Without the phases that an operator ends.")
    feed_l: float
    already_run: list[str] = Field(description="Phases that are passed over, because they have ended.")

    @staticmethod
    def of(core: Core, phases: Sequence[Phase]) -> "ProgrammePlan":
        state = core.state
        to_run = state.programme.not_yet_run(phases)
        plans = planning.plan(core.setup, state.book, to_run, state.decision.feed or state.usual.feed)
        return ProgrammePlan(
            phases=[
                PlannedPhase(phase=phase, **vars(plan)) for phase, plan in zip(to_run, plans, strict=True)
            ],
            days=sum(plan.days or 0.0 for plan in plans),
            feed_l=sum(plan.feed_l or 0.0 for plan in plans),
            already_run=[phase.name for phase in phases if phase not in to_run],
        )


class EndedPhase(BaseModel):
    phase: Phase
    description: str
    began_at: datetime
    ended_at: datetime
    outcome: Literal["completed", "skipped"]


class PresentPhase(BaseModel):
    name: str
    began_at: datetime
    target: str | None = Field(description="The one in force: on the ramp, or after a step back.")
    days: float = Field(description="That count towards `duration`.")
    retentions: float = Field(description="Reactor volumes that were fed since the ramp.")
    waits_for: str


class ProgrammeState(BaseModel):
    standing: ProgrammeStanding
    ended: list[EndedPhase]
    present: PresentPhase | None
    plan: ProgrammePlan


def _state(core: Core) -> ProgrammeState:
    setup, programme, target = core.setup, core.state.programme, core.state.orders.target

    def time(at: float) -> datetime:
        return datetime.fromtimestamp(at, setup.zone)

    ended = [
        EndedPhase(
            phase=past.phase,
            description=targets.describe(setup, past.phase),
            began_at=time(past.began_at),
            ended_at=time(past.ended_at),
            outcome=past.outcome,
        )
        for past in programme.past
    ]
    present = None
    if run := programme.run:
        target = target or (None if run.phase.load else run.target(setup))
        present = PresentPhase(
            name=run.phase.name,
            began_at=time(run.began_at),
            target=target and setup.units.text(targets.in_words(target)),
            days=run.run_s / DAY,
            retentions=run.retentions,
            waits_for=programme.waits_for(),
        )
    plan = ProgrammePlan.of(core, programme.remaining)
    return ProgrammeState(standing=programme.standing, ended=ended, present=present, plan=plan)


@router.get("/programme")
async def read_programme(plant: Plant) -> ProgrammeState:
    """The phases that have ended, the present one with its progress, and the plan for the rest."""
    return await plant.service.inspect(_state)


@router.post("/programme/check")
async def check_programme(body: NewProgramme, plant: Plant, actor: Operator) -> ProgrammePlan:
    """Refuse it as `PUT /programme` would, or give its likely length and feed. Nothing is changed."""

    def check(core: Core) -> ProgrammePlan:
        actions.check(core.setup, core.state, e.ProgrammeSet(core.now, actor, body.phases))
        return ProgrammePlan.of(core, body.phases)

    return await plant.service.inspect(check)


@router.put("/programme")
async def set_programme(body: NewProgramme, plant: Plant, actor: Operator) -> Effect:
    """Start a programme, or replace what is left of one. No phases end it, with its last target in force.

    The present phase goes on if it is still the first and keeps its name, law, target and ramp.
    """
    return Effect.of(await plant.service.order(actor, e.ProgrammeSet, body.phases))


@router.post("/programme/pause")
async def pause_programme(plant: Plant, actor: Operator) -> Effect:
    """Feeding goes on at the present target, but the phase neither ramps nor ends."""
    return Effect.of(await plant.service.order(actor, e.ProgrammePaused, True))


@router.post("/programme/resume")
async def resume_programme(plant: Plant, actor: Operator) -> Effect:
    """A phase that has stepped back is tried again from its beginning."""
    return Effect.of(await plant.service.order(actor, e.ProgrammePaused, False))


@router.post("/programme/skip")
async def skip_phase(body: Skip, plant: Plant, actor: Operator) -> Effect:
    """End the present phase now, and begin the next."""
    return Effect.of(await plant.service.order(actor, e.PhaseSkipped, body.phase))
