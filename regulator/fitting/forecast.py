"""Forecasts of results that a fit has not seen, beside "the same as the last result"."""

from dataclasses import dataclass

import numpy as np

from regulator.fitting.predictor import Candidates, predict
from regulator.fitting.record import Record
from regulator.interface import Array

HORIZONS_D = (1, 3, 5, 7)
_LEEWAY_D = 0.25  # samples are not drawn at the same minute each day


@dataclass(frozen=True)
class Skill:
    """Each forecast knows the feed that followed, and no result drawn in the last `days_ahead` days."""

    days_ahead: int
    days: Array
    measured: Array
    forecast: Array
    last_result: Array

    def error(self, guesses: Array) -> float:
        """Root mean square, in g/L."""
        return float(np.sqrt(np.mean((guesses - self.measured) ** 2)))


def skills(record: Record, best: Candidates, first_withheld: int) -> list[Skill]:
    """`best` has one candidate. No forecast starts from before the last result that it was fitted to."""
    days, values = record.cod.days, record.cod.values
    origins = np.arange(first_withheld - 1, len(days) - 1)
    copies = Candidates(*(np.repeat(field, len(origins)) for field in best))
    forecasts = np.exp(predict(record, copies, origins.astype(float)).mean)
    found = []
    for ahead in HORIZONS_D:
        last_seen = np.searchsorted(days, days - ahead + _LEEWAY_D, side="right") - 1
        targets = np.flatnonzero(last_seen >= origins[0])
        if len(targets):
            seen = last_seen[targets]
            forecast = forecasts[targets, seen - origins[0]]
            found.append(Skill(ahead, days[targets], values[targets], forecast, values[seen]))
    return found
