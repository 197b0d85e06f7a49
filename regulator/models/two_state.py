"""The two-state digester of the regulator's paper, equations (34) and (35).

    X' = (mu - alpha D) X        S' = D (Sin - S) - k1 mu X        mu = mu_max S / (Ks + S)

X is biomass and S is COD (g/L), Sin the feed's COD (g/L) and D the dilution rate (1/d). alpha is the share
of biomass that leaves with the liquid, and k1 = 1/Y the COD removed per gram of growth.
"""

from typing import NamedTuple

import numpy as np

from regulator.interface import Array


class Kinetics(NamedTuple):
    """The defaults are the paper's Table 1."""

    mu_max: float = 1.25
    ks: float = 4.96
    alpha: float = 0.5
    k1: float = 6.6

    def growth(self, s: float) -> float:
        return self.mu_max * s / (self.ks + s)


def rates(x: float, s: float, d: float, s_in: float, p: Kinetics) -> tuple[float, float]:
    """(X', S') in g/L per day."""
    mu = p.growth(s)
    return (mu - p.alpha * d) * x, d * (s_in - s) - p.k1 * mu * x


def steady_state(s: float, s_in: float, p: Kinetics) -> tuple[float, float]:
    """The (X, D) that hold COD at `s`."""
    return (s_in - s) / (p.alpha * p.k1), p.growth(s) / p.alpha


def linearise(s: float, s_in: float, p: Kinetics) -> tuple[Array, Array]:
    """A0 and B0 of equation (14), for the state (X, S), at the steady state with COD `s`."""
    x, d = steady_state(s, s_in, p)
    slope = p.mu_max * p.ks / (p.ks + s) ** 2
    a0 = np.array([[0.0, slope * x], [-p.k1 * p.growth(s), -d - p.k1 * slope * x]])
    return a0, np.array([-p.alpha * x, s_in - s])
