"""The control loop: sensors in, events to the control thread, commands out.

The event loop itself never blocks. The core and the journal live on one thread, and a lock keeps each
event, its command to the pump and its place in the journal in one order.
"""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

from daemon.config.service import ServiceConfig
from daemon.core import events as e
from daemon.core.core import Core
from daemon.errors import Conflict, Refused
from daemon.hardware.assemble import Hardware
from daemon.service.clock import PlantClock
from daemon.service.desk import Desk
from daemon.service.recorder import Recorder
from drivers.mqtt import MqttPlant
from regulator.settings import MINUTE

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)
VALID_UPDATES = 3  # a command outlives this many updates, and then the pump stops by itself


@dataclass(frozen=True)
class Receipt(Generic[T_co]):
    answer: T_co
    feed_before_ml_min: float
    feed_after_ml_min: float


class Service:
    def __init__(
        self, config: ServiceConfig, recorder: Recorder, hardware: Hardware, clock: PlantClock | None = None
    ) -> None:
        self.config, self.recorder, self._hardware = config, recorder, hardware
        self.started = asyncio.Event()
        self.revision = 0  # goes up whenever the core may have changed
        self.listeners: list[Callable[[e.Entry], None]] = []
        self.late_s = 0.0  # of the last update
        self.troubles: dict[str, Callable[[], str | None]] = {"storage": lambda: recorder.trouble}
        if feeder := hardware.feeder:
            self.troubles["pump"] = lambda: feeder.fault
        self._clock = clock or PlantClock(recorder.last_time)
        self._turn_at: float | None = None  # the time, in lock-step
        self._thread = ThreadPoolExecutor(1, "control")
        self._lock = asyncio.Lock()
        self._stops_pending = 0
        self._updated = -math.inf

    def now(self) -> float:
        return self._clock.now() if self._turn_at is None else self._turn_at

    @property
    def stalled(self) -> bool:
        """Whether the pump has gone without an update for as long as a command lasts."""
        return time.monotonic() - self._updated > VALID_UPDATES * self.config.control.update_every + 1

    @property
    def feed_ml_min(self) -> float:
        core = self.recorder.core
        return core.state.decision.feed * core.setup.ml_min_per_feed

    async def run(self) -> None:
        """Until cancelled."""
        if self.config.mqtt.lockstep and self._hardware.mqtt:
            await self._keep_in_step(self._hardware.mqtt)
            return
        self.troubles["clock"] = lambda: self._clock.trouble
        await self._in_thread(lambda: self.recorder.start(self.now()))
        await self.update(time.monotonic())
        self.started.set()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(_every(self.config.control.poll_every, self.poll))
            tasks.create_task(_every(self.config.control.update_every, self.update))

    async def poll(self, due: float = 0.0) -> None:
        values, faults = await self._read()
        if values or faults:
            async with self._lock:
                event = e.Readings(self.now(), values, faults)
                await self._commit(lambda: self.recorder.observe(event), command=False)

    async def update(self, due: float = 0.0) -> None:
        async with self._lock:
            events: list[e.Event] = [self._tick()]
            if self._clock.follow():
                events.append(e.ClockStepped(self.now()))
            commanded = await self._commit(lambda: self.recorder.observe(*events))
        self._note_update(commanded - due)

    async def _keep_in_step(self, plant: MqttPlant) -> None:
        step_s = self.config.control.update_every
        while True:
            turn = await plant.next_turn()
            async with self._lock:
                if self._turn_at is None:
                    await self._join(turn.at, step_s)
                if self._turn_at is None or turn.at > self._turn_at:
                    self._turn_at = max(turn.at, self.recorder.last_time)
                    await self._take_turn()
                await plant.release(turn, self.now() + step_s)
            self._note_update(0.0)
            self.started.set()

    async def _join(self, at: float, step_s: float) -> None:
        gap_s = at - self.recorder.last_time
        if gap_s < -MINUTE:
            raise Conflict("the plant's time is before the journal's; use a new service.state_dir")
        # The plant stood still while the daemon was away, having run out its last order.
        await self._in_thread(
            lambda: self.recorder.start(at - min(gap_s, 0), fed_until_now=0 < gap_s <= step_s)
        )

    async def _take_turn(self) -> None:
        events = (e.Readings(self.now(), *await self._read()), self._tick())

        def work() -> None:
            self.recorder.observe(*events)
            self.recorder.flush()

        await self._in_thread(work)
        await self._command()
        self._spread_news()

    async def submit(
        self, actor: str, decide: Callable[[Desk, Core], tuple[e.Action | None, T]]
    ) -> Receipt[T]:
        """Bring the core up to the present, ask `decide` for an action, and return once that is on disk."""
        recorder = self.recorder
        outcome: list[tuple[T, float]] = []

        def work(ticks: list[e.Tick]) -> None:
            recorder.observe(*ticks)
            before = self.feed_ml_min
            action, answer = decide(Desk(recorder.core, recorder.journal.reader, actor), recorder.core)
            if action:
                recorder.act(action)
            outcome.append((answer, before))

        async def whole() -> Receipt[T]:
            async with self._lock:
                await self._commit(partial(work, self._catch_up()))
                return Receipt(*outcome[0], self.feed_ml_min)

        # A client that hangs up must not leave an action stored but not sent to the pump.
        return await asyncio.shield(whole())

    async def order(self, actor: str, action: Callable[..., e.Action], *fields: object) -> Receipt[None]:
        """Submit an action whose fields are already known."""
        return await self.submit(actor, lambda _, core: (action(core.now, actor, *fields), None))

    async def stop_feed(self, actor: str) -> Receipt[None]:
        """The pump is told first, so that a stop waits for no solve, no import and no disk."""
        self._stops_pending += 1
        try:
            await self._command()
            return await self.order(actor, e.ModeSet, "stopped")
        finally:
            self._stops_pending -= 1

    async def inspect(self, question: Callable[[Core], T]) -> T:
        """Look at the core between two events."""
        return await self._in_thread(lambda: question(self.recorder.core))

    async def close(self) -> None:
        """After the devices have stopped: account for the last of the feed."""
        async with self._lock:
            if self.started.is_set():
                ticks = [
                    replace(tick, troubles=self.recorder.core.state.troubles) for tick in self._catch_up()
                ]
                await self._commit(lambda: self.recorder.observe(*ticks), command=False)
            await self._in_thread(self.recorder.journal.close)
        self._thread.shutdown()

    async def _read(self) -> tuple[dict[str, float], dict[str, str]]:
        values, faults = {}, {}
        for source in self._hardware.sources:
            for name, reading in (await source.read()).items():
                if reading.value is not None and math.isfinite(reading.value):
                    values[name] = float(f"{reading.value:.6g}")
                if reading.fault or name not in values:
                    faults[name] = reading.fault or "not a number"
        return values, faults

    def _tick(self) -> e.Tick:
        feeder = self._hardware.feeder
        troubles = {name: text for name, ask in self.troubles.items() if (text := ask())}
        return e.Tick(self.now(), feeder.take_delivered_ml() if feeder else 0.0, troubles)

    def _catch_up(self) -> list[e.Tick]:
        """In lock-step, time passes only at the plant's turns."""
        return [self._tick()] if self._turn_at is None else []

    async def _in_thread(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    async def _commit(self, work: Callable[[], None], command: bool = True) -> float:
        """Do the work, tell the pump, then write the journal. Returns when the pump was told."""
        refusal = None
        try:
            await self._in_thread(work)
        except Refused as error:  # the action still came with a tick, which may have tripped the feed
            refusal = error
        if command:
            await self._command()
        commanded = time.monotonic()
        await self._in_thread(self.recorder.flush)
        self._spread_news()
        if refusal:
            raise refusal
        return commanded

    async def _command(self) -> None:
        if feeder := self._hardware.feeder:
            setup = self.recorder.core.setup
            ml_min = (
                setup.process.safe_feed * setup.ml_min_per_feed if self._stops_pending else self.feed_ml_min
            )
            await feeder.command(ml_min, VALID_UPDATES * self.config.control.update_every)

    def _note_update(self, late_s: float) -> None:
        self._updated, self.late_s = time.monotonic(), late_s

    def _spread_news(self) -> None:
        self.revision += 1
        news, self.recorder.news = self.recorder.news, []
        for entry in news:
            for listener in self.listeners:
                listener(entry)


async def _every(period_s: float, job: Callable[[float], Awaitable[None]]) -> None:
    """Run the job on a steady beat of the monotonic clock. Missed beats are skipped, never made up."""
    due = time.monotonic()
    while True:
        await job(due)
        due += period_s * max(math.ceil((time.monotonic() - due) / period_s), 1)
        await asyncio.sleep(due - time.monotonic())
