"""The paper's two-state digester. It cannot sour: its pH and temperature stay where they are set."""

import math
from collections.abc import Mapping

from pydantic import Field

from regulator.models.two_state import Kinetics, rates
from regulator.settings import DAY, Duration, Table
from sim_plant.reactor import Model


class TwoStateParameters(Table):
    feed_cod_g_l: float = Field(27.0, ge=0, le=500, description="COD of the feed.")
    ripple: float = Field(0.0, ge=0, le=1, description="Relative amplitude of a cycle in the feed's COD.")
    ripple_period: Duration = Field(DAY, ge=600, description="The period of that cycle.")
    ripple_phase_rad: float = Field(0.0, ge=-100, le=100, description="Its phase at the start of the run.")
    mu_max_per_day: float = Field(1.25, gt=0, le=20, description="Highest growth rate.")
    ks_g_l: float = Field(4.96, ge=0.01, le=500, description="COD at which growth is half of that.")
    alpha: float = Field(0.5, ge=0.01, le=1, description="Share of biomass that leaves with the liquid.")
    k1: float = Field(6.6, ge=0.5, le=200, description="Grams of COD removed per gram of biomass grown.")
    gas_l_per_g: float = Field(0.6, ge=0, le=10, description="Biogas per gram of COD removed.")
    ph: float = Field(7.2, ge=0, le=14, description="The pH that it shows.")
    temperature_c: float = Field(35.0, ge=0, le=100, description="The temperature that it shows.")


class TwoStateStart(Table):
    biomass_g_l: float = Field(4.0, ge=0, le=500, description="X.")
    cod_g_l: float = Field(3.0, ge=0, le=500, description="S.")


class TwoState(Model):
    Parameters = TwoStateParameters
    Start = TwoStateStart

    def initial_state(self, start: TwoStateStart) -> list[float]:
        return [start.biomass_g_l, start.cod_g_l]

    def _kinetics(self) -> Kinetics:
        p = self.parameters
        return Kinetics(self.activity * p.mu_max_per_day, p.ks_g_l, p.alpha, p.k1)

    def _feed_cod(self, day: float) -> float:
        p = self.parameters
        angle = 2 * math.pi * day * DAY / p.ripple_period + p.ripple_phase_rad
        return float(p.feed_cod_g_l * (1 + p.ripple * math.sin(angle)))

    def integrate(self, feed: float, days: float) -> list[float]:
        """Heun's method, in steps well inside the fastest time constant."""
        (x, s), p = self.state, self._kinetics()
        steps = math.ceil(days * max(20 * (feed + p.k1 * p.mu_max * x / p.ks), 200))
        h, s_in = days / steps, self._feed_cod(self.day)
        for step in range(1, steps + 1):
            dx, ds = rates(x, s, feed, s_in, p)
            s_in = self._feed_cod(self.day + step * h)
            dx_end, ds_end = rates(x + h * dx, s + h * ds, feed, s_in, p)
            x, s = x + h * (dx + dx_end) / 2, s + h * (ds + ds_end) / 2
        return [x, s]

    def read(self) -> Mapping[str, float]:
        (x, s), p = self.state, self._kinetics()
        gas = self.parameters.gas_l_per_g * p.k1 * p.growth(s) * x
        return {
            "cod_g_l": s,
            "biomass_g_l": x,
            "influent_cod_g_l": self._feed_cod(self.day),
            "gas_l_l_d": gas,
            "ph": self.parameters.ph,
            "temperature_c": self.parameters.temperature_c,
            # A water seal, and a little drag in the gas line.
            "pressure_kpa": 1.0 + 0.02 * gas,
        }
