"""A denitrifying biofilter whose inlet nitrate swings. The feed is the flow speed in m/h."""

import math
from collections.abc import Mapping

import numpy as np
from pydantic import Field

from regulator.models.biofilter import Bed, BiofilterModel
from regulator.settings import DAY, HOUR, Duration, Table
from sim_plant.reactor import Model

# The inlet is held for this long at a time.
_PIECE_DAYS = 1 / 1440


class BiofilterParameters(BiofilterModel):
    swing: float = Field(
        0.0, ge=0, le=1, description="Amplitude of a sine on inlet nitrate, as a share of it."
    )
    swing_period: Duration = Field(6 * HOUR, ge=600, description="Period of that sine.")


class Biofilter(Model):
    """The state is the profile, row by row. The bed starts freshly washed, full of clean water."""

    Parameters = BiofilterParameters
    Start = Table
    parameters: BiofilterParameters

    def initial_state(self, start: Table) -> list[float]:
        return [0.0] * (3 * self.parameters.points)

    def integrate(self, feed: float, days: float) -> list[float]:
        bed, profile = Bed(self.parameters, self.activity), np.reshape(self.state, (3, -1))
        pieces = max(1, round(days / _PIECE_DAYS))
        for piece in range(pieces):
            nitrate_in = self._nitrate_in(self.day + (piece + 0.5) * days / pieces)
            profile = bed.flow(profile, feed, nitrate_in, 24 * days / pieces)
        return list(profile.ravel().tolist())

    def read(self) -> Mapping[str, float]:
        points = len(self.state) // 3
        nitrate, nitrite, ethanol = self.state[points - 1 :: points]
        return {
            "nitrogen_g_m3": nitrate + nitrite,
            "nitrate_g_m3": nitrate,
            "nitrite_g_m3": nitrite,
            "ethanol_g_m3": ethanol,
            "nitrate_in_g_m3": self._nitrate_in(self.day),
        }

    def _nitrate_in(self, day: float) -> float:
        p = self.parameters
        return p.nitrate_in_g_m3 * (1 + p.swing * math.sin(math.tau * day * DAY / p.swing_period))
