"""Which on-line readings to believe."""

from dataclasses import dataclass

from daemon.config.setup import Trust

# A signal that keeps jumping is changing fast, not spiking.
_MOST_SPIKES_IN_A_ROW = 2


@dataclass(slots=True)
class SignalState:
    good_at: float  # or when the watch began
    value: float | None = None  # the last good one
    raw: float | None = None
    changed_at: float = 0.0
    spikes: int = 0
    problem: str | None = None  # with the last reading

    def take(self, at: float, raw: float | None, fault: str | None, trust: Trust) -> str | None:
        """Judge one reading. Returns why it is not believed, if it is not."""
        if raw != self.raw:
            self.changed_at = at
        self.problem = fault or ("no value" if raw is None else self._doubt(at, raw, trust))
        self.spikes = self.spikes + 1 if self.problem == "spike" else 0
        self.raw = raw
        if self.problem is None:
            self.value, self.good_at = raw, at
        return self.problem

    def _doubt(self, at: float, raw: float, trust: Trust) -> str | None:
        if not trust.valid[0] <= raw <= trust.valid[1]:
            return "out of range"
        # A flow may rightly rest at zero.
        if trust.frozen_after_s and raw and at - self.changed_at >= trust.frozen_after_s:
            return "frozen"
        if trust.max_jump and self.value is not None and abs(raw - self.value) > trust.max_jump:
            repeated = self.spikes and self.raw is not None and abs(raw - self.raw) <= trust.max_jump
            if not repeated and self.spikes < _MOST_SPIKES_IN_A_ROW:
                return "spike"
        return None

    def lost(self, now: float, trust: Trust) -> str | None:
        """Why the signal cannot be used any more, if that is so."""
        if now - self.good_at <= trust.max_age_s:
            return None
        return self.problem or "no readings"
