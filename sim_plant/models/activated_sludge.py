"""An activated-sludge plant: aerated tank, settler and heat balance. The feed is in m3/d."""

from collections.abc import Mapping

from pydantic import Field

from regulator.models import activated_sludge
from regulator.models.activated_sludge import SludgePlant
from regulator.models.integrate import runge_kutta
from regulator.settings import Table
from sim_plant.reactor import Model


class SludgeStart(Table):
    """The defaults are the steady state at 7500 m3/d, which is more than the plant can treat."""

    cod_mg_l: float = Field(279.2, ge=0, le=1e5, description="COD in the tank.")
    biomass_mg_l: float = Field(4061.7, ge=0, le=3e4, description="Biomass in the tank.")
    oxygen_mg_l: float = Field(0.367, ge=0, le=50, description="Dissolved oxygen in the tank.")
    settled_biomass_mg_l: float = Field(44959.0, ge=0, le=3e5, description="Biomass in the settler.")
    temperature_c: float = Field(35.04, ge=0, le=60, description="Temperature in the tank.")


class ActivatedSludge(Model):
    """The state is (S, X, O, Xr, T), named as in [plant.start]."""

    Parameters = SludgePlant
    Start = SludgeStart
    parameters: SludgePlant

    def initial_state(self, start: SludgeStart) -> list[float]:
        return list(start.model_dump().values())

    def integrate(self, feed: float, days: float) -> list[float]:
        return runge_kutta(
            lambda x: activated_sludge.rates(x, feed, self.parameters, self.activity),
            self.state,
            days,
            longest_step=lambda x: 2 / activated_sludge.fastest_rate(x, feed, self.parameters),
        )

    def read(self) -> Mapping[str, float]:
        return dict(zip(SludgeStart.model_fields, self.state, strict=True))
