"""The plant's time: UTC that moves with the monotonic clock, and so never runs backwards."""

import time
from collections.abc import Callable

from regulator.settings import DAY, HOUR, MINUTE

_TOLERANCE_S = 2.0
_BOOT_S = HOUR  # this soon after starting, the PC's clock may not have been set yet
# While the PC's clock is behind by more than so many seconds, this one runs at that rate. A PC that is
# over a day behind is taken to be wrong, and this one does not slow down for it.
_RATES = ((DAY, 1.0), (MINUTE, 0.95), (_TOLERANCE_S, 0.999))


class PlantClock:
    def __init__(
        self,
        not_before: float,
        wall: Callable[[], float] = time.time,
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        self._wall, self._monotonic = wall, monotonic
        self._started = self._anchor = monotonic()
        self._anchored_at = max(wall(), not_before)
        self._rate = 1.0
        self._distrusted = wall() < not_before - MINUTE

    def now(self) -> float:
        return round(self._exact(self._monotonic()), 3)

    def _exact(self, monotonic: float) -> float:
        return self._anchored_at + (monotonic - self._anchor) * self._rate

    def _believable(self, lead_s: float) -> bool:
        """A leap of over a day by a clock that seemed right is doubted: the journal could never undo it."""
        return lead_s < DAY or self._distrusted or self._monotonic() - self._started < _BOOT_S

    def follow(self) -> bool:
        """Move towards the PC's clock. True if that took a step forward."""
        monotonic = self._monotonic()
        now = self._exact(monotonic)
        lead_s = self._wall() - now
        stepped = lead_s > _TOLERANCE_S and self._believable(lead_s)
        self._anchor, self._anchored_at = monotonic, now + lead_s if stepped else now
        self._rate = next((rate for lag_s, rate in _RATES if -lead_s > lag_s), 1.0)
        self._distrusted = self._distrusted and lead_s < -MINUTE
        return stepped

    @property
    def trouble(self) -> str | None:
        lead_s = self._wall() - self.now()
        if lead_s < -MINUTE:
            return f"The PC's clock is {-lead_s / HOUR:.2f} h behind the journal"
        if not self._believable(lead_s):
            return f"The PC's clock has leapt {lead_s / DAY:.1f} days; if it is right, restart the daemon"
        return None
