"""Limits on how often requests may come."""

import time
from collections.abc import Callable
from typing import NamedTuple

_MOST_REMEMBERED = 1000


class Rate(NamedTuple):
    per_second: float
    burst: float


READS = Rate(300, 600)  # for each token
WRITES = Rate(50, 400)  # for each token
STRANGERS = Rate(10, 50)  # for each address, of requests without a valid token


class Buckets:
    """A token bucket for each key."""

    def __init__(self, rate: Rate, clock: Callable[[], float] = time.monotonic) -> None:
        self.rate, self._clock = rate, clock
        self._levels: dict[str, tuple[float, float]] = {}

    def allow(self, key: str) -> bool:
        now = self._clock()
        level, then = self._levels.pop(key, (self.rate.burst, now))
        level = min(level + (now - then) * self.rate.per_second, self.rate.burst)
        self._levels[key] = (level - 1 if level >= 1 else level, now)
        if len(self._levels) > _MOST_REMEMBERED:
            del self._levels[next(iter(self._levels))]
        return level >= 1
