"""The reactors that agree with an operating point, and how each answers to the feed.

Each is the two-state digester with inert COD:

    u = S / (Ks + S)      S' = D (Sin - S) - U u      U' = (mu_max u - alpha D) U      I' = D (Iin - I)

S is degradable COD, I inert COD, and the lab finds their sum. U = k1 mu_max X is the most that the biomass
can take up, in g/L per day, and u is the share of that capacity which is in use.
"""

import itertools
from typing import NamedTuple

import numpy as np

from regulator.interface import Array
from regulator.models.digester import DigesterModel, OperatingPoint

# One result cannot tell these apart. The family has a member for each combination, with these prior weights.
INERT_SHARES = {0.0: 0.45, 0.45: 0.25, 0.75: 0.2, 0.93: 0.1}  # of the COD at the operating point
UTILISATIONS = {0.12: 0.25, 0.3: 0.35, 0.5: 0.25, 0.72: 0.15}  # u at the operating point
ALPHA_FACTORS = {0.35: 0.4, 1.2: 0.6}  # times the model's alpha

_GRID = np.array(list(itertools.product(INERT_SHARES, UTILISATIONS, ALPHA_FACTORS))).T
PRIOR = np.prod(
    list(itertools.product(*(d.values() for d in (INERT_SHARES, UTILISATIONS, ALPHA_FACTORS)))), 1
)
MEMBERS = len(PRIOR)


class Condition(NamedTuple):
    """What changes with time. The last axis of each field runs over the members."""

    capacity: Array  # U
    substrate: Array  # S
    inert: Array  # I
    mu_max: Array
    strength: Array  # of the feed, over the usual

    @property
    def cod(self) -> Array:
        return self.substrate + self.inert


class Family(NamedTuple):
    """What stays the same."""

    ks: Array
    alpha: Array
    feed_substrate: Array  # Sin
    feed_inert: Array  # Iin

    @classmethod
    def through(cls, point: OperatingPoint, model: DigesterModel) -> tuple["Family", Condition]:
        """The members, each steady at `point`. A `ks_g_l` or `alpha` that the config gives holds for all."""
        inert_share, utilisation, alpha_factor = _GRID
        given, ones = model.as_written.model_fields_set, np.ones(MEMBERS)
        inert = inert_share * point.cod_g_l
        substrate = point.cod_g_l - inert
        ks = model.ks_g_l * ones if "ks_g_l" in given else substrate * (1 / utilisation - 1)
        alpha = model.alpha * ones if "alpha" in given else np.minimum(model.alpha * alpha_factor, 1.0)
        feed_per_use = point.feed_per_day * (ks + substrate) / substrate
        capacity = feed_per_use * (model.feed_cod_g_l - point.cod_g_l)
        steady = Condition(capacity, substrate, inert, alpha * feed_per_use, ones)
        return cls(ks, alpha, model.feed_cod_g_l - inert, inert), steady

    def utilisation(self, now: Condition) -> Array:
        return now.substrate / (self.ks + now.substrate)

    def after(self, now: Condition, feed: Array | float, days: float) -> Condition:
        """One step. S can settle within minutes, so its step is implicit, which leaves a quadratic."""
        fed = feed * days
        supply = (now.substrate + fed * now.strength * self.feed_substrate) / (1 + fed)
        half = (supply - self.ks - days * now.capacity / (1 + fed)) / 2
        substrate = np.maximum(half + np.sqrt(half * half + supply * self.ks), 1e-6 * self.ks)
        growth = np.minimum(days * now.mu_max * substrate / (self.ks + substrate), 1.0) - self.alpha * fed
        inert = (now.inert + fed * now.strength * self.feed_inert) / (1 + fed)
        return Condition(now.capacity * np.exp(growth), substrate, inert, now.mu_max, now.strength)
