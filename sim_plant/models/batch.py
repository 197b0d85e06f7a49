"""An aerated batch of wastewater. It has no feed."""

from collections.abc import Mapping

from pydantic import Field

from regulator.models.batch import Aerobic
from regulator.models.integrate import runge_kutta
from regulator.settings import Table
from sim_plant.reactor import Model


class BatchParameters(Aerobic):
    temperature_c: float = Field(35.0, ge=0, le=60, description="Temperature of the water.")


class BatchStart(Table):
    cod_mg_l: float = Field(2200.0, ge=0, le=1e5, description="COD.")
    biomass_mg_l: float = Field(800.0, ge=0, le=3e4, description="Biomass.")
    oxygen_mg_l: float = Field(4.0, ge=0, le=50, description="Dissolved oxygen.")


class BatchReactor(Model):
    """The state is (S, X, O)."""

    Parameters = BatchParameters
    Start = BatchStart
    parameters: BatchParameters

    def initial_state(self, start: BatchStart) -> list[float]:
        return [start.cod_mg_l, start.biomass_mg_l, start.oxygen_mg_l]

    def integrate(self, feed: float, days: float) -> list[float]:
        k = self.parameters.at(self.parameters.temperature_c, self.activity)
        return runge_kutta(lambda x: k.rates(*x), self.state, days, lambda x: 1 / k.fastest_rate(*x))

    def read(self) -> Mapping[str, float]:
        cod, biomass, oxygen = self.state
        return {
            "cod_mg_l": cod,
            "biomass_mg_l": biomass,
            "oxygen_mg_l": oxygen,
            "temperature_c": self.parameters.temperature_c,
        }
