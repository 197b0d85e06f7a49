"""Access tokens. Only their hashes are kept, in a file that the daemon rereads when it changes."""

import hashlib
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal, get_args

from pydantic import BaseModel

from daemon.errors import Conflict, Refused
from daemon.statedir import exclusively, read_whole, write_whole

Role = Literal["viewer", "technician", "operator"]  # each may do all that those before it may
ROLES: tuple[Role, ...] = get_args(Role)
SIGNED_IN_FOR = timedelta(days=30)
_MOST_PHONES = 20  # of one person


@dataclass(frozen=True)
class Caller:
    name: str
    role: Role

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


class Token(BaseModel):
    name: str
    role: Role
    sha256: str  # a token is 256 random bits, so it needs neither salt nor a slow hash
    created_at: datetime
    created_by: str
    revoked_at: datetime | None = None
    revoked_by: str | None = None
    given_by: str | None = None  # for a phone: the name of the token whose code it used

    @property
    def valid(self) -> bool:
        expired = self.given_by and datetime.now(UTC) > self.created_at + SIGNED_IN_FOR
        return not (self.revoked_at or expired)


class _TokenFile(BaseModel):
    format: Literal[1] = 1
    tokens: list[Token] = []


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _find(tokens: list[Token], name: str) -> Token:
    token = next((token for token in tokens if token.name == name and token.valid), None)
    if token is None:
        raise Refused(f"there is no valid token named {name!r}")
    return token


def _add(tokens: list[Token], name: str, role: Role, by: str, given_by: str | None = None) -> str:
    secret, now = f"dgd_{secrets.token_urlsafe(32)}", datetime.now(UTC)
    tokens.append(
        Token(name=name, role=role, sha256=_hash(secret), created_at=now, created_by=by, given_by=given_by)
    )
    return secret


class Tokens:
    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / "tokens.json"
        self._seen: tuple[int, int, int] | None = None
        self._by_hash: dict[str, Token] = {}

    def all(self) -> list[Token]:
        return read_whole(self._path, _TokenFile, "restore it, or move it away and make new tokens").tokens

    def caller(self, secret: str) -> Caller | None:
        """Whose token this is. A file that cannot be read lets nobody in."""
        try:
            stat = self._path.stat()
            if self._seen != (stamp := (stat.st_ino, stat.st_size, stat.st_ctime_ns)):
                self._by_hash = {token.sha256: token for token in self.all()}
                self._seen = stamp
        except (OSError, Refused):
            return None
        token = self._by_hash.get(_hash(secret))
        return Caller(token.name, token.role) if token and token.valid else None

    def named(self, name: str) -> Token:
        return _find(self.all(), name)

    def create(self, name: str, role: Role, by: str) -> str:
        if not re.fullmatch(r"\w[\w .@-]{0,39}", name):
            raise Refused("a token's name has up to 40 letters, digits, spaces and the marks . @ - _")
        with self._editing() as tokens:
            if any(token.name == name and token.valid for token in tokens):
                raise Refused(f"there is already a token named {name}; revoke it first")
            return _add(tokens, name, role, by)

    def create_for_phone(self, giver: Token, role: Role) -> tuple[Caller, str]:
        """It is named after the giver, and ends when theirs is revoked or its time is over."""
        with self._editing() as tokens:
            if giver not in tokens:
                raise Conflict("the token of whoever showed this code has been revoked")
            tokens[:] = [token for token in tokens if token.valid or not token.given_by]
            names = (f"{giver.name} phone {number + 1}" for number in range(_MOST_PHONES))
            name = next((name for name in names if not any(t.name == name and t.valid for t in tokens)), None)
            if name is None:
                raise Conflict(f"{giver.name} has signed in {_MOST_PHONES} phones already; sign one out")
            return Caller(name, role), _add(tokens, name, role, giver.name, given_by=giver.name)

    def revoke(self, name: str, by: str) -> None:
        with self._editing() as tokens:
            for token in (_find(tokens, name), *(t for t in tokens if t.given_by == name and t.valid)):
                token.revoked_at, token.revoked_by = datetime.now(UTC), by

    @contextmanager
    def _editing(self) -> Iterator[list[Token]]:
        with exclusively(self._path.parent, "tokens.lock", wait=True):
            tokens = self.all()
            yield tokens
            write_whole(self._path, _TokenFile(tokens=tokens).model_dump_json(indent=2))
