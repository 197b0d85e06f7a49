"""The formulas by which a digester's measurements are reported."""

import math

from regulator.settings import HOUR

ZERO_C_K = 273.15
ATMOSPHERE_KPA = 101.325
NORMAL_GAS = "dry, 0 °C, 101.325 kPa"  # what a normal litre, NL, stands for
METHANE_NL_PER_G_COD = 0.350
COD_PER_G_BIOMASS = 1.42  # as C5H7O2N: 160 g of oxygen for 113 g
# Acids are weighed as acetic acid, and alkalinity as CaCO3.
ACETIC_G_PER_MOL, CACO3_G_PER_EQUIVALENT = 60.05, 50.04
COD_PER_G_ACID = 64 / ACETIC_G_PER_MOL
SAME_SAMPLE_S = 6 * HOUR  # results this close together describe the same liquid


def vapour_kpa(temperature_c: float) -> float:
    """The pressure of saturated water vapour, by the Magnus formula."""
    return 0.61094 * math.exp(17.625 * temperature_c / (243.04 + temperature_c))


def normal_litres_per_litre(temperature_c: float, pressure_kpa: float, wet: bool) -> float:
    """What a litre through the meter holds of dry gas at 0 °C and 101.325 kPa. The pressure is absolute."""
    dry_kpa = max(pressure_kpa - (vapour_kpa(temperature_c) if wet else 0.0), 0.0)
    return dry_kpa / ATMOSPHERE_KPA * ZERO_C_K / (ZERO_C_K + temperature_c)


def free_ammonia_share(temperature_c: float, ph: float) -> float:
    """The share of total ammonia nitrogen that is NH3."""
    pka = 0.09018 + 2729.92 / (ZERO_C_K + temperature_c)
    return 1 / (1 + math.pow(10, pka - ph))


def tac_g_l(acid_ml: float) -> float:
    """Alkalinity as CaCO3 after Nordmann, from the 0.1 N acid that takes 20 mL of sample to pH 5.0."""
    return 0.25 * acid_ml


def fos_g_l(acid_ml: float) -> float:
    """Volatile acids as acetic acid after Nordmann, from the further acid that takes it on to pH 4.4."""
    return max(0.5 * (1.66 * acid_ml - 0.15), 0.0)
