"""Tells a fresh message from an old one, by a clock that is not ours. No I/O.

A clock that is wrong stays the same distance from ours. Messages that were held up in a queue come in a
burst, and a clock that has stopped falls behind, so neither keeps a steady distance.
"""

import math

MOST_DELAY_S = 30.0
_STEADY_FOR_S = 4.0  # a new offset is believed once it has lasted this long,
_STEADY_WITHIN_S = 1.5  # give or take this, which allows for times in whole seconds
_MOST_DRIFT = 0.01  # seconds in a second, as from a microcontroller with no crystal


class GatewayClock:
    """`now` is on our monotonic clock, so that setting this PC's time changes nothing."""

    def __init__(self) -> None:
        self._offset_s: float | None = None  # the gateway's time less ours, by the least delayed messages
        self._last_at = self._last_now = -math.inf
        self._trial: tuple[float, float] | None = None  # another offset, and since when it has been seen

    def gateway_time(self, now: float) -> float:
        assert self._offset_s is not None
        return now + self._offset_s

    def is_fresh(self, at: float, now: float, utc: float) -> bool:
        """Judge a message dated `at`. A first one that agrees with this PC's `utc` needs no trial."""
        offset_s = at - now
        if self._offset_s is None and abs(at - utc) <= MOST_DELAY_S:
            self._offset_s = offset_s
        elif (
            self._offset_s is not None
            and abs(offset_s - self._offset_s) <= MOST_DELAY_S
            and at >= self._last_at
        ):
            self._offset_s = max(offset_s, self._offset_s - _MOST_DRIFT * (now - self._last_now))
        elif self._has_lasted(offset_s, now):
            self._offset_s = offset_s
        else:
            return False
        self._last_at, self._last_now, self._trial = at, now, None
        return True

    def _has_lasted(self, offset_s: float, now: float) -> bool:
        if self._trial is None or abs(offset_s - self._trial[0]) > _STEADY_WITHIN_S:
            self._trial = (offset_s, now)
        return now - self._trial[1] >= _STEADY_FOR_S
