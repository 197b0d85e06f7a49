"""Suspects souring when VFA climbs steeply over its own usual level, whatever the alkalinity and the pH."""

from dataclasses import dataclass
from statistics import median_low

from regulator.guard import Answer, Assay, Evidence, Guard, highest, last_firm
from regulator.guards import souring
from regulator.settings import DAY

# VFA must pass both: a low level can double within the lab's error.
_TIMES_THE_USUAL = 2.5
_OVER_THE_USUAL_G_L = 0.5
_MOST_EXPLAINED = 4.0  # the factor by which added load can raise that threshold
_LOAD_WINDOW_S = DAY
_RAISED = 1.05


@dataclass
class VfaRise(Guard):
    name = "vfa_rise"
    label = "Rise of VFA"
    bypass = "souring"
    Options = souring.SouringOptions
    alarms = souring.ALARMS
    reasons = (souring.REASON,)

    def check(self, options: souring.SouringOptions, plant: Evidence) -> Answer:
        assays = plant.lab["vfa"]
        vfa = highest(assays)
        earlier = [(each.value, each) for each in assays if vfa and each.firm and each.at_s < vfa.at_s]
        standing = souring.still_shown(plant.last_answers.get(self.name), vfa)
        if vfa is None or not earlier:
            return standing or Answer("unknown", "There are too few VFA results to know its usual level")
        usual = median_low(earlier)[1]
        evidence = f"VFA is {vfa} g/L where {usual} is usual"
        threshold = max(_TIMES_THE_USUAL * usual.value, usual.value + _OVER_THE_USUAL_G_L)
        if vfa.value > threshold and vfa.value > threshold * _explained(usual, vfa, plant):
            return souring.shown_by(vfa, usual, evidence, options)
        good = assays[-1].firm and not plant.is_stale(vfa)
        return standing or Answer("fine" if good else "unknown", evidence, vfa.at_s)


def _explained(before: Assay, after: Assay, plant: Evidence) -> float:
    """How many times higher VFA may rightly be. Near capacity it grows about as the square of the load."""
    was, now = _load(before.at_s, plant), _load(after.at_s, plant)
    # The feed before the first start is only presumed. If it is being raised, that was likely an inoculum.
    if before.at_s < plant.began_at + _LOAD_WINDOW_S / 2 and now > _RAISED * was:
        return _MOST_EXPLAINED
    return min(max(now / was, 1.0) ** 2, _MOST_EXPLAINED) if was else _MOST_EXPLAINED if now else 1.0


def _load(at_s: float, plant: Evidence) -> float:
    strength = last_firm(plant.strengths, at_s)
    return plant.mean_delivered(at_s - _LOAD_WINDOW_S, at_s) * (strength.value if strength else 1.0)
