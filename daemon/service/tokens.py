"""Access tokens. Only their hashes are kept, in a file that the daemon rereads when it changes."""

import hashlib
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, get_args

from pydantic import BaseModel, ValidationError

from daemon.errors import Refused
from daemon.service.state_files import write_whole
from daemon.statedir import exclusively

Role = Literal["viewer", "technician", "operator"]  # each may do all that those before it may
ROLES: tuple[Role, ...] = get_args(Role)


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


class _File(BaseModel):
    format: Literal[1] = 1
    tokens: list[Token] = []


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Tokens:
    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / "tokens.json"
        self._seen: tuple[int, int, int] | None = None
        self._callers: dict[str, Caller] = {}

    def all(self) -> list[Token]:
        try:
            return _File.model_validate_json(self._path.read_bytes()).tokens
        except FileNotFoundError:
            return []
        except OSError as error:
            raise Refused(f"cannot read {self._path}: {error.strerror}") from None
        except ValidationError:
            raise Refused(
                f"{self._path} is damaged: restore it, or move it away and make new tokens"
            ) from None

    def caller(self, secret: str) -> Caller | None:
        """Whose token this is. A file that cannot be read lets nobody in."""
        try:
            stat = self._path.stat()
            if self._seen != (stamp := (stat.st_ino, stat.st_size, stat.st_ctime_ns)):
                self._callers = {t.sha256: Caller(t.name, t.role) for t in self.all() if not t.revoked_at}
                self._seen = stamp
        except (OSError, Refused):
            return None
        return self._callers.get(_hash(secret))

    def create(self, name: str, role: Role, by: str) -> str:
        if not re.fullmatch(r"\w[\w .@-]{0,39}", name):
            raise Refused("a token's name has up to 40 letters, digits, spaces and the marks . @ - _")
        secret = f"dgd_{secrets.token_urlsafe(32)}"
        with self._editing() as tokens:
            if any(token.name == name and not token.revoked_at for token in tokens):
                raise Refused(f"there is already a token named {name}; revoke it first")
            now = datetime.now(UTC)
            tokens.append(Token(name=name, role=role, sha256=_hash(secret), created_at=now, created_by=by))
        return secret

    def revoke(self, name: str, by: str) -> None:
        with self._editing() as tokens:
            token = next((token for token in tokens if token.name == name and not token.revoked_at), None)
            if token is None:
                raise Refused(f"there is no valid token named {name!r}")
            token.revoked_at, token.revoked_by = datetime.now(UTC), by

    @contextmanager
    def _editing(self) -> Iterator[list[Token]]:
        with exclusively(self._path.parent, "tokens.lock", wait=True):
            tokens = self.all()
            yield tokens
            write_whole(self._path, _File(tokens=tokens).model_dump_json(indent=2))
