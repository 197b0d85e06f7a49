"""The daemon as a process: start every part, and on the way out leave the pump off whatever happened."""

import asyncio
import gc
import logging
import socket
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass
from typing import Any

from daemon.api.app import create_app
from daemon.api.status_cache import StatusCache
from daemon.config.service import ServiceConfig
from daemon.core import wording
from daemon.core.events import AuditEntry
from daemon.errors import Refused
from daemon.hardware.assemble import Hardware, assemble
from daemon.host import telemetry, web
from daemon.host.notifier import Notifier
from daemon.service import systemd
from daemon.service.pacing import LockStep, RealTime
from daemon.service.recorder import Recorder
from daemon.service.service import Service
from daemon.service.tokens import Tokens
from daemon.statedir import exclusively
from regulator.process import Process

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Running:
    service: Service
    status: StatusCache
    url: str


def _log_entry(process: Process, entry: AuditEntry) -> None:
    raised = entry.kind == "alarm" and entry.new == "unacknowledged"
    change = f"{entry.old} -> {entry.new}" if entry.old else entry.new
    line = ": ".join(filter(None, (entry.kind, entry.subject, change, entry.text)))
    if entry.kind == "alarm":
        news = wording.alarm_news(entry) if entry.automatic else entry.text
        line = f"alarm: {wording.alarm_title(process, entry.subject)}: {news}"
    # People's text must not be able to pose as further log lines.
    log.log(logging.WARNING if raised else logging.INFO, "%s", " ".join(line.split()))


def _warn_of_risks(config: ServiceConfig, port: socket.socket, tokens: Tokens) -> None:
    if not config.guards.enabled:
        log.warning("guards.enabled is false: nothing but the feed limits protects the reactor")
    if not (config.service.tls_cert or web.is_loopback(port)):
        log.warning("service.host is open to the network without TLS, so tokens cross it in the clear")
    try:
        if all(token.revoked_at for token in tokens.all()):
            log.warning("nobody can sign in yet: see `digesterd token create --help`")
    except Refused as refusal:  # no reason to leave the reactor unfed
        log.error("nobody can sign in: %s", refusal)


async def _progress(service: Service) -> str | None:
    """It has to get through the control thread, so a hang there stops the watchdog's pings at once."""
    decision = await service.inspect(lambda core: core.state.decision)
    setup = service.recorder.core.setup
    why = wording.explain_feed(setup.process, decision.reason)
    return None if service.stalled else f"{setup.units.flow.amount(service.feed_ml_min)} ({why})"


def _notifying(service: Service, notifier: Notifier) -> Coroutine[Any, Any, None]:
    service.listeners.append(lambda entry: notifier.hear(entry, service.now()))
    service.troubles["notification"] = notifier.trouble
    # What nobody had acknowledged may not have gone out before the restart.
    for alarm in service.recorder.unacknowledged():
        notifier.announce(*alarm)
    return notifier.serve()


@asynccontextmanager
async def _working(service: Service, hardware: Hardware) -> AsyncIterator[asyncio.TaskGroup]:
    """The control loop and the devices. They end with the block, as does any task put in the group."""

    class Finished(Exception):
        """The way to have a task group cancel its tasks."""

    refusal = None
    try:
        async with asyncio.TaskGroup() as tasks:
            for job in (service.run(), *(device.serve() for device in hardware.devices)):
                tasks.create_task(job)
            try:
                yield tasks
            finally:
                service.retire()
                systemd.notify("STOPPING=1")
            raise Finished
    except* Finished:
        pass
    except* Refused as refusals:
        refusal = refusals.exceptions[0]  # before Python 3.11.4, raising it here would put it in a new group
    finally:
        await service.close()
    if refusal:
        raise refusal from None


@asynccontextmanager
async def running(config: ServiceConfig, need_tokens: bool = True) -> AsyncIterator[Running]:
    """The whole daemon, for the length of the block. If any part of it fails, the block is cancelled."""
    listener = config.service
    notifier = Notifier(config.notify, config.reactor) if config.notify.urls else None
    tokens = Tokens(listener.state_dir) if need_tokens else None
    with exclusively(listener.state_dir), web.listen(listener) as port:
        if tokens:
            _warn_of_risks(config, port, tokens)
        elif not web.is_loopback(port):
            raise Refused("service.host: without tokens the daemon listens only on loopback")
        recorder = Recorder(config)
        with closing(recorder.journal.db):
            hardware = assemble(
                config, listener.state_dir, config.control.poll_every, config.reactor.volume_l
            )
            service = (LockStep if config.mqtt.lockstep else RealTime)(config, recorder, hardware)
            service.listeners.append(lambda entry: _log_entry(recorder.core.setup.process, entry))
            daemon = Running(service, StatusCache(service), web.url_of(listener, port))
            app = create_app(service, daemon.status, tokens)
            async with _working(service, hardware) as tasks:
                if notifier:
                    tasks.create_task(_notifying(service, notifier))
                await service.started.wait()
                if topic := config.telemetry.topic:
                    tasks.create_task(telemetry.publish_status(config, topic, daemon.status))
                tasks.create_task(systemd.feed_watchdog(lambda: _progress(service)))
                tasks.create_task(web.serve(app, listener, port))
                log.info("%s is running at %s", config.reactor.name, daemon.url)
                systemd.notify("READY=1")
                yield daemon


async def serve(config: ServiceConfig) -> None:
    """Until cancelled."""
    async with running(config):
        gc.freeze()  # or each full collection would walk every module, and hold up the pump's update
        await asyncio.Future()
