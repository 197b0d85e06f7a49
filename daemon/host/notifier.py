"""Sends alarms out through apprise, and keeps trying until each address has had them."""

import asyncio
import logging
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, get_args
from zoneinfo import ZoneInfo

from daemon.config.control import ReactorTable
from daemon.config.service import Notify
from daemon.core.catalogue import kind_of
from daemon.core.events import AuditEntry
from daemon.core.wording import alarm_title, capital
from daemon.errors import Refused
from regulator.alarm import Priority
from regulator.processes import PROCESSES
from regulator.settings import MINUTE

log = logging.getLogger(__name__)

_LONGEST_WAIT_S = 15 * MINUTE
_MOST_WAITING = 100


@dataclass
class _Address:
    key: str  # how it is named in messages, since the URL holds a secret
    sender: Any
    waiting: deque[tuple[str, str]] = field(default_factory=lambda: deque(maxlen=_MOST_WAITING))
    wake: asyncio.Event = field(default_factory=asyncio.Event)
    failing: bool = False

    def send(self, title: str, body: str) -> bool:
        try:
            return bool(self.sender.notify(title=title, body=body, body_format="text"))
        except Exception as error:  # no plug-in may end the daemon; and its words may quote the URL
            log.warning("%s: apprise raised %s", self.key, type(error).__name__)
            return False


class Notifier:
    def __init__(self, settings: Notify, reactor: ReactorTable) -> None:
        import apprise  # large, so only a daemon that notifies loads it

        # Their log lines quote URLs.
        logging.getLogger("apprise").disabled = True
        logging.getLogger("urllib3").setLevel(logging.CRITICAL)
        self._settings, self._reactor = settings, reactor
        self._addresses = []
        for number, url in enumerate(settings.urls):
            address = _Address(f"notify.urls.{number}", apprise.Apprise())
            if not address.sender.add(url.get_secret_value()):
                raise Refused(f"{address.key}: is not a URL that apprise understands")
            self._addresses.append(address)

    def trouble(self) -> str | None:
        failing = [address.key for address in self._addresses if address.failing]
        return f"Alarms are not getting through to {', '.join(failing)}" if failing else None

    def hear(self, entry: AuditEntry, now: float) -> None:
        if entry.kind == "alarm" and entry.new == "unacknowledged" and entry.automatic:
            self.announce(entry.subject, entry.text, now)

    def announce(self, alarm: str, message: str, raised_at: float) -> None:
        """The text carries its time, since it may get through only hours later."""
        kind, order = kind_of(alarm), get_args(Priority)
        if order.index(kind.priority) > order.index(self._settings.least_priority):
            return
        what = alarm_title(PROCESSES[self._reactor.process], alarm)
        title = f"{self._reactor.name}: {what} ({kind.priority} priority)"
        when = datetime.fromtimestamp(raised_at, ZoneInfo(self._reactor.timezone))
        for address in self._addresses:
            if not (address.failing and alarm == "notification"):
                address.waiting.append(
                    (title, f"{when:%Y-%m-%d %H:%M %Z}: {capital(message)}. {kind.advice}")
                )
                address.wake.set()

    async def serve(self) -> None:
        # A thread for each address, so that one which hangs holds up no other, nor a reconnection to MQTT.
        threads = ThreadPoolExecutor(len(self._addresses), "notify")
        try:
            async with asyncio.TaskGroup() as tasks:
                for address in self._addresses:
                    tasks.create_task(self._deliver(address, threads))
        finally:
            threads.shutdown(wait=False)

    async def _deliver(self, address: _Address, threads: ThreadPoolExecutor) -> None:
        wait_s = self._settings.retry_after
        while True:
            while not address.waiting:
                address.wake.clear()
                await address.wake.wait()
            message = address.waiting[0]
            address.failing = not await asyncio.wrap_future(threads.submit(address.send, *message))
            if address.failing:
                await asyncio.sleep(wait_s)
                wait_s = min(2 * wait_s, max(_LONGEST_WAIT_S, wait_s))
                continue
            wait_s = self._settings.retry_after
            if message in address.waiting:  # unless a flood of others has pushed it out meanwhile
                address.waiting.remove(message)
