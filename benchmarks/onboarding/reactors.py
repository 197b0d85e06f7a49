"""The random reactors. Seeds below EVALUATION are for tuning, and reported figures use the others."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np

from daemon.config.answers import Answers
from regulator.models import am2
from regulator.settings import SettingError
from sim_plant.models import MODELS
from sim_plant.models.am2 import AM2
from sim_plant.models.two_state import TwoState
from sim_plant.reactor import Model

EVALUATION = 21_000
Tables = dict[str, Any]

RETENTION_D, FEED_COD_G_L = (1 / 3, 40.0), (0.5, 100.0)
LOAD_G_L_D = (0.1, 25.0)  # what the two make together must be a load that digesters are run at
_START_PH, _HEALTHY_PH, _LEAST_REMOVAL = (6.95, 7.8), 6.85, 0.6


def _between(dice: Random, low: float, high: float) -> float:
    return math.exp(dice.uniform(math.log(low), math.log(high)))


def _two_state(dice: Random, feed: float, strength: float) -> tuple[Tables, Tables]:
    cod, k1 = strength * _between(dice, 0.03, 0.25), _between(dice, 5, 20)
    alpha = min(max(_between(dice, 0.04, 0.5) / feed, 0.01), 1.0)
    ks = max(cod * _between(dice, 0.5, 6), 0.01)
    parameters = {"mu_max_per_day": alpha * feed * (ks + cod) / cod, "ks_g_l": ks, "alpha": alpha, "k1": k1}
    parameters["gas_l_per_g"] = dice.uniform(0.35, 0.7)
    return parameters, {"cod_g_l": cod, "biomass_g_l": min((strength - cod) / (alpha * k1), 500)}


def _am2(dice: Random, feed: float, strength: float) -> tuple[Tables, Tables]:
    mu1, left = _between(dice, 0.8, 1.6), strength * _between(dice, 0.02, 0.2)
    growth = min(am2.AM2Kinetics(mu1_max=mu1).mu1(left), 0.25)
    parameters = {
        "mu1_max_per_day": mu1,
        "mu2_max_per_day": _between(dice, 0.55, 0.95),
        "alpha": min(max(growth / feed, 0.01), 1.0),
        "feed_acid_share": dice.uniform(0.05, 0.3),
        "feed_alkalinity_mmol_l": (alkalinity := dice.uniform(60, 110) + strength),
        "feed_carbon_mmol_l": alkalinity,  # as bicarbonate
        "ph_inhibition": True,
    }
    return parameters, {"steady_at_per_day": feed}


def _adm1(dice: Random, feed: float, strength: float) -> tuple[Tables, Tables]:
    parameters = {
        "solids_retained": min(max(1 - _between(dice, 0.06, 0.18) / feed, 0.0), 0.99),
        "uptake_factor": _between(dice, 0.85, 1.2),
        "inert_share": _between(dice, 0.005, 0.05),
        "buffer_mmol_per_g": min(dice.uniform(90, 140) / strength, 50),
    }
    return parameters, {"steady_at_per_day": feed}


FAMILIES: dict[str, Callable[[Random, float, float], tuple[Tables, Tables]]] = {
    "two-state": _two_state,
    "am2": _am2,
    "adm1": _adm1,
}


@dataclass(frozen=True)
class RandomReactor:
    family: str
    seed: int
    plant: Tables
    answers: Answers

    @property
    def tables(self) -> Tables:
        """Those of a scenario file."""
        return {"plant": self.plant, **self.answers.tables()}

    def reachable(self) -> bool:
        """Some feed within the limits holds the set-point at a healthy pH, before and after each upset."""
        (change,), (loss,) = self.plant["changes"], self.plant["faults"]
        first, second = self.plant["parameters"]["feed_cod_g_l"], change["feed_cod_g_l"]
        return all(self._holds(*each) for each in ((first, 1), (second, 1), (second, 1 - loss["size"])))

    def _holds(self, strength: float, activity: float) -> bool:
        model, found = _model(self.family, self.plant["parameters"], self.plant["start"]), []
        model.parameters = model.parameters.model_copy(update={"feed_cod_g_l": strength})
        model.activity = activity
        for feed in np.geomspace(*self.answers.feed_limits_per_day, 25).tolist():
            try:
                model.state = _steady(model, feed)
            except ValueError:  # washed out
                break
            if model.read()["ph"] < _HEALTHY_PH:
                break
            found.append(model.read()["cod_g_l"])
        return bool(found) and min(found) <= self.answers.setpoint_g_l <= max(found)


def _steady(model: Model, feed: float) -> list[float]:
    p = model.parameters
    if isinstance(model, TwoState):
        room = model.activity * p.mu_max_per_day - p.alpha * feed
        return [1.0, min(p.ks_g_l * p.alpha * feed / max(room, 1e-9), p.feed_cod_g_l)]
    if isinstance(model, AM2):
        return am2.steady_state(feed, p.feed, p.kinetics(model.activity, model.activity))
    return model.integrate(feed, 3 / (feed * (1 - p.solids_retained)))


def _model(family: str, parameters: Tables, start: Tables) -> Model:
    model = MODELS[family]
    return model(model.Parameters(**parameters), model.Start(**start))


def _healthy(dice: Random, family: str) -> tuple[float, Tables, Tables, float]:
    """(feed, parameters, start, COD) of a reactor that is steady and doing its job."""
    while True:
        feed, strength = 1 / _between(dice, *RETENTION_D), _between(dice, *FEED_COD_G_L)
        if not LOAD_G_L_D[0] <= feed * strength <= LOAD_G_L_D[1]:
            continue
        parameters, start = FAMILIES[family](dice, feed, strength)
        parameters["feed_cod_g_l"] = strength
        try:
            now = _model(family, parameters, start).read()
        except (SettingError, ValueError):
            continue
        if _START_PH[0] <= now["ph"] <= _START_PH[1] and now["cod_g_l"] <= (1 - _LEAST_REMOVAL) * strength:
            return feed, parameters, start, now["cod_g_l"]


def random_reactor(seed: int) -> RandomReactor:
    """A third start far from the set-point. Each meets a new feed strength, and then loses activity."""
    dice, family = Random(f"onboarding {seed}"), list(FAMILIES)[seed % len(FAMILIES)]
    feed, parameters, start, cod = _healthy(dice, family)
    strength, days = parameters["feed_cod_g_l"], 60 if feed > 0.2 else 90
    off = _between(dice, 1.4, 2) if dice.random() < 1 / 3 else _between(dice, 1, 1.15)
    setpoint = min(cod * off ** dice.choice((-1, 1)), 0.4 * strength)
    changed = strength * dice.uniform(1.15, 1.4) ** dice.choice((-1, 1, 1))
    plant = {
        "model": family,
        "duration": f"{days}d",
        "seed": seed,
        "parameters": parameters,
        "start": start,
        "changes": [
            {
                "at": f"{days * dice.uniform(0.2, 0.35):.2f}d",
                "feed_cod_g_l": max(changed, 1.0 * (family == "adm1")),
            }
        ],
        "faults": [
            {
                "kind": "toxic_pulse",
                "at": f"{days * dice.uniform(0.5, 0.65):.2f}d",
                "size": dice.uniform(0.1, 0.3),
            }
        ],
        "without": ["ch4_fraction"],
    }
    answers = Answers(
        volume_l=(volume := round(_between(dice, 2, 2000), 1)),
        feed_l_d=feed * volume,
        feed_cod_g_l=strength * _between(dice, 0.9, 1.1),
        recent_cod_g_l=cod * dice.gauss(1, 0.03),
        setpoint_g_l=setpoint,
        samples_per_week=dice.choice((1, 2, 3, 5, 7)),
        delay_s=3600 * dice.choice((3, 5, 8, 24)),
    )
    return RandomReactor(family, seed, plant, answers)
