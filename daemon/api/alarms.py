"""Routes for answering alarms and bypassing guards. The alarms themselves are in the status."""

from fastapi import APIRouter
from pydantic import Field

from daemon.api.context import ApiContext, Effect, Operator, Plant
from daemon.api.fields import Body, FilledText
from daemon.core import events as e
from regulator.settings import HOUR

router = APIRouter(tags=["Alarms"])


class Shelf(Body):
    hours: float = Field(strict=True, gt=0, le=7 * 24, examples=[8])
    reason: FilledText


class Bypass(Body):
    hours: float = Field(strict=True, gt=0, le=24, examples=[0.5])
    reason: FilledText


async def _for_a_time(
    plant: ApiContext,
    actor: str,
    action: type[e.AlarmShelved | e.GuardBypassed],
    name: str,
    hours: float = 0.0,
    reason: str = "",
) -> Effect:
    """With no hours, it ends the shelving or the bypass."""
    return Effect.of(
        await plant.service.order(actor, lambda at, by: action(at, by, name, at + hours * HOUR, reason))
    )


@router.post("/alarms/{name}/acknowledge")
async def acknowledge(name: str, plant: Plant, actor: Operator) -> Effect:
    """Say that it has been seen. This does not reset a trip."""
    return Effect.of(await plant.service.order(actor, e.AlarmAcknowledged, name))


@router.post("/alarms/{name}/reset")
async def reset(name: str, plant: Plant, actor: Operator) -> Effect:
    """Reset a trip whose cause has gone. The feed then ramps up in the mode that it was in."""
    return Effect.of(await plant.service.order(actor, e.TripReset, name))


@router.post("/alarms/{name}/shelve")
async def shelve(name: str, body: Shelf, plant: Plant, actor: Operator) -> Effect:
    """Silence it for a time. Its guard stays at work."""
    return await _for_a_time(plant, actor, e.AlarmShelved, name, body.hours, body.reason)


@router.post("/alarms/{name}/unshelve")
async def unshelve(name: str, plant: Plant, actor: Operator) -> Effect:
    """Take it off the shelf early."""
    return await _for_a_time(plant, actor, e.AlarmShelved, name)


@router.put("/bypasses/{guard}")
async def bypass(guard: str, body: Bypass, plant: Plant, actor: Operator) -> Effect:
    """Switch a guard off for a time, as when a probe is calibrated."""
    return await _for_a_time(plant, actor, e.GuardBypassed, guard, body.hours, body.reason)


@router.post("/signals/{name}/recalibrated")
async def recalibrated(name: str, plant: Plant, actor: Operator) -> Effect:
    """Say that a sensor has a new zero. Only this makes the guards forget a fall that they saw in it."""
    return Effect.of(await plant.service.order(actor, e.Recalibrated, name))


@router.delete("/bypasses/{guard}")
async def end_bypass(guard: str, plant: Plant, actor: Operator) -> Effect:
    """Switch it on again early."""
    return await _for_a_time(plant, actor, e.GuardBypassed, guard)
