"""Which on-line readings to believe."""

import math
from dataclasses import dataclass

from daemon.config.signals import SignalLimits
from regulator.settings import MINUTE

# A signal that keeps jumping is changing fast, not spiking.
_MOST_SPIKES_IN_A_ROW = 2
_FLOW_LEAP = 10  # a flow has no natural step, so its spikes are known by their ratio
_FLOW_MEAN_S = 5 * MINUTE
_COARSE_STEP = 1e-3  # of the value


@dataclass(slots=True)
class SignalState:
    good_at: float  # or when the watch began
    value: float | None = None  # the last good one; for a flow, which may come in tips, a few minutes' mean
    raw: float | None = None
    changed_at: float = 0.0
    spikes: int = 0
    problem: str | None = None  # with the last reading
    first: float | None = None  # the first good one ever
    finest_step: float | None = None  # between two good readings

    def take(self, at: float, raw: float | None, fault: str | None, trust: SignalLimits) -> str | None:
        """Judge one reading. Returns why it is not believed, if it is not."""
        if raw is None or not math.isfinite(raw):
            self.problem = fault or "not a number"
            return self.problem
        if raw != self.raw:
            self.changed_at = at
        problem = fault or self._doubt(at, raw, trust)
        if problem is None:
            self._believe(at, raw, trust)
        self.raw, self.problem, self.spikes = raw, problem, self.spikes + 1 if problem == "spike" else 0
        return problem

    def _believe(self, at: float, raw: float, trust: SignalLimits) -> None:
        if self.problem is None and self.raw is not None and raw != self.raw:
            self.finest_step = min(abs(raw - self.raw), self.finest_step or math.inf)
        if self.value is None:
            self.first = raw
        elif trust.total and at - self.good_at < _FLOW_MEAN_S:
            raw = self.value + (raw - self.value) * max(at - self.good_at, 0.0) / _FLOW_MEAN_S
        self.value, self.good_at = raw, at

    def _doubt(self, at: float, raw: float, trust: SignalLimits) -> str | None:
        if not trust.valid[0] <= raw <= trust.valid[1]:
            return "out of range"
        # A flow may rightly rest at zero.
        if trust.frozen_after_s and raw:
            coarse = (self.finest_step or math.inf) > _COARSE_STEP * abs(raw)
            if at - self.changed_at >= (trust.coarse_frozen_after_s if coarse else trust.frozen_after_s):
                return "frozen"
        return "spike" if self._leaps(raw, trust) else None

    def _leaps(self, raw: float, trust: SignalLimits) -> bool:
        if self.value is None or self.raw is None:
            return False
        if trust.max_jump:
            repeated = self.spikes and abs(raw - self.raw) <= trust.max_jump
            jumps = abs(raw - self.value) > trust.max_jump
            return jumps and not repeated and self.spikes < _MOST_SPIKES_IN_A_ROW
        if not trust.total or raw <= _FLOW_LEAP * self.value:
            return False
        # An error code repeats to the last digit, which a flow does not. After a zero, a leap is a tip.
        return raw == self.raw if self.spikes else 0 < _FLOW_LEAP * self.raw < raw

    def lost(self, now: float, trust: SignalLimits) -> str | None:
        """Why the signal cannot be used any more, if that is so."""
        if now - self.good_at <= trust.max_age_s:
            return None
        return self.problem or "no readings"
