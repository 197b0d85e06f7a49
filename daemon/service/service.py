"""The control loop: sensors in, events to the control thread, commands out.

The event loop itself never blocks. The core and the journal live on one thread, and a lock keeps each
event, its command to the pump and its place in the journal in one order.
"""

import asyncio
import math
import sqlite3
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Concatenate, Generic, ParamSpec, TypeVar

from daemon.config.service import ServiceConfig
from daemon.config.units import Units
from daemon.core import events as e
from daemon.core import wording
from daemon.core.core import Core
from daemon.core.supervisor import VALID_UPDATES
from daemon.errors import NotStored
from daemon.hardware.assemble import Hardware
from daemon.service.lab_intake import LabIntake
from daemon.service.recorder import Recorder
from drivers.ports import Reading

P = ParamSpec("P")
T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


@dataclass(frozen=True)
class Receipt(Generic[T_co]):
    answer: T_co
    feed_before_ml_min: float
    feed_after_ml_min: float


class Service(ABC):
    """All but the passing of time, which `pacing.py` supplies."""

    def __init__(self, config: ServiceConfig, recorder: Recorder, hardware: Hardware) -> None:
        self.config, self.recorder, self._hardware = config, recorder, hardware
        self.started = asyncio.Event()
        self.revision = 0  # goes up whenever the core may have changed
        self.listeners: list[Callable[[e.AuditEntry], None]] = []  # told in people's units
        self.late_s = 0.0  # of the last update
        self.troubles: dict[str, Callable[[], str | None]] = {"storage": lambda: recorder.trouble}
        self.troubles |= hardware.troubles
        if feeder := hardware.feeder:
            self.troubles["pump"] = lambda: feeder.fault
        self._thread = ThreadPoolExecutor(1, "control")
        self._lock = asyncio.Lock()
        self._stops_pending = 0
        self._retired = False
        self._updated = -math.inf

    @abstractmethod
    def now(self) -> float:
        """The plant's time, which never runs backwards."""

    @abstractmethod
    async def run(self) -> None:
        """Read the sensors and update the pump, until cancelled."""

    @abstractmethod
    def _catch_up(self) -> list[e.Tick]:
        """What brings the core up to the present."""

    @property
    def stalled(self) -> bool:
        """Whether the pump has gone without an update for as long as a command lasts."""
        return time.monotonic() - self._updated > VALID_UPDATES * self.config.control.update_every + 1

    @property
    def stop_unconfirmed(self) -> bool:
        """Whether the pump has been told to stop, and yet runs or may still be running."""
        feeder = self._hardware.feeder
        return feeder is not None and feeder.stop_unconfirmed

    @property
    def feed_ml_min(self) -> float:
        core = self.recorder.core
        return core.state.decision.feed * core.setup.ml_min_per_feed

    async def submit(
        self,
        actor: str,
        request: Callable[Concatenate[LabIntake, P], tuple[e.Action | None, T]],
        /,
        *arguments: P.args,
        **options: P.kwargs,
    ) -> Receipt[T]:
        """Bring the core up to the present, turn the request into an action, and store and carry out that.

        `request` is a method of LabIntake, or a function like one.
        """
        recorder = self.recorder

        def work(ticks: list[e.Tick]) -> Receipt[T]:
            recorder.observe(*ticks)
            before = self.feed_ml_min
            intake = LabIntake(recorder.core, recorder.journal.reader, actor)
            try:
                action, answer = request(intake, *arguments, **options)
            except sqlite3.Error as error:
                raise NotStored(
                    f"nothing was recorded, because the journal cannot be read: {error}"
                ) from None
            if action:
                recorder.act(action)
            return Receipt(answer, before, self.feed_ml_min)

        async def whole() -> Receipt[T]:
            async with self._lock:
                ticks = self._catch_up()
                try:
                    return await self._in_thread(lambda: work(ticks))
                finally:  # even a refused action came with a tick, which may have tripped the feed
                    await self._command()
                    await self._flush()

        # A client that hangs up must not leave an action stored but not sent to the pump.
        return await asyncio.shield(whole())

    async def order(self, actor: str, action: Callable[..., e.Action], *fields: object) -> Receipt[None]:
        """Submit an action whose fields are already known."""
        return await self.submit(actor, lambda intake: (action(intake.core.now, actor, *fields), None))

    async def stop_feed(self, actor: str) -> Receipt[None]:
        """The pump is told first, so that a stop waits for no solve, no import and no disk."""

        async def whole() -> Receipt[None]:
            self._stops_pending += 1
            try:
                await self._command()
                return await self.order(actor, e.ModeSet, "stopped")
            finally:
                self._stops_pending -= 1

        return await asyncio.shield(whole())

    async def inspect(self, question: Callable[[Core], T]) -> T:
        """Look at the core between two events."""
        return await self._in_thread(lambda: question(self.recorder.core))

    def retire(self) -> None:
        """Send no more commands: a request that is still under way must not undo the last stop."""
        self._retired = True

    async def close(self) -> None:
        """After the devices have stopped: account for the last of the feed."""
        async with self._lock:
            try:
                if self.started.is_set():
                    # The devices that were just shut down are not at fault.
                    known = self.recorder.core.state.troubles
                    ticks = [replace(tick, troubles=known) for tick in self._catch_up()]
                    await self._observe(*ticks)
                    pulses = self.recorder.core.state.pulses
                    if ticks and pulses and pulses.dose and not self.stop_unconfirmed:
                        await self._observe(e.DoseInterrupted(ticks[-1].at))
                    await self._flush()
            finally:
                await self._in_thread(self.recorder.journal.close)
                self._thread.shutdown()

    async def _read(self) -> dict[str, Reading]:
        readings: dict[str, Reading] = {}
        for source in self._hardware.sources:
            readings |= await source.read()
        return readings

    def _reading_events(self, readings: dict[str, Reading]) -> list[e.Event]:
        at, values, faults = self.now(), {}, {}
        for name, reading in readings.items():
            if reading.value is not None and math.isfinite(reading.value):
                values[name] = float(f"{reading.value:.6g}")
            if reading.fault or name not in values:
                faults[name] = reading.fault or "not a number"
        gaps = [e.GapCounted(at, name, value) for name, value in values.items() if readings[name].spans_gap]
        return [*gaps, e.Readings(at, values, faults)]

    def _tick(self) -> e.Tick:
        feeder = self._hardware.feeder
        troubles = {name: text for name, ask in self.troubles.items() if (text := ask())}
        return e.Tick(self.now(), feeder.take_delivered_ml() if feeder else 0.0, troubles)

    async def _in_thread(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    async def _observe(self, *events: e.Event) -> None:
        await self._in_thread(lambda: self.recorder.observe(*events))

    async def _command(self) -> None:
        if (feeder := self._hardware.feeder) and not self._retired:
            core = self.recorder.core
            (ml_min, valid_s), setup = core.command, core.setup
            # A dose is on disk before it is pumped, or a restart could give it again.
            dosing = core.state.pulses and ml_min and not self._stops_pending
            unrecorded = dosing and not await self._in_thread(self.recorder.journal.flush)
            if unrecorded or self._stops_pending:
                ml_min = setup.process.safe_feed * setup.ml_min_per_feed
            if not self._retired:
                await feeder.command(ml_min, valid_s)

    async def _follow_tank(self) -> None:
        """After a tick: record a refill, or any other change of level, that a balance has seen."""
        if weighed := self._hardware.weighed:
            recorded_l = self.recorder.core.state.ledger.tank_l(self.config.upkeep)
            if (level_l := weighed.new_level_l(recorded_l)) is not None:
                await self._observe(e.ChoreDone(self.now(), "balance", "tank", level_l))

    async def _flush(self) -> None:
        await self._in_thread(self.recorder.flush)
        self._tell_listeners()

    def units(self) -> Units:
        """In which people read the plant's numbers at present. It may be called from any thread."""
        core = self.recorder.core
        return wording.units_of(core.setup, core.state.book.standing())

    def _tell_listeners(self) -> None:
        self.revision += 1
        entries, self.recorder.new_entries = self.recorder.new_entries, []
        if entries:
            units = self.units()
            for entry in entries:
                for listener in self.listeners:
                    listener(wording.entry_in_units(units, entry))

    def _note_update(self, late_s: float) -> None:
        self._updated, self.late_s = time.monotonic(), late_s
        self.started.set()
