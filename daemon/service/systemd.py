"""Speaking to systemd: readiness, the watchdog, and log lines with their priority."""

import asyncio
import logging
import os
import socket
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress

_STDERR = 2
_SYSLOG = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}


def notify(message: str) -> None:
    """Does nothing outside systemd."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with (
            suppress(OSError),
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as link,
        ):
            link.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


async def feed_watchdog(progress: Callable[[], Awaitable[str | None]]) -> None:
    """Ping for as long as `progress` comes back, and with a status line."""
    if interval_us := int(os.environ.get("WATCHDOG_USEC", 0)):
        while True:
            if status := await progress():
                notify(f"WATCHDOG=1\nSTATUS={status}")
            await asyncio.sleep(interval_us / 3e6)


class _Journald(logging.Formatter):
    """journald adds the time itself, and reads a priority from the start of each line."""

    def format(self, record: logging.LogRecord) -> str:
        prefix = f"<{_SYSLOG.get(record.levelno, 7)}>"
        return "\n".join(prefix + line for line in super().format(record).splitlines())


def logs_to_journal() -> bool:
    """The variable alone does not tell, since a desktop's terminals inherit it."""
    stream = os.fstat(_STDERR)
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


def set_up_logging(level: int = logging.INFO) -> None:
    handler = logging.StreamHandler(sys.stderr)
    plain = logging.Formatter("%(asctime)s %(levelname)s %(message)s")
    handler.setFormatter(_Journald() if logs_to_journal() else plain)
    logging.basicConfig(level=level, handlers=[handler], force=True)
    for chatty in ("httpx", "uvicorn", "mqtt", "amqtt", "transitions"):
        logging.getLogger(chatty).setLevel(logging.ERROR)
