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
    cod_of_solids: float  # the COD of the feed for which those solids were measured or inferred

    @classmethod
    def of(cls, state: Array) -> Self:
        cod, cod_results, solids, solids_results, cod_of_solids = state.tolist()
        return cls(BatchMean(cod, cod_results), BatchMean(solids, solids_results), cod_of_solids)

    def packed(self) -> Array:
        return np.array([*self.cod, *self.volatile_solids, self.cod_of_solids])

    def inferred(self, cod: BatchMean) -> "FeedStrength":
        """Until they are measured, the solids are taken to have risen with the COD, but never fallen."""
        strongest = max(cod.value, self.cod_of_solids)
        solids = BatchMean(self.volatile_solids.value * strongest / self.cod_of_solids)
        return FeedStrength(cod, solids, strongest)


class StrengthTracker(Estimator):
    """A batch of unknown strength counts as the stronger of the last one and the usual one."""

    def __init__(self, usual_cod_g_l: float, usual_vs_g_l: float | None, lab_noise: float) -> None:
        self._usual = FeedStrength(BatchMean(usual_cod_g_l), BatchMean(usual_vs_g_l or 0.0), usual_cod_g_l)
        self._noise = lab_noise

    def start(self, span: Span) -> Array:
        return self._usual.packed()

    def advance(self, state: Array, span: Span) -> Array:
        return state

    def recall(self, state: Array, measurement: Measurement) -> Array:
        return self.correct(state, measurement, 0.0)

    def correct(self, state: Array, measurement: Measurement, setpoint: float) -> Array:
        strength = FeedStrength.of(state)
        if measurement.analyte == "influent_vs":
            solids = strength.volatile_solids.given(measurement, self._noise)
            if solids is not strength.volatile_solids:
                strength = FeedStrength(strength.cod, solids, strength.cod.value)
        elif measurement.analyte == "influent_cod":
            strength = self._with_cod(strength, strength.cod.given(measurement, self._noise))
        elif measurement.analyte == NEW_BATCH:
            cod = BatchMean(measurement.value or max(strength.cod.value, self._usual.cod.value))
            strength = strength.inferred(cod)
            usual = self._usual.volatile_solids.value * cod.value / self._usual.cod.value
            strength = strength._replace(volatile_solids=max(strength.volatile_solids, BatchMean(usual)))
        return strength.packed()

    def _with_cod(self, strength: FeedStrength, cod: BatchMean) -> FeedStrength:
        if strength.volatile_solids.results and cod.results and not strength.cod.results:
            return FeedStrength(cod, strength.volatile_solids, cod.value)  # both are of this batch
        if math.log(cod.value / strength.cod_of_solids) > _SIGMAS * self._noise * math.sqrt(2):
            return strength.inferred(cod)
        return strength._replace(cod=cod)
