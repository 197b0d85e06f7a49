"""The two ways in which time passes for the service: by itself, or turn by turn with a simulated plant."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable

from daemon.config.service import ServiceConfig
from daemon.core import events as e
from daemon.errors import Conflict
from daemon.hardware.assemble import Hardware
from daemon.service.clock import PlantClock
from daemon.service.recorder import Recorder
from daemon.service.service import Service
from regulator.settings import MINUTE

_MOST_UNWRITTEN = 60  # readings go to disk with the next update, which spares the disk, unless they pile up


class RealTime(Service):
    def __init__(self, config: ServiceConfig, recorder: Recorder, hardware: Hardware) -> None:
        super().__init__(config, recorder, hardware)
        self._clock = PlantClock(recorder.last_time)
        self.troubles["clock"] = lambda: self._clock.trouble

    def now(self) -> float:
        return self._clock.now()

    async def run(self) -> None:
        await self._in_thread(lambda: self.recorder.start(self.now()))
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(_every(self.config.control.update_every, self._update))
            tasks.create_task(_every(self.config.control.poll_every, lambda _: self._poll()))

    def _catch_up(self) -> list[e.Tick]:
        return [self._tick()]

    async def _poll(self) -> None:
        if readings := await self._read():
            async with self._lock:
                await self._observe(*self._reading_events(readings))
                self._tell_listeners()
                if self.recorder.journal.waiting > _MOST_UNWRITTEN:
                    await self._flush()

    async def _update(self, due: float) -> None:
        async with self._lock:
            events: list[e.Event] = [self._tick()]
            if self._clock.follow():
                events.append(e.ClockStepped(self.now()))
            await self._observe(*events)
            await self._command()
            self._note_update(time.monotonic() - due)
            await self._follow_tank()
            await self._flush()


async def _every(period_s: float, job: Callable[[float], Awaitable[None]]) -> None:
    """Run the job on a steady beat of the monotonic clock. Missed beats are skipped, never made up."""
    due = time.monotonic()
    while True:
        await job(due)
        due += period_s * max(math.ceil((time.monotonic() - due) / period_s), 1)
        await asyncio.sleep(due - time.monotonic())


class LockStep(Service):
    """The plant halts its clock at each turn until it is answered, so a run is the same on any machine."""

    _now = -math.inf

    def now(self) -> float:
        return self._now

    async def run(self) -> None:
        plant, step_s = self._hardware.mqtt, self.config.control.update_every
        assert plant
        while True:
            turn = await plant.next_turn()
            async with self._lock:
                if not self.started.is_set():
                    await self._join(turn.at, step_s)
                if turn.at > self._now:
                    self._now = max(turn.at, self.recorder.last_time)
                    await self._take_turn()
                await plant.release(turn, self._now + step_s)
            self._note_update(0.0)

    def _catch_up(self) -> list[e.Tick]:
        return []

    async def _join(self, at: float, step_s: float) -> None:
        gap_s = at - self.recorder.last_time
        if gap_s < -MINUTE:
            raise Conflict("the plant's time is before the journal's; use a new service.state_dir")
        # The plant stood still while the daemon was away, having run out its last order.
        await self._in_thread(
            lambda: self.recorder.start(at - min(gap_s, 0), fed_until_now=0 < gap_s <= step_s)
        )

    async def _take_turn(self) -> None:
        events = (*self._reading_events(await self._read()), self._tick())

        def work() -> None:
            self.recorder.observe(*events)
            self.recorder.flush()

        await self._in_thread(work)
        await self._command()
        self._tell_listeners()
