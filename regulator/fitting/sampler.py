"""Adaptive importance sampling, for a density that is cheap to work out at many points together."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regulator.interface import Array

_DRAWS = 1000
_EFFECTIVE = 100  # the least that the weighted draws of a round must be worth
_ROUNDS, _SETTLED_ROUNDS = 35, 2
_KEPT = 0.1  # of the last round's spread, so that an unlucky round cannot collapse the search
_FREEDOM = 8  # proposals have heavier tails than the density that they cover
_FLATTENING = 0.85  # a step of the power to which the weights are raised


@dataclass(frozen=True)
class WeightedDraws:
    points: Array  # a row for each draw
    weights: Array  # they sum to 1
    settled: bool = True

    @property
    def mean(self) -> Array:
        return np.asarray(self.weights @ self.points)

    @property
    def covariance(self) -> Array:
        return np.cov(self.points.T, aweights=self.weights)

    def quantiles(self, values: Array, shares: list[float]) -> list[float]:
        """`values` has an item for each draw."""
        order = np.argsort(values)
        reached = np.cumsum(self.weights[order]) - self.weights[order] / 2
        return [float(value) for value in np.interp(shares, reached, values[order])]


def sample(log_density: Callable[[Array], Array], mean: Array, covariance: Array) -> WeightedDraws:
    """Each round draws around the last, and goes as far towards the density as its draws can support."""
    random = np.random.default_rng(0)
    settled: list[WeightedDraws] = []
    for _ in range(_ROUNDS):
        offsets = random.standard_normal((_DRAWS, len(mean)))
        offsets /= np.sqrt(random.chisquare(_FREEDOM, (_DRAWS, 1)) / _FREEDOM)
        log_proposal = -(_FREEDOM + len(mean)) / 2 * np.log1p((offsets**2).sum(axis=1) / _FREEDOM)
        points = mean + offsets @ np.linalg.cholesky(covariance).T
        cloud = WeightedDraws(points, *_tempered(log_density(points) - log_proposal))
        settled += [cloud] * cloud.settled
        if len(settled) == _SETTLED_ROUNDS:
            weights = np.concatenate([each.weights for each in settled]) / len(settled)
            return WeightedDraws(np.vstack([each.points for each in settled]), weights)
        mean, covariance = cloud.mean, (1 - _KEPT) * cloud.covariance + _KEPT * covariance
    return settled[0] if settled else cloud


def _tempered(log_weights: Array) -> tuple[Array, bool]:
    """The weights, flattened until enough draws count, and whether they needed no flattening."""
    possible = np.isfinite(log_weights)
    if possible.sum() < _EFFECTIVE:
        raise ArithmeticError("the density is zero nearly everywhere")
    relative = np.where(possible, log_weights - log_weights[possible].max(), 0)
    power = 1.0
    while True:
        weights = possible * np.exp(power * relative)
        weights /= weights.sum()
        if 1 / (weights**2).sum() > _EFFECTIVE - 1:
            return weights, power == 1
        power *= _FLATTENING
