"""The feed that the reactor is used to. Every guard that holds the feed measures from this one."""

from dataclasses import dataclass

from regulator.guard import follow
from regulator.settings import DAY, MINUTE

_PUMP_CYCLE_S = 10 * MINUTE  # longer than the cycle of a pump that pulses to go slowly


@dataclass(slots=True)
class UsualFeed:
    """Means of about a day. The lower counts, so neither a false count nor an unmet order can raise it."""

    delivered: float
    ordered: float
    flow: float  # what was delivered in the last minutes

    @property
    def feed(self) -> float:
        return min(self.delivered, self.ordered)

    def learn(self, seconds: float, delivered: float, ordered: float, held: bool) -> None:
        """A held feed must not become the measure of the next hold, nor a stop be taken for a habit."""
        self.flow += min(seconds / _PUMP_CYCLE_S, 1.0) * (delivered - self.flow)
        if not held:
            self.delivered = follow(self.delivered, self.flow, seconds, DAY)
            self.ordered = follow(self.ordered, ordered, seconds, DAY)
