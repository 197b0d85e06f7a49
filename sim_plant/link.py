"""The plant's end of the MQTT link. docs/mqtt.md lists the topics."""

import asyncio
import json
import uuid
from collections.abc import Mapping
from contextlib import suppress

import aiomqtt
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from drivers.messages import MAX_PAYLOAD_BYTES
from drivers.mqtt.connection import Broker, Connection


class Command(BaseModel):
    """One message on PREFIX/command."""

    model_config = ConfigDict(allow_inf_nan=False, strict=True)

    ml_min: float = Field(ge=0, le=1e12)
    expires_at: float
    turn: int | None = None


class GatewayLink:
    def __init__(self, broker: Broker, prefix: str) -> None:
        self._connection = Connection(broker, [f"{prefix}/command"], self._take)
        self._prefix, self._name = prefix, uuid.uuid4().hex[:8]
        self._commands: asyncio.Queue[Command] = asyncio.Queue(100)
        self.connected = self._connection.connected

    async def serve(self) -> None:
        """Stay connected until cancelled."""
        await self._connection.serve()

    async def _take(self, message: aiomqtt.Message) -> None:
        if len(message.payload) <= MAX_PAYLOAD_BYTES:
            with suppress(ValidationError, asyncio.QueueFull):
                self._commands.put_nowait(Command.model_validate_json(message.payload))

    async def hear(self, timeout_s: float) -> Command | None:
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                return await self._commands.get()
        return None

    async def report(self, state: Mapping[str, object]) -> None:
        await self._connection.publish(f"{self._prefix}/state", json.dumps({**state, "gateway": self._name}))
