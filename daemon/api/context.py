"""What routes are handed: the running plant, and the name of a caller who has the role that they need."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from pydantic import BaseModel

from daemon.api.last_stop import HEADER, LastStop
from daemon.api.status_cache import StatusCache
from daemon.config.setup import Setup
from daemon.journal.reader import Reader, read_journal
from daemon.service.service import Receipt, Service
from daemon.service.sign_in_codes import SignInCodes
from daemon.service.tokens import Caller, Role, Tokens


@dataclass(frozen=True)
class ApiContext:
    service: Service
    status: StatusCache
    tokens: Tokens | None  # the demo has none
    codes: SignInCodes = field(default_factory=SignInCodes)
    last_stop: LastStop = field(default_factory=LastStop)

    @property
    def setup(self) -> Setup:
        return self.service.recorder.core.setup

    def journal(self) -> AbstractContextManager[Reader]:
        """It blocks, so only a plain `def` route may use it: those run off the event loop."""
        return read_journal(self.service.config.service.state_dir)

    def time(self, at: float) -> datetime:
        return datetime.fromtimestamp(at, self.setup.zone)


class Effect(BaseModel):
    """The change is on disk, and the pump has been told."""

    feed_before_ml_min: float
    feed_after_ml_min: float

    @staticmethod
    def of(receipt: Receipt[object]) -> "Effect":
        return Effect(
            feed_before_ml_min=receipt.feed_before_ml_min, feed_after_ml_min=receipt.feed_after_ml_min
        )


async def _context(request: Request) -> ApiContext:
    context: ApiContext = request.app.state.context
    return context


def name_of(request: Request, role: Role) -> str:
    """The caller's name, provided that they have this role or a higher one."""
    caller: Caller = request.scope["caller"]
    if not caller.may(role):
        raise HTTPException(403, f"this needs the {role} role, and this token's role is {caller.role}")
    if role == "operator":
        request.app.state.context.last_stop.check(request.headers.get(HEADER))
    return caller.name


def _having(role: Role) -> Callable[[Request], Awaitable[str]]:
    async def name(request: Request) -> str:
        return name_of(request, role)

    return name


Plant = Annotated[ApiContext, Depends(_context)]
Technician = Annotated[str, Depends(_having("technician"))]
Operator = Annotated[str, Depends(_having("operator"))]
