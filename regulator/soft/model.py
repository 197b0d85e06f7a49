"""One population on one substrate, with what it takes to pass for a reactor that has many.

    S' = u (D rho - q) - D S        q = qmax S / (K + S)        ln(qmax)' = alpha (b - D)
    T' = D (rho - T)                b = bmax S / (K + S)
    tau G' = y (phi D rho + (1 - phi) q) - G
    COD = S + i T        pH = p + a ln T - c S

S is the degradable COD and D the dilution rate. rho is the feed's strength relative to the start, and T the
same for the liquid, whose inert COD and alkalinity follow it. The uptake q and the growth b are each written
as the feed that would balance them. A share phi of the gas G comes at once, as it does from sugars. The gas
meter and the pH probe each have an error that swings over the day, as the room's temperature does.

The states are chosen so that what is measured well is nearly linear in them: most are logarithms, and they
hold q and b in place of qmax and bmax. Learning K or u then does not disturb the fit to the gas.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from regulator.interface import Array

# Logarithms: S, q, b, G, rho, u, K, alpha, y, tau, the feed's COD at rho = 1, and VFA over S.
SUBSTRATE, UPTAKE, GROWTH, GAS, STRENGTH, GAIN, KS, ALPHA, YIELD, LAG, FEED_COD, ACID_SHARE = range(12)
# Plain: T, phi, i, p, a and c.
LIQUID, PROMPT, INERT, PH, PH_BUFFER, PH_ACID = range(12, 18)
# Each a cosine and a sine: the two daily swings, then one pair for each period of the load.
GAS_SWING, PH_SWING, CYCLES = range(18, 24, 2)

LEAST_FEED_PER_DAY = 0.001  # dead biomass feeds the rest about this much, which keeps every logarithm finite


def substrate_after(s: float, inflow: float, capacity: float, ks: float, dilution: float) -> float:
    """A backward Euler step, which is stable and positive at any length. Rates come times that length."""
    a, c = 1 + dilution, ks * (s + inflow)
    b = s + inflow - capacity - a * ks
    root = math.sqrt(b * b + 4 * a * c)
    return (b + root) / (2 * a) if b > 0 else 2 * c / (root - b)


def cycle(amplitudes: Sequence[float], waves: Sequence[float]) -> float:
    """The feed's strength over its mean."""
    return math.exp(sum(a * w for a, w in zip(amplitudes, waves, strict=True))) if waves else 1.0


def waves_at(at_s: float, periods_s: Sequence[float]) -> list[float]:
    return [
        wave(math.tau * (at_s % period) / period) for period in periods_s for wave in (math.cos, math.sin)
    ]


def step(x: Array, feed: float, days: float, waves: Sequence[float], identity: Array) -> Array:
    """Move `x` on, in place. Returns the Jacobian of the move."""
    values = x.tolist()
    s, q, b, gas, rho, u, ks, alpha, y, tau = map(math.exp, values[:FEED_COD])
    phi, swing = values[PROMPT], cycle(values[CYCLES:], waves)
    load = feed * rho * swing
    inflow, capacity = days * u * (load + LEAST_FEED_PER_DAY), days * u * q * (ks + s) / s
    dilution = days * feed
    s1 = substrate_after(s, inflow, capacity, ks, dilution)

    # The elasticity of Monod's law, d ln q / d ln S, before and after.
    e0, e1 = ks / (ks + s), ks / (ks + s1)
    removed, faster = capacity * (1 - e1), (1 - e1) / (1 - e0)
    b1 = b * faster
    grown = min(max(days * alpha * (b1 - feed), -1.0), 1.0)
    q1 = q * faster * math.exp(grown)
    made, fresh = y * (phi * load + (1 - phi) * q1), days / (days + tau)
    gas1 = gas + fresh * (made - gas)
    x[:STRENGTH] = math.log(s1), math.log(q1), math.log(b1), math.log(gas1)
    x[LIQUID] = (values[LIQUID] + days * load) / (1 + dilution)

    f = identity.copy()
    to_s, to_q, to_b, to_gas = f[SUBSTRATE], f[UPTAKE], f[GROWTH], f[GAS]
    to_s[:ALPHA] = s + removed * e0, -removed, 0, 0, days * u * load, inflow - removed, removed * (e1 - e0)
    to_s /= (1 + dilution) * s1 + removed * e1
    to_faster = e1 * to_s
    to_faster[SUBSTRATE] -= e0
    to_faster[KS] += e0 - e1
    to_b += to_faster
    to_q += to_faster + min(days * alpha * b1, 1.0) * to_b
    to_q[ALPHA] = grown
    share = fresh / gas1
    np.multiply(to_q, share * y * (1 - phi) * q1, out=to_gas)
    to_gas[STRENGTH] += share * y * phi * load
    to_gas[GAS], to_gas[YIELD] = (1 - fresh) * gas / gas1, share * made
    to_gas[LAG], to_gas[PROMPT] = share * (1 - fresh) * (gas - made), share * y * (load - q1)
    f[LIQUID, LIQUID], f[LIQUID, STRENGTH] = 1 / (1 + dilution), days * load / (1 + dilution)
    for index, wave in enumerate(waves, CYCLES):
        f[:STRENGTH, index] = f[:STRENGTH, STRENGTH] * wave
        f[LIQUID, index] = f[LIQUID, STRENGTH] * wave
    return f


def log_cod(x: Array) -> tuple[float, Array]:
    """ln COD, and its gradient."""
    s, liquid, inert = math.exp(x[SUBSTRATE]), x.item(LIQUID), max(x.item(INERT), 0.0)
    cod, gradient = s + inert * liquid, np.zeros(len(x))
    gradient[SUBSTRATE], gradient[INERT], gradient[LIQUID] = s / cod, liquid / cod, inert / cod
    return math.log(cod), gradient


def gas(x: Array, daily: Sequence[float]) -> tuple[float, Array]:
    """What the gas meter should read, and the gradient of its logarithm. `daily` is the day's `waves_at`."""
    gradient = np.zeros(len(x))
    gradient[GAS], gradient[GAS_SWING], gradient[GAS_SWING + 1] = 1, *daily
    return math.exp(gradient.dot(x)), gradient


def ph(x: Array, daily: Sequence[float]) -> tuple[float, Array]:
    """What the pH probe should read, and its gradient."""
    liquid, _, _, level, buffer, acid, _, _, cosine, sine = x[LIQUID:CYCLES].tolist()
    s, richer, gradient = math.exp(x[SUBSTRATE]), math.log(liquid), np.zeros(len(x))
    gradient[LIQUID:CYCLES] = buffer / liquid, 0, 0, 1, richer, -s, 0, 0, *daily
    gradient[SUBSTRATE] = -acid * s
    return level + buffer * richer - acid * s + cosine * daily[0] + sine * daily[1], gradient


class ReactorState(NamedTuple):
    """The reactor in plain units (g/L and days), for whoever looks ahead."""

    substrate: float
    inert: float
    uptake: float
    elasticity: float  # K / (K + S): the share of the biomass's capacity that is spare
    growth: float  # the feed at which biomass would hold steady
    acids: float
    alpha: float
    feed_substrate: float
    feed_inert: float
    feed_cod: float
    ph_per_substrate: float

    @classmethod
    def of(cls, x: Array) -> "ReactorState":
        values = x.tolist()
        s, q, b, _, rho, u, ks, alpha, _, _, feed_cod, acid_share = map(math.exp, values[:LIQUID])
        inert = values[INERT]
        liquid = (s, inert * values[LIQUID], u * q, ks / (ks + s), b, acid_share * s)
        return cls(*liquid, alpha, u * rho, inert * rho, feed_cod * rho, values[PH_ACID])

    @property
    def cod(self) -> float:
        return self.substrate + self.inert

    @property
    def ks(self) -> float:
        return self.substrate * self.elasticity / (1 - self.elasticity)

    @property
    def capacity(self) -> float:
        """The most that the present biomass could take up."""
        return self.uptake / (1 - self.elasticity)

    def after(self, feed: float, days: float, swing: float = 1.0) -> "ReactorState":
        """The reactor after some hours at most, on a feed that is `swing` times as strong as its mean."""
        ks, capacity, dilution = self.ks, self.capacity, feed * days
        inflow = days * self.feed_substrate * (feed * swing + LEAST_FEED_PER_DAY)
        s = substrate_after(self.substrate, inflow, days * capacity, ks, dilution)
        inert = (self.inert + dilution * swing * self.feed_inert) / (1 + dilution)
        used = s / (ks + s)
        growth = self.growth * used / (1 - self.elasticity)
        uptake = capacity * used * math.exp(min(days * self.alpha * (growth - feed), 1.0))
        return ReactorState(s, inert, uptake, 1 - used, growth, self.acids * s / self.substrate, *self[6:])
