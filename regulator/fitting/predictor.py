"""An extended Kalman filter on the two-state model, run for many sets of parameters at once.

    Z' = (mu - alpha D) Z        S' = D (Sin e^w - S) - mu Z        mu = mu_max S / (Ks + S)

Z = k1 X is the biomass, weighed as the COD that it grew on: COD results cannot tell k1 from X. S and Sin are
the degradable COD. The lab also finds the inert COD, which only passes through.

The filter's state is (ln Z, ln S, w, b). Noise drives w, since the feed is never quite what it is taken for,
and b, a lasting relative error in COD that stands for all that the model lacks. A plain simulation would
blame the kinetics for both. In closed loop it would also be biased, because the feed answers to those upsets.
"""

from typing import NamedTuple

import numpy as np

from regulator.fitting.record import Leg, Record
from regulator.interface import Array

_ERROR_MEMORY_D = 30.0
_STEP_ERROR = 0.005  # of the integration, so that exact data are not fitted more closely than that
_START_SPREAD = 0.05  # of ln Z. The filter is poor at larger errors, so those are left to `start_biomass`
_FREEDOM = 5  # of the Student distribution of errors: one wrong result must not decide the fit
_OUTLIER = 3.0  # standard deviations, beyond which a result pulls no harder
# The least at the start, as shares: degradable COD of the total, the feed of its mean, and COD removed.
_LEAST_DEGRADABLE, _LEAST_FEED, _LEAST_REMOVED = 0.1, 0.3, 0.2
_MOST_FALL = 0.8  # of COD in one step, which keeps it positive
_LIMIT = 15  # on any state, which keeps every exponential finite
_NUDGE = 1e-4
_NUDGES = np.hstack([np.zeros((3, 1)), _NUDGE * np.eye(3)])[:, :, None]


class Candidates(NamedTuple):
    """Each field has an item for each set of parameters."""

    mu_max: Array
    ks: Array
    alpha: Array
    feed_cod: Array
    lab_noise: Array
    feed_spread: Array  # the standard deviation of w
    feed_memory: Array  # days for which a change in w lasts
    model_error: Array  # the standard deviation of b
    start_biomass: Array  # relative to the biomass that would hold the first result steady
    inert_cod: Array  # the part of feed_cod that nothing degrades


class Predictions(NamedTuple):
    """Of ln COD, before each result was seen: a row for each result, and a column for each candidate."""

    mean: Array
    variance: Array  # with the lab's noise

    def log_likelihood(self, record: Record) -> Array:
        squares = (np.log(record.cod.values)[:, None] - self.mean) ** 2 / self.variance
        each = -0.5 * np.log(self.variance) - (_FREEDOM + 1) / 2 * np.log1p(squares / _FREEDOM)
        return np.asarray(each[1:].sum(axis=0))


def predict(record: Record, p: Candidates, last_seen: Array | float = np.inf) -> Predictions:
    """A candidate sees no result after the one numbered `last_seen`, and forecasts from there."""
    measured = np.log(record.cod.values)
    x, cov = _start(record, p)
    noise = p.lab_noise**2 + _STEP_ERROR**2
    means, variances = [np.full_like(x[1], measured[0])], [noise]
    for leg in record.legs:
        x, cov = _advance(x, cov, leg, p)
        if leg.result is None:
            continue
        total = np.exp(x[1]) + p.inert_cod * leg.passed
        slope = np.exp(x[1]) / total  # of ln total against ln S
        shared = slope[:, None] * cov[:, 1] + cov[:, 3]  # each state's covariance with the result
        means.append(np.log(total) + x[3])
        variances.append(slope * shared[:, 1] + shared[:, 3] + noise)
        error = measured[leg.result] - means[-1]
        excess = np.maximum(np.abs(error) / (_OUTLIER * np.sqrt(variances[-1])), 1)
        weight = (leg.result <= last_seen) / (variances[-1] * excess)
        x = np.clip(x + shared.T * weight * error, -_LIMIT, _LIMIT)
        cov = cov - weight[:, None, None] * shared[:, :, None] * shared[:, None, :]
    return Predictions(np.array(means), np.array(variances))


def _start(record: Record, p: Candidates) -> tuple[Array, Array]:
    total, leg = record.cod.values[0], record.legs[0]
    s = np.maximum(total - p.inert_cod * leg.strengths[0], _LEAST_DEGRADABLE * total)
    day_before = record.dilution.means(record.cod.days[0] - np.array([1, 0]))[0]
    dilution = max(day_before, _LEAST_FEED * record.mean(record.dilution))
    s_in = (p.feed_cod - p.inert_cod) * leg.strengths[0]
    z = p.start_biomass * dilution * np.maximum(s_in - s, _LEAST_REMOVED * s_in) * (p.ks + s) / (p.mu_max * s)
    # Independent errors in Z, the result, w and b, and what each does to the state.
    nil, w, b = np.zeros_like(z), p.feed_spread, p.model_error
    effects = np.array(
        [
            [nil + _START_SPREAD, nil, w, nil],
            [nil, p.lab_noise * total / s, nil, -b * total / s],
            [nil, nil, w, nil],
            [nil, nil, nil, b],
        ]
    ).transpose(2, 0, 1)
    return np.array([np.log(z), np.log(s), nil, nil]), effects @ effects.transpose(0, 2, 1)


def _advance(x: Array, cov: Array, leg: Leg, p: Candidates) -> tuple[Array, Array]:
    days = leg.step * len(leg.dilutions)
    log_z, log_s, w = x[:3, None, :] + _NUDGES
    z, s = _simulate(np.exp(log_z), np.exp(log_s), (p.feed_cod - p.inert_cod) * np.exp(w), leg, p)
    ends = np.log([z, s])
    jacobian, half_noise = np.zeros_like(cov), np.zeros_like(cov)  # the noise enters at both ends of the leg
    jacobian[:, :2, :3] = ((ends[:, 1:] - ends[:, :1]) / _NUDGE).transpose(2, 0, 1)
    for n, spread, memory in ((2, p.feed_spread, p.feed_memory), (3, p.model_error, _ERROR_MEMORY_D)):
        jacobian[:, n, n], half_noise[:, n, n] = np.exp(-days / memory), spread**2 * np.tanh(days / memory)
    x = np.array([*ends[:, 0], x[2] * jacobian[:, 2, 2], x[3] * jacobian[:, 3, 3]])
    return x, jacobian @ (cov + half_noise) @ jacobian.transpose(0, 2, 1) + half_noise


def _simulate(z: Array, s: Array, s_in: Array, leg: Leg, p: Candidates) -> tuple[Array, Array]:
    """COD can settle within minutes, so it takes an exponential step. Biomass grows on the COD that went."""
    h = leg.step
    for d, strength in zip(leg.dilutions, leg.strengths, strict=True):
        saturation = p.ks + s
        growth = p.mu_max / saturation
        per_cod = growth * z * (1 + h / 2 * growth * s) / (1 + h / 2 * d * p.alpha)  # with Z at mid-step
        supply = d * (strength * s_in - s)
        settling = d + per_cod * p.ks / saturation + 1e-9
        change = np.maximum((per_cod * s - supply) * np.expm1(-h * settling) / settling, -_MOST_FALL * s)
        uptake = np.maximum(h * supply - (1 + h * d / 2) * change, 0)
        kept = np.exp(-h * d * p.alpha)
        z, s = z * kept + uptake * np.sqrt(kept), s + change
    return z, s
