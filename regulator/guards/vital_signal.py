"""Holds the feed down while a signal that the other guards depend on is lost or bypassed."""

import math
from dataclasses import dataclass
from typing import ClassVar

from pydantic import Field

from regulator.alarm import AlarmKind, Finding
from regulator.guard import Answer, Evidence, Guard
from regulator.settings import MINUTE, Table

_BACK_FOR_S = 5 * MINUTE  # one good reading among bad ones does not end the hold


class VitalOptions(Table):
    blind_share: float = Field(
        0.5, ge=0, le=1, description="The share of the usual feed allowed while a vital signal (pH) is lost."
    )


@dataclass
class VitalSignal(Guard):
    name = "vital_signal"
    label = "Vital signals"
    Options = VitalOptions
    reasons = ("held down: a vital signal is lost", "held: a vital signal is bypassed")
    alarms: ClassVar = {
        "vital_signal_lost": AlarmKind(
            "high",
            "The feed is held down. Check the probe, its transmitter and its cable.",
            title="{} signal lost",
            clear_s=_BACK_FOR_S,
            repeats=True,
        )
    }

    back_s: float = math.inf  # how long every one has been there

    def check(self, options: VitalOptions, plant: Evidence) -> Answer:
        vital = {name: signal for name, signal in plant.signals.items() if signal.vital}
        if not vital:
            return Answer("fine", "No vital signal is set up")
        at_s = min(signal.at_s for signal in vital.values())
        alarms = {
            f"vital_signal_lost.{name}": Finding(f"The {signal.label} signal is lost: {signal.lost}")
            for name, signal in vital.items()
            if signal.lost and not signal.bypassed
        }
        bypassed = [signal.label for signal in vital.values() if signal.bypassed]
        self.back_s = 0.0 if alarms else math.inf if bypassed else self.back_s + plant.seconds
        if self.back_s < _BACK_FOR_S:
            evidence = next(iter(alarms.values())).message if alarms else "The signal has only just come back"
            return Answer(
                "violated", evidence, at_s, self.reasons[0], of_usual=options.blind_share, alarms=alarms
            )
        if bypassed:  # a person may raise the feed meanwhile, but a law may not
            most = 1 if plant.automatic else math.inf
            return Answer("violated", f"The {bypassed[0]} is bypassed", None, self.reasons[1], of_usual=most)
        return Answer("fine", "Readings are coming in", at_s)
