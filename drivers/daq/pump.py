"""A pump on an analogue output, with a run line and the device's watchdog where there are any."""

import logging
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from drivers.daq.session import (
    CHASSIS_INTERRUPTED,
    SPANS,
    WATCHDOG_EXPIRED,
    DaqError,
    Session,
    Task,
    device_of,
)
from drivers.pump import Drive

log = logging.getLogger(__name__)

_NO_WATCHDOG = -200662
_WATCHDOG_TOO_LATE = -201477  # it was started after another task
_NEEDS_WHOLE_GROUP = -201481
_GROUP_SIZES = (1, 4, 8)  # the lines that a watchdog must cover together; four on an NI 9401


def line_group(line: str, size: int) -> list[str]:
    """The digital lines in the same group of `size` as this one, which is among them."""
    if not (match := re.fullmatch(r"(.*line)([0-9]{1,3})", line, re.IGNORECASE)):
        return [line]
    own = int(match[2])
    first = own - own % size
    return [line if number == own else f"{match[1]}{number}" for number in range(first, first + size)]


@dataclass(frozen=True)
class Watchdog:
    device: str
    timeout_s: float | None  # None leaves it unarmed, though the device is still reset if it has expired
    covers_speed: bool = True  # on an X Series device it can only set digital lines


class DaqPump:
    """A `drivers.pump.Pump` whose speed is in per cent.

    An output cannot be read back. What is confirmed is that the device accepted the value.
    """

    def __init__(
        self,
        session: Session,
        channel: str,
        output: str,
        min_percent: float,
        run_line: str | None = None,
        watchdog: Watchdog | None = None,
        runs_high: bool = True,
    ) -> None:
        self._session, self._channel, self._span = session, channel, SPANS[output]
        self._run_line, self._runs_high, self._watchdog = run_line, runs_high, watchdog
        self.drive = Drive(min_percent, most=100.0, step=0.01)
        self._percent = 0.0
        self._timer: Task | None = None

    def open(self) -> None:
        try:
            self._start()
        except DaqError as error:
            if self._watchdog and error.code in (*WATCHDOG_EXPIRED, _WATCHDOG_TOO_LATE, CHASSIS_INTERRUPTED):
                self._session.reset(self._watchdog.device)
            elif error.code == CHASSIS_INTERRUPTED:
                self._session.reset(device_of(self._channel))
            else:
                raise
            self._start()

    def run(self, speed: float, seconds: float) -> float:
        self._feed_watchdog()
        self._set_speed(speed)
        self._set_run_line(True)
        return math.inf

    def stop(self) -> None:
        try:
            self._set_run_line(False)
        finally:
            self._set_speed(0.0)
        self._feed_watchdog()

    def speed(self) -> float:
        """Writing the same values again shows up a module that has gone."""
        if self._percent:
            self.run(self._percent, math.inf)
        else:
            self.stop()
        return self._percent

    def close(self) -> None:
        self._session.drop(self._channel, self._run_line)
        # While the output may be live, the watchdog is the one thing left that can stop the pump.
        if self._watchdog and not self._percent:
            self._session.drop(self._watchdog.device)
        self._timer = None

    def _start(self) -> None:
        self._timer = None
        self.stop()  # first, so that no trouble with the watchdog can leave the pump running
        if self._watchdog and self._watchdog.timeout_s:
            self._session.drop_all()  # a watchdog must start before any other task
            self._arm(self._watchdog.device, self._watchdog.timeout_s)
            self.stop()

    def _arm(self, device: str, timeout_s: float) -> None:
        try:
            self._timer = self._start_watchdog(device, timeout_s, *_GROUP_SIZES)
            self.drive = replace(self.drive, watchdog_s=timeout_s)
        except DaqError as error:
            if error.code != _NO_WATCHDOG:
                raise
            log.warning("%s has no watchdog: if this PC hangs, the pump keeps running", device)
            self._watchdog = None

    def _start_watchdog(self, device: str, timeout_s: float, group_size: int, *larger: int) -> Task:
        try:
            with self._session.calling(device):
                return self._session.watchdog(device, timeout_s, partial(self._set_up_watchdog, group_size))
        except DaqError as error:
            if error.code != _NEEDS_WHOLE_GROUP or not larger:
                raise
        return self._start_watchdog(device, timeout_s, *larger)

    def _set_up_watchdog(self, group_size: int, task: Task) -> None:
        from nidaqmx.constants import Level, WatchdogAOExpirState
        from nidaqmx.types import AOExpirationState, DOExpirationState

        if self._watchdog and self._watchdog.covers_speed:
            kind = WatchdogAOExpirState.CURRENT if self._span.current else WatchdogAOExpirState.VOLTAGE
            task.cfg_watchdog_ao_expir_states([AOExpirationState(self._channel, self._span.low, kind)])
        if self._run_line:
            levels = dict.fromkeys(line_group(self._run_line, group_size), Level.NO_CHANGE)
            levels[self._run_line] = Level.LOW if self._runs_high else Level.HIGH
            task.cfg_watchdog_do_expir_states([DOExpirationState(*each) for each in levels.items()])
        task.start()

    def _feed_watchdog(self) -> None:
        if self._timer:
            with self._session.calling("the watchdog"):
                if self._timer.expired:
                    raise DaqError("the watchdog expired and stopped the pump", WATCHDOG_EXPIRED[0])
                self._timer.reset_timer()

    def _set_speed(self, percent: float) -> None:
        span = self._span

        def set_up(task: Task) -> None:
            outputs = task.ao_channels
            add = outputs.add_ao_current_chan if span.current else outputs.add_ao_voltage_chan
            add(self._channel, min_val=0.0, max_val=span.high)

        self._percent = max(self._percent, percent)  # a write that fails may still have arrived
        self._write(self._channel, set_up, min(span.low + (span.high - span.low) * percent / 100, span.high))
        self._percent = percent

    def _set_run_line(self, on: bool) -> None:
        if line := self._run_line:
            self._write(line, lambda task: task.do_channels.add_do_chan(line), on == self._runs_high)

    def _write(self, channel: str, set_up: Callable[[Task], None], value: float) -> None:
        with self._session.calling(channel):
            self._session.task(channel, set_up).write(value, timeout=self._session.timeout_s)
