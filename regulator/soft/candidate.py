"""One filter: how it takes in each kind of measurement, and how it judges itself by them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from regulator.interface import Array, Measurement
from regulator.soft import model as m
from regulator.soft.kalman import Belief
from regulator.soft.pool import LONGEST_D, SHORTEST_D, Block, Pool, share
from regulator.soft.priors import GAS_L_PER_G, STRENGTH_WALK, UNSEEN_STRENGTH_WALK, Kind, Priors

_MOST_STEPS = 24  # in a block, however long an outage made it
_WIDEST = 1.5  # the variance at which a state that nothing measures stops wandering


class _Probe(NamedTuple):
    level: int  # the state that takes up its offset and drift
    model_error: float
    weight: float


# A weight is what a measurement counts for in the score. On-line errors are correlated, so theirs are low.
_PH, _METHANE = _Probe(m.PH, 0.029, 0.017), _Probe(m.METHANE, 0.016, 0.026)
_GAS_WEIGHT, _LAB_WEIGHT = 0.15, 0.55
_GAS_MODEL_ERROR, _GAS_ERROR_PER_KICK = 0.003, 0.045
_SURPRISE = 3.0  # standard deviations, beyond which a result reopens the estimate
_BATCH_DOUBT, _ANNOUNCED_NOISE, _SAMPLING_NOISE, _VFA_NOISE = 0.3, 0.1, 0.03, 0.07
_CACO3_PER_ACETIC, _LEAST_ALKALINITY_G_L = 50.04 / 60.05, 0.1


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@dataclass
class Record:
    """How a filter has been doing. A run is the running mean of innovations, in standard deviations."""

    misfit: float  # ln of the scale on the walks that stand for errors of the model
    score: float = 0.0  # log likelihood, less that of the best filter
    restlessness: float = 0.0  # ln of the scale on the walk of the feed's strength
    failure: float = 0.0  # the recent relative errors of COD that lay outside the band
    gas_run: float = 0.0
    lab_run: float = 0.0
    ph_error: float = 0.0
    methane_error: float = 0.0
    seen_gas: float = 0.0


_RECORD = len(fields(Record))


class Candidate:
    """Works in place on `numbers`, which are up to date after `packed`."""

    def __init__(self, numbers: Array, priors: Priors) -> None:
        self._numbers, self._priors = numbers, priors
        self.record = Record(*numbers[:_RECORD].tolist())
        self.belief = Belief(numbers[_RECORD:], priors.space)

    @staticmethod
    def size(priors: Priors) -> int:
        return _RECORD + priors.space.size

    @classmethod
    def fresh(cls, kind: Kind, priors: Priors, cod: float, feed: float, unsteady: float = 0.0) -> "Candidate":
        new = cls(np.zeros(cls.size(priors)), priors)
        new.record = Record(math.log(kind.misfit), kind.head_start)
        new.belief.mean[:], new.belief.covariance[:] = priors.first_guess(kind, cod, feed, unsteady)
        new.belief.confine()
        new.belief.clear_suspects()
        return new

    def packed(self) -> Array:
        self._numbers[:_RECORD] = list(vars(self.record).values())
        return self._numbers

    def predict(self, block: Block, waves: Sequence[float]) -> None:
        belief, record, x = self.belief, self.record, self.belief.mean
        steps = min(math.ceil(block.days / (1.2 * LONGEST_D)), _MOST_STEPS)
        walk = UNSEEN_STRENGTH_WALK if block.gas is None else STRENGTH_WALK * math.exp(record.restlessness)
        for _ in range(steps):
            belief.propagate(m.step(x, block.feed, block.days / steps, waves, self._priors.identity))
            changeover = block.feed * (math.exp(x[m.STRENGTH]) / x.item(m.LIQUID) - 1) ** 2
            belief.covariance += self._priors.drift(
                block.days / steps, walk**2, math.exp(2 * record.misfit), min(changeover, 1.0)
            )
            if block.gas is None:
                belief.confine()
                belief.limit_variances(_WIDEST)

    def gas_gap(self, gas: float) -> float:
        """Relative to the expected flow. The first reading sets the yield, and hints at the feed's COD."""
        x = self.belief.mean
        if not self.record.seen_gas:
            self.record.seen_gas = 1.0
            x[[m.GAS, m.YIELD]] += math.log(gas) - x[m.GAS]
            hint = x.item(m.YIELD) - math.log(GAS_L_PER_G[0]) - x.item(m.FEED_COD)
            if abs(hint) < 3 * GAS_L_PER_G[1]:
                self.belief.observe(self._priors.identity[m.FEED_COD], hint, GAS_L_PER_G[1] ** 2)
        return gas / math.exp(x[m.GAS]) - 1

    def observe_gas(self, gas: float, days: float, pool: Pool) -> None:
        """Innovations that keep their sign show that the feed varies more than was thought."""
        record, gap = self.record, self.gas_gap(gas)
        noise = 1.2 * pool.gas_noise * max(pool.block_d / days, 1.0) ** 2 + _GAS_MODEL_ERROR**2
        noise += pool.kick * (_GAS_ERROR_PER_KICK * math.exp(record.misfit)) ** 2
        expected = self.belief.observe(self._priors.identity[m.GAS], gap, noise, most_sigmas=4)
        sigmas = _within(self._score(gap, expected, _GAS_WEIGHT), -3, 3)
        change = 0.053 * sigmas * record.gas_run - 0.024 * days * record.restlessness
        record.restlessness = _within(record.restlessness + change, -1.5, 2.0)
        record.gas_run += share(days, 0.13) * (sigmas - record.gas_run)

    def observe_ph(self, ph: float, days: float) -> None:
        self.record.ph_error = self._observe_probe(
            _PH, ph, m.ph(self.belief.mean), self.record.ph_error, days
        )

    def observe_methane(self, fraction: float, block: Block, waves: Sequence[float]) -> None:
        expected, error = m.methane(self.belief.mean, block.feed, waves), self.record.methane_error
        self.record.methane_error = self._observe_probe(_METHANE, fraction, expected, error, block.days)

    def _observe_probe(
        self, probe: _Probe, value: float, expected: tuple[float, Array], error: float, days: float
    ) -> float:
        """A signal that the model fails to explain loses its weight at once, and regains it slowly.

        Takes and returns its mean square `error`: 0 until the first reading, which only sets the level.
        """
        gap = value - expected[0]
        if not error:
            self.belief.mean[probe.level] += gap
            gap = 0.0
        error = max(error + share(days, 1.3) * (gap**2 - error), gap**2 / 9, 1e-12)
        noise = (probe.model_error**2 + 3.5 * error) * max(SHORTEST_D / days, 1.0)
        self._score(gap, self.belief.observe(expected[1], gap, noise, most_sigmas=3), probe.weight)
        return error

    def observe_cod(self, result: Measurement, noise: float, weight: float = 1.0) -> None:
        """`weight` is the share of a lab result that this counts for, in judging the filter."""
        belief, record = self.belief, self.record
        expected, gradient = m.log_cod(belief.mean)
        if (gap := log_gap(result, expected)) is None:
            return
        variance = belief.variance(gradient) + noise
        sigmas = self._score(gap, variance, weight * _LAB_WEIGHT)
        record.failure += weight * (min(abs(gap), 0.5) * (abs(sigmas) > 2) - 0.4 * record.failure)
        clipped = _within(sigmas, -2.5, 2.5)
        change = 0.028 * (min(sigmas**2, 6) - 1.1) + 0.1 * clipped * record.lab_run
        record.misfit = _within(record.misfit + weight * change, -2, 1.7)
        record.lab_run += 0.5 * weight * (clipped - record.lab_run)

        excess = 0.64 * max((gap / _SURPRISE) ** 2 - variance, 0.0)
        belief.variances[m.SUBSTRATE] += excess
        belief.variances[m.INERT] += 0.55 * excess * (belief.mean[m.INERT] * belief.mean[m.LIQUID]) ** 2
        # COD is not linear in the states, so the gradient is taken where the update will end.
        measured = expected + gap
        for _ in range(2):
            spread = belief.covariance.dot(gradient)
            trial = belief.confined(belief.mean + spread * (gap / (belief.variance(gradient) + noise)))
            there, gradient = m.log_cod(trial)
            gap = measured - there + float(gradient.dot(trial - belief.mean))
        belief.observe(gradient, gap, noise)
        belief.limit_variances(_WIDEST)

    def observe_influent(self, result: Measurement, noise: float, waves: Sequence[float]) -> None:
        swing = m.cycle(self.belief.mean[m.CYCLES :].tolist(), waves)
        self._observe_product(result, noise + _SAMPLING_NOISE**2, m.FEED_COD, m.STRENGTH, swing)

    def observe_vfa(self, result: Measurement, noise: float) -> None:
        self._observe_product(result, noise + _VFA_NOISE**2, m.SUBSTRATE, m.ACID_SHARE)

    def observe_alkalinity(self, result: Measurement) -> None:
        """Acids displace bicarbonate, so alkalinity tells roughly how far they move the pH."""
        x = self.belief.mean
        acids = math.exp(x[m.ACID_SHARE]) * _CACO3_PER_ACETIC
        if result.bound == "exact" and result.value > _LEAST_ALKALINITY_G_L:
            slope = acids / result.value / math.log(10)
            self.belief.observe(self._priors.identity[m.PH_ACID], slope - x.item(m.PH_ACID), slope**2, 3)

    def begin_batch(self, batch: Measurement) -> None:
        self.belief.variances[m.STRENGTH] += _BATCH_DOUBT**2
        if batch.value:
            self._observe_product(batch, _ANNOUNCED_NOISE**2, m.FEED_COD, m.STRENGTH)

    def _observe_product(
        self, result: Measurement, noise: float, firm: int, loose: int, by: float = 1
    ) -> None:
        """A value that is the product of two states. A surprise is put down to the `loose` one."""
        belief, gradient = self.belief, self._priors.identity[firm] + self._priors.identity[loose]
        gap = log_gap(result, float(gradient.dot(belief.mean)) + math.log(by))
        if gap is not None:
            if gap**2 > _SURPRISE**2 * (belief.variance(gradient) + noise):
                belief.variances[loose] += gap**2 / 2
            belief.observe(gradient, gap, noise)

    def _score(self, gap: float, variance: float, weight: float) -> float:
        """By Student's t with 5 degrees of freedom, so that no outlier decides. Returns the gap in sigmas."""
        self.record.score -= weight * (0.5 * math.log(variance) + 3 * math.log1p(gap * gap / variance / 5))
        return gap / math.sqrt(variance)


def log_gap(result: Measurement, log_expected: float) -> float | None:
    """ln of measured over expected, or None for a bound that the expectation already satisfies."""
    expected = math.exp(log_expected)
    gap = result.innovation(expected)
    return math.log(max(1 + gap / expected, 0.02)) if gap or result.bound == "exact" else None
