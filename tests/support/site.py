"""A whole site inside a test: the real daemon, with its journal and HTTP server, and the simulated plant.

They talk through a real broker, in lock-step, so time passes only in `advance`.
"""

import asyncio
import threading
import uuid
from dataclasses import replace
from datetime import datetime, timedelta

import httpx

from daemon.config.reading import read_toml
from daemon.host.runner import running
from daemon.service.tokens import ROLES, Tokens
from daemon.simulation.demo import free_port
from daemon.simulation.loop import EPOCH
from daemon.simulation.scenario import Scenario, built_in
from daemon.simulation.serving import link_to, service_config
from regulator.settings import parse_duration
from sim_plant.plant import Plant
from sim_plant.result_poster import ResultPoster


def merged(tables, changes):
    both = {key for key in changes if isinstance(changes[key], dict) and isinstance(tables.get(key), dict)}
    return tables | changes | {key: merged(tables[key], changes[key]) for key in both}


def scenario(name="pilot", **changes):
    """A built-in one with some keys changed: `scenario(plant={"faults": [...]}, lab={"delay": "1h"})`."""
    return Scenario.of(name, merged(read_toml(built_in()[name]), changes))


class Site:
    """`api` is an operator's client for /api/v1. `tables` go on top of the service config."""

    def __init__(self, state_dir, broker, name="pilot", technician=False, tokens=True, **tables):
        self.scenario = scenario(name) if isinstance(name, str) else name
        self.state_dir, self._need_tokens = state_dir, tokens
        self.tokens = {role: Tokens(state_dir).create(role, role, "test") for role in ROLES}
        prefix, port = f"test/{uuid.uuid4().hex}", free_port()
        self.url = f"http://127.0.0.1:{port}"
        self._tables = merged(
            {
                "mqtt": {"port": broker, "prefix": prefix, "lockstep": True},
                "service": {"port": port, "state_dir": state_dir},
            },
            tables,
        )
        self.rig, _ = self.scenario.build()
        if not technician:
            self.rig.layout = replace(self.rig.layout, rota=replace(self.rig.layout.rota, analytes={}))
            self.rig.bench.waiting.clear()
        self._link = link_to(f"127.0.0.1:{broker}", prefix)
        self._poster = ResultPoster(self.url if technician else None, self.tokens["technician"])
        self._plant = Plant(self.rig, self._link, self._poster, EPOCH)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._clients, self._serving, self.daemon = [], None, None
        self.api = self.client("operator")

    def client(self, role=None):
        """With that role's token, or with none. A full URL reaches the routes outside /api/v1."""
        headers = {"Authorization": f"Bearer {self.tokens[role]}"} if role else {}
        base = f"{self.url}/api/v1"
        self._clients.append(
            httpx.Client(base_url=base, headers=headers, timeout=60, trust_env=False, verify=False)
        )
        return self._clients[-1]

    def call(self, coroutine):
        """Run it on the daemon's event loop."""
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(300)

    def open(self):
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._link.serve(), self._loop)
        self.start()
        return self

    def start(self, **tables):
        self._tables = merged(self._tables, tables)
        self.config = service_config(self.scenario, **self._tables)
        self.call(self._start())

    async def _start(self):
        up = asyncio.Event()

        async def serve():
            async with running(self.config, self._need_tokens) as self.daemon:
                up.set()
                await asyncio.Future()

        self._serving = asyncio.create_task(serve())
        while not up.is_set():  # the plant repeats a turn only once a second
            turn = asyncio.create_task(self._plant.run_in_step(self.rig.elapsed_s))
            await asyncio.wait([turn, self._serving], timeout=0.05, return_when=asyncio.FIRST_COMPLETED)
            turn.cancel()
            if self._serving.done():
                self._serving.result()

    def stop(self):
        """The daemon alone."""

        async def cancel():
            self._serving.cancel()
            await asyncio.wait([self._serving])

        self.call(cancel())

    def restart(self, outage="0s", **tables):
        self.stop()
        self.rig.advance_to(self.rig.elapsed_s + parse_duration(outage))
        self.start(**tables)

    def advance(self, duration):
        self.call(self._plant.run_in_step(self.rig.elapsed_s + parse_duration(duration)))

    def close(self):
        async def finish():
            await self._poster.close()
            others = asyncio.all_tasks() - {asyncio.current_task()}
            for task in others:
                task.cancel()
            await asyncio.gather(*others, return_exceptions=True)

        for client in self._clients:
            client.close()
        if self._serving:
            self.stop()
        self.call(finish())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def status(self):
        return self.api.get("/status").raise_for_status().json()

    def alarms(self):
        """The state of each, by name."""
        return {alarm["name"]: alarm["state"] for alarm in self.status()["alarms"]}

    def time(self, hours=0):
        """The plant's time, so many hours from now, as the API takes it."""
        return (datetime.fromisoformat(self.status()["now"]) + timedelta(hours=hours)).isoformat()

    def post_result(self, value, hours_ago=5, **fields):
        body = {"sampled_at": self.time(-hours_ago), "value": value, "unit": "g/L"}
        return self.api.post("/lab-results", json=body | fields)
