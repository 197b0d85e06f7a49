"""The simulated plant as a process: its rig, behind MQTT, in real time or in lock-step with the daemon."""

import asyncio
import math
import time
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter

from regulator.settings import DAY
from sim_plant.link import Command, GatewayLink
from sim_plant.result_poster import ResultPoster
from sim_plant.rig import Rig, Snapshot

_REPORT_EVERY_S = 1.0


@dataclass
class Saved:
    """The plant's own file, from which it resumes."""

    model: str
    began_at: float
    rig: Snapshot
    format: int = 1

    @property
    def at(self) -> float:
        return self.began_at + self.rig.elapsed_s


_SAVED = TypeAdapter(Saved)


def load(path: Path) -> Saved | None:
    """Raises ValueError if the file is there but is not a saved plant."""
    return _SAVED.validate_json(path.read_bytes()) if path.exists() else None


class Plant:
    """`began_at` is the UTC time of the rig's day 0."""

    def __init__(
        self, rig: Rig, link: GatewayLink, poster: ResultPoster, began_at: float, file: Path | None = None
    ) -> None:
        self.rig, self.began_at = rig, began_at
        self._link, self._poster, self._file = link, poster, file
        self._turn = 0

    async def run_in_step(self, until_s: float, speed: float = math.inf, unpaced_s: float = 0.0) -> None:
        """The clock halts at each step until the daemon has answered, so a run is the same anywhere.

        The rig's first `unpaced_s` pass as fast as they can.
        """
        due = time.monotonic()
        await self._link.connected.wait()
        while True:
            command = await self._take_turn()
            if await self._deliver_results():
                command = await self._take_turn()
            if self.rig.elapsed_s >= until_s:
                return
            step_s = min(round(command.expires_at - self.began_at, 3) - self.rig.elapsed_s, DAY)
            self.rig.order(command.ml_min, self.rig.elapsed_s + step_s)
            self.rig.advance_to(self.rig.elapsed_s + step_s)
            # Time lost waiting for the daemon is not made up in a rush.
            due = max(due + step_s / speed, time.monotonic() - 1)
            if self.rig.elapsed_s <= unpaced_s:
                due = time.monotonic()
            if due > time.monotonic():
                await asyncio.sleep(due - time.monotonic())

    async def _take_turn(self) -> Command:
        self._turn += 1
        state = self._state() | {"turn": self._turn}
        self._save()  # first, so that the plant can never resume at a time before the journal's
        while True:
            await self._link.report(state)
            while command := await self._link.hear(_REPORT_EVERY_S):
                if command.turn == self._turn:
                    return command

    async def run_in_real_time(self, until_s: float) -> None:
        """As hardware would: it goes on whether or not anybody is listening."""
        delivering: asyncio.Task[bool] | None = None
        await self._link.connected.wait()
        command = None
        while self.rig.elapsed_s < until_s:
            self.rig.advance_to(time.time() - self.began_at)
            if command and command.turn is None and (command.ml_min == 0 or command.expires_at > time.time()):
                self.rig.order(command.ml_min, command.expires_at - self.began_at)
            if self.rig.link_up:
                await self._link.report(self._state())
            if delivering is None or delivering.done():
                delivering = asyncio.create_task(self._deliver_results())
            self._save()
            command = await self._link.hear(_REPORT_EVERY_S)

    async def _deliver_results(self) -> bool:
        """Whether there were any."""
        bench, any_at_all = self.rig.bench, False
        for report in bench.waiting[:]:
            await self._poster.announce(report, self.began_at)
        for report in bench.ready(self.rig.elapsed_s):
            if not await self._poster.deliver(report, self.began_at):
                break
            bench.waiting.remove(report)
            any_at_all = True
        return any_at_all

    def _state(self) -> dict[str, object]:
        rig = self.rig
        at = round(self.began_at + rig.elapsed_s, 3)
        return {"at": at, "readings": rig.readings(), "pumped_ml": rig.pumped_ml, "ml_min": rig.ml_min}

    def _save(self) -> None:
        if self._file:
            draft = self._file.with_suffix(".new")
            draft.write_bytes(
                _SAVED.dump_json(Saved(self.rig.script.model, self.began_at, self.rig.snapshot()))
            )
            draft.replace(self._file)
