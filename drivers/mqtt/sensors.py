"""Sensors that publish on topics of their own, as Tasmota and ESPHome devices do."""

from collections.abc import Mapping

import aiomqtt

from drivers.messages import ValuePlace
from drivers.mqtt.connection import Broker, Connection
from drivers.ports import Reading


class TopicSensors:
    """A Source. Such messages carry no time that can be relied on, so each counts from when it arrives."""

    def __init__(self, broker: Broker, signals: Mapping[str, tuple[str, ValuePlace]]) -> None:
        """Each signal has its topic, and its place in the messages there."""
        self.signals = signals
        self._connection = Connection(broker, sorted({topic for topic, _ in signals.values()}), self._take)
        self._unread: dict[str, Reading] = {}

    async def serve(self) -> None:
        await self._connection.serve()

    async def read(self) -> Mapping[str, Reading]:
        fresh, self._unread = self._unread, {}
        for name, (topic, _) in self.signals.items():
            if fault := self._connection.fault:
                fresh.setdefault(name, Reading(None, fault))
            elif topic in self._connection.refused_topics:
                fresh[name] = Reading(None, f"the broker does not let this user read {topic}")
        return fresh

    async def _take(self, message: aiomqtt.Message) -> None:
        for name, (topic, place) in self.signals.items():
            if topic == message.topic.value and message.payload:  # an empty one only clears the topic
                reading = place.read(message.payload)
                # A topic may carry several kinds of message. One without the value must not hide one with it.
                if reading.fault is None or self._unread.get(name, reading).fault:
                    self._unread[name] = reading
