"""The plant's end of the MQTT link. docs/simulation.md lists the topics."""

import asyncio
import json
import logging
from collections.abc import Mapping
from contextlib import suppress

import aiomqtt
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from drivers.mqtt import MAX_PAYLOAD_BYTES, Broker

log = logging.getLogger(__name__)
_RETRY_S = 0.5


class Command(BaseModel):
    """One message on PREFIX/command."""

    model_config = ConfigDict(allow_inf_nan=False, strict=True)

    ml_min: float = Field(ge=0, le=1e12)
    expires_at: float
    turn: int | None = None


class GatewayLink:
    def __init__(self, broker: Broker, prefix: str) -> None:
        self._broker, self._prefix = broker, prefix
        self._client: aiomqtt.Client | None = None
        self._commands: asyncio.Queue[Command] = asyncio.Queue(100)
        self.connected = asyncio.Event()

    async def serve(self) -> None:
        """Stay connected until cancelled."""
        told, task = False, asyncio.current_task()
        while task and not task.cancelling():  # aiomqtt can swallow a cancellation
            try:
                async with self._broker.client() as client:
                    await client.subscribe(f"{self._prefix}/command")
                    if task.cancelling():
                        return
                    self._client, told = client, False
                    self.connected.set()
                    async for message in client.messages:
                        self._take(message)
            except aiomqtt.MqttError as error:
                if not told:
                    log.warning(
                        "no broker at %s:%s (%s); retrying", self._broker.host, self._broker.port, error
                    )
                self._client, told = None, True
            await asyncio.sleep(0 if task.cancelling() else _RETRY_S)

    def _take(self, message: aiomqtt.Message) -> None:
        """A retained command is an old one, whatever it says of itself."""
        if not message.retain and len(message.payload) <= MAX_PAYLOAD_BYTES:
            with suppress(ValidationError, asyncio.QueueFull):
                self._commands.put_nowait(Command.model_validate_json(message.payload))

    async def hear(self, timeout_s: float) -> Command | None:
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                return await self._commands.get()
        return None

    async def report(self, state: Mapping[str, object]) -> None:
        if self._client:
            with suppress(aiomqtt.MqttError):
                await self._client.publish(f"{self._prefix}/state", json.dumps(state))
