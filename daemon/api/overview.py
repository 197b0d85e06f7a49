"""Routes that say how the plant is, what kind of plant it is, and who is asking."""

import re
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from daemon.api.browsers import cookie_name
from daemon.api.context import Plant
from daemon.api.gate import bearer
from daemon.api.status import Status
from daemon.core import guarding
from daemon.release import VERSION
from daemon.service.tokens import Caller
from regulator import process
from regulator.settings import DAY

router = APIRouter(tags=["Overview"])
_SIGNED_IN_S = round(30 * DAY)
_CookiePath = Annotated[
    str,
    Query(
        pattern=r"^/[A-Za-z0-9_.~%/-]*$",
        max_length=200,
        description="Under which a proxy serves the console.",
    ),
]


class Quantity(BaseModel):
    key: str = Field(description="Its name in trends.")
    label: str
    unit: str
    units: dict[str, float] = Field(
        description="Every unit that it may be given in, with its size in `unit`."
    )

    @staticmethod
    def of(q: process.Quantity) -> "Quantity":
        return Quantity(key=q.key, label=q.label, unit=q.unit, units={q.unit: 1.0, **q.units})


class Sensor(BaseModel):
    label: str
    unit: str
    alarm: tuple[float, float] | None
    trip: tuple[float, float] | None


class Process(BaseModel):
    """It changes only when the daemon restarts."""

    version: str
    process: str
    timezone: str
    volume_l: float
    controlled: Quantity
    feed: Quantity | None = Field(description="Null for a process that is only watched.")
    ml_min_per_feed: float = Field(description="The pump flow for a feed of 1 in the process's own unit.")
    min_feed_ml_min: float
    max_feed_ml_min: float
    setpoint_range: tuple[float, float] | None
    takes_batches: bool
    signals: dict[str, Sensor]
    analytes: dict[str, Quantity] = Field(description="The first is the default.")
    laws: list[str] = Field(description="Those that can work with this config.")
    guards: list[str] = Field(description="Those that can be bypassed.")


@router.get("/status")
async def status(plant: Plant) -> Status:
    """What the reactor and the pump are doing, and what needs attention."""
    return await plant.status.get()


@router.get("/process")
async def describe_process(plant: Plant) -> Process:
    """Labels, units, limits and choices."""
    setup, kind, context = plant.setup, plant.setup.process, plant.setup.context
    state = plant.service.recorder.core.state
    return Process(
        version=VERSION,
        process=setup.config.reactor.process,
        timezone=setup.config.reactor.timezone,
        volume_l=context.volume_l,
        controlled=Quantity.of(kind.controlled),
        feed=Quantity.of(kind.feed) if kind.feed else None,
        ml_min_per_feed=setup.ml_min_per_feed,
        min_feed_ml_min=context.min_feed * setup.ml_min_per_feed,
        max_feed_ml_min=context.max_feed * setup.ml_min_per_feed,
        setpoint_range=kind.setpoint_range(context) if kind.setpoint_range and context.has_setpoint else None,
        takes_batches=kind.feed_strength is not None,
        signals={
            n: Sensor(label=s.label, unit=s.unit, alarm=s.alarm, trip=s.trip_for(state.signals[n].first))
            for n, s in setup.signals.items()
        },
        analytes={name: Quantity.of(quantity) for name, quantity in kind.analytes.items()},
        laws=list(state.configured.tuned),
        guards=guarding.bypassable(setup),
    )


@router.get("/session")
async def who_am_i(request: Request) -> Caller:
    """The name and role of the caller's token."""
    caller: Caller = request.scope["caller"]
    return caller


@router.post("/session")
async def sign_in(request: Request, response: Response, path: _CookiePath = "/") -> Caller:
    """Have the browser keep the bearer token, in a cookie that scripts cannot read."""
    if secret := bearer(request):
        secure = request.scope["scheme"] == "https" or request.headers.get("origin", "").startswith("https:")
        name = cookie_name(secret)
        response.set_cookie(
            name, secret, _SIGNED_IN_S, path=path, secure=secure, httponly=True, samesite="strict"
        )
        _forget(request, response, path, but=name)
    return await who_am_i(request)


@router.delete("/session", status_code=204)
async def sign_out(request: Request, response: Response, path: _CookiePath = "/") -> None:
    """Have the browser forget it."""
    _forget(request, response, path)


def _forget(request: Request, response: Response, path: str, but: str = "") -> None:
    for name in request.scope.get("signed_in", {}).keys() - {but}:
        if re.fullmatch(r"\w+", name, re.ASCII):
            for each in {path, "/"}:
                response.delete_cookie(name, each)
