"""Logged readings, held from row to row so that the core sees a signal as it would from an instrument."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from daemon.config.signals import SignalLimits
from daemon.labfiles.log_columns import GAS, PH
from regulator.settings import HOUR

BY_HAND_S = 6 * HOUR  # readings this far apart were written down by somebody
_SHORTEST_HOLD_S, _LONGEST_HOLD_S = HOUR, 30 * HOUR  # the longest is a day, and some hours to spare
_HELD_INTERVALS = 2  # a reading stands for this many of the intervals at which it has been logged


@dataclass(frozen=True)
class _Held:
    value: float | None  # that the core is told
    logged: float
    logged_at: float
    until: float
    by_hand: bool


class HeldReadings:
    def __init__(self, signals: Mapping[str, SignalLimits]) -> None:
        self._signals = signals
        self._held: dict[str, _Held] = {}

    def take(self, at: float, logged: Mapping[str, float]) -> dict[str, float]:
        """Of all that one row holds, the readings that the core is to be told."""
        told = {}
        for name in (name for name in logged if name in self._signals):
            value: float | None = logged[name]
            before = self._held.get(name)
            interval_s = at - before.logged_at if before else math.inf
            by_hand = interval_s >= BY_HAND_S
            if before and by_hand and self._needs_a_repeat(name, logged[name], before):
                value = before.value if name == PH else None
            hold_s = min(max(_HELD_INTERVALS * interval_s, _SHORTEST_HOLD_S), _LONGEST_HOLD_S)
            self._held[name] = _Held(value, logged[name], at, at + hold_s, by_hand)
            if value is not None:
                told[name] = value
        return told

    def standing(self, at: float) -> dict[str, float]:
        return {
            name: held.value
            for name, held in self._held.items()
            if held.value is not None and held.logged_at <= at < held.until
        }

    def is_by_hand(self, name: str) -> bool:
        return name in self._held and self._held[name].by_hand

    def _needs_a_repeat(self, name: str, value: float, before: _Held) -> bool:
        """The core believes a jump once it is repeated, and holding a value must not pass for that.

        A fall of pH is believed at once, as a day is too long to wait. A gas flow of 0 is often a blank.
        """
        if name == PH:
            jump = self._signals[name].max_jump or math.inf
            return value > max(before.logged, before.value or 0.0) + jump
        return name == GAS and value == 0 and before.logged > 0
