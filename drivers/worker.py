"""A thread for each blocking device, and the async Feeder and Source that stand in front of it."""

import asyncio
import logging
import queue
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from drivers.ports import Reading
from drivers.pump import DeviceError, cause_of
from drivers.pump_supervisor import PumpSupervisor

log = logging.getLogger(__name__)

T = TypeVar("T")
Readings = Mapping[str, Reading]
_LAST_STOP_S = 5.0  # how long a shutdown waits for the device


@dataclass(frozen=True)
class Probe:
    """One blocking request, and the signals that it yields. It raises DeviceError."""

    signals: Sequence[str]
    read: Callable[[], Readings]

    def failed(self, why: str) -> Readings:
        return dict.fromkeys(self.signals, Reading(None, why))

    def attempt(self) -> Readings:
        try:
            return self.read()
        except DeviceError as error:
            return self.failed(str(error))
        except Exception as error:
            log.exception("reading %s failed", ", ".join(self.signals))
            return self.failed(f"the driver failed: {cause_of(error)}")


def within(limit_s: float, name: str, call: Callable[[], T]) -> T:
    """For commands with no event loop: a call that may never return, as into a vendor's driver."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except DeviceError as error:
            outcome.set_exception(error)
        except Exception as error:  # the driver may come from another package
            outcome.set_exception(DeviceError(f"the driver of {name} failed: {cause_of(error)}"))

    threading.Thread(target=work, name=name, daemon=True).start()
    try:
        return outcome.result(limit_s)
    except TimeoutError:
        raise DeviceError(f"{name} did not answer in {limit_s:g} s") from None


class Worker:
    """A Device, a Feeder if it has a pump's supervisor, and a Source of whatever its probes yield.

    The pump comes before each probe, so a stop never queues behind more than one request. The thread also
    ends pulses and expired orders when the event loop is stuck.
    """

    def __init__(
        self,
        name: str,
        call_limit_s: float,
        supervisor: PumpSupervisor | None = None,
        probes: Sequence[Probe] = (),
        close: Callable[[], None] = lambda: None,
    ) -> None:
        self._name, self._call_limit_s, self._supervisor = name, call_limit_s, supervisor
        self._probes, self._close = probes, close
        self._jobs: queue.SimpleQueue[tuple[Probe, Future[Readings]] | None] = queue.SimpleQueue()
        self._busy_since: float | None = None
        self._ending = False

    async def serve(self) -> None:
        ended: Future[None] = Future()
        ended.set_running_or_notify_cancel()
        # A daemon thread, since a call that never returns must not keep the process alive.
        threading.Thread(target=self._work, args=(ended,), name=self._name, daemon=True).start()
        try:
            await asyncio.wrap_future(ended)
        finally:
            self._ending = True
            self._jobs.put(None)
            with suppress(TimeoutError):
                await asyncio.wait_for(asyncio.wrap_future(ended), _LAST_STOP_S)

    @property
    def fault(self) -> str | None:
        return (self._supervisor.fault if self._supervisor else None) or self._stuck()

    @property
    def stop_unconfirmed(self) -> bool:
        return self._supervisor is not None and self.fault is not None and self._supervisor.runs_against_stop

    async def command(self, ml_min: float, valid_s: float) -> None:
        if self._supervisor:
            self._supervisor.order(ml_min, valid_s)
            self._jobs.put(None)

    def take_delivered_ml(self) -> float:
        if self._supervisor is None:
            return 0.0
        if (since := self._busy_since) is not None and self._stuck():
            self._supervisor.stop_counting(time.monotonic() - since)
        return self._supervisor.take_delivered_ml()

    async def read(self) -> Readings:
        if stuck := self._stuck():
            return {name: Reading(None, stuck) for probe in self._probes for name in probe.signals}
        answers = [self._submit(probe) for probe in self._probes]
        try:
            if answers:
                await asyncio.wait(answers, timeout=self._call_limit_s)
        finally:
            late = [answer.cancel() for answer in answers]
        readings: dict[str, Reading] = {}
        for probe, answer, too_late in zip(self._probes, answers, late, strict=True):
            readings |= probe.failed(f"{self._name} did not answer in time") if too_late else answer.result()
        return readings

    def _submit(self, probe: Probe) -> asyncio.Future[Readings]:
        answer: Future[Readings] = Future()
        self._jobs.put((probe, answer))
        return asyncio.wrap_future(answer)

    def _stuck(self) -> str | None:
        since = self._busy_since
        if since is not None and time.monotonic() - since > self._call_limit_s:
            return f"{self._name} is not answering"
        return None

    def _work(self, ended: Future[None]) -> None:
        try:
            try:
                while not self._ending:
                    self._turn()
            finally:
                if self._supervisor:
                    self._supervisor.finish()
                self._close()
        except Exception as error:
            ended.set_exception(error)
        else:
            ended.set_result(None)

    def _turn(self) -> None:
        self._busy_since = time.monotonic()
        wait_s = self._supervisor.step() if self._supervisor else None
        self._busy_since = None
        with suppress(queue.Empty):
            job = self._jobs.get(timeout=wait_s)
            if job and job[1].set_running_or_notify_cancel():
                self._busy_since = time.monotonic()
                job[1].set_result(job[0].attempt())
