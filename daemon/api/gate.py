"""What every request passes before it reaches a route: origin, token, rate and size."""

import asyncio
import re

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daemon.api import last_stop, rates
from daemon.api.browsers import from_another_site, signed_in
from daemon.api.problems import problem
from daemon.service.sign_in_codes import SignInCodes
from daemon.service.tokens import Caller, Tokens

MAX_BODY_BYTES = 64 * 1024
MAX_UPLOAD_BYTES = 10 * 1024 * 1024
_UPLOAD, _STOP, _SESSION, _OPEN = "/api/v1/imports", "/api/v1/stop", "/api/v1/session", "/healthz"
_OWN_PREFIXES = ("/api", "/console", "/docs")
_PAGES = ("/", "/docs")
_BODY_TIMEOUT_S = 30
_READING = ("GET", "HEAD")
_LOOPBACK = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:[0-9]+)?", re.IGNORECASE)
_DEMO_USER = Caller("demo", "operator")
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def bearer(request: Request) -> str | None:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    return (secret.strip() or None) if scheme.lower() == "bearer" else None


def _without_prefix(scope: Scope) -> Scope:
    """A proxy that serves the daemon under /r1/ may pass that on, if it says so in X-Forwarded-Prefix."""
    prefix = Request(scope).headers.get("x-forwarded-prefix", "").rstrip("/")
    if not prefix or not f"{scope['path']}/".startswith(f"{prefix}/") or prefix in _OWN_PREFIXES:
        return scope
    return {**scope, "path": scope["path"].removeprefix(prefix) or "/"}


class Gate:
    """Without `tokens`, as in the demo, anyone on this PC is an operator and no other site is heard."""

    def __init__(
        self,
        app: ASGIApp,
        tokens: Tokens | None,
        codes: SignInCodes,
        sign_in: ASGIApp,
        stop: last_stop.LastStop,
    ) -> None:
        self._last_stop, self._codes = stop, codes
        self._app, self._tokens, self._sign_in = app, tokens, sign_in
        self._reads, self._writes = rates.Buckets(rates.READS), rates.Buckets(rates.WRITES)
        self._strangers = rates.Buckets(rates.STRANGERS)
        self._one_at_a_time = asyncio.Lock()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope, own_headers = _without_prefix(scope), _HEADERS | {last_stop.HEADER: self._last_stop.mark}

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in own_headers.items():
                    headers.setdefault(name, value)
            await send(message)

        # One request enters for each turn of the event loop, so that a crowd cannot delay the pump's update.
        async with self._one_at_a_time:
            await asyncio.sleep(0)
        request = Request(scope)
        limit = MAX_UPLOAD_BYTES if scope["path"] == _UPLOAD else MAX_BODY_BYTES
        answer = self._turn_away(request) or _too_long(request, limit) or self._app
        await answer(scope, _limited(receive, limit), send_with_headers)

    def _turn_away(self, request: Request) -> ASGIApp | None:
        path, reading = request.scope["path"], request.method in _READING
        if self._tokens is None:
            if not _LOOPBACK.fullmatch(request.headers.get("host", "")) or from_another_site(request):
                return problem(403, "the demo answers only to localhost, and to no other site's pages")
            caller: Caller | None = _DEMO_USER
        else:
            # Signing in is refused too, so that a proxy's fault shows then, and not at a later stop.
            by_cookie = bearer(request) is None or path == _SESSION
            if not reading and by_cookie and (cause := from_another_site(request)):
                return problem(403, f"a browser may make changes only from the console's own pages: {cause}")
            cookies = request.scope["signed_in"] = signed_in(request, self._tokens)
            secret = bearer(request)
            caller = self._tokens.caller(secret) if secret else next(iter(cookies.values()), None)
            if secret and (request.method, path) == ("POST", _SESSION) and (code := self._codes.find(secret)):
                caller = Caller(code.shown_by.name, code.role)
        if path == _OPEN:
            return None
        if caller is None:
            return self._answer_stranger(request)
        request.scope["caller"] = caller
        buckets = self._reads if reading else self._writes
        return None if path == _STOP or buckets.allow(caller.name) else _too_often(buckets.rate)

    def _answer_stranger(self, request: Request) -> ASGIApp:
        if not self._strangers.allow(request.client.host if request.client else ""):
            return _too_often(rates.STRANGERS)
        if request.scope["path"] in _PAGES and request.method in _READING:
            return self._sign_in
        message = "a valid token is needed: send the header `Authorization: Bearer TOKEN`"
        return problem(401, message, {"WWW-Authenticate": "Bearer"})


def _too_often(rate: rates.Rate) -> ASGIApp:
    return problem(429, f"too many requests: the limit is {rate.per_second:g} a second", {"Retry-After": "1"})


def _size_complaint(limit: int) -> str:
    return f"the body is larger than the limit of {limit // 1024:,} KiB"


def _too_long(request: Request, limit: int) -> ASGIApp | None:
    declared = int(request.headers.get("content-length", 0))
    return problem(413, _size_complaint(limit)) if declared > limit else None


def _limited(receive: Receive, limit: int) -> Receive:
    """For a body that does not declare its length, or that never ends."""
    size, whole = 0, False

    async def counted() -> Message:
        nonlocal size, whole
        try:
            async with asyncio.timeout(None if whole else _BODY_TIMEOUT_S):
                message = await receive()
        except TimeoutError:
            raise HTTPException(408, f"the body stopped coming for {_BODY_TIMEOUT_S} s") from None
        size, whole = size + len(message.get("body", b"")), not message.get("more_body")
        if size > limit:
            raise HTTPException(413, _size_complaint(limit))
        return message

    return counted
