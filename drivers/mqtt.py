"""A plant behind an MQTT broker: its pump and its readings. docs/simulation.md lists the topics."""

import asyncio
import json
import logging
import math
import socket
import ssl
import time
import uuid
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import aiomqtt

from drivers.ports import Reading

log = logging.getLogger(__name__)

MAX_PAYLOAD_BYTES = 16_384
SILENCE_S = 30.0  # a plant that says nothing for this long is out of reach
_TIMEOUT_S = 3.0
_RETRY_S = 0.5
_REMIND_S = 5.0


@dataclass(frozen=True)
class Broker:
    host: str
    port: int = 1883
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: bool = False

    def client(self, will: aiomqtt.Will | None = None) -> aiomqtt.Client:
        """A client for one connection. A reused one would deliver orders that failed while it was down."""
        return aiomqtt.Client(
            self.host,
            self.port,
            username=self.username,
            password=self.password,
            tls_context=ssl.create_default_context() if self.tls else None,
            will=will,
            timeout=_TIMEOUT_S,
            keepalive=15,
            max_queued_incoming_messages=1000,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )


@dataclass(frozen=True)
class PlantState:
    """One message on PREFIX/state."""

    at: float
    readings: Mapping[str, Reading]
    pumped_ml: float | None = None
    ml_min: float | None = None
    turn: int | None = None  # in lock-step only


def _number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        return None
    return float(value)


def decode_state(payload: bytes) -> PlantState | None:
    """None for anything that is not a state message, such as the empty one that clears a topic."""
    try:
        body = json.loads(payload) if len(payload) <= MAX_PAYLOAD_BYTES else None
    except (ValueError, RecursionError):
        return None
    if not isinstance(body, dict) or not isinstance(body.get("readings", {}), dict):
        return None
    at = _number(body.get("at"))
    if at is None:
        return None
    values = {name: _number(value) for name, value in body.get("readings", {}).items()}
    return PlantState(
        at,
        {name: Reading(value, "not a number" if value is None else None) for name, value in values.items()},
        _number(body.get("pumped_ml")),
        _number(body.get("ml_min")),
        body["turn"] if type(body.get("turn")) is int else None,
    )


def encode_command(command_id: str, ml_min: float, expires_at: float, **lockstep: float) -> str:
    return json.dumps({"id": command_id, "ml_min": ml_min, "expires_at": expires_at, **lockstep})


def _heed_cancellation() -> None:
    """aiomqtt can swallow a cancellation that meets a reply, or turn one into an MqttError."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


class MqttPlant:
    """A Feeder and a Source. In lock-step it is the clock as well: see `next_turn` and `release`."""

    def __init__(
        self,
        broker: Broker,
        prefix: str,
        signals: Collection[str],
        lockstep: bool = False,
        feeds: bool = True,
    ) -> None:
        """Unless it `feeds`, it orders nothing: the pump at this prefix may be somebody else's."""
        self.broker, self.prefix, self.signals, self.lockstep = broker, prefix, signals, lockstep
        self._feeds = feeds
        self._client: aiomqtt.Client | None = None
        self._link_fault: str | None = None
        self._state: PlantState | None = None
        self._news = asyncio.Event()
        self._heard_at = time.monotonic()
        self._ignored_age_s: float | None = None  # of the last state, if it was too far from our clock
        self._unread: dict[str, Reading] = {}
        self._pumped_ml: float | None = None
        self._delivered_ml = 0.0
        self._order = (0.0, math.inf)  # mL/min, and until when on the monotonic clock
        self._reminded_at = -math.inf

    @property
    def heard(self) -> bool:
        return self._state is not None

    @property
    def fault(self) -> str | None:
        if self._link_fault:
            return self._link_fault
        silent = time.monotonic() - self._heard_at > SILENCE_S
        if self._ignored_age_s and (silent or not self.heard):
            return f"the plant's messages are dated {abs(self._ignored_age_s):.0f} s from this PC's clock"
        if silent:
            return f"the plant is silent on {self.prefix}/state"
        if self._feeds and self._state and self._pumped_ml is None:
            return "the plant does not report pumped_ml, so its feed cannot be counted"
        return None

    async def serve(self) -> None:
        self._heard_at = time.monotonic()
        while True:
            try:
                await self._session()
            except (aiomqtt.MqttError, UnicodeError) as error:  # the second is from a malformed host name
                _heed_cancellation()
                fault = f"no connection to the MQTT broker at {self.broker.host}:{self.broker.port}: {error}"
                if not self._link_fault:
                    log.info("%s", fault)
                self._link_fault = fault
            await asyncio.sleep(_RETRY_S)

    async def _session(self) -> None:
        # The broker sends this stop for a daemon that was killed. A stop needs no expiry: it is always safe.
        will = aiomqtt.Will(f"{self.prefix}/command", encode_command("will", 0.0, 0.0), qos=1)
        async with self.broker.client(will if self._feeds else None) as client:
            await client.subscribe(f"{self.prefix}/state")
            self._client, self._link_fault = client, None
            try:
                _heed_cancellation()
                await self._send_order()
                async for message in client.messages:
                    state = None if message.retain else decode_state(message.payload)
                    if state and message.topic.value == f"{self.prefix}/state" and self._is_fresh(state):
                        self._take(state)
                        await self._remind(state)
            except asyncio.CancelledError:
                if self._feeds:
                    await self._publish(encode_command(uuid.uuid4().hex, 0.0, 0.0), qos=1)
                raise
            finally:
                self._client = None

    def _is_fresh(self, state: PlantState) -> bool:
        """Not if it was held up in a queue or overtaken, or comes from a plant whose clock is wrong."""
        if self.lockstep:
            return True
        age_s = time.time() - state.at
        self._ignored_age_s = age_s if abs(age_s) > SILENCE_S else None
        overtaken = self._state is not None and 0 < self._state.at - state.at <= SILENCE_S
        return not (self._ignored_age_s or overtaken)

    def _take(self, state: PlantState) -> None:
        if state.pumped_ml is not None:
            if self._pumped_ml is not None:
                # A counter that went back belongs to a plant that restarted.
                self._delivered_ml += max(state.pumped_ml - self._pumped_ml, 0.0)
            self._pumped_ml = state.pumped_ml
        self._unread.update((name, r) for name, r in state.readings.items() if name in self.signals)
        self._state, self._heard_at = state, time.monotonic()
        self._news.set()

    async def read(self) -> Mapping[str, Reading]:
        fresh, self._unread = self._unread, {}
        return fresh

    def take_delivered_ml(self) -> float:
        delivered, self._delivered_ml = self._delivered_ml, 0.0
        return delivered

    async def command(self, ml_min: float, valid_s: float) -> None:
        self._order = (ml_min, time.monotonic() + valid_s)
        await self._send_order()

    async def _remind(self, state: PlantState) -> None:
        """A plant that came up after the last order should not stand idle until the next."""
        if state.ml_min == 0 and self._order[0] and time.monotonic() > self._reminded_at + _REMIND_S:
            self._reminded_at = time.monotonic()
            await self._send_order()

    async def _send_order(self) -> None:
        ml_min, until = self._order
        left_s = until - time.monotonic()
        if self._feeds and not self.lockstep and left_s > 0:
            expires_at = time.time() + left_s if ml_min else 0.0
            await self._publish(encode_command(uuid.uuid4().hex, ml_min, expires_at))

    async def _publish(self, payload: str, qos: int = 0) -> None:
        if self._client:
            with suppress(aiomqtt.MqttError):
                await self._client.publish(f"{self.prefix}/command", payload, qos=qos, timeout=0.5)
            _heed_cancellation()

    async def _wait_for(self, wanted: Callable[[PlantState], bool]) -> PlantState:
        while True:
            await self._news.wait()
            self._news.clear()
            if self._state and wanted(self._state):
                return self._state

    async def next_turn(self) -> PlantState:
        """Wait until the plant has halted its clock and reported. It repeats a turn that went unanswered."""
        return await self._wait_for(lambda state: state.turn is not None)

    async def release(self, state: PlantState, until: float) -> None:
        """Answer a turn: let the plant run to `until` on the present order."""
        assert state.turn is not None
        await self._publish(encode_command(f"t{state.turn}", self._order[0], until, turn=state.turn))

    async def stop_and_confirm(self, timeout_s: float) -> bool:
        """Connect, order a stop, and wait for the plant to report that its pump has obeyed."""
        self._order = (0.0, math.inf)
        serving = asyncio.create_task(self.serve())
        try:
            async with asyncio.timeout(timeout_s):
                await self._wait_for(lambda state: True)
                await self._publish(encode_command(uuid.uuid4().hex, 0.0, 0.0), qos=1)
                await self._wait_for(lambda state: state.ml_min == 0)
        except TimeoutError:
            return False
        finally:
            serving.cancel()
            await asyncio.gather(serving, return_exceptions=True)
        return True
