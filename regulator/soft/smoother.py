"""The forecast that needs no model: the last results, smoothed. It also learns the lab's scatter.

ln COD is taken to be a random walk that is seen through noise. Neither size is known, so a scalar Kalman
filter runs for each pair on a grid, weighted by likelihood. A precise lab makes this the last value.
"""

import math
from dataclasses import dataclass

import numpy as np

from regulator.interface import Array
from regulator.soft.hypothesis import SURPRISE
from regulator.soft.packing import Packed

# From a careful lab on a steady reactor to grab samples of sludge: relative, and relative after a day.
_SCATTERS, _WALKS = (
    grid.ravel() for grid in np.meshgrid(np.geomspace(0.01, 0.4, 12), np.geomspace(0.01, 0.4, 8))
)
_STATED_SCATTER_SD = 0.9  # of the logarithm: `lab.noise` is often a default, and leaves out the sampling
_MEMORY = 60  # results
_REAL_SURPRISES = 0.7  # the share of surprising results that are taken to be upsets, and not slips


@dataclass
class SmoothedLevel(Packed):
    """Of ln COD, at the last result."""

    mean: float = 0.0
    variance: float = 0.0
    variance_per_day: float = 0.0
    scatter: float = 0.0  # the lab's relative standard deviation


class ResultSmoother:
    SIZE = 3 * len(_SCATTERS)

    def __init__(self, numbers: Array, stated_scatter: float) -> None:
        """Works in place on `numbers`."""
        self._means, self._variances, self._log_likelihoods = numbers.reshape(3, -1)
        self._log_prior = (
            -((np.log(_SCATTERS / max(stated_scatter, _SCATTERS[0])) / _STATED_SCATTER_SD) ** 2) / 2
        )

    def begin(self, value: float) -> None:
        self._means[:], self._variances[:] = math.log(value), _SCATTERS**2

    def take(self, value: float, days: float, replicates: int) -> None:
        """`days` have passed since the last result."""
        gaps, noises = math.log(value) - self._means, _SCATTERS**2 / replicates
        prior = self._variances + days * _WALKS**2
        self._log_likelihoods *= 1 - 1 / _MEMORY
        self._log_likelihoods -= (
            np.log(prior + noises) / 2 + np.minimum(gaps**2 / (prior + noises), SURPRISE**2) / 2
        )
        gains, surprising = prior / (prior + noises), gaps**2 > SURPRISE**2 * (prior + noises)
        gains = np.maximum(gains, _REAL_SURPRISES * surprising)
        self._means += gains * gaps
        self._variances[:] = gains * (noises + surprising * (1 - gains) * gaps**2)

    def level(self) -> SmoothedLevel:
        log_weights = self._log_likelihoods + self._log_prior
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        mean = float(weights @ self._means)
        variance = float(weights @ (self._variances + (self._means - mean) ** 2))
        # A geometric mean: the plain one is far above the stated scatter until results rule out the widest.
        scatter = math.exp(weights @ np.log(_SCATTERS))
        return SmoothedLevel(mean, variance, float(weights @ _WALKS) ** 2, scatter)
