"""Random digesters. The controller is told the usual feed strength and a starting feed, and no kinetics.

Seeds below EVALUATION are for tuning the soft sensor and the law. Reported figures use the others.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from random import Random
from typing import Any

from pydantic import Field

from regulator.models.integrate import runge_kutta
from regulator.settings import Table
from sim_plant.models import MODELS
from sim_plant.reactor import Model

EVALUATION = 10_000
Tables = dict[str, Any]


class HaldaneParameters(Table):
    feed_cod_g_l: float
    inert_share: float
    mu_max_per_day: float
    ks_g_l: float
    ki_g_l: float
    alpha: float
    k1: float
    gas_l_per_g: float
    gas_lag_d: float
    ph_per_g_l: float
    decay_per_day: float = 0.02


class HaldaneStart(Table):
    cod_g_l: float = Field(description="The degradable part.")


class Haldane(Model):
    """A model as a user might write it: inhibited growth, inert COD, a slow gas meter, pH tied to COD."""

    Parameters = HaldaneParameters
    Start = HaldaneStart
    parameters: HaldaneParameters

    def growth(self, s: float) -> float:
        p = self.parameters
        return self.activity * p.mu_max_per_day * s / (p.ks_g_l + s + s * s / p.ki_g_l)

    def initial_state(self, start: HaldaneStart) -> list[float]:
        p, s = self.parameters, start.cod_g_l
        feed = (self.growth(s) - p.decay_per_day) / p.alpha
        uptake = feed * ((1 - p.inert_share) * p.feed_cod_g_l - s)
        return [uptake / (p.k1 * self.growth(s)), s, p.inert_share * p.feed_cod_g_l, p.gas_l_per_g * uptake]

    def integrate(self, feed: float, days: float) -> list[float]:
        p = self.parameters

        def rates(state: Any) -> list[float]:
            x, s, inert, gas = state
            mu = self.growth(s)
            return [
                (mu - p.alpha * feed - p.decay_per_day) * x,
                feed * ((1 - p.inert_share) * p.feed_cod_g_l - s) - p.k1 * mu * x,
                feed * (p.inert_share * p.feed_cod_g_l - inert),
                (p.gas_l_per_g * p.k1 * mu * x - gas) / p.gas_lag_d,
            ]

        return runge_kutta(rates, self.state, days, lambda _: 0.011)

    def read(self) -> Mapping[str, float]:
        _, s, inert, gas = self.state
        ph = max(7.35 - self.parameters.ph_per_g_l * s, 4.5)
        return {"cod_g_l": s + inert, "gas_l_l_d": gas, "ph": ph, "temperature_c": 35.0}


MODELS["haldane"] = Haldane


@dataclass
class Draft:
    parameters: Tables
    start: Tables
    steady_feed: float
    setpoints: tuple[float, float]  # the range that it can hold on any of its feeds


def _spread(dice: Random, middle: float, factor: float) -> float:
    return middle * factor ** dice.uniform(-1, 1)


def _two_state(dice: Random, strength: float, strongest: float) -> Draft:
    mu_max, ks = _spread(dice, 1.25, 1.5), _spread(dice, 4.96, 1.5)
    alpha, k1, cod = _spread(dice, 0.5, 1.4), _spread(dice, 6.6, 1.5), dice.uniform(1.2, 3)
    parameters = {"mu_max_per_day": mu_max, "ks_g_l": ks, "alpha": alpha, "k1": k1}
    parameters["gas_l_per_g"] = dice.uniform(0.35, 0.7)
    start = {"cod_g_l": cod, "biomass_g_l": _spread(dice, (strength - cod) / (alpha * k1), 1.4)}
    return Draft(parameters, start, mu_max * cod / (ks + cod) / alpha, (1.3, 3.0))


def _haldane(dice: Random, strength: float, strongest: float) -> Draft:
    parameters = {
        "inert_share": dice.uniform(0, 0.04),
        "mu_max_per_day": _spread(dice, 0.7, 1.5),
        "ks_g_l": _spread(dice, 2.0, 1.8),
        "ki_g_l": _spread(dice, 12, 2),
        "alpha": _spread(dice, 0.55, 1.5),
        "k1": _spread(dice, 10, 1.6),
        "gas_l_per_g": dice.uniform(0.3, 0.7),
        "gas_lag_d": _spread(dice, 0.02, 2),
        "ph_per_g_l": dice.uniform(0, 0.12),
    }
    p, cod = HaldaneParameters(feed_cod_g_l=strength, **parameters), dice.uniform(0.7, 1.5)
    feed = (Haldane(p, HaldaneStart(cod_g_l=cod)).growth(cod) - p.decay_per_day) / p.alpha
    inert = p.inert_share * strongest
    return Draft(parameters, {"cod_g_l": cod}, feed, (inert + 0.5, inert + 1.8))


def _am2(dice: Random, strength: float, strongest: float) -> Draft:
    mu1, alpha = _spread(dice, 1.2, 1.25), _spread(dice, 0.5, 1.3)
    parameters = {
        "mu1_max_per_day": mu1,
        "mu2_max_per_day": _spread(dice, 0.74, 1.25),
        "alpha": alpha,
        "feed_acid_share": dice.uniform(0.05, 0.35),
        "feed_alkalinity_mmol_l": dice.uniform(80, 140),
        "ph_inhibition": True,
    }
    feed = dice.uniform(0.13, 0.2) * mu1 / alpha
    return Draft(parameters, {"steady_at_per_day": feed}, feed, (1.2, 2.6))


def _adm1(dice: Random, strength: float, strongest: float) -> Draft:
    retained, uptake, inert = dice.uniform(0.3, 0.7), _spread(dice, 1, 1.2), dice.uniform(0.02, 0.05)
    parameters = {"solids_retained": retained, "uptake_factor": uptake, "inert_share": inert}
    parameters["buffer_mmol_per_g"] = dice.uniform(95, 140) / strength
    feed = dice.uniform(0.13, 0.22) * uptake / (1 - retained)
    floor = inert * strongest
    return Draft(parameters, {"steady_at_per_day": feed}, feed, (floor + 0.45, floor + 1.3))


FAMILIES: dict[str, Callable[[Random, float, float], Draft]] = {
    "two-state": _two_state,
    "adm1": _adm1,
    "am2": _am2,
    "haldane": _haldane,
}


def _strengths(dice: Random, usual: float, days: int) -> list[float]:
    """By day: a new batch about every 20 days. On half of the plants it also wanders by 2 % a day."""
    new_batches = {0, *dice.sample(range(6, days - 3), days // 20)}
    wander, strengths, batch, off = dice.choice((0, 0.02)), [], usual, 0.0
    for day in range(days):
        batch = _spread(dice, usual, 1.35) if day in new_batches else batch
        off = 0.9 * off + dice.gauss(0, wander)
        strengths.append(round(batch * math.exp(off), 2))
    return strengths


def random_plant(family: str, seed: int, days: int = 70) -> Tables:
    """The tables of a scenario file. A third of the plants lose some of their activity for good."""
    dice = Random(f"{family} {seed}")
    usual = round(dice.uniform(16, 32), 1)
    strengths = _strengths(dice, usual, days)
    draft = FAMILIES[family](dice, strengths[0], max(strengths))
    first, *later = (f"{dice.uniform(*draft.setpoints):.2f} g/L" for _ in range(3))
    moments = (dice.randrange(days // 7, 3 * days // 7), dice.randrange(4 * days // 7, 6 * days // 7))
    changes = [{"at": f"{day + dice.random():.3f}d", "feed_cod_g_l": s} for day, s in enumerate(strengths)]
    loss = {"kind": "toxic_pulse", "at": f"{dice.uniform(8, days - 5):.2f}d", "size": dice.uniform(0.1, 0.3)}
    return {
        "plant": {
            "model": family,
            "duration": f"{days}d",
            "seed": seed,
            "parameters": {"feed_cod_g_l": strengths[0], **draft.parameters},
            "start": draft.start,
            "changes": changes,
            "faults": [loss] if dice.random() < 1 / 3 else [],
            "without": dice.choice(([], ["ch4_fraction"])),
        },
        "reactor": {"name": f"{family}-{seed}", "volume_l": 2.8},
        "control": {
            "setpoint": first,
            "schedule": [{"after": f"{day}d", "setpoint": s} for day, s in zip(moments, later, strict=True)],
            "start_feed": f"{_spread(dice, draft.steady_feed, 1.2):.3f} /d",
            "min_feed": "0.02 /d",
            "max_feed": f"{3 * draft.steady_feed:.2f} /d",
            "update_every": "10min",
            "poll_every": "10min",
        },
        "lab": {"period": "1d", "delay": "5h"},
        "model": {"feed_cod_g_l": usual},
        "guards": {"max_load_g_l_d": 100},
    }
