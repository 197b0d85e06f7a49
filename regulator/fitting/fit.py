"""The parameters that a record supports, with their intervals.

Each has a wide log-normal prior around its present value. What the data do not narrow is called undetermined.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from regulator.fitting.forecast import Skill, skills
from regulator.fitting.predictor import Candidates, predict
from regulator.fitting.record import Record, Series
from regulator.fitting.sampler import sample
from regulator.interface import Array
from regulator.models.digester import DigesterModel, OperatingPoint
from regulator.models.two_state import Kinetics

FEWEST_RESULTS = 10
DETERMINED_WITHIN = 1.5  # a factor either way
_WITHHELD = 0.3
_MEASURED_SPREAD = 0.02
_FEED_PER_COD, _UNKNOWN_SPREAD = 8.0, 0.7  # for a feed of which nothing is known
# A little inert COD can mimic an unmeasured change of feed, and Monod's law takes it in well enough.
_DECISIVE, _LEAST_INERT = 6.0, 0.3  # a gain in log-likelihood, and a share of the usual COD
_MOST_INERT, _LIKELY_INERT = 0.95, 0.4  # a share of the usual COD, and a share of that
_WELL_INSIDE = 0.7  # of a parameter's upper limit: the search starts no higher


class Prior(NamedTuple):
    centre: float
    spread: float  # the standard deviation of its logarithm
    least: float
    most: float


@dataclass(frozen=True)
class FittedValue:
    """With its 90 % interval."""

    value: float
    low: float
    high: float

    @property
    def determined(self) -> bool:
        return self.high <= DETERMINED_WITHIN**2 * self.low


@dataclass(frozen=True)
class Fit:
    record: Record
    stride: int  # only every so many results were fitted
    estimates: dict[str, FittedValue]  # by the fields of Candidates
    usual_cod: float
    steady_dilution: FittedValue  # that holds COD there: all that a plant at one operating point can show
    settled: bool  # if not, the intervals are rough
    first_withheld: int
    skills: list[Skill]  # of a fit to the results before that one

    @property
    def best(self) -> Candidates:
        return Candidates(*(np.array([estimate.value]) for estimate in self.estimates.values()))

    @property
    def kinetics(self) -> Kinetics:
        """With the mu_max that gives the steady dilution rate, which the data hold far more tightly."""
        ks, alpha = (self.estimates[name].value for name in ("ks", "alpha"))
        degradable = self.usual_cod - self.estimates["inert_cod"].value
        return Kinetics(self.steady_dilution.value * alpha * (ks + degradable) / degradable, ks, alpha)


def fit(cod: Series, dilution: Series, influent: Series, model: DigesterModel, lab_noise: float) -> Fit:
    """`influent` may be empty. There must be FEWEST_RESULTS of `cod`, thinned, and some feed."""
    usual_cod, usual_feed = float(np.median(cod.values)), float(dilution.means(cod.days[[0, -1]])[0])
    strength, feed = Series.of([(0, 1)]), Prior(model.feed_cod_g_l, spread=0.5, least=0.001, most=500)
    if influent:
        usual = float(influent.means(cod.days[[0, -1]])[0])
        strength = Series(influent.days, influent.values / usual)
        feed = feed._replace(centre=usual, spread=_MEASURED_SPREAD)
    elif "feed_cod_g_l" not in model.model_fields_set:
        feed = feed._replace(centre=min(_FEED_PER_COD * usual_cod, 200), spread=_UNKNOWN_SPREAD)
    model = model.through(OperatingPoint(usual_cod, usual_feed))
    by_name = {
        "mu_max": Prior(model.mu_max_per_day, spread=1.0, least=0.01, most=20),
        "ks": Prior(model.ks_g_l, spread=1.2, least=0.001, most=500),
        "alpha": Prior(model.alpha, spread=1.0, least=0.01, most=1),
        "feed_cod": feed,
        "lab_noise": Prior(lab_noise, spread=0.5, least=0.001, most=1),
        "feed_spread": Prior(0.12, spread=0.8, least=0, most=1.5),
        "feed_memory": Prior(15, spread=1.2, least=0.5, most=365),
        "model_error": Prior(0.03, spread=1.0, least=0, most=1),
        "start_biomass": Prior(1, spread=0.6, least=0.001, most=100),
    }
    priors = [by_name[name] for name in Candidates._fields if name != "inert_cod"]
    record, first_withheld = Record(cod, dilution, strength), round((1 - _WITHHELD) * len(cod))
    stride = cod[:first_withheld].stride(lab_noise)
    early = _choose(replace(record, cod=cod[:first_withheld:stride]), priors)
    whole = _choose(replace(record, cod=cod[::stride]), priors)
    cloud = whole.cloud

    def estimate(values: Array, best: Array) -> FittedValue:
        return FittedValue(float(best[0]), *cloud.quantiles(values, [0.05, 0.95]))

    each = zip(Candidates._fields, whole.candidates(cloud.points), whole.best, strict=True)
    return Fit(
        record,
        stride,
        {name: estimate(values, best) for name, values, best in each},
        whole.usual_cod,
        estimate(np.exp(cloud.points[:, 0]), np.exp(cloud.mean)),
        cloud.settled,
        first_withheld,
        skills(record, early.best, first_withheld),
    )


def _choose(record: Record, priors: list[Prior]) -> "_Posterior":
    """Inert COD widens every interval, so it is in the model only where the data call for it."""
    plain = _Posterior(record, priors)
    ceiling = _MOST_INERT * min(plain.usual_cod, priors[Candidates._fields.index("feed_cod")].centre)
    inert = _Posterior(record, [*priors, Prior(_LIKELY_INERT * ceiling, spread=0.8, least=0, most=ceiling)])
    better = inert.log_likelihood > plain.log_likelihood + _DECISIVE
    return inert if better and inert.best.inert_cod[0] > _LEAST_INERT * plain.usual_cod else plain


class _Posterior:
    """Over logarithms of the parameters, with the steady dilution rate at the usual COD in place of mu_max.

    The data hold that rate tightly, which would confine mu_max, Ks and alpha to a thin, curved sheet.
    """

    def __init__(self, record: Record, priors: list[Prior]) -> None:
        self._record, self._priors = record, np.array(priors).T[:, :, None]
        self.usual_cod = float(np.median(record.cod.values))
        start = np.log([min(prior.centre, _WELL_INSIDE * prior.most) for prior in priors])
        start[0] = math.log(record.mean(record.dilution))
        with np.errstate(all="ignore"):
            self.cloud = sample(self._log_density, start, np.diag([prior.spread**2 / 2 for prior in priors]))
        self.best = self.candidates(self.cloud.mean[None, :])
        self.log_likelihood = float(predict(record, self.best).log_likelihood(record)[0])

    def candidates(self, points: Array) -> Candidates:
        values = np.zeros((len(Candidates._fields), len(points)))
        values[: points.shape[1]] = np.exp(points.T)
        p = Candidates(*values)
        s = self.usual_cod - p.inert_cod
        return p._replace(mu_max=values[0] * p.alpha * (p.ks + s) / s)

    def _log_density(self, points: Array) -> Array:
        centre, spread, least, most = self._priors
        values = np.array(self.candidates(points))
        free = values[: len(centre)]
        inside = ((least <= free) & (free <= most)).all(axis=0)
        density = np.full(len(points), -np.inf)
        density[inside] = predict(self._record, Candidates(*values[:, inside])).log_likelihood(self._record)
        return np.asarray(density - 0.5 * ((np.log(free / centre) / spread) ** 2).sum(axis=0))
