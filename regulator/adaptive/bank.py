"""An extended Kalman filter for each member of the family, weighted by how well it has foretold results.

A filter's state is (ln U, ln S, I / S0, ln mu_max, ln strength), where S0 is the COD at the operating point.
Between two results either little happened, or the feed's strength or the biomass's activity jumped. Each
result is weighed under both accounts, so the filters ignore the lab's noise and still follow a jump at once.
"""

import math
from dataclasses import dataclass

import numpy as np

from regulator.adaptive.family import MEMBERS, PRIOR, Condition, Family
from regulator.interface import Array
from regulator.models.digester import DigesterModel, OperatingPoint

CAPACITY, SUBSTRATE, INERT, MU_MAX, STRENGTH = range(STATES := 5)
_UNIT = np.eye(STATES)
_ACTIVITY = _UNIT[CAPACITY] + _UNIT[MU_MAX]  # it moves uptake and growth together

# Standard deviations at the first result: the reactor may be far from steady.
_START_CAPACITY, _START_MU_MAX, _START_STRENGTH = 0.15, 0.15, 0.1
# Those of the steady drift after one day.
_DRIFT_ACTIVITY, _DRIFT_CAPACITY, _DRIFT_STRENGTH = 0.004, 0.004, 0.004
# Those of a jump.
_JUMP_ACTIVITY, _JUMP_STRENGTH = 0.2, 0.25
_DAYS_BETWEEN_JUMPS = 25.0

_MODEL_ERROR = 0.01  # relative, beside the lab's noise
_LARGEST_CORRECTION = 0.5  # of a logarithm: the linearisation holds no further
_WEIGHT_MEMORY = 0.95  # the share of the evidence for a member that outlasts the next result
_LEAST_LOG_WEIGHT = -12.0
_LONGEST_STEP_D = 0.07
_NUDGE = 1e-5
_NUDGES = np.hstack([np.zeros((STATES, 1)), _NUDGE * _UNIT])[:, :, None]
_LIMIT = 20.0  # on any state, which keeps every exponential finite


def _spread(*directions: Array) -> Array:
    return np.asarray(sum(np.outer(direction, direction) for direction in directions))


@dataclass
class Bank:
    point: OperatingPoint
    family: Family
    x: Array  # (state, member)
    covariance: Array  # (member, state, state), if nothing has jumped since the last result
    jump: Array  # what a jump at some time since then would add to it, times the days since
    log_weight: Array  # the evidence, without the prior

    SIZE = MEMBERS * (STATES + 2 * STATES**2 + 1)

    @classmethod
    def at(cls, point: OperatingPoint, model: DigesterModel, noise: float) -> "Bank":
        family, steady = Family.through(point, model)
        start = _spread(
            _START_CAPACITY * _UNIT[CAPACITY],
            _START_MU_MAX * _UNIT[MU_MAX],
            _START_STRENGTH * (_UNIT[STRENGTH] + _UNIT[CAPACITY]),
        )
        covariance = np.tile(start, (MEMBERS, 1, 1))
        covariance[:, SUBSTRATE, SUBSTRATE] = (noise * steady.cod / steady.substrate) ** 2
        x = _state(steady, point)
        return cls(point, family, x, covariance, np.zeros_like(covariance), np.zeros(MEMBERS))

    @classmethod
    def unpack(cls, numbers: Array, point: OperatingPoint, family: Family) -> "Bank":
        log_weight, x, spreads = np.split(numbers, [MEMBERS, MEMBERS * (1 + STATES)])
        covariance, jump = spreads.reshape(2, MEMBERS, STATES, STATES)
        return cls(point, family, x.reshape(STATES, MEMBERS), covariance, jump, log_weight)

    def pack(self) -> Array:
        return np.concatenate([self.log_weight, self.x.ravel(), self.covariance.ravel(), self.jump.ravel()])

    @property
    def weights(self) -> Array:
        weights = PRIOR * np.exp(self.log_weight)
        return np.asarray(weights / weights.sum())

    @property
    def condition(self) -> Condition:
        return _condition(self.x, self.point)

    def steady(self) -> tuple[float, float, float, float]:
        """Weighted means of COD now, the feed that would keep it there, d ln COD / d ln D, and inert COD."""
        now, use = self.condition, self.family.utilisation(self.condition)
        elasticity = now.substrate / now.cod / (1 - use)
        each = np.log([now.cod, now.mu_max * use / self.family.alpha, elasticity])
        cod, feed, mean_elasticity = np.exp(each @ self.weights).tolist()
        return cod, feed, mean_elasticity, float(now.inert @ self.weights)

    def advance(self, feed: float, days: float) -> None:
        now = _condition(self.x[:, None, :] + _NUDGES, self.point)
        steps = math.ceil(days / _LONGEST_STEP_D)
        for _ in range(steps):
            now = self.family.after(now, feed, days / steps)
        ends = _state(now, self.point)
        jacobian = ((ends[:, 1:] - ends[:, :1]) / _NUDGE).transpose(2, 0, 1)
        transposed = np.ascontiguousarray(jacobian.transpose(0, 2, 1))
        drift = _spread(
            _DRIFT_ACTIVITY * _ACTIVITY, _DRIFT_CAPACITY * _UNIT[CAPACITY], _DRIFT_STRENGTH * _UNIT[STRENGTH]
        )
        jump = _spread(_JUMP_ACTIVITY * _ACTIVITY, _JUMP_STRENGTH * _UNIT[STRENGTH])
        self.x = np.clip(ends[:, 0], -_LIMIT, _LIMIT)
        self.covariance = jacobian @ (self.covariance + days * drift) @ transposed
        self.jump = jacobian @ (self.jump + days * jump) @ transposed

    def observe_cod(self, value: float, noise: float, days: float) -> None:
        """`days` have passed since the last result."""
        now = self.condition
        slopes = np.zeros((MEMBERS, STATES))
        slopes[:, SUBSTRATE], slopes[:, INERT] = now.substrate / now.cod, self.point.cod_g_l / now.cod
        error = np.log(value / now.cod)
        change = self._observe(slopes, error, noise, days)
        # S takes up what the curve of the logarithm would lose, so that the sum moves as it was meant to.
        cod = now.cod * np.exp((slopes * change).sum(axis=1))
        inert = np.clip(self.x[INERT] * self.point.cod_g_l, 0, np.maximum(cod - now.substrate / 5, 0))
        self.x[SUBSTRATE], self.x[INERT] = np.log(cod - inert), inert / self.point.cod_g_l

    def observe_strength(self, strength: float, noise: float, days: float) -> None:
        slopes = np.tile(_UNIT[STRENGTH], (MEMBERS, 1))
        self._observe(slopes, math.log(strength) - self.x[STRENGTH], noise, days)

    def begin_batch(self, strength: float | None, noise: float) -> None:
        """The feed's strength is known to jump now, and perhaps to what."""
        self.x, self.covariance = self.x.copy(), self.covariance.copy()
        if strength:
            self.x[STRENGTH] = math.log(strength)
            self.covariance[:, STRENGTH, :] = self.covariance[:, :, STRENGTH] = 0.0
        self.covariance[:, STRENGTH, STRENGTH] += (noise if strength else _JUMP_STRENGTH) ** 2

    def _observe(self, slopes: Array, error: Array, noise: float, days: float) -> Array:
        """Update under each account, and merge the two. Returns the change in state before it is limited."""
        days = max(days, 1e-6)
        chance = -math.expm1(-days / _DAYS_BETWEEN_JUMPS)
        covariance = np.array([self.covariance, self.covariance + self.jump / days])
        shared = (covariance @ slopes[:, :, None])[..., 0]
        variance = (shared * slopes).sum(axis=-1) + noise**2 + _MODEL_ERROR**2
        log_odds = np.log([[1 - chance], [chance]]) - (error**2 / variance + np.log(variance)) / 2
        log_likelihood = np.logaddexp(*log_odds)
        share = np.exp(log_odds - log_likelihood)

        changes = shared * (error / variance)[..., None]
        change = (share[..., None] * changes).sum(axis=0)
        apart = changes - change
        covariance -= shared[..., :, None] * shared[..., None, :] / variance[..., None, None]
        covariance += apart[..., :, None] * apart[..., None, :]
        self.covariance = (share[..., None, None] * covariance).sum(axis=0)
        self.jump = np.zeros_like(self.jump)
        largest = np.abs(change[:, [CAPACITY, MU_MAX, STRENGTH]]).max(axis=1)
        self.x = self.x + change.T / np.maximum(largest / _LARGEST_CORRECTION, 1.0)
        evidence = _WEIGHT_MEMORY * self.log_weight + log_likelihood
        self.log_weight = np.maximum(evidence - evidence.max(), _LEAST_LOG_WEIGHT)
        return np.asarray(change)


def _condition(x: Array, point: OperatingPoint) -> Condition:
    capacity, substrate, _, mu_max, strength = np.exp(x)
    return Condition(capacity, substrate, np.maximum(x[INERT], 0) * point.cod_g_l, mu_max, strength)


def _state(now: Condition, point: OperatingPoint) -> Array:
    x = np.log(np.maximum(now, 1e-300))
    x[INERT] = now.inert / point.cod_g_l
    return np.asarray(x)
