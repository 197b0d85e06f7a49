"""The plant's side of its MQTT topics, in real time, seen by a client that shares no code with the daemon."""

import asyncio
import json
import time
import uuid
from contextlib import asynccontextmanager

import aiomqtt
import pytest

from daemon.errors import Refused
from daemon.simulation.serving import link_to, saved_plant, serve_plant
from sim_plant.result_poster import ResultPoster
from tests.support.site import scenario


class Wire:
    def __init__(self, client):
        self.client, self.prefix = client, f"test/{uuid.uuid4().hex}"

    async def command(self, ml_min, lasts_s=600, **options):
        body = {"id": "c", "ml_min": ml_min, "expires_at": time.time() + lasts_s}
        await self.client.publish(f"{self.prefix}/command", json.dumps(body), qos=1, **options)

    async def states_until(self, wanted):
        seen = []
        async with asyncio.timeout(60):
            while not (seen and wanted(seen[-1])):
                seen.append(json.loads((await anext(self.client.messages)).payload))
        return seen


@asynccontextmanager
async def plant(broker, file=None, retained=None):
    async with aiomqtt.Client("127.0.0.1", broker) as client:
        wire = Wire(client)
        await client.subscribe(f"{wire.prefix}/state")
        if retained:
            await wire.command(retained, retain=True)
        link = link_to(f"127.0.0.1:{broker}", wire.prefix)
        task = asyncio.create_task(serve_plant(scenario(), link, ResultPoster(None), None, None, file))
        (wire.first,) = await wire.states_until(lambda state: True)
        yield wire
        task.cancel()
        await asyncio.wait([task])


def test_it_obeys_only_commands_that_are_fresh_and_sound(broker):
    async def main():
        async with plant(broker, retained=3) as wire:
            await wire.command(4, lasts_s=-1)
            await wire.command(-5)
            await wire.command(float("nan"))
            await wire.client.publish(f"{wire.prefix}/command", b"\xff[", qos=1)
            await wire.command(1)
            return wire.first, await wire.states_until(lambda state: state["ml_min"])

    first, states = asyncio.run(main())
    assert set(first["readings"]) == {"ph", "temperature_c", "pressure_kpa", "gas_l_d"}, "and no truth"
    assert (states[-1]["ml_min"], states[-1]["pumped_ml"]) == (1, 0)


def test_a_command_runs_out_and_the_plant_resumes_from_its_file(broker, tmp_path):
    async def main():
        async with plant(broker, tmp_path / "plant") as wire:
            await wire.command(60, lasts_s=2)
            last = (await wire.states_until(lambda state: state["pumped_ml"] and not state["ml_min"]))[-1]
        async with plant(broker, tmp_path / "plant") as wire:
            return last, wire.first

    last, resumed = asyncio.run(main())
    assert 0 < last["pumped_ml"] <= 2
    assert resumed["pumped_ml"] == last["pumped_ml"]
    with pytest.raises(Refused, match="holds a two-state plant"):
        saved_plant(tmp_path / "plant", scenario("zone"))


def test_a_file_that_is_no_saved_plant_is_refused(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(Refused, match="not a saved plant"):
        saved_plant(tmp_path / "notes", scenario())
