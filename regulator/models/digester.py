"""The digester's [model] table: what its operator knows, and how far off that may be."""

from typing import Annotated

from pydantic import Field

from regulator.models.two_state import Kinetics
from regulator.settings import Duration, Range, Table

Concentration = Annotated[float, Field(ge=0.001, le=500)]


class Ranges(Table):
    """Gains must be stable everywhere in these ranges."""

    feed_cod_g_l: Range[Concentration] | None = Field(
        None, description="Feed strength. Default: 0.7 to 1.3 times `model.feed_cod_g_l`."
    )
    setpoint_g_l: Range[Concentration] | None = Field(
        None, description="Set-points that may be asked for. Default: 2/3 to 5/3 of those in [control]."
    )
    kinetics: float = Field(
        0.2, ge=0, le=0.8, description="The share by which `mu_max_per_day` and `ks_g_l` may each be off."
    )
    delay: Range[Duration] | None = Field(
        None, description="Lab delay. Default: half to twice `lab.delay`, and at most `lab.period`."
    )


class DigesterModel(Table):
    """Nominal parameters. The kinetics default to values for wine vinasse."""

    feed_cod_g_l: Concentration = Field(27.0, description="Usual COD of the feed.")
    mu_max_per_day: float = Field(1.25, ge=0.01, le=20, description="Highest growth rate.")
    ks_g_l: Concentration = Field(4.96, description="COD at which growth is half of that.")
    alpha: float = Field(0.5, ge=0.01, le=1, description="Share of biomass that leaves with the liquid.")
    k1: float = Field(6.6, ge=0.5, le=200, description="Grams of COD removed per gram of biomass grown.")
    load_periods: tuple[Annotated[Duration, Field(ge=60)], ...] = Field(
        (), max_length=6, description='Periods of cycles in the feed strength, such as `["1d"]`.'
    )
    ranges: Ranges = Ranges()

    @property
    def kinetics(self) -> Kinetics:
        return Kinetics(self.mu_max_per_day, self.ks_g_l, self.alpha, self.k1)

    @property
    def feed_range_g_l(self) -> tuple[float, float]:
        return self.ranges.feed_cod_g_l or (0.7 * self.feed_cod_g_l, 1.3 * self.feed_cod_g_l)
