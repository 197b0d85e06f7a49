"""Sends alarms out through apprise, and keeps trying until each address has had them."""

import asyncio
import logging
from collections import deque
from dataclasses import dataclass, field
from typing import Any, get_args

from daemon.config.service import Notify
from daemon.core.catalogue import Priority, kind_of
from daemon.core.events import Entry
from daemon.errors import Refused
from regulator.settings import MINUTE

_LONGEST_WAIT_S = 15 * MINUTE
_MOST_WAITING = 100


@dataclass
class _Address:
    key: str  # how it is named in messages, since the URL holds a secret
    sender: Any
    waiting: deque[tuple[str, str]] = field(default_factory=lambda: deque(maxlen=_MOST_WAITING))
    wake: asyncio.Event = field(default_factory=asyncio.Event)
    failing: bool = False


class Notifier:
    def __init__(self, settings: Notify, reactor: str) -> None:
        import apprise  # large, so only a daemon that notifies loads it

        # Its log lines quote URLs.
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

    def hear(self, entry: Entry) -> None:
        if entry.kind != "alarm" or entry.new != "unacknowledged" or not entry.automatic:
            return
        kind, order = kind_of(entry.subject), get_args(Priority)
        if order.index(kind.priority) <= order.index(self._settings.least_priority):
            title = f"{self._reactor}: {kind.priority} alarm, {entry.subject}"
            for address in self._addresses:
                if not (address.failing and entry.subject == "notification"):
                    address.waiting.append((title, f"{entry.text}. {kind.advice}"))
                    address.wake.set()

    async def serve(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for address in self._addresses:
                tasks.create_task(self._deliver(address))

    async def _deliver(self, address: _Address) -> None:
        wait_s = self._settings.retry_after
        while True:
            while not address.waiting:
                address.wake.clear()
                await address.wake.wait()
            title, body = message = address.waiting[0]
            sent = await asyncio.to_thread(address.sender.notify, title=title, body=body, body_format="text")
            address.failing = not sent
            if address.failing:
                await asyncio.sleep(wait_s)
                wait_s = min(2 * wait_s, _LONGEST_WAIT_S)
                continue
            wait_s = self._settings.retry_after
            if message in address.waiting:
                address.waiting.remove(message)
