"""Warns of a reactor that goes unfed, and keeps it alive when its set-point cannot be reached.

This is the one guard that can raise a law's feed, so it does that only on firm evidence.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from pydantic import Field

from regulator.alarm import AlarmKind, Finding
from regulator.guard import Answer, Assay, Evidence, Guard, highest, last_firm, since_last_firm
from regulator.guards.gas_yield import GasYield
from regulator.guards.lab_lapse import LabLapse
from regulator.guards.ph_taper import PhTaper
from regulator.settings import DAY, Amount, Duration, Table

# Shares of the keep-alive feed.
_UNFED, _LAST_RESORT, _UNDERFED = 0.3, 0.4, 0.5
_UNFED_OF_MAX_FEED = 0.01  # where there is no keep-alive feed
_NEAR_MIN_FEED = 1.25
_ABOVE_SETPOINT, _FAR_ABOVE_SETPOINT = 1.05, 2.0
_LEVEL = (0.9, 1.15)  # a result between these shares of the one before is neither falling nor rising
_UNDERFED_WITH_LEVEL_RESULTS_S = 2 * DAY
_UNDERFED_WITH_GOOD_PH_S = 5 * DAY
_LONGEST_FAST_S = 4 * DAY
_SIGNS_OF_ACIDS = {"souring", "ph_low", "vfa_high"}
_SMALL_REMAINDER = 0.15  # of the feed's strength: a soured reactor leaves more


def small_remainder(setpoint: float, strengths: Sequence[Assay]) -> float:
    """The most COD that is taken to be inert, and not acids, when no pH shows which it is."""
    strength = highest(strengths)
    return max(_FAR_ABOVE_SETPOINT * setpoint, _SMALL_REMAINDER * strength.value if strength else 0.0)


def _good_ph(plant: Evidence) -> bool:
    taper = plant.answers.get(PhTaper.name)
    return taper is not None and taper.verdict == "fine"


class StarvationOptions(Table):
    keep_alive_feed: Amount | None = Field(
        None, description="The floor while the set-point is out of reach. Default: a third of `start_feed`."
    )
    unfed_alarm_after: Duration = Field(
        2 * DAY, gt=0, description="How long the reactor may go unfed before `starving` is raised."
    )


@dataclass
class Starvation(Guard):
    name = "starvation"
    label = "Starvation"
    bypass = "keep_alive"
    Options = StarvationOptions
    reasons = ("keep-alive feed: the set-point is out of reach", "keep-alive feed: unfed for days")
    alarms: ClassVar = {
        "setpoint_too_low": AlarmKind(
            "medium",
            "The reactor gets at least its keep-alive feed. Raise the set-point above the latest results.",
            title="Set-point too low",
        ),
        "starving": AlarmKind(
            "medium",
            "A few days without feed do little harm, but weeks do. Resume feeding, or shelve this alarm if "
            "the pause is meant.",
            title="Reactor unfed",
        ),
    }

    # These count back down while the reactor is fed, so that a brief feed does not hide a long fast.
    unfed_s: float = 0.0
    underfed_s: float = 0.0
    fasted_s: float = 0.0  # like `unfed_s`, but the feed of last resort does not end a fast
    out_of_reach_at: float | None = None  # the result that showed the set-point to be out of reach

    def check(self, options: StarvationOptions, plant: Evidence) -> Answer:
        if not plant.context.max_feed:
            return Answer("fine", "This process has no feed")
        self._count(plant, options)
        kept_alive = self._keep_alive(plant)
        answer = self._warn(kept_alive, options, plant)
        if not answer.least and self._needs_last_resort(plant):
            least = _LAST_RESORT * plant.keep_alive_feed
            return replace(answer, verdict="violated", reason=self.reasons[1], least=least)
        return answer

    def _warn(self, kept_alive: Answer | None, options: StarvationOptions, plant: Evidence) -> Answer:
        days = self.unfed_s / DAY
        if self.unfed_s < options.unfed_alarm_after or not self._is_unfed(plant):
            evidence = f"Unfed for {days:.1f} days" if days else "The reactor is fed"
            return kept_alive or Answer("fine", evidence, plant.now_s)
        # A trip, the pump or another guard may withhold even the keep-alive feed.
        message = f"The reactor has had next to no feed for {days:.0f} days ({plant.reason})"
        answer = kept_alive or Answer("violated", message, plant.now_s)
        return replace(answer, alarms={**answer.alarms, "starving": Finding(message, cases=int(days))})

    def _is_unfed(self, plant: Evidence) -> bool:
        return plant.delivered <= (
            _UNFED * plant.keep_alive_feed or _UNFED_OF_MAX_FEED * plant.context.max_feed
        )

    def _count(self, plant: Evidence, options: StarvationOptions) -> None:
        little = max(_UNDERFED * plant.keep_alive_feed, _NEAR_MIN_FEED * plant.context.min_feed)
        if self._is_unfed(plant):
            self.unfed_s += plant.seconds + plant.gap_s
        else:
            self.unfed_s = max(min(self.unfed_s, options.unfed_alarm_after) - plant.seconds, 0) + plant.gap_s
        gas = plant.answers.get(GasYield.name)
        fasting = self._is_unfed(plant) or (gas is not None and gas.holds)  # the tube may be blocked
        if fasting or (self.fasted_s >= _LONGEST_FAST_S and plant.delivered <= little):
            self.fasted_s = min(self.fasted_s + plant.seconds + plant.gap_s, _LONGEST_FAST_S + DAY)
        else:
            self.fasted_s = max(self.fasted_s - plant.seconds, 0.0) + plant.gap_s
        # It must be the law that withholds the feed, and not a stop, a trip or the pump.
        if plant.regulating and max(plant.delivered, plant.ordered) <= little:
            self.underfed_s = min(self.underfed_s + plant.seconds, _UNDERFED_WITH_GOOD_PH_S)
        else:
            self.underfed_s = max(self.underfed_s - plant.seconds, 0.0)

    def _needs_last_resort(self, plant: Evidence) -> bool:
        """Whatever the law's reason, a long fast ends if the pH or a fresh result shows no acids."""
        if not plant.regulating or self.fasted_s < _LONGEST_FAST_S:
            return False
        if any(_SIGNS_OF_ACIDS & answer.alarms.keys() for answer in plant.answers.values()):
            return False
        standing = since_last_firm(plant.controlled)
        if any(not each.firm and each.value > _FAR_ABOVE_SETPOINT * plant.setpoint for each in standing):
            return False
        small = small_remainder(plant.setpoint, plant.strengths)
        low = (each.firm and not plant.is_stale(each) and each.value <= small for each in standing[-1:])
        return _good_ph(plant) or any(low)

    def _keep_alive(self, plant: Evidence) -> Answer | None:
        last = last_firm(plant.controlled)
        if not plant.regulating or last is None or last.value <= plant.setpoint:
            self.out_of_reach_at = None
            return None
        small = small_remainder(plant.setpoint, plant.strengths)
        # A bound or a queried result may be the start of an overload, where less feed is the cure.
        restraining = {name for name, answer in plant.answers.items() if answer.restrains}
        # When results stop, a keep-alive feed that has begun is eased down like any other, and not ended.
        restraining -= set() if self.out_of_reach_at is None else {LabLapse.name}
        clear = plant.controlled[-1].firm and not restraining
        if self.out_of_reach_at is None and clear and self._less_feed_has_not_helped(last, small, plant):
            self.out_of_reach_at, self.unfed_s = last.value, 0.0
        elif self.out_of_reach_at is not None and last.value > max(2 * self.out_of_reach_at, small):
            self.out_of_reach_at, self.underfed_s = None, 0.0
        if self.out_of_reach_at is None:
            return None
        message = "Results stay above the set-point however low the feed"
        return Answer(
            "violated",
            message,
            last.at_s,
            self.reasons[0],
            least=plant.keep_alive_feed if clear else 0.0,
            alarms={"setpoint_too_low": Finding(message)},
        )

    def _less_feed_has_not_helped(self, last: Assay, small: float, plant: Evidence) -> bool:
        good_ph = _good_ph(plant)
        if self.underfed_s < _UNDERFED_WITH_LEVEL_RESULTS_S:
            return False
        if good_ph and self.underfed_s >= _UNDERFED_WITH_GOOD_PH_S and self.fasted_s >= _LONGEST_FAST_S:
            return True
        before = last_firm(plant.controlled, last.at_s - _UNDERFED_WITH_LEVEL_RESULTS_S)
        return (
            before is not None
            and last.at_s >= plant.now_s - self.underfed_s
            and last.value > _ABOVE_SETPOINT * plant.setpoint
            and _LEVEL[0] * before.value <= last.value <= _LEVEL[1] * before.value
            and (good_ph or last.value <= small)
        )
