"""One filter, for one type of digester: how it takes in each measurement, and judges itself by them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regulator.chemistry import ACETIC_G_PER_MOL, CACO3_G_PER_EQUIVALENT
from regulator.interface import Array, Measurement
from regulator.soft import model as m
from regulator.soft.blocks import Block
from regulator.soft.kalman import KalmanFilter
from regulator.soft.packing import Packed, within
from regulator.soft.priors import DigesterType, Priors, StartingPoint

SURPRISE = 3.0  # standard deviations, beyond which the estimate is more likely wrong than the measurement
_TAILS = 5  # the degrees of freedom of Student's t, by which errors are scored so that no outlier decides
_WILDEST = 50.0  # a measurement that is further than this factor from expectation counts as this
_LONGEST_STEP_D = 0.25  # the steps are stable at any length, but lose accuracy
_MOST_STEPS = 24  # in a block, however long an outage made it
_WIDEST = 1.5  # the variance of a logarithm at which a state that nothing measures stops wandering
_MISFIT_RANGE = (0.15, 6.0)
_PROBE_AWAY_D = 1 / 24  # long enough for the pH probe to have been cleaned or calibrated
_BATCH_SD, _ANNOUNCED_SD = 0.4, 0.1  # how far a new batch differs, and how well its stated COD is known
_VFA_SD = 0.07  # of a titration
_CACO3_PER_ACETIC = CACO3_G_PER_EQUIVALENT / ACETIC_G_PER_MOL


def log_likelihood(gap: float, variance: float) -> float:
    return -(math.log(variance) + (_TAILS + 1) * math.log1p(gap * gap / variance / _TAILS)) / 2


def log_gap(result: Measurement, log_expected: float) -> float | None:
    """ln of measured over expected, or None for a bound that the expectation already satisfies."""
    expected = math.exp(log_expected)
    gap = result.innovation(expected)
    return (
        math.log(within(1 + gap / expected, 1 / _WILDEST, _WILDEST))
        if gap or result.bound == "exact"
        else None
    )


@dataclass
class Standing(Packed):
    """How a filter has been doing."""

    usual_cod: float  # at the start; it sets the scale of the inert COD
    misfit: float  # the scale on the walks that stand for errors of the model
    log_weight: float = 0.0
    last_sigmas: float = 0.0  # how far the last result was from its forecast
    seen_gas: float = 0.0
    seen_ph: float = 0.0
    without_ph_d: float = 0.0


class Hypothesis:
    """Works in place on `numbers`, which are up to date after `packed`."""

    def __init__(self, numbers: Array, priors: Priors) -> None:
        self._numbers, self._priors, self._tuning = numbers, priors, priors.tuning
        self.standing = Standing.at(numbers)
        self.filter = KalmanFilter(numbers[Standing.size() :], priors.jumps)

    @staticmethod
    def size(priors: Priors) -> int:
        return Standing.size() + KalmanFilter.size(priors.jumps)

    @classmethod
    def fresh(cls, kind: DigesterType, priors: Priors, point: StartingPoint) -> "Hypothesis":
        new = cls(np.zeros(cls.size(priors)), priors)
        mean, covariance = priors.first_guess(kind, point)
        new.standing = Standing(kind.usual_cod(point), kind.misfit)
        new.filter.mean[:], new.filter.limits[:] = mean, priors.limits(mean)
        new.filter.covariance[:] = covariance
        new.filter.forget_jumps()
        return new

    def packed(self) -> Array:
        self._numbers[: Standing.size()] = self.standing.numbers()
        return self._numbers

    def log_cod(self) -> tuple[float, float]:
        """The mean and variance of ln COD."""
        mean, gradient = m.log_cod(self.filter.mean)
        return mean, self.filter.variance(gradient) + (self._tuning.cod_error * self.standing.misfit) ** 2

    def lose_track(self) -> None:
        """The filter has missed some days. What it knew of the kinetics still holds."""
        self.filter.variances[[m.SUBSTRATE, m.UPTAKE, m.GAS, m.STRENGTH]] += _BATCH_SD**2
        self.filter.forget_jumps()

    def predict(self, block: Block, waves: Sequence[float], blindness: float) -> None:
        """`blindness` is 0 where gas would show a jump in the feed's strength at once, and 1 where never."""
        kalman, priors, x, tuning = self.filter, self._priors, self.filter.mean, self._tuning
        steps = min(math.ceil(block.days / _LONGEST_STEP_D), _MOST_STEPS)
        days = block.days / steps
        self.standing.without_ph_d += block.days if block.ph is None else 0.0
        walk = tuning.strength_walk + blindness * (tuning.unseen_strength_walk - tuning.strength_walk)
        for _ in range(steps):
            kalman.propagate(m.step(x, block.feed, days, waves, priors.identity))
            change = min((math.exp(x[m.STRENGTH]) / x.item(m.LIQUID) - 1) ** 2, 1.0)
            misfit_d = days * (self.standing.misfit**2 + tuning.changeover_d * block.feed * change)
            kalman.covariance += priors.drift(days, walk, misfit_d, self.standing.usual_cod)
            if block.gas is None or steps > 1:
                kalman.confine()
                if kalman.variances[: m.LIQUID].max() > _WIDEST:
                    self._limit_variances()

    def gas_gap(self, gas: float, daily: Sequence[float]) -> tuple[float, Array]:
        """Relative to the expected reading, with its gradient. The first reading only sets the yield."""
        x = self.filter.mean
        if not self.standing.seen_gas:
            self.standing.seen_gas = 1.0
            both = self._priors.identity[m.GAS] + self._priors.identity[m.YIELD]
            x[:] = self.filter.confined(x + both * (math.log(gas) - x[m.GAS]))
            self.filter.covariance += np.outer(both, both)
        expected, gradient = m.gas(x, daily)
        return min(gas / expected, _WILDEST) - 1, gradient

    def observe_gas(self, block: Block, gap: float, gradient: Array, noise: float) -> None:
        noise += (self._tuning.gas_error_per_move * block.feed_move) ** 2
        expected = self.filter.observe(gradient, gap, noise, SURPRISE)
        self.standing.log_weight += self._tuning.gas_weight * block.hours * log_likelihood(gap, expected)

    def observe_ph(self, block: Block, ph: float, daily: Sequence[float], noise: float) -> float:
        """Returns the innovation. A first reading, or a higher one after a gap, only sets the level."""
        expected, gradient = m.ph(self.filter.mean, daily)
        was_away = self.standing.without_ph_d > _PROBE_AWAY_D
        if not self.standing.seen_ph or (was_away and ph > expected):
            self.filter.mean[m.PH] += ph - expected
            expected = ph
        self.standing.seen_ph, self.standing.without_ph_d = 1.0, 0.0
        gap = ph - expected
        variance = self.filter.observe(
            gradient, gap, noise + self._tuning.ph_error**2 / block.hours, SURPRISE
        )
        self.standing.log_weight += self._tuning.ph_weight * block.hours * log_likelihood(gap, variance)
        return gap

    def judge(self, result: Measurement, noise: float) -> None:
        """Errors that are too large, or that keep their sign, show that the walks are too narrow."""
        standing, (expected, variance) = self.standing, self.log_cod()
        if (gap := log_gap(result, expected)) is None:
            return
        standing.log_weight += log_likelihood(gap, variance + noise)
        sigmas = within(gap / math.sqrt(variance + noise), -SURPRISE, SURPRISE)
        slope = (sigmas**2 - 1) * variance / (variance + noise) + sigmas * standing.last_sigmas
        standing.misfit = within(standing.misfit * math.exp(self._tuning.misfit_rate * slope), *_MISFIT_RANGE)
        standing.last_sigmas += (sigmas - standing.last_sigmas) / 2

    def observe_cod(self, result: Measurement, noise: float) -> None:
        kalman, x = self.filter, self.filter.mean
        expected, gradient = m.log_cod(x)
        if (gap := log_gap(result, expected)) is None:
            return
        if (excess := (gap / SURPRISE) ** 2 - (variance := kalman.variance(gradient)) - noise) > 0:
            # Half is put down to the causes that were already suspected, and half to COD itself.
            causes = kalman.covariance.dot(gradient) / max(variance, self._tuning.cod_error**2)
            kalman.covariance += excess / 2 * np.outer(causes, causes)
            kalman.variances[m.SUBSTRATE] += excess / 2
            kalman.variances[m.INERT] += excess / 2 * x[m.INERT] ** 2
        # COD is not linear in the states, so the gradient is taken where the update will end.
        measured = expected + gap
        for _ in range(2):
            spread = kalman.covariance.dot(gradient)
            trial = kalman.confined(x + spread * (gap / (kalman.variance(gradient) + noise)))
            there, gradient = m.log_cod(trial)
            gap = measured - there + float(gradient.dot(trial - x))
        kalman.observe(gradient, gap, noise)
        self._limit_variances()

    def observe_influent(self, result: Measurement, noise: float, waves: Sequence[float]) -> None:
        swing = m.cycle(self.filter.mean[m.CYCLES :].tolist(), waves)
        self._observe_product(result, noise, m.FEED_COD, m.STRENGTH, swing)

    def observe_vfa(self, result: Measurement, noise: float) -> None:
        self._observe_product(result, noise + _VFA_SD**2, m.SUBSTRATE, m.ACID_SHARE)

    def observe_alkalinity(self, result: Measurement) -> None:
        """Acids displace bicarbonate, so alkalinity tells roughly how far they move the pH."""
        x = self.filter.mean
        acids = math.exp(x[m.ACID_SHARE]) * _CACO3_PER_ACETIC
        if result.bound == "exact" and result.value > acids * math.exp(x[m.SUBSTRATE]):
            slope = acids / result.value / math.log(10)
            gap = slope - x.item(m.PH_ACID)
            self.filter.observe(self._priors.identity[m.PH_ACID], gap, slope**2, SURPRISE)

    def begin_batch(self, batch: Measurement) -> None:
        self.filter.variances[m.STRENGTH] += _BATCH_SD**2
        if batch.value:
            self._observe_product(batch, _ANNOUNCED_SD**2, m.FEED_COD, m.STRENGTH)

    def _observe_product(
        self, result: Measurement, noise: float, firm: int, loose: int, by: float = 1
    ) -> None:
        """A value that is the product of two states. A surprise is put down to the `loose` one."""
        kalman, gradient = self.filter, self._priors.identity[firm] + self._priors.identity[loose]
        gap = log_gap(result, float(gradient.dot(kalman.mean)) + math.log(by))
        # A bound may make the reactor look worse than was thought, but never better.
        if gap is not None and result.bound != "below":
            if gap**2 > SURPRISE**2 * (kalman.variance(gradient) + noise):
                kalman.variances[loose] += gap**2 / 2
            kalman.observe(gradient, gap, noise)

    def _limit_variances(self) -> None:
        widest = np.full(len(self.filter.mean), _WIDEST)
        widest[m.INERT] *= self.standing.usual_cod**2
        self.filter.limit_variances(widest)
