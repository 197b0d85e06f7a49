"""Limits the COD that is fed, by the strength that the feed was last known to have."""

from dataclasses import dataclass

from pydantic import Field

from regulator.guard import Answer, Evidence, Guard, highest
from regulator.settings import Table

_MOST_LOAD_G_L_D = 30.0
_TIMES_THE_FIRST_LOAD = 2.0


class LoadOptions(Table):
    max_load_g_l_d: float | None = Field(
        None,
        gt=0,
        description="The most COD fed per litre of reactor and day. Default: 30, or twice the load of "
        "`start_feed` if that is more.",
    )


@dataclass
class OrganicLoad(Guard):
    name = bypass = "organic_load"
    label = "Organic load"
    Options = LoadOptions
    reasons = ("organic load limit",)

    def check(self, options: LoadOptions, plant: Evidence) -> Answer:
        strength = highest(plant.strengths)
        if strength is None:
            return Answer("unknown", "The feed's strength is not known")
        first_load = plant.context.start_feed * plant.strengths[0].value
        limit = options.max_load_g_l_d or max(_MOST_LOAD_G_L_D, _TIMES_THE_FIRST_LOAD * first_load)
        load = plant.delivered * strength.value  # `ordered` is about to be replaced
        return Answer(
            "fine" if plant.strengths[-1].firm else "unknown",
            f"At {strength} g/L, the load has lately been {load:.3g} g/L/d, and the limit is {limit:.3g}",
            None if strength is plant.strengths[0] else strength.at_s,
            self.reasons[0],
            most=limit / strength.value,
            results=strength.results,
        )
