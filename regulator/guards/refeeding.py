"""After a pause in the feed, keeps a law near the feed that the reactor had before.

COD is low by then, and a law that hurries it back to the set-point would give a rested biomass a load that it
has never had.
"""

import math
from dataclasses import dataclass

from regulator.guard import Answer, Evidence, Guard, follow
from regulator.settings import DAY, HOUR, Table

_PAUSED_UNDER = 0.5  # of the feed that it had
_PAUSE_S = 12 * HOUR
_CARE_S = 3 * DAY
_MOST = 1.25  # times the feed that it had
_MEMORY_S = 30 * DAY


@dataclass
class Refeeding(Guard):
    name = "refeeding"
    label = "Feeding after a pause"
    bypass = "feed_rise"
    reasons = ("held: feeding again after a pause",)
    feeds = ("had",)

    had: float | None = None  # the usual feed, which a pause lowers only slowly
    paused_s: float = 0.0
    care_s: float = 0.0  # that is left

    def check(self, options: Table, plant: Evidence) -> Answer:
        seconds = plant.seconds + plant.gap_s
        withheld = not (plant.regulating and plant.feeding) or plant.gap_s
        if self.had and withheld and plant.delivered < _PAUSED_UNDER * self.had:
            self.paused_s += seconds
            self.had = follow(self.had, plant.usual_feed, seconds, _MEMORY_S)
            self.care_s = _CARE_S if self.paused_s >= _PAUSE_S else self.care_s
        else:
            self.paused_s, self.care_s = 0.0, max(self.care_s - seconds, 0.0)
            lag_s = _MEMORY_S if self.care_s else DAY
            self.had = follow(self.had, plant.usual_feed, seconds, lag_s)
        if not self.care_s:
            return Answer("fine", "The feed has had no pause lately")
        most = _MOST * self.had if plant.regulating else math.inf
        return Answer("fine", "The feed has lately had a pause", plant.now_s, self.reasons[0], most=most)
