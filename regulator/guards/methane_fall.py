"""Follows the methane fraction, which falls when acids drive CO2 out of the liquid.

An analyser's own faults look the same, so this acts alone only where there is no pH to go by. Otherwise the
guards on pH and on inhibition weigh its measure.
"""

from dataclasses import dataclass

from regulator.alarm import Finding
from regulator.guard import Answer, Evidence, Guard, follow
from regulator.guards import souring
from regulator.settings import DAY, HOUR

_LEVEL_S = 2 * DAY
_SIGN_ALONE = 0.12
_DRAWING_AIR_UNDER = 0.15


@dataclass
class MethaneFall(Guard):
    name = "methane_fall"
    label = "Fall of methane"
    signal = "ch4_fraction"
    bypass = "souring"
    Options = souring.SouringOptions
    alarms = souring.ALARMS
    reasons = (souring.REASON,)

    fraction: float | None = None
    level: float | None = None

    def check(self, options: souring.SouringOptions, plant: Evidence) -> Answer:
        analyser, probe = plant.signals["ch4_fraction"], plant.signals.get("ph")
        known = analyser.known and (analyser.value or 0.0) > _DRAWING_AIR_UNDER
        if known and analyser.value:
            # Each dose brings a burst of CO2, so with pulses the mean of a day is judged.
            lag_s = DAY if plant.context.pulses_per_day else HOUR / 2
            self.fraction = follow(self.fraction, analyser.value, plant.seconds, lag_s)
            self.level = follow(self.level, self.fraction, plant.seconds, _LEVEL_S)
        if self.fraction is None or self.level is None:
            return Answer("unknown", "The methane fraction has no good reading")
        fall = max(self.level - self.fraction, 0.0)
        evidence = f"The methane fraction is {self.fraction:.2f}, which is {fall:.2f} under its recent level"
        if fall <= _SIGN_ALONE or (probe and not probe.lost):
            return Answer("fine" if known else "unknown", evidence, analyser.at_s, measure=fall)
        share, alarms = options.souring_share, {"souring": Finding(evidence)}
        return Answer(
            "violated", evidence, analyser.at_s, souring.REASON, of_usual=share, alarms=alarms, measure=fall
        )

    def recalibrated(self) -> None:
        self.fraction = self.level = None
