"""The daemon as a process: start every part, and on the way out leave the pump off whatever happened."""

import asyncio
import logging
import socket
import ssl
import sys
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass

import aiomqtt
import uvicorn

from daemon.api.app import create_app
from daemon.api.status import StatusCache
from daemon.config.service import Listener, ServiceConfig
from daemon.core.events import Entry
from daemon.errors import Refused
from daemon.hardware.assemble import assemble
from daemon.service import systemd
from daemon.service.notifier import Notifier
from daemon.service.recorder import Recorder
from daemon.service.service import Service
from daemon.service.statedir import exclusively
from daemon.service.tokens import Tokens
from drivers.mqtt import Broker

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Running:
    service: Service
    status: StatusCache
    url: str


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are the daemon's business: the pump must stop before anything else does."""
        yield

    async def serve_until_cancelled(self, port: socket.socket) -> None:
        """Requests that are under way get to finish."""
        serving = asyncio.create_task(self.serve([port]))
        try:
            await asyncio.shield(serving)
        finally:
            self.should_exit = True
            await serving


def _listen(listener: Listener) -> socket.socket:
    if listener.tls_cert:
        try:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(listener.tls_cert, listener.tls_key, password="")
        except OSError as error:
            raise Refused(f"service.tls_cert: cannot load the certificate and its key: {error}") from None
    family = socket.AF_INET6 if ":" in listener.host else socket.AF_INET
    try:
        server = socket.create_server((listener.host, listener.port), family=family, backlog=512)
    except (OSError, TypeError) as error:
        raise Refused(f"service: cannot listen on {listener.host}:{listener.port}: {error}") from None
    server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return server


def _log_entry(entry: Entry) -> None:
    raised = entry.kind == "alarm" and entry.new == "unacknowledged"
    change = f"{entry.old} -> {entry.new}" if entry.old else entry.new
    line = ": ".join(filter(None, (entry.kind, entry.subject, change, entry.text)))
    # People's text must not be able to pose as further log lines.
    log.log(logging.WARNING if raised else logging.INFO, "%s", " ".join(line.split()))


async def _publish_status(config: ServiceConfig, status: StatusCache) -> None:
    table = config.mqtt
    password = table.password and table.password.get_secret_value()
    broker = Broker(table.host, table.port, table.username, password or None, table.tls)
    while config.telemetry.topic:
        with suppress(aiomqtt.MqttError):
            async with broker.client() as client:
                while True:
                    await client.publish(config.telemetry.topic, (await status.get()).model_dump_json())
                    await asyncio.sleep(config.telemetry.every)
        await asyncio.sleep(min(config.telemetry.every, 5))


async def _progress(service: Service) -> str | None:
    """It has to get through the control thread, so a hang there stops the watchdog's food at once."""
    decision = await service.inspect(lambda core: core.state.decision)
    return None if service.stalled else f"{service.feed_ml_min:.3f} mL/min ({decision.reason})"


def _start_notifying(service: Service, notifier: Notifier, tasks: asyncio.TaskGroup) -> asyncio.Task[None]:
    service.listeners.append(notifier.hear)
    service.troubles["notification"] = notifier.trouble
    # What nobody had acknowledged may not have gone out before the restart.
    for name, alarm in service.recorder.unacknowledged():
        notifier.hear(Entry("alarm", name, alarm, new="unacknowledged", automatic=True))
    return tasks.create_task(notifier.serve())


@asynccontextmanager
async def running(config: ServiceConfig, need_tokens: bool = True) -> AsyncIterator[Running]:
    """The whole daemon, for the length of the block. If any part of it fails, the block is cancelled."""
    listener = config.service
    notifier = Notifier(config.notify, config.reactor.name) if config.notify.urls else None
    with exclusively(listener.state_dir), _listen(listener) as port:
        recorder = Recorder(config)
        hardware = assemble(config, listener.state_dir)
        service = Service(config, recorder, hardware)
        service.listeners.append(_log_entry)
        status = StatusCache(service)
        server = _Server(
            uvicorn.Config(
                create_app(service, status, Tokens(listener.state_dir) if need_tokens else None),
                lifespan="off",
                ws="none",
                log_config=None,
                access_log=False,
                server_header=False,
                proxy_headers=False,
                limit_concurrency=500,
                timeout_graceful_shutdown=2,
                ssl_certfile=listener.tls_cert,
                ssl_keyfile=listener.tls_key,
            )
        )
        host = f"[{listener.host}]" if ":" in listener.host else listener.host
        url = f"{'https' if listener.tls_cert else 'http'}://{host}:{port.getsockname()[1]}"
        # The control thread must not queue long behind the threads that serve exports and charts.
        sys.setswitchinterval(0.001)
        try:
            async with asyncio.TaskGroup() as tasks:
                jobs = [_start_notifying(service, notifier, tasks)] if notifier else []
                jobs += map(tasks.create_task, (service.run(), *(d.serve() for d in hardware.devices)))
                await service.started.wait()
                jobs.append(tasks.create_task(_publish_status(config, status)))
                jobs.append(tasks.create_task(systemd.feed_watchdog(lambda: _progress(service))))
                jobs.append(tasks.create_task(server.serve_until_cancelled(port)))
                log.info("%s is running at %s", config.reactor.name, url)
                systemd.notify("READY=1")
                try:
                    yield Running(service, status, url)
                finally:
                    systemd.notify("STOPPING=1")
                    for job in jobs:
                        job.cancel()
        except* Refused as refusals:
            raise refusals.exceptions[0] from None
        finally:
            await service.close()


async def serve(config: ServiceConfig) -> None:
    """Until cancelled."""
    nobody = not any(token.revoked_at is None for token in Tokens(config.service.state_dir).all())
    async with running(config):
        if not config.guards.enabled:
            log.warning("guards.enabled is false: nothing but the feed limits protects the reactor")
        if nobody:
            log.warning("nobody can sign in yet: see `digesterd token create --help`")
        await asyncio.Future()
