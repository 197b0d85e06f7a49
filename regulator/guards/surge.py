"""Suspects souring when COD results surge and no law is there to answer them, as in manual mode."""

from dataclasses import dataclass

from regulator.guard import Answer, Evidence, Guard, highest
from regulator.guards import souring

_TIMES_THE_LOWEST = 2.5
_RESULTS_COMPARED = 4
_TIMES_THE_SETPOINT = 2.0


@dataclass
class Surge(Guard):
    name = "surge"
    label = "Surge of COD"
    bypass = "souring"
    Options = souring.SouringOptions
    alarms = souring.ALARMS
    reasons = (souring.REASON,)

    def check(self, options: souring.SouringOptions, plant: Evidence) -> Answer:
        if plant.regulating:
            return Answer("fine", "The law itself answers a high result")
        cod = highest(plant.controlled)
        earlier = [each for each in plant.controlled if cod and each.at_s < cod.at_s]
        standing = souring.still_shown(plant.last_answers.get(self.name), cod)
        if cod is None or not earlier:
            return standing or Answer("unknown", "There are too few results to compare")
        compared = [each for each in earlier if each.firm][-_RESULTS_COMPARED:] or earlier
        lowest = min(compared, key=lambda each: each.value)
        if cod.value > max(_TIMES_THE_LOWEST * lowest.value, _TIMES_THE_SETPOINT * plant.setpoint):
            return souring.shown_by(
                cod, lowest, f"COD has surged from {lowest.value:.3g} to {cod} g/L", options
            )
        good = plant.controlled[-1].firm and not plant.is_stale(cod)
        return standing or Answer("fine" if good else "unknown", f"COD is {cod} g/L", cod.at_s)
