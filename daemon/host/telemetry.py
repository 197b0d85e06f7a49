"""Publishing the status over MQTT, for whoever watches a rack of reactors."""

import asyncio
import logging

import aiomqtt

from daemon.api.status import StatusCache
from daemon.config.service import ServiceConfig
from drivers.mqtt import Broker

log = logging.getLogger(__name__)
_RETRY_S = 5.0


async def publish_status(config: ServiceConfig, topic: str, status: StatusCache) -> None:
    """Until cancelled. It has a connection of its own, and nothing that goes wrong here touches control."""
    table, every_s, task = config.mqtt, config.telemetry.every, asyncio.current_task()
    password = table.password.get_secret_value() if table.password else None
    broker = Broker(table.host, table.port, table.username, password, table.tls)
    assert task
    failing = False
    # aiomqtt can swallow a cancellation, or turn one into an MqttError.
    while not task.cancelling():
        try:
            async with broker.client() as client:
                while not task.cancelling():
                    await client.publish(topic, (await status.get()).model_dump_json())
                    failing = False
                    await asyncio.sleep(0 if task.cancelling() else every_s)
        except (aiomqtt.MqttError, ValueError) as error:
            if not failing:
                log.warning("telemetry is not getting through to %s:%s: %s", table.host, table.port, error)
            failing = True
        await asyncio.sleep(0 if task.cancelling() else min(every_s, _RETRY_S))
