"""Publishing the status over MQTT, for whoever watches a rack of reactors."""

import asyncio

from daemon.api.status_cache import StatusCache
from daemon.config.service import ServiceConfig
from daemon.hardware.mqtt import broker_of
from drivers.mqtt.connection import Connection


async def publish_status(config: ServiceConfig, topic: str, status: StatusCache) -> None:
    """Until cancelled. It has a connection of its own, and nothing that goes wrong here touches control."""
    connection = Connection(broker_of(config.mqtt, id_suffix="-status"))
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(connection.serve())
        while True:
            await connection.connected.wait()
            await connection.publish(topic, (await status.get()).model_dump_json())
            await asyncio.sleep(config.telemetry.every)
