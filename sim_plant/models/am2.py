"""A digester that follows AM2, with acids, pH and gas."""

from collections.abc import Mapping, Sequence

from pydantic import Field

from regulator.models import am2
from regulator.models.integrate import runge_kutta
from regulator.settings import Table
from sim_plant.reactor import Model

_GAS_L_PER_MMOL = 0.0253  # dry, at 35 °C and 1 atm
_ACETIC_G_PER_MMOL = 0.06005
_CACO3_G_PER_MEQ = 0.05004
_SEAL_KPA = 1.5  # the water seal that the gas bubbles through
_LINE_KPA_PER_L_L_D = 0.1
_HALF_GROWTH_PH = 6.5


class AM2Parameters(Table):
    """The default feed is neutralised vinasse of 27.2 g COD/L."""

    feed_cod_g_l: float = Field(27.2, gt=0, le=200, description="COD of the feed, its acids included.")
    feed_acid_share: float = Field(
        3.2 / 27.2, ge=0, lt=1, description="Share of that COD which is volatile fatty acids."
    )
    feed_alkalinity_mmol_l: float = Field(100.0, ge=1, le=1000, description="Alkalinity of the feed.")
    feed_carbon_mmol_l: float = Field(60.0, ge=0, le=1000, description="Inorganic carbon in the feed.")
    mu1_max_per_day: float = Field(1.2, gt=0, le=20, description="Highest growth rate of the acidogens.")
    mu2_max_per_day: float = Field(0.74, gt=0, le=20, description="That of the methanogens, if uninhibited.")
    alpha: float = Field(0.5, ge=0.01, le=1, description="Share of biomass that leaves with the liquid.")
    ph_inhibition: bool = Field(
        False, description="Methanogens slow to half at pH 6.5, so the reactor can sour. Not part of AM2."
    )
    temperature_c: float = Field(35.0, ge=0, le=80, description="What the probe reads. Growth ignores it.")

    @property
    def feed(self) -> am2.Feed:
        acids = self.feed_acid_share * self.feed_cod_g_l
        return am2.Feed(
            self.feed_cod_g_l - acids,
            acids / am2.COD_G_PER_MMOL,
            self.feed_alkalinity_mmol_l,
            self.feed_carbon_mmol_l,
        )

    def kinetics(self, acidogens: float = 1.0, methanogens: float = 1.0) -> am2.AM2Kinetics:
        """With each population at the given share of its normal growth rate."""
        return am2.AM2Kinetics(
            mu1_max=acidogens * self.mu1_max_per_day,
            mu2_max=methanogens * self.mu2_max_per_day,
            alpha=self.alpha,
        )


class AM2Start(Table):
    """A steady state, in which any of the four concentrations below may be replaced."""

    steady_at_per_day: float = Field(0.37, gt=0, le=20, description="Dilution rate of the steady state.")
    acidogens_g_l: float | None = Field(None, ge=0, le=100, description="X1.")
    methanogens_g_l: float | None = Field(None, ge=0, le=100, description="X2.")
    substrate_g_l: float | None = Field(None, ge=0, le=200, description="S1, the COD other than acids.")
    acids_mmol_l: float | None = Field(None, ge=0, le=2000, description="S2.")


class AM2(Model):
    """The state is (X1, X2, S1, S2, Z, C)."""

    Parameters = AM2Parameters
    Start = AM2Start
    parameters: AM2Parameters

    def initial_state(self, start: AM2Start) -> list[float]:
        state = am2.steady_state(start.steady_at_per_day, self.parameters.feed, self.parameters.kinetics())
        given = (start.acidogens_g_l, start.methanogens_g_l, start.substrate_g_l, start.acids_mmol_l)
        return [state[i] if value is None else value for i, value in enumerate(given)] + state[4:]

    def integrate(self, feed: float, days: float) -> list[float]:
        inflow, healthy = self.parameters.feed, self.parameters.kinetics()
        return runge_kutta(
            lambda state: am2.rates(state, feed, inflow, self._kinetics(state)),
            self.state,
            days,
            longest_step=lambda state: 0.5 / am2.fastest_rate(state, feed, healthy),
        )

    def read(self) -> Mapping[str, float]:
        _, _, s1, s2, z, _ = self.state
        methane, co2 = am2.gas(self.state, self._kinetics(self.state))
        gas_l_l_d = _GAS_L_PER_MMOL * (methane + co2)
        return {
            "cod_g_l": am2.cod(s1, s2),
            "ph": am2.ph(self.state),
            "gas_l_l_d": gas_l_l_d,
            "ch4_fraction": methane / (methane + co2) if methane else 0.0,
            "temperature_c": self.parameters.temperature_c,
            "pressure_kpa": _SEAL_KPA + _LINE_KPA_PER_L_L_D * gas_l_l_d,
            "vfa_g_l": _ACETIC_G_PER_MMOL * s2,
            "alkalinity_g_l": _CACO3_G_PER_MEQ * z,
            "influent_cod_g_l": self.parameters.feed_cod_g_l,
        }

    def _kinetics(self, state: Sequence[float]) -> am2.AM2Kinetics:
        methanogens = self.activity
        if self.parameters.ph_inhibition:
            methanogens /= 1 + 10 ** (3 * (_HALF_GROWTH_PH - am2.ph(state)))
        return self.parameters.kinetics(self.activity, methanogens)
