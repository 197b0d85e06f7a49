"""The aerobic batch reactor, whose kinetics the activated-sludge plant shares.

    mu = mu_max S / (Ks + S) O / (KOH + O)
    S' = -mu X / Y + (1 - fn) kd X - kev S
    X' = (mu - kd) X
    O' = -mu X / YO + kLa (Osat - O)

S is COD, X biomass and O dissolved oxygen, all in mg/L; rates are per day. With T in °C:

    mu_max = 24 (b (T + 273.15 - 285) (1 - exp(c (T + 273.15 - 330.5))))^2
    kd = kd20 1.05^(T - 20)        kLa = 166 (1 - exp(-Qair / 23040)) 1.02^(T - 20)
"""

import math
from typing import NamedTuple

from pydantic import Field

from regulator.settings import Table

_ZERO_CELSIUS_K = 273.15
_GROWS_BETWEEN_K = (285.0, 330.5)


class AerobicKinetics(NamedTuple):
    """The coefficients at one temperature."""

    mu_max: float
    ks: float
    koh: float
    biomass_yield: float
    oxygen_yield: float
    kd: float
    fn: float
    kev: float
    kla: float
    saturation: float

    def rates(self, s: float, x: float, o: float) -> tuple[float, float, float]:
        """(S', X', O') in a closed vessel."""
        growth = self.mu_max * s / (self.ks + s) * o / (self.koh + o) * x
        return (
            -growth / self.biomass_yield + (1 - self.fn) * self.kd * x - self.kev * s,
            growth - self.kd * x,
            -growth / self.oxygen_yield + self.kla * (self.saturation - o),
        )

    def fastest_rate(self, s: float, x: float, o: float) -> float:
        """A rate (1/d) that neither COD nor oxygen outruns, which limits an explicit integrator's step."""
        growth = self.mu_max * x
        oxygen = self.kla + growth / self.oxygen_yield / (self.koh + o)
        return max(oxygen, self.kev + growth / self.biomass_yield / (self.ks + s))


class Aerobic(Table):
    """The defaults are for petrochemical wastewater."""

    ratkowsky_b: float = Field(0.05, gt=0, le=1, description="b of the growth law, in 1/(K √h).")
    ratkowsky_c: float = Field(0.005, gt=0, le=0.1, description="c of the growth law, in 1/K.")
    ks_mg_l: float = Field(30.0, ge=1, le=1e4, description="COD at which growth is half its highest.")
    koh_mg_l: float = Field(0.2, ge=0.01, le=10, description="Oxygen at which growth is half its highest.")
    biomass_yield: float = Field(0.67, ge=0.01, le=1, description="Biomass grown per COD removed.")
    oxygen_yield: float = Field(2.03, ge=0.1, le=20, description="Biomass grown per oxygen used.")
    decay_per_day: float = Field(0.03, ge=0, le=2, description="Death rate at 20 °C.")
    inert_share: float = Field(0.8, ge=0, le=1, description="fn: dead biomass that does not return as COD.")
    stripping_per_day: float = Field(0.1, ge=0, le=10, description="Loss of volatile COD to the air.")
    air_m3_d: float = Field(23040.0, ge=1, le=1e7, description="Air flow, which sets the oxygen transfer.")
    oxygen_saturation_mg_l: float = Field(7.0, ge=1, le=50, description="Dissolved oxygen with no uptake.")

    def at(self, celsius: float, activity: float = 1.0) -> AerobicKinetics:
        """The coefficients at that temperature, with growth at a share `activity` of normal."""
        coldest, hottest = _GROWS_BETWEEN_K
        # The squared law would rise again outside its range.
        kelvin = min(max(celsius + _ZERO_CELSIUS_K, coldest), hottest)
        root = self.ratkowsky_b * (kelvin - coldest) * (1 - math.exp(self.ratkowsky_c * (kelvin - hottest)))
        return AerobicKinetics(
            mu_max=activity * 24 * root**2,
            ks=self.ks_mg_l,
            koh=self.koh_mg_l,
            biomass_yield=self.biomass_yield,
            oxygen_yield=self.oxygen_yield,
            kd=self.decay_per_day * 1.05 ** (celsius - 20),
            fn=self.inert_share,
            kev=self.stripping_per_day,
            kla=166 * (1 - math.exp(-self.air_m3_d / 23040)) * 1.02 ** (celsius - 20),
            saturation=self.oxygen_saturation_mg_l,
        )


class BatchModel(Aerobic):
    """The batch reactor's [model] table: the kinetics, and what a batch is believed to start from."""

    start_cod_mg_l: float = Field(2000.0, ge=0, le=1e5, description="COD of a fresh batch.")
    start_cod_doubt: float = Field(0.2, ge=0, le=1, description="The share by which that may be off.")
    start_biomass_mg_l: float = Field(750.0, ge=1, le=3e4, description="Biomass of the first batch.")
    start_oxygen_mg_l: float = Field(3.4, ge=0, le=50, description="Dissolved oxygen of the first batch.")
    temperature_c: float = Field(35.0, ge=0, le=60, description="Used until a temperature is read.")
