"""How strong the feed is, from the lab's results on it and from the batches that were announced."""

import math
from typing import NamedTuple, Self

import numpy as np

from regulator.interface import NEW_BATCH, Array, Estimator, Measurement, Span

_SIGMAS = 2.5  # a result this far from the batch's mean shows that the feed has changed
_MOST_RESULTS = 4  # in that mean, so that it follows a feed that ages in its tank


class BatchMean(NamedTuple):
    """One constituent of the present batch, in g/L."""

    value: float  # 0 if nobody knows it
    results: float = 0.0  # behind the value; none if it was configured, announced or inferred

    def given(self, measurement: Measurement, noise: float) -> "BatchMean":
        """A bound can only make the feed count as stronger, and a result of zero is a slip."""
        value, count = measurement.value, measurement.count
        if measurement.bound == "above" and value > self.value:
            return BatchMean(value)
        if measurement.bound != "exact" or value <= 0:
            return self
        if not self.results or abs(math.log(value / self.value)) > _SIGMAS * noise * math.sqrt(
            1 / count + 1 / self.results
        ):
            return BatchMean(value, count)
        mean = self.value + (value - self.value) * count / (self.results + count)
        return BatchMean(mean, min(self.results + count, _MOST_RESULTS))


class FeedStrength(NamedTuple):
    cod: BatchMean
    volatile_solids: BatchMean

    @classmethod
    def of(cls, state: Array) -> Self:
        cod, cod_results, solids, solids_results = state.tolist()
        return cls(BatchMean(cod, cod_results), BatchMean(solids, solids_results))

    def packed(self) -> Array:
        return np.array([*self.cod, *self.volatile_solids])


class StrengthTracker(Estimator):
    """A batch of unknown strength counts as the stronger of the last one and the usual one."""

    def __init__(self, usual_cod_g_l: float, usual_vs_g_l: float | None, lab_noise: float) -> None:
        self._usual = FeedStrength(BatchMean(usual_cod_g_l), BatchMean(usual_vs_g_l or 0.0))
        self._noise = lab_noise

    def start(self, span: Span) -> Array:
        return self._usual.packed()

    def advance(self, state: Array, span: Span) -> Array:
        return state

    def recall(self, state: Array, measurement: Measurement) -> Array:
        return self.correct(state, measurement, 0.0)

    def correct(self, state: Array, measurement: Measurement, setpoint: float) -> Array:
        cod, solids = FeedStrength.of(state)
        if measurement.analyte == "influent_vs":
            solids = solids.given(measurement, self._noise)
        elif measurement.analyte == "influent_cod":
            cod = cod.given(measurement, self._noise)
        elif measurement.analyte == NEW_BATCH:
            # Until they are measured, its solids are taken to have risen with its COD, but never fallen.
            announced = measurement.value or max(cod.value, self._usual.cod.value)
            cod, solids = BatchMean(announced), BatchMean(solids.value * max(announced / cod.value, 1.0))
        return FeedStrength(cod, solids).packed()
