"""An extended Kalman filter that also tests for jumps, after Willsky and Jones.

A random walk that is wide enough to follow a new batch of feed makes the estimate noisy all the rest of the
time. So the walks are narrow, and beside the covariance the filter carries a few possible jumps, each of a
given kind at a given past time. Each has a signature, the error that a unit jump would by now have left in
the estimate. When the innovations make a jump likelier than not, the estimate moves to their weighted mean.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from regulator.interface import Array

_ONSETS = 4  # how many past times are kept for each kind of jump
_ONSET_MEMORY_D = 2.0  # a jump that has not shown by then gives way to newer ones
_IMPOSSIBLE, _CERTAIN = -50.0, 50.0  # log odds


class JumpKinds(NamedTuple):
    directions: Array  # a row for each kind
    log_rates: Array  # per day, for each kind
    precisions: Array  # 1 over the variance of the size, for each onset
    first_slots: NDArray[np.intp]

    @classmethod
    def of(cls, kinds: Sequence[tuple[Array, float, float]]) -> "JumpKinds":
        """From each kind's direction, the standard deviation of its size, and the days between two."""
        directions, sds, intervals = map(np.array, zip(*kinds, strict=True))
        return cls(directions, -np.log(intervals), np.repeat(sds**-2, _ONSETS), _ONSETS * np.arange(len(sds)))


class KalmanFilter:
    """A view of `numbers`, which it changes in place."""

    def __init__(self, numbers: Array, jumps: JumpKinds) -> None:
        n, onsets = jumps.directions.shape[1], len(jumps.precisions)
        self._jumps, self._n = jumps, n
        rows = numbers[: -3 * onsets].reshape(-1, n)
        # The signatures lie under the covariance, because every step does the same to both.
        self.mean, self.limits, self._errors = rows[0], rows[1:3], rows[3:]
        self._lowest: Array = rows[1]
        self._highest: Array = rows[2]
        self.covariance, self._signatures = rows[3 : 3 + n], rows[3 + n :]
        self.variances = numbers[3 * n : (3 + n) * n : n + 1]
        self._tests = numbers[-3 * onsets :].reshape(3, onsets)  # evidence, precision and prior log odds

    @staticmethod
    def size(jumps: JumpKinds) -> int:
        n, onsets = len(jumps.directions[0]), len(jumps.precisions)
        return (3 + n + onsets) * n + 3 * onsets

    def forget_jumps(self) -> None:
        self._signatures[:] = self._tests[:] = 0.0
        self._tests[2] = _IMPOSSIBLE

    def propagate(self, jacobian: Array) -> None:
        moved = self._errors.dot(jacobian.T)
        self._signatures[:] = moved[self._n :]
        jacobian.dot(moved[: self._n], out=self.covariance)

    def variance(self, gradient: Array) -> float:
        return max(float(self.covariance.dot(gradient).dot(gradient)), 0.0)

    def observe(self, gradient: Array, gap: float, noise: float, most_sigmas: float = math.inf) -> float:
        """Take in a measurement that lies `gap` above expectation. Returns the variance that was expected.

        A gap of more than `most_sigmas` counts as one of that size from a noisier instrument.
        """
        spread = self._errors.dot(gradient)
        own = spread[: self._n]
        expected = max(float(own.dot(gradient)), 0.0) + noise
        gains = spread / max(expected, (gap / most_sigmas) ** 2)
        moves = gap * gains
        self.mean += moves[: self._n]
        self._errors -= gains[:, None].dot(own[None, :])
        self._tests[0] += moves[self._n :]
        self._tests[1] += (spread * gains)[self._n :]
        self.confine()
        return expected

    def confined(self, mean: Array) -> Array:
        return np.minimum(np.maximum(mean, self._lowest), self._highest)

    def confine(self) -> None:
        np.minimum(np.maximum(self.mean, self._lowest), self._highest, out=self.mean)

    def limit_variances(self, widest: Array) -> None:
        """Scale down the states that are wider than this, and undo any asymmetry from rounding."""
        scale = np.sqrt(widest / np.maximum(self.variances, widest))
        self.covariance[:] = (self.covariance + self.covariance.T) * (scale[:, None] * (scale / 2))

    def test_for_jumps(self, days: float) -> None:
        """Act on the jumps if they are likely, and put new onsets in place of the least likely."""
        jumps, evidence, precision, log_prior = self._jumps, self._tests[0], self._tests[1], self._tests[2]
        variances = 1 / (precision + jumps.precisions)
        sizes = evidence * variances
        odds = np.exp(np.minimum(log_prior + evidence * sizes / 2, _CERTAIN))
        odds *= np.sqrt(variances * jumps.precisions)
        if (total := float(odds.sum())) > 1:
            self._jump(odds / (1 + total), sizes, variances)
        log_prior -= days / _ONSET_MEMORY_D
        slots = odds.reshape(-1, _ONSETS).argmin(axis=1) + jumps.first_slots
        self._signatures[slots] = jumps.directions
        evidence[slots] = precision[slots] = 0.0
        log_prior[slots] = jumps.log_rates + math.log(days)

    def _jump(self, chances: Array, sizes: Array, variances: Array) -> None:
        """Match the mean and covariance of the mixture."""
        move = (chances * sizes) @ self._signatures
        spread = (self._signatures.T * (chances * (variances + sizes**2))) @ self._signatures
        self.mean += move
        self.covariance[:] = (self.covariance + self.covariance.T) / 2 + spread - np.outer(move, move)
        self.confine()
        self.forget_jumps()
