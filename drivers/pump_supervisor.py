"""Keeps a blocking pump doing what was ordered: starts, renews, reads back, reconnects and stops."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from drivers.dosing import Dosing, Plan, Pulsing
from drivers.pump import DeviceError, Pump, StillRunning, cause_of
from drivers.readback import mismatch

log = logging.getLogger(__name__)

_POLL_S = 2.0  # less than a pump stays deaf after power returns, so that no power cut goes unseen
_RETRY_S = (0.5, 10.0)  # the first wait after a failure, which doubles up to the second
_RENEW_EARLY_S = 3.0
_PULSE_SLACK_S = 5.0  # a timed run outlasts its pulse, which is ended by a stop

# Each change to a timed run costs a pause. With orders every few seconds the pauses would starve the reactor,
# so such a run is booked for longer than its order, and is left alone for a while if it is nearly right.
_SHORTEST_BOOKING_S = 30.0
_UNDISTURBED_S = 20.0
_NEARLY = 0.1


@dataclass(frozen=True)
class _MotorRun:
    speed: float = 0.0
    asked_until: float = math.inf
    renew_at: float = math.inf
    ends_at: float = math.inf
    undisturbed_until: float = -math.inf


class PumpSupervisor:
    """One thread calls `step` and `finish`. Any thread may call the rest, which never waits for the pump."""

    def __init__(
        self,
        pump: Pump,
        ml_min_per_speed: float,
        pulsing: Pulsing,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.fault: str | None = None
        self._pump, self._clock = pump, clock
        self._lock = threading.Lock()  # guards the dosing
        self._dosing = Dosing(pump.drive, ml_min_per_speed, pulsing, clock())
        self._valid_s = 0.0
        self._run = _MotorRun()
        self._connected = self._halted = False
        self._feeding = False  # the last order was not a stop
        self._must_run = False  # it failed while it should have turned, so only a run clears the fault
        self._may_run_until = -math.inf
        self._poll_at = self._retry_at = -math.inf
        self._retry_s = _RETRY_S[0]

    @property
    def runs_against_stop(self) -> bool:
        """Whether the order is a stop, and the last that is known of the pump is that it runs."""
        return not self._feeding and self._clock() < self._may_run_until

    def order(self, ml_min: float, valid_s: float) -> None:
        with self._lock:
            self._dosing.order(self._clock(), ml_min, valid_s)
            self._valid_s = valid_s
            self._halted, self._feeding = False, ml_min > 0
            if not self._feeding:
                self._retry_at = -math.inf

    def take_delivered_ml(self) -> float:
        with self._lock:
            return self._dosing.take_delivered_ml(self._clock())

    def stop_counting(self, ago_s: float = 0.0) -> None:
        """The pump has not answered since then. It may have lost its power, so no more is booked."""
        with self._lock:
            self._dosing.lose_track(self._clock() - ago_s)

    def step(self) -> float:
        """Do whatever is due. Returns the seconds until something next is, unless an order comes first."""
        try:
            if not self._connected and self._clock() >= self._retry_at:
                self._connect()
            due = self._follow() if self._connected else self._retry_at
        except Exception as error:  # even a bug in a driver must end in a stop and a fault
            self._fail(error)
            due = self._retry_at
        return max(due - self._clock(), 0.0)

    def finish(self) -> None:
        """Stop the pump and let go of it."""
        try:
            if self._connected:
                self._stop()
            else:
                self._connect()
        except DeviceError as error:
            log.error("the pump did not confirm its stop: %s", error)
        finally:
            self._connected = False
            self._pump.close()

    def _connect(self) -> None:
        self._pump.open()
        self._connected = True
        self._note(_MotorRun())
        with self._lock:
            self._dosing.start_afresh(self._clock())

    def _follow(self) -> float:
        with self._lock:
            now = self._clock()
            plan = self._dosing.plan(now)
        renewable = plan.speed and plan.until > self._run.asked_until
        slack = _NEARLY * self._run.speed if now < self._run.undisturbed_until else 0.0
        if abs(plan.speed - self._run.speed) > slack or (renewable and now >= self._run.renew_at):
            self._change(plan)
        elif now >= self._poll_at:
            self._read_back()
        else:
            return min(plan.until, self._poll_at, self._run.renew_at if renewable else math.inf)
        return now

    def _change(self, plan: Plan) -> None:
        if self._run.speed and (self._pump.drive.timed or not plan.speed):
            self._stop()  # the next step plans afresh, in case a stop was ordered meanwhile
            return
        if plan.pulse:
            until = plan.until + _PULSE_SLACK_S
        else:
            until = max(plan.until, self._clock() + _SHORTEST_BOOKING_S)
        self._must_run = True
        lasts_s = self._pump.run(plan.speed, max(until - self._clock(), 1.0))
        self._must_run = False
        now = self._clock()
        hurried = self._pump.drive.timed and self._valid_s < 3 * _UNDISTURBED_S
        renew_at = now + lasts_s - min(_RENEW_EARLY_S, lasts_s / 4)
        self._note(_MotorRun(plan.speed, until, renew_at, now + lasts_s, now + hurried * _UNDISTURBED_S))
        self._recover()

    def _stop(self) -> None:
        self._pump.stop()
        self._note(_MotorRun())

    def _read_back(self) -> None:
        reported, ordered = self._pump.speed(), self._run.speed
        wrong = mismatch(ordered, reported, self._pump.drive.step / 2)
        if not wrong:
            self._note(self._run)
            self._recover()
        elif not reported and self._clock() >= self._run.renew_at:
            self._note(_MotorRun())  # a timed run came to its end
        else:
            # Someone may be at the pump, so it is left stopped until the next order.
            with self._lock:
                self._dosing.order(self._clock(), 0.0, 0.0)
                self._halted, self._must_run = True, bool(ordered)
            if reported:
                raise StillRunning(wrong)
            raise DeviceError("the pump stopped by itself: its stop key, overheating or a power cut")

    def _note(self, run: _MotorRun) -> None:
        """The pump has just confirmed this."""
        self._run = run
        watchdog_s = self._pump.drive.watchdog_s or math.inf
        with self._lock:
            now = self._clock()
            until = min(run.ends_at, now + watchdog_s)
            self._dosing.pumping(now, run.speed, until)
            self._may_run_until = until if run.speed else -math.inf
        self._poll_at = now + min(_POLL_S, watchdog_s / 3)

    def _recover(self) -> None:
        if self.fault and not self._halted and not (self._must_run and self._feeding):
            log.info("the pump is back in order")
            self.fault, self._retry_s = None, _RETRY_S[0]

    def _fail(self, error: Exception) -> None:
        """Each later attempt to connect begins with a stop, so one is sent until it is confirmed."""
        self.stop_counting()
        expected = isinstance(error, DeviceError)
        self._report(
            str(error) if expected else f"the pump driver failed: {cause_of(error)}", trace=not expected
        )
        if isinstance(error, StillRunning):
            self._may_run_until = math.inf
        if self._connected:
            with suppress(Exception):
                self._stop()
        self._connected = False
        self._pump.close()
        self._retry_at = self._clock() + self._retry_s
        self._retry_s = min(2 * self._retry_s, _RETRY_S[1])

    def _report(self, fault: str, trace: bool) -> None:
        if self.fault is None:
            log.warning("pump fault: %s", fault, exc_info=trace)
        self.fault = fault
