"""The HTTP server: its socket, its TLS and its share of the machine."""

import asyncio
import socket
import ssl
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from ipaddress import ip_address

import uvicorn
from anyio.to_thread import current_default_thread_limiter
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

from daemon.config.service import Listener
from daemon.errors import Refused
from drivers.pump import cause_of

MAX_CONNECTIONS = 400
READER_THREADS = 4


def check_tls(listener: Listener) -> None:
    if listener.tls_cert:
        try:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(listener.tls_cert, listener.tls_key, password="")
        except OSError as error:
            unfit = "both must be in PEM form and belong together, and the key must have no password"
            cause = unfit if isinstance(error, ssl.SSLError) else cause_of(error)
            raise Refused(f"service.tls_cert: cannot load the certificate and its key: {cause}") from None


def listen(listener: Listener) -> socket.socket:
    check_tls(listener)
    family = socket.AF_INET6 if ":" in listener.host else socket.AF_INET
    try:
        port = socket.create_server((listener.host, listener.port), family=family)
    except (OSError, TypeError) as error:  # the second is from a malformed host name
        cause = cause_of(error).partition(" (while attempting")[0]
        raise Refused(f"service: cannot listen on {listener.host}:{listener.port}: {cause}") from None
    port.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return port


def is_loopback(port: socket.socket) -> bool:
    return ip_address(port.getsockname()[0]).is_loopback


def url_of(listener: Listener, port: socket.socket) -> str:
    host = f"[{listener.host}]" if ":" in listener.host else listener.host
    return f"{'https' if listener.tls_cert else 'http'}://{host}:{port.getsockname()[1]}"


class _HttpConnection(H11Protocol):
    """At the limit the oldest idle one makes way, so silent clients cannot shut out a stop."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.opened = time.monotonic()
        if len(self.connections) > MAX_CONNECTIONS:
            ours = (each for each in self.connections if isinstance(each, _HttpConnection))
            idle = (each for each in ours if each.cycle is None or each.cycle.response_complete)
            oldest = min(idle, key=lambda each: each.opened)
            self.connections.discard(oldest)
            oldest.transport.abort()


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are the daemon's business: the pump must stop before anything else does."""
        yield


async def serve(app: ASGIApp, listener: Listener, port: socket.socket) -> None:
    """Until cancelled. Requests that are then under way get to finish."""
    # The control thread takes turns with the threads that serve exports and charts: keep turns few and short.
    sys.setswitchinterval(0.001)
    current_default_thread_limiter().total_tokens = READER_THREADS
    config = uvicorn.Config(
        app,
        http=_HttpConnection,
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        backlog=MAX_CONNECTIONS,
        timeout_graceful_shutdown=2,
        ssl_certfile=listener.tls_cert,
        ssl_keyfile=listener.tls_key,
    )
    server = _Server(config)
    serving = asyncio.create_task(server.serve([port]))
    try:
        await asyncio.shield(serving)
    finally:
        server.should_exit = True
        await serving
