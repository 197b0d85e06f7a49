"""Cuts the feed deeply when the biomass seems to be poisoned: the gas slumps, and something else agrees.

A slump alone may be a leak or a blocked tube. A poisoned reactor sours even on half its feed. This does not
wait for the pH to fall far, because the probe may have failed.
"""

import math
from dataclasses import dataclass

from regulator.alarm import Finding
from regulator.guard import Answer, Evidence, Guard
from regulator.guards import souring
from regulator.guards.gas_yield import GasYield
from regulator.guards.methane_fall import MethaneFall
from regulator.guards.ph_fall import PhFall
from regulator.settings import DAY, HOUR, Table

_SLUMP = 0.7  # of the gas that the feed usually gives
_PATIENCE_S = 2 * HOUR  # longer than a gas line stays open for sampling
_PH_FALL, _METHANE_FALL = 0.1, 0.08
_METHANE_STEADY = 0.02
_STEADY_FOR_S = 3 * DAY
_LEAST_SHARE = 0.15  # of the usual feed: enough for the gas to show a recovery
_EASE_BACK_S = 2 * DAY


@dataclass
class Inhibition(Guard):
    name = "inhibition"
    label = "Inhibition"
    signal = "gas_l_d"
    bypass = "souring"
    alarms = souring.ALARMS
    reasons = (souring.REASON,)

    slump_s: float = 0.0
    cut: float = 0.0  # from 1 at the deepest, to 0

    def check(self, options: Table, plant: Evidence) -> Answer:
        gas_share, falling = plant.measure(GasYield.name), _what_is_falling(plant)
        blind = "ph" in plant.signals and plant.signals["ph"].lost
        if gas_share is not None:
            self.slump_s = self.slump_s + plant.seconds if self._slumps(gas_share, plant) else 0.0
        # Less feed soon makes the gas look enough, so the cut stays for as long as anything is falling.
        suspected = (self.slump_s >= _PATIENCE_S and (falling or blind)) or (self.cut and falling)
        known = gas_share is not None or (plant.measure(PhFall.name) is not None and not blind)
        evidence = "The gas shows no poisoning" if gas_share is not None else "The gas cannot be judged"
        if known and gas_share is None:
            evidence += ", so this goes by the pH alone"
        if suspected:
            self.cut = 1.0
            second_sign = f"{falling} is down" if falling else "the pH signal is lost"
            evidence = f"The gas has slumped, and {second_sign}: the biomass may be poisoned"
        elif known:
            self.cut = max(self.cut - plant.seconds / _EASE_BACK_S, 0.0)
        return Answer(
            "violated" if suspected else "fine" if known else "unknown",
            evidence,
            plant.signals["gas_l_d"].at_s,
            souring.REASON,
            of_usual=1 - self.cut * (1 - _LEAST_SHARE) if self.cut else math.inf,
            alarms={"souring": Finding(evidence)} if suspected else {},
        )

    def _slumps(self, gas_share: float, plant: Evidence) -> bool:
        """After a pause in the feed, a slow reactor's gas takes days to come back."""
        if gas_share >= _SLUMP:
            return False
        fed = plant.mean_delivered(plant.now_s - _STEADY_FOR_S, plant.now_s)
        return bool(self.cut) or fed >= _SLUMP * plant.usual_feed

    def recalibrated(self) -> None:
        self.slump_s = self.cut = 0.0


def _what_is_falling(plant: Evidence) -> str | None:
    methane = plant.measure(MethaneFall.name)
    if methane is not None and methane > _METHANE_FALL:
        return "the methane fraction"
    # A weaker feed brings less gas and less buffer too, but leaves the methane fraction as high as it was.
    steady = methane is not None and methane < _METHANE_STEADY and plant.signals["ch4_fraction"].known
    return "the pH" if (plant.measure(PhFall.name) or 0.0) > _PH_FALL and not steady else None
