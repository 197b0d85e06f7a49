"""What a plant was fed and what the lab found. Times are in days, and concentrations in g/L."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from regulator.interface import Array

_STEP_D = 2 / 24
_LEG_D = 1.0
_CLOSEST_D = 4 / 24  # results closer than this add work, and say little more about the kinetics
_WIDEST_STRIDE, _FEWEST_AFTER_STRIDE = 4, 20


@dataclass(frozen=True)
class Series:
    """Values in order of time. As an input, each holds until the next, and the first also before it."""

    days: Array
    values: Array

    @classmethod
    def of(cls, points: list[tuple[float, float]]) -> "Series":
        """Replicates are averaged."""
        times, values = np.array(points, dtype=float).reshape(-1, 2).T
        days, group = np.unique(times, return_inverse=True)
        return cls(days, np.bincount(group, values) / np.bincount(group))

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, which: slice | list[int] | np.ndarray) -> "Series":
        return Series(self.days[which], self.values[which])

    def at(self, days: Array) -> Array:
        return self.values[np.maximum(np.searchsorted(self.days, days, side="right") - 1, 0)]

    def means(self, edges: Array) -> Array:
        """Between each two of these times."""
        knots = np.union1d(edges, self.days[(self.days > edges[0]) & (self.days < edges[-1])])
        area = np.concatenate([[0], np.cumsum(self.at(knots[:-1]) * np.diff(knots))])
        return np.asarray(np.diff(np.interp(edges, knots, area)) / np.diff(edges))

    def thinned(self) -> "Series":
        kept: list[int] = []
        for index, day in enumerate(self.days):
            if not kept or day - self.days[kept[-1]] >= _CLOSEST_D - 1e-6:
                kept.append(index)
        return self[kept]

    def stride(self, noise: float) -> int:
        """Every how-manyth value is like a measurement of its own, with this relative noise.

        Values that were interpolated are smooth, and a model that is fitted to them learns only that. With
        independent errors, third differences are 3.2 times the first, and their median is 3 times the noise.
        """
        for stride in range(1, _WIDEST_STRIDE):
            logs = np.log(self.values[::stride])
            first, third = (np.median(np.abs(np.diff(logs, order))) for order in (1, 3))
            if third > 2 * min(first, noise) or len(self) < _FEWEST_AFTER_STRIDE * (stride + 1):
                return stride
        return _WIDEST_STRIDE


@dataclass(frozen=True)
class Leg:
    """A stretch of equal steps, which ends at a result or after about a day."""

    step: float
    dilutions: list[float]
    strengths: list[float]
    passed: float  # what is then in the reactor of something inert, relative to the usual feed
    result: int | None  # which one was sampled at the end


@dataclass(frozen=True)
class Record:
    cod: Series
    dilution: Series
    strength: Series  # of the feed, relative to its usual strength

    def mean(self, series: Series) -> float:
        """From the first result to the last."""
        return float(series.means(self.cod.days[[0, -1]])[0])

    @cached_property
    def legs(self) -> list[Leg]:
        legs, passed = [], float(self.strength.at(self.cod.days[:1])[0])
        for start, end, result in self._stretches():
            steps = math.ceil((end - start) / _STEP_D - 1e-3)
            edges, step = np.linspace(start, end, steps + 1), (end - start) / steps
            dilutions, strengths = self.dilution.means(edges).tolist(), self.strength.means(edges).tolist()
            for dilution, strength in zip(dilutions, strengths, strict=True):
                passed = strength + (passed - strength) * math.exp(-dilution * step)
            legs.append(Leg(step, dilutions, strengths, passed, result))
        return legs

    def _stretches(self) -> Iterator[tuple[float, float, int | None]]:
        for result, (before, day) in enumerate(pairwise(self.cod.days), start=1):
            stops = np.linspace(before, day, max(round((day - before) / _LEG_D), 1) + 1).tolist()
            for start, end in pairwise(stops):
                yield start, end, result if end == stops[-1] else None
