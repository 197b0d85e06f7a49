"""Codes with which a signed-in person signs a phone in. They are kept in memory only."""

import secrets
import time
from collections.abc import Callable
from typing import NamedTuple

from daemon.service.tokens import Role, Token

LIFE_S = 120


class Invitation(NamedTuple):
    shown_by: Token
    role: Role
    ends_at: float


class SignInCodes:
    """A person has one code at a time, and it works once."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._open: dict[str, Invitation] = {}

    def issue(self, shown_by: Token, role: Role) -> str:
        code = f"code_{secrets.token_urlsafe(16)}"
        self._open = {c: each for c, each in self._open.items() if each.shown_by.name != shown_by.name}
        self._open[code] = Invitation(shown_by, role, self._clock() + LIFE_S)
        return code

    def find(self, code: str) -> Invitation | None:
        invitation = self._open.get(code)
        return invitation if invitation and self._clock() < invitation.ends_at else None

    def use(self, code: str) -> Invitation | None:
        invitation = self.find(code)
        self._open.pop(code, None)
        return invitation
