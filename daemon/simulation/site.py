"""The real daemon, with its journal and HTTP server, and a simulated plant, on a thread of their own.

They talk through a real broker, in lock-step, so time passes only in `advance`.
"""

import asyncio
import uuid
from collections.abc import Coroutine, Mapping
from contextlib import AsyncExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypeVar

from daemon.config.reading import merged
from daemon.host.runner import Running, running
from daemon.service.tokens import ROLES, Tokens
from daemon.simulation.broker import LOOPBACK, embedded_broker, free_port
from daemon.simulation.loop import EPOCH
from daemon.simulation.loop_thread import LoopThread
from daemon.simulation.scenario import Scenario
from daemon.simulation.serving import link_to, service_config
from drivers.background import cancel_and_wait, in_background
from regulator.settings import parse_duration
from sim_plant.plant import Plant
from sim_plant.reactor import Reactor
from sim_plant.result_poster import ResultPoster

T = TypeVar("T")
_REPEAT_TURN_S = 0.05  # while the daemon starts; by itself the plant repeats a turn only once a second


class LockStepSite:
    """`tables` go on top of the service config. Without a `broker` port, it runs a broker of its own."""

    daemon: Running

    def __init__(
        self,
        state_dir: Path,
        scenario: Scenario,
        tables: Mapping[str, Any],
        *,
        technician: bool,
        need_tokens: bool = True,
        broker: int | None = None,
        reactor: Reactor | None = None,
    ) -> None:
        self.scenario, self.state_dir = scenario, state_dir
        self._need_tokens, self._reactor = need_tokens, reactor
        self.rig, _ = scenario.build(reactor)
        if not technician:
            self.rig.layout = replace(self.rig.layout, rota=replace(self.rig.layout.rota, analytes={}))
            self.rig.bench.waiting.clear()
        self.tokens = {role: Tokens(state_dir).create(role, role, "test") for role in ROLES}
        self._has_own_broker, self._broker_port = broker is None, broker or free_port()
        prefix, port = f"test/{uuid.uuid4().hex}", free_port()
        self.url = f"http://{LOOPBACK}:{port}"
        mqtt = {"port": self._broker_port, "prefix": prefix, "lockstep": True}
        self._tables = merged({"mqtt": mqtt, "service": {"port": port, "state_dir": state_dir}}, tables)
        self._link = link_to(f"{LOOPBACK}:{self._broker_port}", prefix)
        self._poster = ResultPoster(self.url if technician else None, self.tokens["technician"])
        self._plant = Plant(self.rig, self._link, self._poster, EPOCH)
        self._thread = LoopThread("simulated site")
        self._broker_and_link = AsyncExitStack()
        self._serving: asyncio.Task[None] | None = None

    def call(self, coroutine: Coroutine[Any, Any, T]) -> T:
        """Run it on the daemon's event loop."""
        return self._thread.call(coroutine)

    def open(self) -> Self:
        async def connect() -> None:
            if self._has_own_broker:
                await self._broker_and_link.enter_async_context(embedded_broker(self._broker_port))
            await self._broker_and_link.enter_async_context(in_background(self._link.serve()))

        self.call(connect())
        self.start()
        return self

    def start(self, **tables: Any) -> None:
        """The daemon alone."""
        self._tables = merged(self._tables, tables)
        self.config = service_config(self.scenario, self._reactor, **self._tables)
        self.call(self._start())

    async def _start(self) -> None:
        up = asyncio.Event()

        async def serve() -> None:
            async with running(self.config, self._need_tokens) as self.daemon:
                up.set()
                await asyncio.Future()

        self._serving = asyncio.create_task(serve())
        while not up.is_set():
            await self._run_plant(self.rig.elapsed_s, _REPEAT_TURN_S)

    async def _run_plant(self, until_s: float, timeout_s: float | None = None) -> None:
        """Raises whatever ends the daemon or the plant meanwhile."""
        if self._serving is None:
            raise RuntimeError("the daemon is not running, and the plant's clock waits for it")
        tasks = (asyncio.create_task(self._plant.run_in_step(until_s)), self._serving)
        done, _ = await asyncio.wait(tasks, timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED)
        tasks[0].cancel()
        for task in done:
            task.result()

    def stop(self) -> None:
        """The daemon alone."""
        if self._serving:
            self.call(cancel_and_wait(self._serving))
            self._serving = None

    def restart(self, outage: str = "0s", **tables: Any) -> None:
        self.stop()
        self.rig.advance_to(self.rig.elapsed_s + parse_duration(outage))
        self.start(**tables)

    def advance(self, duration: str) -> None:
        self.call(self._run_plant(self.rig.elapsed_s + parse_duration(duration)))

    def close(self) -> None:
        async def finish() -> None:
            await self._poster.aclose()
            await self._broker_and_link.aclose()
            others = asyncio.all_tasks() - {asyncio.current_task()}
            for task in others:
                task.cancel()
            await asyncio.gather(*others, return_exceptions=True)

        self.stop()
        self.call(finish())
        self._thread.close()
