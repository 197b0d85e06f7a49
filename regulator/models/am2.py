"""AM2, the two-step digester of Bernard et al. (2001), doi:10.1002/bit.10036.

    X1' = (mu1 - alpha D) X1                  mu1 = mu1max S1 / (KS1 + S1)
    X2' = (mu2 - alpha D) X2                  mu2 = mu2max S2 / (KS2 + S2 + S2^2 / KI2)
    S1' = D (S1in - S1) - k1 mu1 X1
    S2' = D (S2in - S2) + k2 mu1 X1 - k3 mu2 X2
    Z'  = D (Zin - Z)
    C'  = D (Cin - C) + k4 mu1 X1 + k5 mu2 X2 - qC

X1 are the acidogens and X2 the methanogens (g/L). S1 is the substrate other than acids (g COD/L). S2 is the
volatile fatty acids, Z the alkalinity and C the inorganic carbon (mmol/L). D is the dilution rate (1/d).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

COD_G_PER_MMOL = 0.064  # of acetate

_KA = 1.5e-5  # acidity constant of the fatty acids, mol/L
_KB = 6.5e-7  # of dissolved CO2, mol/L
_KW = 2.1e-14  # of water at 35 °C, (mol/L)^2


class Feed(NamedTuple):
    s1: float
    s2: float
    z: float
    c: float


class AM2Kinetics(NamedTuple):
    """The defaults are the published values."""

    mu1_max: float = 1.2
    ks1: float = 7.1
    mu2_max: float = 0.74
    ks2: float = 9.28
    ki2: float = 256.0
    alpha: float = 0.5
    k1: float = 42.14
    k2: float = 116.5
    k3: float = 268.0
    k4: float = 50.6
    k5: float = 343.6
    k6: float = 453.0
    kla: float = 19.8
    henry: float = 16.0  # mmol/L of CO2 under 1 atm of it

    def mu1(self, s1: float) -> float:
        return self.mu1_max * s1 / (self.ks1 + s1)

    def mu2(self, s2: float) -> float:
        return self.mu2_max * s2 / (self.ks2 + s2 + s2 * s2 / self.ki2)

    @property
    def best_s2(self) -> float:
        """The acid level at which methanogens grow fastest."""
        return math.sqrt(self.ks2 * self.ki2)


def cod(s1: float, s2: float) -> float:
    """Soluble COD in g/L."""
    return s1 + COD_G_PER_MMOL * s2


def dissolved_co2(state: Sequence[float]) -> float:
    """C less the bicarbonate, Z - S2, of which there is none once the acids exceed the alkalinity."""
    *_, s2, z, c = state
    return max(c - max(z - s2, 0.0), 0.0)


def gas(state: Sequence[float], p: AM2Kinetics) -> tuple[float, float]:
    """The flows (qM, qC) of methane and CO2 in mmol/L per day, under a total pressure of 1 atm.

    qM = k6 mu2 X2 and qC = kLa (CO2 - KH PC), where the partial pressure PC is CO2's share of the two.
    """
    _, x2, _, s2, _, _ = state
    co2 = dissolved_co2(state)
    methane = p.k6 * p.mu2(s2) * x2
    phi = co2 + p.henry + methane / p.kla
    saturation = (phi - math.sqrt(max(phi * phi - 4 * p.henry * co2, 0.0))) / 2
    return methane, max(p.kla * (co2 - saturation), 0.0)


def ph(state: Sequence[float]) -> float:
    """From the charge balance Z = S2 Ka / (Ka + H) + (Kb CO2 + Kw) / H, a quadratic in H.

    Near neutrality this is the published -log10(Kb CO2 / (Z - S2)). Unlike that, it holds for S2 > Z.
    """
    s2, z = state[3] / 1000, state[4] / 1000
    weak = _KB * dissolved_co2(state) / 1000 + _KW
    b = _KA * (z - s2) - weak
    return -math.log10((math.sqrt(b * b + 4 * z * weak * _KA) - b) / (2 * z))


def rates(state: Sequence[float], d: float, feed: Feed, p: AM2Kinetics) -> tuple[float, ...]:
    """(X1', X2', S1', S2', Z', C') per day."""
    x1, x2, s1, s2, z, c = state
    r1, r2 = p.mu1(s1) * x1, p.mu2(s2) * x2
    return (
        r1 - p.alpha * d * x1,
        r2 - p.alpha * d * x2,
        d * (feed.s1 - s1) - p.k1 * r1,
        d * (feed.s2 - s2) + p.k2 * r1 - p.k3 * r2,
        d * (feed.z - z),
        d * (feed.c - c) + p.k4 * r1 + p.k5 * r2 - gas(state, p)[1],
    )


def fastest_rate(state: Sequence[float], d: float, p: AM2Kinetics) -> float:
    """A bound on the model's decay rates (1/d), which limits an explicit integrator's step."""
    x1, x2, *_ = state
    return d + max(p.kla, p.k1 * p.mu1_max * x1 / p.ks1, p.k3 * p.mu2_max * x2 / p.ks2)


def steady_state(d: float, feed: Feed, p: AM2Kinetics) -> list[float]:
    """The stable state with both populations alive. Raises ValueError if `d` washes one out."""
    mu = p.alpha * d
    b = p.mu2_max / mu - 1
    if d > 0 and mu < p.mu1(feed.s1) and mu < p.mu2(p.best_s2):
        s1 = p.ks1 * mu / (p.mu1_max - mu)
        s2 = p.ki2 / 2 * (b - math.sqrt(b * b - 4 * p.ks2 / p.ki2))
        x1 = (feed.s1 - s1) / (p.alpha * p.k1)
        x2 = (feed.s2 - s2 + p.alpha * p.k2 * x1) / (p.alpha * p.k3)
        if x2 > 0:
            return _with_steady_carbon([x1, x2, s1, s2, feed.z], d, feed, p)
    raise ValueError(f"a dilution rate of {d:g}/d washes the biomass out on this feed")


def _with_steady_carbon(others: list[float], d: float, feed: Feed, p: AM2Kinetics) -> list[float]:
    """C' falls as C rises, so bisection finds its zero."""
    low, high = 0.0, rates([*others, 0.0], d, feed, p)[-1] / d
    for _ in range(60):
        c = (low + high) / 2
        low, high = (c, high) if rates([*others, c], d, feed, p)[-1] > 0 else (low, c)
    return [*others, low]
