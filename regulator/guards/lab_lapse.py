"""Eases the feed down when lab results stop coming. A bound or a queried result does not count as one."""

from dataclasses import dataclass
from typing import ClassVar

from pydantic import Field

from regulator.alarm import AlarmKind, Finding
from regulator.guard import Answer, Evidence, Guard, last_firm
from regulator.settings import DAY, Duration, Table


class LapseOptions(Table):
    lab_grace: Duration = Field(
        4.5 * DAY,
        description="How long feeding goes on as usual after the last accepted sample. It is never less than "
        "three periods, or one and the days off, plus the lab's delay.",
    )
    lab_ease: Duration = Field(2 * DAY, gt=0, description="How long it then takes to ease to the fallback.")
    fallback_share: float = Field(0.6, ge=0, le=1, description="That fallback, as a share of the usual feed.")


@dataclass
class LabLapse(Guard):
    name = bypass = "lab_lapsed"
    label = "Lab results"
    Options = LapseOptions
    reasons = ("easing down: no lab results",)
    alarms: ClassVar = {
        "lab_lapsed": AlarmKind(
            "high",
            "The feed is easing to its fallback. Draw a sample and enter its result.",
            title="No lab results",
        )
    }

    def check(self, options: LapseOptions, plant: Evidence) -> Answer:
        if plant.longest_wait_s is None:
            return Answer("fine", "This law needs no lab results")
        # A law with no set-point is watched over by VFA as well as by the controlled variable.
        acids = plant.lab.get("vfa", ()) if plant.automatic and not plant.regulating else ()
        at_s = max((last.at_s for last in map(last_firm, (plant.controlled, acids)) if last), default=None)
        waited_s = plant.now_s - max(at_s or plant.began_at, plant.began_at)
        lapse_s = waited_s - max(options.lab_grace, plant.longest_wait_s)
        if lapse_s <= 0:
            return _NONE_YET if at_s is None else Answer("fine", "Results are coming in", at_s)
        message = "Lab results have stopped coming"
        if plant.controlled and not plant.controlled[-1].firm:
            message = "The latest lab results are only bounds, or are queried"
        eased = min(lapse_s / options.lab_ease, 1.0)
        return Answer(
            "violated",
            message,
            at_s,
            self.reasons[0],
            of_usual=1 - eased * (1 - options.fallback_share),
            alarms={"lab_lapsed": Finding(message)},
        )


_NONE_YET = Answer("unknown", "There is no result yet")
