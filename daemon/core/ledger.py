"""Running totals: what was pumped, what that leaves of tubing and tank, and the gas that was made."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from daemon.config.control import Upkeep
from regulator.alarm import Finding

_TUBING_WARNING = 0.9  # of its life
_TANK_WARNING_DAYS = 3.0  # enough for a weekend, but
_TANK_WARNING_SHARE = 0.5  # a small tank is not called low while it is this full
_TANK_CLEARS = 1.2  # times the level at which it was called low


@dataclass(slots=True)
class Ledger:
    pumped_l: float = 0.0
    tubing_fitted_at_l: float = 0.0
    tank_filled_at_l: float = 0.0
    tank_fill_l: float | None = None  # if it was not filled to the top
    totals: dict[str, float] = field(default_factory=dict)

    @property
    def tubing_l(self) -> float:
        return self.pumped_l - self.tubing_fitted_at_l

    def tank_l(self, upkeep: Upkeep) -> float | None:
        fill = upkeep.tank_l if self.tank_fill_l is None else self.tank_fill_l
        return None if fill is None else max(fill - (self.pumped_l - self.tank_filled_at_l), 0.0)

    def findings(self, upkeep: Upkeep, usual_l_d: float, tank_was_low: bool) -> Iterator[tuple[str, Finding]]:
        if upkeep.tubing_life_l and self.tubing_l >= _TUBING_WARNING * upkeep.tubing_life_l:
            yield (
                "tubing",
                Finding(f"The tubing has pumped {self.tubing_l:.1f} L of {upkeep.tubing_life_l:g}"),
            )
        left = self.tank_l(upkeep)
        if left is not None:
            low = min(_TANK_WARNING_DAYS * usual_l_d, _TANK_WARNING_SHARE * (upkeep.tank_l or math.inf))
            if left <= low * (_TANK_CLEARS if tank_was_low else 1):
                yield "tank", Finding(f"About {left:.1f} L is left in the feed tank")
