"""A vinasse digester that follows the IWA's ADM1, as `bsm2-python` implements it. It can sour for good.

Concentrations are in g COD/L or mol/L, and everything is per litre of liquid.
"""

import importlib
import math
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any

import numpy as np
from pydantic import Field

from regulator.chemistry import COD_PER_G_BIOMASS
from regulator.interface import Array
from regulator.settings import DAY, Duration, SettingError, Table
from sim_plant.reactor import Model

# Positions in bsm2-python's vectors of 42.
_SUGARS, _AMINO_ACIDS, _BUTYRATE, _PROPIONATE, _ACETATE = 0, 1, 4, 5, 6
_CARBON, _NITROGEN, _INERT, _COMPOSITES, _CATIONS, _ANIONS, _FLOW = 9, 10, 11, 12, 24, 25, 35
_DISSOLVED, _BIOMASS = (*range(7), _INERT), range(16, 23)
_COD_G_PER_MOL = {3: 208, _BUTYRATE: 160, _PROPIONATE: 112, _ACETATE: 64}
_DEGRADABLE = {_SUGARS: 0.7, _AMINO_ACIDS: 0.1, _ACETATE: 0.1, _BUTYRATE: 0.07, _PROPIONATE: 0.03}
_AMMONIUM_MOL_PER_G = 0.0007

# Positions among its parameters: the seven highest uptake rates, and the gas outlet's constant.
_UPTAKE_RATES, _OUTLET = [46, 50, 52, 55, 58, 61, 66], 99
_OUTLET_L_D_BAR = 500.0
_BAR_PER_MOL_L = 0.083145 * 308.15
_ATMOSPHERE_BAR = 1.013
_VAPOUR_BAR = 0.0313 * math.exp(5290 * (1 / 298.15 - 1 / 308.15))

# Close to the steady state of the default reactor at this dilution rate; others are reached from here.
_SEED_PER_DAY = 0.2
_SEED = (
    *(0.02, 0.01, 0.15, 0.01, 0.03, 0.035, 0.085, 4e-7, 0.06, 0.116, 0.018, 1.13),
    *(0.2, 0.002, 0.002, 0.003, 3.0, 0.36, 1e-6, 0.5, 0.37, 1.4, 0.65, 0.2, 0.108, 0.019),
    *(0, 0, 0, 0, 0, 0, 1.2e-5, 1.3625, 0.01633, 0, 0, 0, 0, 0, 0, 0),
)
_SOUR_PH = 6.0


class ADM1Parameters(Table):
    """The degradable soluble COD is 70 % sugars, 10 % amino acids and 20 % fatty acids."""

    feed_cod_g_l: float = Field(27.0, ge=1, le=200, description="COD of the feed.")
    solids_share: float = Field(
        0.0,
        ge=0,
        le=1,
        description="Share of that COD which is solids: ADM1's composites, 30 % of them inert.",
    )
    inert_share: float = Field(0.04, ge=0, le=0.9, description="Share of the rest which nothing degrades.")
    buffer_mmol_per_g: float = Field(
        4.0, ge=0, le=50, description="Strong base in the feed, per gram of its COD."
    )
    solids_retained: float = Field(
        0.5, ge=0, le=0.99, description="Share of the outgoing solids, biomass included, that is returned."
    )
    uptake_factor: float = Field(1.0, ge=0.1, le=10, description="Scales every highest uptake rate of BSM2.")
    temperature_c: float = Field(35.0, ge=0, le=80, description="What the probe reads. Growth ignores it.")


class ADM1Start(Table):
    """A steady state. With the other keys it becomes the inoculum of a newly seeded reactor."""

    steady_at_per_day: float = Field(0.3, ge=0.005, le=20, description="Dilution rate of the steady state.")
    biomass_share: float = Field(1.0, ge=0.001, le=1, description="The share of its biomass that is kept.")
    dissolved_share: float = Field(1.0, ge=0, le=1, description="The same for its dissolved COD.")
    unfed: Duration = Field(0.0, le=365 * DAY, description="How long it has then stood without feed.")


@cache
def _solver() -> Any:
    try:
        return importlib.import_module("sim_plant.models.adm1_solver")
    except ImportError as error:
        raise SettingError(
            f'plant.model: "adm1" needs the adm1 extra: pip install "digesterd[adm1]" ({error})'
        ) from None


@lru_cache(maxsize=8)
def _inflow(p: ADM1Parameters) -> Array:
    inflow = np.zeros(len(_SEED))
    soluble_g_l = (1 - p.solids_share) * p.feed_cod_g_l
    inflow[_COMPOSITES] = p.solids_share * p.feed_cod_g_l
    inflow[_INERT] = p.inert_share * soluble_g_l
    for index, share in _DEGRADABLE.items():
        inflow[index] = share * (1 - p.inert_share) * soluble_g_l
    inflow[_NITROGEN] = inflow[_ANIONS] = _AMMONIUM_MOL_PER_G * p.feed_cod_g_l
    inflow[_CATIONS] = p.buffer_mmol_per_g * p.feed_cod_g_l / 1000
    inflow[_CARBON] = max(inflow[_CATIONS] - _acids_mol_l(inflow.tolist()), 0.0)
    return inflow


@lru_cache(maxsize=8)
def _constants(uptake_factor: float) -> Array:
    constants: Array = _solver().BSM2_PARAMETERS.copy()
    constants[_UPTAKE_RATES] *= uptake_factor
    constants[_OUTLET] = _OUTLET_L_D_BAR
    return constants


def _acids_mol_l(y: list[float]) -> float:
    return sum(y[index] / grams for index, grams in _COD_G_PER_MOL.items())


def _ph(y: list[float]) -> float:
    return -math.log10(_solver().dissociate(np.array(y), 1e-7))


def _advance(y: list[float], feed: float, days: float, p: ADM1Parameters, activity: float) -> list[float]:
    inflow, constants = _inflow(p).copy(), _constants(p.uptake_factor * activity)
    inflow[_FLOW] = feed
    stepped: Array = _solver().advance(np.array(y), float(days), inflow, constants, p.solids_retained)
    return list(stepped.tolist())


class ADM1(Model):
    """The state is bsm2-python's vector of 42."""

    Parameters = ADM1Parameters
    Start = ADM1Start
    parameters: ADM1Parameters

    def initial_state(self, start: ADM1Start) -> list[float]:
        """The feed is brought up slowly, as a step to the same rate could sour the reactor."""
        p, wanted = self.parameters, start.steady_at_per_day
        state, gentle = list(map(float, _SEED)), min(wanted, _SEED_PER_DAY / 4)
        for feed in np.geomspace(gentle, wanted, 40):
            state = _advance(state, feed, 10.0, p, 1.0)
        state = _advance(state, wanted, 30 / (wanted * (1 - p.solids_retained)), p, 1.0)
        if _ph(state) < _SOUR_PH:
            raise SettingError(f"plant.start.steady_at_per_day: this reactor sours at {wanted:g} /d")
        for index in _BIOMASS:
            state[index] *= start.biomass_share
        for index in _DISSOLVED:
            state[index] *= start.dissolved_share
        return _advance(state, 0.0, start.unfed / DAY, p, 1.0)

    def integrate(self, feed: float, days: float) -> list[float]:
        return _advance(self.state, feed, days, self.parameters, self.activity)

    def read(self) -> Mapping[str, float]:
        y = self.state
        hydrogen, methane, co2 = y[32] / 16, y[33] / 64, y[34]
        gauge_bar = _BAR_PER_MOL_L * (hydrogen + methane + co2) + _VAPOUR_BAR - _ATMOSPHERE_BAR
        return {
            "cod_g_l": sum(y[:7]) + y[_INERT],
            "ph": _ph(y),
            "gas_l_l_d": _OUTLET_L_D_BAR * max(gauge_bar, 0.0) * (1 + gauge_bar / _ATMOSPHERE_BAR),
            "ch4_fraction": methane / (hydrogen + methane + co2),
            "temperature_c": self.parameters.temperature_c,
            "pressure_kpa": 100 * gauge_bar,
            "vfa_g_l": 60.05 * _acids_mol_l(y),
            "alkalinity_g_l": 50.04 * max(y[_CATIONS] + y[_NITROGEN] - y[_ANIONS], 0.0),
            "influent_cod_g_l": self.parameters.feed_cod_g_l,
            "vss_g_l": (1 - self.parameters.solids_retained)
            * sum(y[_COMPOSITES:_CATIONS])
            / COD_PER_G_BIOMASS,
            "ammonia_g_l": 14.007 * y[_NITROGEN],
            "methane_percent": 100 * methane / (hydrogen + methane + co2),
        }
