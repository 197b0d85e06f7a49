"""Voltage, current and Pt100 inputs, and a counter on a tipping gas meter."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from drivers.daq.session import CHASSIS_INTERRUPTED, SPANS, DaqError, Session, Task, device_of
from drivers.ports import Reading

# NAMUR NE 43: under 3.6 mA or over 21 mA is a failure, not a measurement. As fractions of 4-20 mA:
_UNDER, _OVER = -0.025, 1.0625
_PT100_C = (-200.0, 850.0)
_COUNTS = 2**32
_PT100_CURRENT_A = 0.001
_TERMINAL_MODES = {
    None: "DEFAULT",
    "differential": "DIFF",
    "pseudo-differential": "PSEUDO_DIFF",
    "rse": "RSE",
    "nrse": "NRSE",
}


@dataclass(frozen=True)
class Analogue:
    channel: str
    kind: str  # "pt100", or a key of SPANS
    ends: tuple[float, float] = (0.0, 1.0)  # the signal at 0 % and 100 %
    wires: int = 3
    terminal_mode: str | None = None
    shunt_ohm: float | None = None

    def reading(self, measured: float) -> Reading:
        """`measured` is in volts, amperes or °C."""
        if not math.isfinite(measured):
            return Reading(None, "not a number")
        if self.kind == "pt100":
            return Reading(
                measured, None if _PT100_C[0] < measured < _PT100_C[1] else "open or shorted Pt100"
            )
        span = SPANS[self.kind]
        share = (measured - span.low) / (span.high - span.low)
        if not _UNDER <= share <= _OVER:
            fault = "over range" if share > 0 else "open loop" if span.low else "under range"
            return Reading(self._scaled(share), fault)
        # Noise takes a true zero just below the span, and a flow there would be thrown out as negative.
        return Reading(self._scaled(max(share, 0.0)))

    def add_to(self, task: Task) -> None:
        from nidaqmx.constants import (
            CurrentShuntResistorLocation,
            ExcitationSource,
            ResistanceConfiguration,
            RTDType,
            TerminalConfiguration,
        )

        inputs = task.ai_channels
        if self.kind == "pt100":
            inputs.add_ai_rtd_chan(
                self.channel,
                rtd_type=RTDType.PT_3851,
                resistance_config=ResistanceConfiguration(self.wires),
                current_excit_source=ExcitationSource.INTERNAL,
                current_excit_val=_PT100_CURRENT_A,
            )
        else:
            span = SPANS[self.kind]
            add = inputs.add_ai_current_chan if span.current else inputs.add_ai_voltage_chan
            options = {"terminal_config": TerminalConfiguration[_TERMINAL_MODES[self.terminal_mode]]}
            if self.shunt_ohm:
                options["shunt_resistor_loc"] = CurrentShuntResistorLocation.EXTERNAL
                options["ext_shunt_resistor_val"] = self.shunt_ohm
            add(self.channel, min_val=0.0, max_val=span.high, **options)

    def _scaled(self, share: float) -> float:
        return self.ends[0] + share * (self.ends[1] - self.ends[0])


class AnalogueInputs:
    """The inputs of one device or module, as an on-demand task cannot span two devices.

    The task is never started, so it holds the hardware only during a read: some chassis run one at a time.
    """

    def __init__(self, session: Session, inputs: Mapping[str, Analogue]) -> None:
        self._session, self._inputs = session, inputs
        self._channels = [each.channel for each in inputs.values()]

    def read(self) -> dict[str, Reading]:
        measured = _read(self._session, self._channels[0], self._set_up, ", ".join(self._channels))
        values = measured if isinstance(measured, list) else [measured]
        return {name: each.reading(v) for (name, each), v in zip(self._inputs.items(), values, strict=True)}

    def _set_up(self, task: Task) -> None:
        for each in self._inputs.values():
            with self._session.calling(each.channel):
                each.add_to(task)


@dataclass(frozen=True)
class Tips:
    channel: str
    ml_per_tip: float
    terminal: str | None = None
    debounce_s: float | None = None


class TipCounter:
    """The mean flow since the last read, in L/d. The first read of a task only sets the start."""

    def __init__(
        self, session: Session, signal: str, tips: Tips, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._session, self._signal, self._tips, self._clock = session, signal, tips, clock
        self._last: tuple[int, float] | None = None

    def read(self) -> dict[str, Reading]:
        channel = self._tips.channel
        count, now = int(_read(self._session, channel, self._set_up, channel)), self._clock()
        last, self._last = self._last, (count, now)
        if last is None or now <= last[1]:
            return {}
        tips = (count - last[0]) % _COUNTS
        if tips > _COUNTS // 2:
            return {}  # the count went back, so the device was reset
        return {self._signal: Reading(tips * self._tips.ml_per_tip / 1000 / (now - last[1]) * 86400)}

    def _set_up(self, task: Task) -> None:
        from nidaqmx.constants import Edge

        self._last = None  # a new task counts from 0, which is no rollover
        # A tip has one edge of each kind, and a USB-6008 counts only falling ones.
        counter = task.ci_channels.add_ci_count_edges_chan(self._tips.channel, edge=Edge.FALLING)
        if self._tips.terminal:
            counter.ci_count_edges_term = self._tips.terminal
        if self._tips.debounce_s:
            counter.ci_count_edges_dig_fltr_min_pulse_width = self._tips.debounce_s
            counter.ci_count_edges_dig_fltr_enable = True
        task.start()


def _read(session: Session, channel: str, set_up: Callable[[Task], None], what: str) -> Any:
    try:
        with session.calling(what):
            return session.task(channel, set_up).read(timeout=session.timeout_s)
    except DaqError as error:
        session.drop(channel)
        if error.code == CHASSIS_INTERRUPTED:
            with suppress(DaqError):
                session.reset(device_of(channel))
        raise
