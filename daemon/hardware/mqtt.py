"""Turns the tables that are on MQTT into drivers, and probes those for `check`."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from daemon.config.mqtt import Mqtt
from daemon.config.pump import MqttPumpTable
from daemon.config.sensors import MqttSensor
from daemon.config.wiring import Wiring
from drivers.background import in_background
from drivers.messages import ValuePlace
from drivers.mqtt.connection import Broker, Tls
from drivers.mqtt.gateway import Gateway
from drivers.mqtt.sensors import TopicSensors
from drivers.ports import Reading

_WAIT_S = 12.0
_WATCH_S = 3.0  # for a second gateway, or a counter that still rises, to show
_TOPIC_WAIT_S = 70.0  # such sensors often send once a minute
_READ_EVERY_S = 0.05
_NOTABLE_OFFSET_S = 5.0

Verdict = Literal["ok", "note", "FAULT"]


def broker_of(table: Mqtt, id_suffix: str = "") -> Broker:
    """Each connection needs a client id of its own."""
    return Broker(
        table.host,
        table.port,
        table.username,
        table.password.get_secret_value() if table.password else None,
        Tls(table.ca_file, table.cert_file, table.key_file) if table.tls else None,
        table.client_id and table.client_id + id_suffix,
    )


def mqtt_gateway(wiring: Wiring) -> Gateway | None:
    table, feeds = wiring.mqtt, isinstance(wiring.pump, MqttPumpTable)
    signals = {
        name for name, sensor in wiring.signals.items() if isinstance(sensor, MqttSensor) and not sensor.topic
    }
    if not (signals or table.lockstep or feeds):
        return None
    return Gateway(broker_of(table), table.prefix, signals, table.lockstep, feeds)


def topic_sensors(wiring: Wiring) -> TopicSensors | None:
    """They have a connection of their own, so that a flood of their messages cannot hold up a pump's."""
    signals = {
        name: (sensor.topic, ValuePlace(sensor.path))
        for name, sensor in wiring.signals.items()
        if isinstance(sensor, MqttSensor) and sensor.topic
    }
    if not signals:
        return None
    return TopicSensors(broker_of(wiring.mqtt, "-sensors" if mqtt_gateway(wiring) else ""), signals)


def mqtt_claims(wiring: Wiring) -> list[str]:
    table = wiring.mqtt
    names = [f"the pump at {table.prefix}"] if isinstance(wiring.pump, MqttPumpTable) else []
    if table.client_id:  # a second client with this id would have the broker drop the first
        names.append(f"the client id {table.client_id}")
    return [f"{name} on {table.host}:{table.port}" for name in names]


@dataclass
class GatewayProbe:
    """What `check` found. Each line is a subject, a text, and a verdict."""

    lines: list[tuple[str, str, Verdict]] = field(default_factory=list)
    readings: dict[str, Reading] = field(default_factory=dict)


async def probe_gateway(gateway: Gateway, wiring: Wiring) -> GatewayProbe:
    """Orders a stop, if the pump is the gateway's, and listens. It never orders feed."""
    found, known = GatewayProbe(), gateway.known
    stops = isinstance(wiring.pump, MqttPumpTable) and not wiring.mqtt.lockstep

    async def listen_until(done: Callable[[], object], limit_s: float) -> None:
        deadline = time.monotonic() + limit_s
        while time.monotonic() < deadline and not gateway.fault and not done():
            await asyncio.sleep(_READ_EVERY_S)
            found.readings |= await gateway.read()

    async with in_background(gateway.serve()):
        await gateway.command(0.0, _WAIT_S)
        await listen_until(lambda: known.state and found.readings.keys() >= set(gateway.signals), _WAIT_S)
        if stops and known.state:
            await listen_until(lambda: False, _WATCH_S)
            await listen_until(lambda: known.flow.stopped, _WAIT_S)
        found.lines = _findings(gateway, stops, wiring.mqtt.lockstep)
    return found


def _findings(gateway: Gateway, stops: bool, lockstep: bool) -> list[tuple[str, str, Verdict]]:
    known = gateway.known
    if gateway.fault or not known.state:
        return [("mqtt", gateway.fault or known.why_unheard, "FAULT")]
    heard = f"the plant is heard on {gateway.state_topic}"
    if (
        not lockstep
        and abs(lead_s := known.clock.gateway_time(time.monotonic()) - time.time()) > _NOTABLE_OFFSET_S
    ):
        heard += (
            f"; its clock is {abs(lead_s):.0f} s {'fast' if lead_s > 0 else 'slow'}, which is allowed for"
        )
    lines: list[tuple[str, str, Verdict]] = [("mqtt", heard, "ok")]
    if stops and not gateway.commands_pass:
        text = (
            f"the broker did not hand a stop back, so this user may not read {gateway.command_topic}, and "
            "a second controller would go unnoticed; or may not write it, and no order reaches the pump"
        )
        lines.append(("broker", text, "note"))
    if stops and known.flow.stopped:
        lines.append(("pump", "answers, and is stopped", "ok"))
    elif stops:
        lines.append(("pump", "did not confirm a stop", "FAULT"))
    return lines


async def probe_topics(sensors: TopicSensors) -> dict[str, Reading]:
    """Waits for each sensor's next message."""
    found: dict[str, Reading] = {}
    deadline = time.monotonic() + _TOPIC_WAIT_S
    async with in_background(sensors.serve()):
        while time.monotonic() < deadline and len(found) < len(sensors.signals):
            await asyncio.sleep(_READ_EVERY_S)
            found |= await sensors.read()
    return {
        name: found.get(name, Reading(None, f"no new message on {topic} in {_TOPIC_WAIT_S:g} s"))
        for name, (topic, _) in sensors.signals.items()
    }
