"""Both ends of the MQTT link: the daemon's, and one with which a test plays the plant."""

import asyncio
import json
import time
from contextlib import asynccontextmanager

import aiomqtt

from daemon.hardware.assemble import Hardware
from drivers.mqtt.connection import Broker
from drivers.mqtt.gateway import Gateway
from drivers.ports import Reading
from tests.support.hardware import serving


class FarEnd:
    def __init__(self, client, prefix):
        self._client, self._prefix = client, prefix

    async def report(self, age_s=0, retain=False, **fields):
        state = {"at": time.time() - age_s, "pumped_ml": 0, "ml_min": 0} | fields
        await self.send("state", json.dumps(state), retain)

    async def send(self, topic, payload, retain=False):
        await self._client.publish(f"{self._prefix}/{topic}", payload, qos=1, retain=retain)

    async def hear(self, wanted=lambda command: True):
        async with asyncio.timeout(60):
            while True:
                if wanted(command := json.loads((await anext(self._client.messages)).payload)):
                    return command

    async def until_read(self, plant, **fields):
        """Report until it arrives, and so everything before it has. Returns what else was read."""
        mark, readings = time.time(), {}
        async with asyncio.timeout(60):
            while readings.pop("mark", None) != Reading(mark):
                await self.report(readings={"mark": mark}, **fields)
                await asyncio.sleep(0.02)
                readings |= await plant.read()
        return readings


@asynccontextmanager
async def far_end(port, prefix):
    async with aiomqtt.Client("127.0.0.1", port) as client:
        await client.subscribe(f"{prefix}/command", qos=1)
        yield FarEnd(client, prefix)


@asynccontextmanager
async def reporting(far, **state):
    async def report():
        while True:
            await far.report(**state)
            await asyncio.sleep(0.05)

    task = asyncio.create_task(report())
    yield
    while not task.done():  # aiomqtt can swallow a cancellation
        task.cancel()
        await asyncio.wait([task], timeout=0.1)


def near_end(port, prefix, **options):
    plant = Gateway(Broker("127.0.0.1", port), prefix, {"ph", "mark"}, **options)
    return plant, serving(Hardware(plant, (plant,), (plant,), plant))
