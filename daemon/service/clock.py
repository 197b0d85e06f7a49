"""The plant's time: UTC that moves with the monotonic clock, and so never runs backwards."""

import time
from collections.abc import Callable

from regulator.settings import DAY, HOUR, MINUTE

_TOLERANCE_S = 2.0
_SLEW = 0.001  # how much slower it runs while the PC's clock is behind it
_BOOT_S = HOUR  # this soon after starting, the PC's clock may not have been set yet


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
        return round(self._anchored_at + (self._monotonic() - self._anchor) * self._rate, 3)

    def follow(self) -> bool:
        """Move towards the PC's clock. True if that took a step forward.

        The journal can never go back, so a leap of over a day by a clock that seemed right is not followed.
        """
        now, lead_s = self.now(), self._wall() - self.now()
        believable = lead_s < DAY or self._distrusted or self._monotonic() - self._started < _BOOT_S
        stepped = lead_s > _TOLERANCE_S and believable
        self._anchor, self._anchored_at = self._monotonic(), now + lead_s if stepped else now
        self._rate = 1 - _SLEW if lead_s < -_TOLERANCE_S else 1.0
        self._distrusted = self._distrusted and lead_s < -MINUTE
        return stepped

    @property
    def trouble(self) -> str | None:
        lead_s = self._wall() - self.now()
        if lead_s < -MINUTE:
            return f"The PC's clock is {-lead_s / HOUR:.2f} h behind the journal"
        if lead_s >= DAY:
            return f"The PC's clock has leapt {lead_s / DAY:.1f} days; if it is right, restart the daemon"
        return None
