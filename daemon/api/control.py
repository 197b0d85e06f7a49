"""Routes by which people run the plant."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from daemon.api.context import ApiContext, Effect, Operator, Plant, Technician
from daemon.api.fields import Body, FilledText, Moment, Name, Number, seconds
from daemon.config.control import MAX_SCHEDULE, Mode
from daemon.core import events as e
from daemon.errors import Refused
from regulator.settings import DAY, Measure

router = APIRouter(tags=["Control"])
_BATCH_NOTICE_S = 30 * DAY


class NewMode(Body):
    mode: Mode
    feed_ml_min: Number | None = Field(None, description="For manual mode. Default: the present feed.")


class Setpoint(Body):
    value: Number = Field(examples=[1.5])
    unit: Name = Field(examples=["g/L"])


class ScheduleStep(Setpoint):
    at: Moment


class Schedule(Body):
    steps: list[ScheduleStep] = Field(max_length=MAX_SCHEDULE)


class Laws(Body):
    law: Name = Field(examples=["regulator"])
    shadow: Name | None = Field(None, description="A second law, whose proposal is shown but not used.")


class NewBatch(Body):
    starts_at: Moment | None = Field(None, description="Default: now.")
    value: Annotated[Number, Field(gt=0)] | None = Field(None, description="Its COD, if that is known.")
    unit: Name | None = None


class Chore(Body):
    chore: e.Chore
    volume_l: Number | None = Field(None, description="What the tank now holds, if it is not full.")


class Note(Body):
    text: FilledText


@router.post("/stop")
async def stop(plant: Plant, actor: Technician) -> Effect:
    """Stop the feed at once. It stays stopped, across restarts too, until an operator sets another mode."""
    _note_stop(plant, actor)
    try:
        return Effect.of(await plant.service.stop_feed(actor))
    finally:  # a status that was read meanwhile did not show the stop yet
        _note_stop(plant, actor)


def _note_stop(plant: ApiContext, actor: str) -> None:
    plant.last_stop.note(f"{actor} stopped the feed at {plant.time(plant.service.now()):%H:%M}")


@router.put("/mode")
async def set_mode(body: NewMode, plant: Plant, actor: Operator) -> Effect:
    """The guards hold in manual mode too."""
    if body.feed_ml_min is not None and body.mode != "manual":
        raise Refused("feed_ml_min: goes only with manual mode")
    if body.mode == "stopped":
        return await stop(plant, actor)
    if body.feed_ml_min == 0:
        _note_stop(plant, actor)
    feed = None if body.feed_ml_min is None else body.feed_ml_min / plant.setup.ml_min_per_feed
    return Effect.of(await plant.service.order(actor, e.ModeSet, body.mode, feed))


@router.put("/setpoint")
async def set_setpoint(body: Setpoint, plant: Plant, actor: Operator) -> Effect:
    """It must lie in the range over which the gains were verified."""
    level = plant.setup.setpoint(Measure(body.value, body.unit), "value")
    return Effect.of(await plant.service.order(actor, e.SetpointSet, level))


@router.put("/schedule")
async def set_schedule(body: Schedule, plant: Plant, actor: Operator) -> Effect:
    """Replace all the coming set-points."""
    steps: dict[float, float] = {}
    for number, step in enumerate(body.steps):
        at = seconds(step.at, plant.setup.zone, f"steps.{number}.at")
        if at <= plant.service.now() or at in steps:
            raise Refused(f"steps.{number}.at: must be in the future, and differ from every other step's")
        steps[at] = plant.setup.setpoint(Measure(step.value, step.unit), f"steps.{number}.value")
    return Effect.of(await plant.service.order(actor, e.ScheduleSet, tuple(steps.items())))


@router.put("/law")
async def choose_law(body: Laws, plant: Plant, actor: Operator) -> Effect:
    """The new law takes over without a bump."""
    return Effect.of(await plant.service.order(actor, e.LawChosen, body.law, body.shadow))


def _strength(plant: ApiContext, batch: NewBatch) -> float | None:
    quantity = plant.setup.process.analytes.get("influent_cod")
    if batch.value is None or quantity is None:
        return None
    if batch.unit is None:
        raise Refused("unit: is required with a value")
    try:
        strength = quantity.convert(batch.value, batch.unit)
    except ValueError as error:
        raise Refused(f"unit: {error}") from None
    if not 1e-4 * quantity.most <= strength <= quantity.most:
        raise Refused(
            f"value: {batch.value:.12g} {batch.unit:.30} is not a possible feed strength. Check the unit"
        )
    return strength


@router.post("/feed-batches", status_code=201)
async def announce_batch(body: NewBatch, plant: Plant, actor: Operator) -> Effect:
    """Say that the feed has changed, or will. This replaces any batch that has not yet begun."""
    now = plant.service.now()
    at = seconds(body.starts_at, plant.setup.zone, "starts_at") if body.starts_at else now
    if not now - plant.setup.horizon_s <= at <= now + _BATCH_NOTICE_S:
        raise Refused("starts_at: must lie between lab.horizon ago and 30 days ahead")
    return Effect.of(await plant.service.order(actor, e.BatchAnnounced, at, _strength(plant, body)))


@router.post("/chores", status_code=201)
async def record_chore(body: Chore, plant: Plant, actor: Technician) -> Effect:
    """Say that the tubing was replaced, or the feed tank refilled."""
    if body.volume_l is not None and body.chore != "tank":
        raise Refused("volume_l: goes only with the tank")
    return Effect.of(await plant.service.order(actor, e.ChoreDone, body.chore, body.volume_l))


@router.post("/notes", status_code=201)
async def add_note(body: Note, plant: Plant, actor: Technician) -> Effect:
    """Write in the log. Notes show in the audit trail, the trends and the report."""
    return Effect.of(await plant.service.order(actor, e.Noted, body.text))
