"""Simulated reactors that agree with a config: each is steady at its operating point.

They differ in all that a config does not say, and each meets its own change of feed and loss of activity.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from daemon.config.setup import Setup
from daemon.errors import Refused
from regulator.models import am2
from regulator.models.digester import LEAST_ALPHA, DigesterModel
from sim_plant.models.am2 import AM2
from sim_plant.models.two_state import TwoState
from sim_plant.reactor import Model

_ACID_SHARE, _MOST_ACIDS_G_L = 0.3, 0.6  # of an AM2 reactor's degradable COD
_MOST_GROWTH_PER_DAY, _MOST_MU_MAX_PER_DAY = 0.3, 15.0
_ALKALINITY_MMOL_L = 80.0  # as bicarbonate, and 1 mmol/L more for each g/L of the feed's COD
_HEALTHY_PH = (6.95, 7.8)
_USUAL_TEMPERATURE_C = 35.0


@dataclass(frozen=True)
class Variant:
    name: str
    acids: bool  # AM2, which can sour, in place of the two-state model
    inert_share: float  # of the effluent's COD
    ks_factor: float  # times the model's. The lower it is, the nearer the biomass works to its capacity
    alpha_factor: float
    strength: float  # of the new feed, over the usual
    activity_lost: float


VARIANTS = (
    Variant("as modelled", False, 0.0, 1.0, 1.0, 1.3, 0.2),
    Variant("near its capacity", False, 0.0, 0.35, 1.0, 1.2, 0.15),
    Variant("lightly loaded, keeps its sludge", False, 0.0, 2.5, 0.4, 0.75, 0.3),
    Variant("half of its COD is inert", False, 0.5, 0.5, 1.0, 1.2, 0.2),
    Variant("can sour", True, 0.0, 1.0, 1.0, 1.3, 0.25),
    Variant("can sour, a third of its COD is inert", True, 0.33, 1.0, 0.6, 0.8, 0.2),
)


class _WithInert(Model):
    """Adds COD that only passes through. `feed_cod_g_l` is then the degradable part of the feed."""

    inert_per_degradable = 0.0  # in the feed
    inert_g_l = 0.0

    def step(self, feed: float, days: float, /) -> None:
        super().step(feed, days)
        fed = self.inert_per_degradable * self.parameters.feed_cod_g_l
        self.inert_g_l -= math.expm1(-feed * days) * (fed - self.inert_g_l)

    def with_inert(self, values: Mapping[str, float]) -> dict[str, float]:
        influent = values["influent_cod_g_l"] * (1 + self.inert_per_degradable)
        return {**values, "cod_g_l": values["cod_g_l"] + self.inert_g_l, "influent_cod_g_l": influent}


class _TwoStateWithInert(_WithInert, TwoState):
    def read(self) -> Mapping[str, float]:
        return self.with_inert(super().read())


class _AM2WithInert(_WithInert, AM2):
    def read(self) -> Mapping[str, float]:
        return self.with_inert(super().read())


def matching_variants(setup: Setup, name: str) -> list[Variant]:
    if not isinstance(setup.context.model, DigesterModel):
        raise Refused(f"only a digester can be simulated without a scenario: give {name} a [plant] table")
    if variants := [variant for variant in VARIANTS if matching_reactor(variant, setup)]:
        return variants
    raise Refused("no simulated digester has this operating point. Check the feed, the volume and [model]")


def _temperature_c(setup: Setup) -> float:
    rule = setup.config.signals.get("temperature_c")
    limits = rule and (rule.alarm or rule.trip)
    return sum(limits) / 2 if limits else _USUAL_TEMPERATURE_C


def matching_reactor(variant: Variant, setup: Setup) -> Model | None:
    """None if no healthy reactor of this sort has the config's operating point."""
    model: DigesterModel = setup.context.model
    cod, feed = model.operating_point(setup.context)
    inert = variant.inert_share * cod
    substrate, strength = cod - inert, model.feed_cod_g_l - inert
    # Kinetics that were given are trusted as far as their ranges say.
    low, high = (0, math.inf) if model.assumed else (1 - model.ranges.kinetics, 1 + model.ranges.kinetics)
    ks = model.ks_g_l * min(max(variant.ks_factor, low), high)
    alpha = max(model.alpha * max(variant.alpha_factor, low), LEAST_ALPHA)
    common = {"feed_cod_g_l": strength, "temperature_c": _temperature_c(setup)}
    try:
        if variant.acids:
            reactor = _made(_AM2WithInert, *_am2(substrate, feed, strength, alpha), common)
        else:
            parameters = {
                "mu_max_per_day": alpha * feed * (ks + substrate) / substrate,
                "ks_g_l": ks,
                "alpha": alpha,
            }
            start = {"cod_g_l": substrate, "biomass_g_l": (strength - substrate) / (alpha * model.k1)}
            reactor = _made(_TwoStateWithInert, parameters | {"k1": model.k1}, start, common)
    except ValueError:  # a parameter is outside what the model takes, or a population washes out
        return None
    reactor.inert_per_degradable, reactor.inert_g_l = inert / strength, inert
    return reactor if _HEALTHY_PH[0] <= reactor.read()["ph"] <= _HEALTHY_PH[1] else None


def _made(
    kind: type[_WithInert], parameters: dict[str, Any], start: dict[str, Any], common: dict[str, Any]
) -> _WithInert:
    return kind(kind.Parameters(**parameters, **common), kind.Start(**start))


def _am2(
    substrate: float, feed: float, strength: float, alpha: float
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Each population's growth rate is the one that leaves its part of the COD."""
    acids = min(_ACID_SHARE * substrate, _MOST_ACIDS_G_L)
    unit = am2.AM2Kinetics(mu1_max=1, mu2_max=1)
    shares = unit.mu1(substrate - acids), unit.mu2(acids / am2.COD_G_PER_MMOL)
    alpha = max(
        min(alpha, _MOST_GROWTH_PER_DAY / feed, _MOST_MU_MAX_PER_DAY * min(shares) / feed), LEAST_ALPHA
    )
    alkalinity = _ALKALINITY_MMOL_L + strength
    parameters = {
        "mu1_max_per_day": alpha * feed / shares[0],
        "mu2_max_per_day": alpha * feed / shares[1],
        "alpha": alpha,
        "feed_alkalinity_mmol_l": alkalinity,
        "feed_carbon_mmol_l": alkalinity,
        "ph_inhibition": True,
    }
    return parameters, {"steady_at_per_day": feed}
