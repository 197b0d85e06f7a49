"""An MQTT broker inside this process, and a port to put it on."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

LOOPBACK = "127.0.0.1"


def free_port(wanted: int = 0) -> int:
    """The wanted one if it is free, else any."""
    with suppress(OSError), socket.create_server((LOOPBACK, wanted)) as probe:
        return int(probe.getsockname()[1])
    return free_port()


@asynccontextmanager
async def embedded_broker(port: int) -> AsyncIterator[int]:
    from amqtt.broker import Broker  # slow to import, and most rehearsals need none

    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    try:
        yield port
    finally:
        with suppress(TimeoutError):
            await asyncio.wait_for(broker.shutdown(), 2)
