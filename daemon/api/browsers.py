"""What is special about a browser: its cookie, and telling the console's requests from another site's."""

import hashlib
import re

from starlette.requests import Request

from daemon.service.tokens import Caller, Tokens

_COOKIE = "digesterd_"
_MOST_COOKIES = 50


def cookie_name(secret: str) -> str:
    """Browsers share cookies among a host's ports and paths, so each token has a cookie of its own."""
    return _COOKIE + hashlib.sha256(f"cookie {secret}".encode(errors="replace")).hexdigest()[:12]


def signed_in(request: Request, tokens: Tokens | None) -> dict[str, Caller]:
    """By name, the cookies that hold one of this daemon's tokens."""
    ours = [(name, secret) for name, secret in request.cookies.items() if name.startswith(_COOKIE)]
    return {name: who for name, secret in ours[:_MOST_COOKIES] if tokens and (who := tokens.caller(secret))}


def from_another_site(request: Request) -> str | None:
    """The cause, if it may be. Another site's page cannot set the headers that show a request to be ours."""
    headers = request.headers
    if (
        "origin" not in headers
        or "x-requested-with" in headers
        or headers.get("sec-fetch-site") == "same-origin"
    ):
        return None
    origin = headers["origin"]
    forwarded = headers.get("x-forwarded-host", "").partition(",")[0].strip()
    port = headers.get("x-forwarded-port")
    hosts = [headers.get("host", ""), forwarded]
    hosts += [f"{host}:{port}" for host in hosts if port]
    if _plain(origin.partition("://")[2]) in {_plain(host) for host in hosts if host}:
        return None
    return (
        f"the Origin header is {origin!r:.100} and the Host header is {hosts[0]!r:.100}. "
        "Behind a proxy, have it pass on Host or X-Forwarded-Host with the port"
    )


def _plain(host: str) -> str:
    return re.sub(r":(80|443)$", "", host.lower())
