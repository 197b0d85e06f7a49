"""The part of an emulated pump that moves liquid."""

import math
import threading
import time
from collections.abc import Callable

Clock = Callable[[], float]


class Motor:
    """Speed is in the pump's own unit. Any thread may ask what it has pumped."""

    def __init__(self, ml_min_per_speed: float, clock: Clock = time.monotonic) -> None:
        self.ml_min_per_speed, self.clock = ml_min_per_speed, clock
        self._lock = threading.Lock()
        self._speed, self._since, self._until = 0.0, clock(), math.inf
        self._pumped_ml = 0.0

    def turn(self, speed: float, seconds: float = math.inf) -> None:
        with self._lock:
            now = self.clock()
            self._pumped_ml += self._run_ml(now)
            self._speed, self._since, self._until = speed, now, now + seconds

    def stop(self) -> None:
        self.turn(0.0)

    def wear(self, ml_min_per_speed: float) -> None:
        """From now on the tubing moves this much."""
        with self._lock:
            now = self.clock()
            self._pumped_ml += self._run_ml(now)
            self._since, self.ml_min_per_speed = now, ml_min_per_speed

    def turn_back(self, revolutions: float) -> None:
        with self._lock:
            self._pumped_ml -= revolutions * self.ml_min_per_speed

    @property
    def speed(self) -> float:
        with self._lock:
            return self._speed if self.clock() < self._until else 0.0

    @property
    def seconds_left(self) -> float:
        return max(self._until - self.clock(), 0.0) if self.speed else 0.0

    @property
    def ml_min(self) -> float:
        return self.speed * self.ml_min_per_speed

    @property
    def pumped_ml(self) -> float:
        with self._lock:
            return self._pumped_ml + self._run_ml(self.clock())

    def _run_ml(self, now: float) -> float:
        return self._speed * self.ml_min_per_speed * max(min(now, self._until) - self._since, 0.0) / 60
