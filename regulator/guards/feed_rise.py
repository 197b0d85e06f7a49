"""Lets the feed rise by one step at once, and beyond that only as fast as the biomass can follow."""

from dataclasses import dataclass

from pydantic import Field

from regulator.guard import Answer, Evidence, Guard, follow
from regulator.settings import DAY, HOUR, Duration, Table

_CEILING_FALL_S = 3 * HOUR  # slow enough that a brief cut, as by a result later retracted, is undone at once


class RiseOptions(Table):
    rise_step: float = Field(
        0.15, gt=0, le=1, description="The share of `max_feed` that may be added at once."
    )
    rise_time: Duration = Field(DAY, gt=0, description="Beyond that, the time to rise by all of `max_feed`.")


@dataclass
class FeedRise(Guard):
    """The ceiling keeps at most one step above the feed that the reactor is known to get."""

    name = bypass = "feed_rise"
    label = "Rise of the feed"
    Options = RiseOptions
    reasons = ("rising at the allowed rate",)
    feeds = ("ceiling",)

    ceiling: float | None = None

    def check(self, options: RiseOptions, plant: Evidence) -> Answer:
        most = plant.context.max_feed
        if not most:
            return Answer("fine", "This process has no feed")
        step = options.rise_step * most
        ceiling = plant.context.start_feed + step if self.ceiling is None else self.ceiling
        target = min(plant.delivered, plant.ordered) + step
        if plant.afresh:
            ceiling = min(ceiling, step)
        elif ceiling > target:
            ceiling = follow(ceiling, target, plant.seconds, _CEILING_FALL_S)
        else:
            ceiling = min(ceiling + most * plant.seconds / options.rise_time, target)
        self.ceiling = ceiling
        evidence = f"The feed may now be up to {min(ceiling / most, 1):.0%} of its highest"
        return Answer("fine", evidence, plant.now_s, self.reasons[0], most=ceiling)
