"""A plant behind an MQTT gateway: its pump and its readings. docs/mqtt.md lists the topics."""

import asyncio
import itertools
import math
import time
import uuid
from collections.abc import Callable, Collection, Mapping

import aiomqtt

from drivers.background import in_background
from drivers.mqtt.connection import Broker, Connection
from drivers.mqtt.gateway_state import GatewayState
from drivers.mqtt.payloads import PlantState, decode_command, encode_command
from drivers.ports import Reading

_REPEAT_STOP_S = 1.0
_REPEAT_ORDER_S = 5.0
_LAST_WILL = "will"  # the id of the stop that ends a connection, whoever's it was


class Gateway:
    """A Feeder and a Source. In lock-step it is the clock as well: see `next_turn` and `release`."""

    def __init__(
        self,
        broker: Broker,
        prefix: str,
        signals: Collection[str],
        lockstep: bool = False,
        feeds: bool = True,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """Unless it `feeds`, it orders nothing: the pump at this prefix may be somebody else's."""
        self.signals, self.state_topic, self.command_topic = signals, f"{prefix}/state", f"{prefix}/command"
        self.known = GatewayState(self.state_topic, lockstep, feeds, clock)
        self.commands_pass = False  # the broker has handed one of ours back, so it lets us publish
        self._feeds, self._lockstep, self._clock = feeds, lockstep, clock
        topics = [self.state_topic, *([self.command_topic] if feeds and not lockstep else [])]
        # A stop needs no expiry: it is always safe.
        last_will = (self.command_topic, encode_command(_LAST_WILL, 0.0, 0.0)) if feeds else None
        self.connection = Connection(broker, topics, self._on_message, self._on_connect, last_will)
        self._id, self._count = uuid.uuid4().hex[:16], itertools.count(1)
        self._news = asyncio.Event()
        self._order = (0.0, -math.inf)  # mL/min, and until when
        self._sent: float | None = None  # mL/min, which is 0 while feed is withheld
        self._repeated_at = self._may_run_until = -math.inf

    @property
    def fault(self) -> str | None:
        if self.state_topic in self.connection.refused_topics:
            return self.connection.fault or f"the broker does not let this user read {self.state_topic}"
        fault = self.connection.fault or self.known.fault
        if fault and fault == self.known.flow.fault and not (self.commands_pass or self._lockstep):
            return f"{fault}; the broker may not let this user write to {self.command_topic}"
        return fault

    @property
    def stop_unconfirmed(self) -> bool:
        flow = self.known.flow
        if self._order[0] or flow.stopped or not self.fault:
            return False
        return (flow.disagrees and not self._sent) or self._clock() < self._may_run_until

    async def serve(self) -> None:
        self.known.begin()
        await self.connection.serve()

    async def read(self) -> Mapping[str, Reading]:
        fresh = {name: each for name, each in self.known.take_readings().items() if name in self.signals}
        # With no pump here there is no `pump` alarm, so the signals have to name the cause.
        fault = None if self._feeds else self.fault
        return dict.fromkeys(self.signals, Reading(None, fault)) | fresh if fault else fresh

    def take_delivered_ml(self) -> float:
        return self.known.take_delivered_ml()

    async def command(self, ml_min: float, valid_s: float) -> None:
        self._order = (ml_min if 0 < ml_min < math.inf else 0.0, self._clock() + valid_s)
        self.known.allow(valid_s)
        await self._send_order()

    async def _on_connect(self) -> None:
        self.known.reconnected()
        await self._send_order()

    async def _on_message(self, message: aiomqtt.Message) -> None:
        if message.topic.value == self.command_topic:
            self._note_command(message.payload)
        elif message.topic.value == self.state_topic and self.known.take(message.payload):
            self._news.set()
        await self._repeat_order()

    def _note_command(self, payload: bytes) -> None:
        if (command := decode_command(payload)) and command.id != _LAST_WILL:
            if command.id.startswith(self._id):
                self.commands_pass = True
            else:
                self.known.heard_other_command(command.feeds)

    def _to_send(self) -> float | None:
        """The order, or a stop in its place. None while the gateway's first message is awaited."""
        ml_min, until = self._order
        if until == -math.inf:
            return None
        if not ml_min or self._clock() >= until or self.known.withholds_feed:
            return 0.0
        return ml_min if self.known.state else None

    async def _repeat_order(self) -> None:
        """If it has changed, or the pump is not following it. The pump may have just come up."""
        ml_min, now = self._to_send(), self._clock()
        due = now - self._repeated_at >= (_REPEAT_ORDER_S if ml_min else _REPEAT_STOP_S)
        if ml_min != self._sent:
            await self._send_order()
        elif self.known.flow.disagrees and due:
            self._repeated_at = now
            await self._send_order()

    async def _send_order(self) -> None:
        ml_min, now, until = self._to_send(), self._clock(), self._order[1]
        if ml_min is None or self._lockstep or not (self._feeds and self.connection.connected.is_set()):
            return
        self._sent = ml_min
        self.known.flow.order(now, ml_min, until - now)
        expires_at = 0.0
        if ml_min:
            expires_at, self._may_run_until = self.known.clock.gateway_time(until), until
        command = encode_command(f"{self._id}-{next(self._count)}", ml_min, expires_at)
        await self.connection.publish(self.command_topic, command)

    async def _wait_for(self, wanted: Callable[[PlantState], bool]) -> PlantState:
        while True:
            await self._news.wait()
            self._news.clear()
            if self.known.state and wanted(self.known.state):
                return self.known.state

    async def next_turn(self) -> PlantState:
        """Wait until the plant has halted its clock and reported. It repeats a turn that went unanswered."""
        return await self._wait_for(lambda state: state.turn is not None)

    async def release(self, state: PlantState, until: float) -> None:
        """Answer a turn: let the plant run to `until` on the present order."""
        assert state.turn is not None
        self._sent = 0.0 if self.known.withholds_feed else self._order[0]
        if self._feeds:
            self.known.flow.order(state.at, self._sent, math.inf)
        command = encode_command(f"t{state.turn}", self._sent, until, turn=state.turn)
        await self.connection.publish(self.command_topic, command)

    async def stop_and_confirm(self, timeout_s: float) -> bool:
        """Connect, and order a stop until the gateway reports that its pump has obeyed."""
        try:
            async with in_background(self.serve()), asyncio.timeout(timeout_s):
                await self.command(0.0, timeout_s)
                await self._wait_for(lambda state: True)
                await self._send_order()  # again, now that the gateway is known to be there
                await self._wait_for(self._shows_a_stop)
        except TimeoutError:
            return False
        return True

    def _shows_a_stop(self, state: PlantState) -> bool:
        return state.ml_min == 0 if self._lockstep else self.known.flow.stopped
