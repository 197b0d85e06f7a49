"""The denitrifying biofilter of Torres, Queinnec and Vande Wouwer, equations (1) to (3): plug flow.

    dx/dt = -(v / eps) dx/dz + f(x)        f = (-a1 r1,  a1 r1 - a2 r2,  -r1 / Y1 - r2 / Y2) / eps
    r1 = eta mu1max X x1 / (x1 + KNO3) x3 / (x3 + KC)        a1 = (1 - Y1) / (1.14 Y1)
    r2 = eta mu2max X x2 / (x2 + KNO2) x3 / (x3 + KC)        a2 = (1 - Y2) / (1.71 Y2)

x1 is nitrate and x2 nitrite (g N/m3), x3 ethanol (g COD/m3), v the flow speed (m/h) and z the height (m).
Time is in hours. A profile is an array of those three rows, with a column per grid point from inlet to
outlet.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from pydantic import Field

from regulator.interface import Array
from regulator.settings import Table

_STENCIL = 5
_MOST_CELLS_A_STEP, _MOST_DECAY_A_STEP = 1.2, 2.5  # within which the integration is stable


class BiofilterModel(Table):
    """The defaults are the paper's Table 1."""

    length_m: float = Field(2.1, ge=0.1, le=20, description="Height of the bed.")
    porosity: float = Field(0.52, ge=0.1, le=1, description="Share of the bed that is liquid.")
    nitrate_in_g_m3: float = Field(16.93, ge=0.1, le=500, description="Usual nitrate at the inlet, as N.")
    ethanol_in_g_m3: float = Field(101.5, ge=1, le=5000, description="Ethanol at the inlet, as COD.")
    mu1_max_per_h: float = Field(0.36, ge=0.01, le=2, description="Highest growth rate on nitrate.")
    mu2_max_per_h: float = Field(0.32, ge=0.01, le=2, description="Highest growth rate on nitrite.")
    anoxic_factor: float = Field(0.8, ge=0.05, le=1, description="Share of those rates without oxygen.")
    biomass_g_m3: float = Field(800.0, ge=10, le=5000, description="Biomass fixed in the bed, as COD.")
    yield1: float = Field(0.56, ge=0.1, le=0.9, description="Biomass grown per ethanol used, on nitrate.")
    yield2: float = Field(0.54, ge=0.1, le=0.9, description="Biomass grown per ethanol used, on nitrite.")
    k_nitrate_g_m3: float = Field(1.5, ge=0.1, le=100, description="Nitrate at which growth is halved.")
    k_nitrite_g_m3: float = Field(1.0, ge=0.1, le=100, description="Nitrite at which growth is halved.")
    k_ethanol_g_m3: float = Field(40.0, ge=1, le=1000, description="Ethanol at which growth is halved.")
    points: int = Field(51, ge=11, le=601, description="Grid points along the bed.")


class Bed:
    """The model on its grid, with growth at a share `activity` of normal."""

    def __init__(self, p: BiofilterModel, activity: float = 1.0) -> None:
        self.p = p
        self.dz = p.length_m / (p.points - 1)
        a1, a2 = (1 - p.yield1) / (1.14 * p.yield1), (1 - p.yield2) / (1.71 * p.yield2)
        highest = activity * p.anoxic_factor * p.biomass_g_m3 * np.array([p.mu1_max_per_h, p.mu2_max_per_h])
        self._yields = np.array([[-a1, 0], [a1, -a2], [-1 / p.yield1, -1 / p.yield2]]) * highest / p.porosity
        self._half = np.array([[p.k_nitrate_g_m3], [p.k_nitrite_g_m3], [p.k_ethanol_g_m3]])
        self._fastest = float(np.max(np.abs(self._yields).sum(axis=1, keepdims=True) / self._half))

    def reaction(self, x: Array) -> Array:
        """f(x) in g/m3 per hour."""
        monod = x / (x + self._half)
        return np.asarray(self._yields @ (monod[:2] * monod[2]))

    def reaction_change(self, x: Array, nitrogen: Array) -> Array:
        """The first-order change in f(x) for a change in nitrate and nitrite."""
        slope = self._half[:2] / (x[:2] + self._half[:2]) ** 2
        return np.asarray(self._yields @ (slope * nitrogen * x[2] / (x[2] + self._half[2])))

    def flow(
        self,
        profile: Array,
        speed: float,
        nitrate_in: float,
        hours: float,
        correction: Callable[[Array], Array] | None = None,
        correction_rate: float = 0.0,
    ) -> Array:
        """The profile after `hours`, by the method of lines and classical Runge-Kutta steps.

        An observer adds its `correction` to dx/dt, and says how fast (1/h) that can act.
        """
        transport = -speed / self.p.porosity / self.dz * _differences(self.p.points)

        def rates(x: Array) -> Array:
            change = x @ transport + self.reaction(x)
            if correction:
                change += correction(x)
            change[:, 0] = 0
            return change

        limit = speed / self.p.porosity / self.dz / _MOST_CELLS_A_STEP
        limit += (self._fastest + correction_rate) / _MOST_DECAY_A_STEP
        steps = max(1, math.ceil(hours * limit))
        x = profile.copy()
        x[:, 0] = nitrate_in, 0, self.p.ethanol_in_g_m3
        for _ in range(steps):
            x = _step(rates, x, hours / steps)
        return x

    def age(self, water: Array, hours: float) -> Array:
        """What each column of `water` becomes after `hours` in the bed."""
        steps = max(1, math.ceil(hours * self._fastest))
        for _ in range(steps):
            water = _step(self.reaction, water, hours / steps)
        return water


class SteadyOutlet:
    """Outlet nitrogen against inlet nitrate and speed, as a table.

    At a steady speed v the outlet is inlet water that has aged for eps L / v, so no grid is needed.
    """

    _INLETS, _AGES = 121, 301

    def __init__(self, p: BiofilterModel, slowest: float) -> None:
        self._path_m = p.porosity * p.length_m
        self._inlets = np.linspace(0, 3 * p.nitrate_in_g_m3, self._INLETS)
        self._ages = self._path_m / slowest * np.linspace(1e-3, 1, self._AGES) ** 2
        bed = Bed(p)
        water = np.array([self._inlets, np.zeros(self._INLETS), np.full(self._INLETS, p.ethanol_in_g_m3)])
        nitrogen = []
        for hours in np.diff(self._ages, prepend=0):
            water = bed.age(water, hours)
            nitrogen.append(water[0] + water[1])
        self._table = np.array(nitrogen).T

    def nitrogen(self, nitrate_in: float, speed: float) -> float:
        age = self._path_m / speed if speed > 0 else math.inf
        return float(np.interp(age, self._ages, self._by_age(nitrate_in)))

    def speed(self, nitrate_in: float, nitrogen: float) -> float:
        """The speed that leaves this much nitrogen, or the slowest if ethanol runs out before that."""
        return self._path_m / float(np.interp(-nitrogen, -self._by_age(nitrate_in), self._ages))

    def removal(self, nitrate_in: float, nitrogen: float) -> float:
        """The rate (g/m3 per hour) at which such water loses nitrogen once it is down to this much."""
        left = self._by_age(nitrate_in)
        return float(np.interp(-nitrogen, -left, -np.gradient(left, self._ages)))

    def most_nitrate(self, nitrogen: float) -> float:
        """The highest inlet nitrate that the slowest speed brings down to this much nitrogen."""
        return float(np.interp(nitrogen, self._table[:, -1], self._inlets))

    def _by_age(self, nitrate_in: float) -> Array:
        place = min(nitrate_in / self._inlets[1], self._INLETS - 1.001)
        row, share = int(place), place % 1
        return np.asarray((1 - share) * self._table[row] + share * self._table[row + 1])


def _step(rates: Callable[[Array], Array], x: Array, h: float) -> Array:
    """A sharp front makes high-order differences undershoot, so concentrations are held at zero."""
    k1 = rates(x)
    k2 = rates(np.maximum(x + h / 2 * k1, 0))
    k3 = rates(np.maximum(x + h / 2 * k2, 0))
    k4 = rates(np.maximum(x + h * k3, 0))
    return np.maximum(x + h / 6 * (k1 + 2 * (k2 + k3) + k4), 0)


@cache
def _differences(points: int) -> Array:
    """The matrix M for which x @ M is dx/dz on a unit grid: fourth order, three points upstream of five."""
    matrix = np.zeros((points, points))
    for at in range(points):
        first = min(max(at - 3, 0), points - _STENCIL)
        offsets = np.arange(first, first + _STENCIL) - at
        powers = np.vander(offsets, increasing=True).T
        matrix[first : first + _STENCIL, at] = np.linalg.solve(powers, np.eye(_STENCIL)[1])
    return matrix
