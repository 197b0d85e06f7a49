"""Which on-line readings to believe."""

import math
from dataclasses import dataclass

from daemon.config.signals import SignalLimits
from regulator.settings import MINUTE

# A signal that keeps jumping is changing fast, not spiking.
_MOST_SPIKES_IN_A_ROW = 2
_FLOW_LEAP = 10  # a flow has no natural step, so its spikes are known by their ratio
_DOSE_LEAP = 500  # in its place during a pulse of feed, which wakes a gas flow that had all but stopped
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

    def take(
        self, at: float, raw: float | None, fault: str | None, limits: SignalLimits, dosing: bool = False
    ) -> str | None:
        """Judge one reading. Returns why it is not believed, if it is not."""
        if raw is None or not math.isfinite(raw):
            self.problem = fault or "not a number"
            return self.problem
        if raw != self.raw:
            self.changed_at = at
        problem = fault or self._problem_with(at, raw, limits, dosing)
        if problem is None:
            self._believe(at, raw, limits)
        self.raw, self.problem, self.spikes = raw, problem, self.spikes + 1 if problem == "spike" else 0
        return problem

    def pass_over(self, at: float, raw: float | None) -> None:
        """A reading taken under a bypass. The signal is not lost, but nor is its value known."""
        self.good_at, self.raw, self.changed_at, self.problem = at, raw, at, "no readings"

    def skip(self, gap_s: float, now: float, limits: SignalLimits) -> None:
        """Its age does not count while the daemon is away, but one that was lost stays lost."""
        self.good_at, self.changed_at = min(self.good_at + gap_s, now), self.changed_at + gap_s
        if gap_s > limits.max_age_s:
            self.problem = self.problem or "no readings"

    def _believe(self, at: float, raw: float, limits: SignalLimits) -> None:
        if self.problem is None and self.raw is not None and raw != self.raw:
            self.finest_step = min(abs(raw - self.raw), self.finest_step or math.inf)
        if self.value is None:
            self.first = raw
        elif limits.total and at - self.good_at < _FLOW_MEAN_S:
            raw = self.value + (raw - self.value) * max(at - self.good_at, 0.0) / _FLOW_MEAN_S
        self.value, self.good_at = raw, at

    def _problem_with(self, at: float, raw: float, limits: SignalLimits, dosing: bool) -> str | None:
        if not limits.valid[0] <= raw <= limits.valid[1]:
            return "out of range"
        # A flow may rightly rest at zero.
        if limits.frozen_after_s and raw:
            coarse = (self.finest_step or math.inf) > _COARSE_STEP * abs(raw)
            if at - self.changed_at >= (limits.coarse_frozen_after_s if coarse else limits.frozen_after_s):
                return "frozen"
        return "spike" if self._leaps(raw, limits, _DOSE_LEAP if dosing else _FLOW_LEAP) else None

    def _leaps(self, raw: float, limits: SignalLimits, most_ratio: float) -> bool:
        if self.value is None or self.raw is None:
            return False
        if limits.max_jump:
            repeated = self.spikes and abs(raw - self.raw) <= limits.max_jump
            jumps = abs(raw - self.value) > limits.max_jump
            return jumps and not repeated and self.spikes < _MOST_SPIKES_IN_A_ROW
        if not limits.total or raw <= most_ratio * self.value:
            return False
        # An exact repeat is an error code, not a flow. A leap from zero is the tip of a gas counter.
        return raw == self.raw if self.spikes else 0 < most_ratio * self.raw < raw

    def lost(self, now: float, limits: SignalLimits) -> str | None:
        """Why the signal cannot be used any more, if that is so."""
        if now - self.good_at <= limits.max_age_s:
            return None
        return self.problem or "no readings"
