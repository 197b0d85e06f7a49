"""An extended Kalman filter that also tests for jumps, after Willsky and Jones.

A random walk that is wide enough to follow a new batch of feed makes the estimate noisy all the rest of the
time. So the walks are narrow, and beside the covariance the filter carries suspects: jumps of a given kind at
a given past time. Each has a signature, the error that a unit jump would by now have left in the estimate.
When the innovations make the suspects likelier than not, the estimate moves to their weighted mean.
"""

import math
from dataclasses import dataclass

import numpy as np

from regulator.interface import Array

SUSPECTS = 4  # of each kind
_CLEARED = -50.0  # the log odds of a slot that is not in use
_ODDS_TO_ACT = 1.3
_FADE_PER_DAY = 0.59


@dataclass(frozen=True)
class Space:
    """What stays the same throughout: the bounds on the states, and the kinds of jump."""

    low: Array
    high: Array
    directions: Array  # a row for each kind
    jump_precisions: Array  # 1 over the variance of its size, for each suspect
    log_jumps_per_day: Array  # one for each kind

    @property
    def size(self) -> int:
        """How many numbers a Belief takes."""
        n, suspects = len(self.low), len(self.jump_precisions)
        return n + (n + suspects) * n + 3 * suspects


class Belief:
    """A view of `numbers`, which it changes in place."""

    def __init__(self, numbers: Array, space: Space) -> None:
        n, suspects = len(space.low), len(space.jump_precisions)
        self._space, self._n = space, n
        self.mean = numbers[:n]
        # The signatures lie under the covariance, because every step does the same to both.
        self._errors = numbers[n : -3 * suspects].reshape(-1, n)
        self.covariance, self._signatures = self._errors[:n], self._errors[n:]
        self.variances = numbers[n : n + n * n : n + 1]
        self._tests = numbers[-3 * suspects :].reshape(3, suspects)

    def clear_suspects(self) -> None:
        self._signatures[:] = self._tests[:] = 0.0
        self._tests[2] = _CLEARED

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
        own, suspects = spread[: self._n], spread[self._n :]
        expected = max(float(own.dot(gradient)), 0.0) + noise
        gains = spread / max(expected, (gap / most_sigmas) ** 2)
        self.mean += gap * gains[: self._n]
        self._errors -= gains[:, None].dot(own[None, :])
        self._tests[0] += gap * gains[self._n :]
        self._tests[1] += suspects * gains[self._n :]
        self.confine()
        return expected

    def confined(self, mean: Array) -> Array:
        return np.minimum(np.maximum(mean, self._space.low), self._space.high)

    def confine(self) -> None:
        self.mean[:] = self.confined(self.mean)

    def limit_variances(self, widest: float) -> None:
        """Scale down the states that are wider than this, and undo any asymmetry from rounding."""
        scale = np.sqrt(widest / np.maximum(self.variances, widest))
        self.covariance[:] = (self.covariance + self.covariance.T) * np.outer(scale, scale / 2)

    def weigh_suspects(self, days: float) -> None:
        """Act on the suspects if they are likely, and put new ones in place of the least likely."""
        space, evidence, precision, log_prior = self._space, self._tests[0], self._tests[1], self._tests[2]
        variances = 1 / (precision + space.jump_precisions)
        sizes = evidence * variances
        odds = np.sqrt(
            np.exp(np.minimum(log_prior + log_prior + evidence * sizes, 100.0))
            * variances
            * space.jump_precisions
        )
        if (total := float(odds.sum())) > _ODDS_TO_ACT:
            self._jump(odds / (1 + total), sizes, variances)
        log_prior -= _FADE_PER_DAY * days
        slots = odds.reshape(-1, SUSPECTS).argmin(axis=1) + np.arange(0, len(odds), SUSPECTS)
        self._signatures[slots] = space.directions
        evidence[slots] = precision[slots] = 0.0
        log_prior[slots] = space.log_jumps_per_day + math.log(days)

    def _jump(self, chances: Array, sizes: Array, variances: Array) -> None:
        """Match the mean and covariance of the mixture, keeping a little extra doubt along the move."""
        move = (chances * sizes) @ self._signatures
        spread = (self._signatures.T * (chances * (variances + sizes**2))) @ self._signatures
        self.mean += move
        self.covariance[:] = (self.covariance + self.covariance.T) / 2 + spread - 0.8 * np.outer(move, move)
        self.confine()
        self.clear_suspects()
