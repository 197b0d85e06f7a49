"""What is known of a gateway from its messages, and whether it can be trusted with an order. No I/O."""

import math
import time
from collections.abc import Callable, Mapping

from drivers.mqtt.gateway_clock import GatewayClock
from drivers.mqtt.other_senders import OtherCommander, OtherGateway
from drivers.mqtt.payloads import PlantState, decode_state
from drivers.ports import Reading
from drivers.readback import FlowCheck

SILENCE_S = 30.0  # a gateway that says nothing for this long is out of reach
_LAG_S = 5.0  # how long its pump may take to follow an order
_SHORTEST_FAULT_S = 10.0


class GatewayState:
    """In lock-step the pump is judged by the plant's time, and by its counter alone."""

    def __init__(self, topic: str, lockstep: bool, feeds: bool, monotonic: Callable[[], float]) -> None:
        self.state: PlantState | None = None  # the last fresh one
        self._ignored: str | None = None  # why the last message was, if it was
        self.clock = GatewayClock()
        self.flow = FlowCheck(0.0 if lockstep else _LAG_S)
        self._topic, self._lockstep, self._feeds, self._monotonic = topic, lockstep, feeds, monotonic
        self._heard_at = monotonic()
        self._unread: dict[str, Reading] = {}
        self._pumped_ml: float | None = None
        self._delivered_ml = 0.0
        self._came_late = False  # the volume that has not been taken yet includes an outage's
        self._fault_s = _SHORTEST_FAULT_S  # how long a passing fault stands, so that the core sees it
        self._counter_fault = ("", -math.inf)  # and until when
        self._other_commander, self._other_gateway = OtherCommander(), OtherGateway()

    @property
    def fault(self) -> str | None:
        if fault := self._distrust() or self.flow.fault:
            return fault
        text, until = self._counter_fault
        if self.now() < until:
            return text
        return "the gateway has only just come back" if self._came_late else None

    @property
    def why_unheard(self) -> str:
        if self._ignored:
            return f"the messages on {self._topic} are ignored: {self._ignored}"
        return f"the plant is silent on {self._topic}"

    @property
    def withholds_feed(self) -> bool:
        return self._distrust() is not None or self.now() < self.flow.rest_until

    def begin(self) -> None:
        self._heard_at = self._monotonic()

    def allow(self, valid_s: float) -> None:
        """Orders last this long, which sets the pace of the checks."""
        self._fault_s = max(valid_s, _SHORTEST_FAULT_S)
        self.flow.allow(valid_s)

    def reconnected(self) -> None:
        if not self._lockstep:
            self.flow.forget(self.now())

    def heard_other_command(self, feeds: bool) -> None:
        self._other_commander.heard(self.now(), feeds, self._fault_s)

    def take(self, payload: bytes) -> bool:
        """Whether it was a fresh state."""
        now, utc = self._monotonic(), time.time()
        try:
            state = decode_state(payload)
        except ValueError as error:
            self._ignored = str(error) if payload else self._ignored  # an empty one only clears the topic
            return False
        if not self._lockstep and not self.clock.is_fresh(state.at, now, utc):
            if self.state and not self._ignored:
                self._other_gateway.switched(now)
            self._ignored = (
                f"they are dated {abs(state.at - utc):.0f} s from this PC's clock, and not steadily"
            )
            return False
        last, after_outage = self.state, now - self._heard_at > SILENCE_S and not self._lockstep
        self.state, self._ignored, self._heard_at = state, None, now
        self._unread.update(state.readings)
        if after_outage:
            self.flow.forget(now)
        counter_follows = self._book(state, after_outage)
        if last and (state.gateway != last.gateway or not counter_follows):
            self._other_gateway.switched(self.now())
        return True

    def take_readings(self) -> Mapping[str, Reading]:
        fresh, self._unread = self._unread, {}
        if self._other_gateway.present(self.now()):
            return {name: Reading(each.value, "from one of two gateways") for name, each in fresh.items()}
        return fresh

    def take_delivered_ml(self) -> float:
        delivered, self._delivered_ml, self._came_late = self._delivered_ml, 0.0, False
        return delivered

    def now(self) -> float:
        if self._lockstep:
            return self.state.at if self.state else -math.inf
        return self._monotonic()

    def _book(self, state: PlantState, after_outage: bool) -> bool:
        """Whether the counter followed on from its last total."""
        if not self._feeds:
            return True
        now, before = self.now(), self._pumped_ml
        booked_ml = self.flow.report(now, None if self._lockstep else state.ml_min, state.pumped_ml)
        if state.pumped_ml is not None:
            self._pumped_ml = state.pumped_ml
        if booked_ml is None:
            text = f"the pump's counter went from {before:g} to {state.pumped_ml:g} mL, which is not booked"
            self._counter_fault = (text, now + self._fault_s)
            return False
        self._delivered_ml += booked_ml
        self._came_late |= after_outage and booked_ml > 0
        return True

    def _distrust(self) -> str | None:
        """Why what the gateway says cannot be acted on."""
        if self._monotonic() - self._heard_at > SILENCE_S:
            return self.why_unheard
        if self._other_gateway.present(self.now()):
            return (
                f"two gateways seem to report on {self._topic}, or one whose counter or clock keeps jumping"
            )
        if self._other_commander.present(self.now()):
            return (
                "another daemon or program gives orders to this pump; each reactor needs its own mqtt.prefix"
            )
        if self._feeds and self.state and self._pumped_ml is None:
            return "the plant does not report pumped_ml, so its feed cannot be counted"
        return None
