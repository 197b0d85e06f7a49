"""The present, as the soft sensor sees it: three forecasts, weighted by how well each predicted the lab."""

import math
from typing import NamedTuple

from regulator.interface import Z90, Context, Estimate
from regulator.settings import DAY
from regulator.soft import model as m
from regulator.soft.bank import ModelEstimate
from regulator.soft.hypothesis import SURPRISE
from regulator.soft.memory import Summary

_WIDEST_SD = 3.0  # of ln COD, which is as good as knowing nothing
_ABOVE_THE_FEED = 1.1  # the most by which the band may pass the feed's COD, which is itself uncertain
_SD_WORTH_A_SAMPLE, _UNUSUAL = 0.15, 1.5  # relative, and as a multiple of what it usually is by then
_DUE_SOON = 0.75  # of `lab.period`
_STALE_PERIODS, _LONG_WEEKEND_S = 2.5, 4.5 * DAY  # a result is stale once it is older than both
_METER_GONE_D = 1.0  # a gas meter that has been silent this long is no longer complained of

_SIGNALS_MISLEAD = "Gas and pH have been forecasting results worse than the feed alone, so they are set aside"
_GAS_IS_STILL = "The gas does not answer the feed, so it is set aside. Is the meter this reactor's?"
_FEED_MISSING = "The reactor answers as if little of the feed were arriving, so the feed may not rise"
_MODEL_MISLEADS = "The model has been forecasting results worse than the last result does"


class Outlook(NamedTuple):
    """All that a law needs to know."""

    summary: Summary
    with_signals: ModelEstimate
    lab_only: ModelEstimate
    model: ModelEstimate  # the two together

    @classmethod
    def of(cls, summary: Summary, estimates: list[ModelEstimate], periods_s: tuple[float, ...]) -> "Outlook":
        """Each bank's last estimate is carried on with the feed since."""
        averager, evidence, trust = summary.averager, summary.evidence, summary.signal_trust.weight
        with_signals = estimates[0].after(averager.days, averager.fed, averager.now_s, periods_s)
        days, fed = averager.days + evidence.unrun_d, averager.fed + evidence.unrun_fed
        lab_only = estimates[1].after(days, fed, averager.now_s, periods_s)
        return cls(
            summary,
            with_signals,
            lab_only,
            ModelEstimate.mixture((with_signals, lab_only), (trust, 1 - trust)),
        )

    def why_not_raise(self, context: Context) -> str | None:
        """If the estimate is no ground for more feed, the reason that a law gives."""
        evidence = self.summary.evidence
        age_s = self.summary.averager.now_s - evidence.checked_at_s - context.delay_s
        if evidence.feed_missing:
            why = "it seems not to be arriving"
        elif evidence.recovering:
            why = "it has only just begun to arrive again"
        elif evidence.only_a_bound:
            why = "the last result is only a bound"
        elif age_s > max(_STALE_PERIODS * context.period_s, _LONG_WEEKEND_S):
            why = "the last result is too old"
        else:
            return None
        return f"not raising the feed, as {why}"

    def most_feed(self, context: Context) -> float:
        return self.summary.evidence.checked_feed if self.why_not_raise(context) else math.inf

    def log_cod(self) -> tuple[float, float]:
        """The mean and variance of ln COD."""
        summary, level = self.summary, self.summary.level
        trust = summary.model_share.given(summary.model_trust.weight)
        if not summary.evidence.last_result:
            return math.log(self.model.reactor.cod), self.model.variance
        days = (summary.averager.now_s - summary.evidence.sampled_at_s) / DAY
        apart = math.log(self.model.reactor.cod) - level.mean
        variance = trust * self.model.variance + (1 - trust) * (
            level.variance + days * level.variance_per_day
        )
        return level.mean + trust * apart, variance + trust * (1 - trust) * apart**2

    def estimate(self, context: Context) -> Estimate:
        summary, reactor, (mean, variance) = self.summary, self.model.reactor, self.log_cod()
        evidence, scatter, scale = summary.evidence, summary.level.scatter, summary.score.band_scale
        # Nothing in the reactor makes COD, so it cannot pass both the feed's and what was last measured.
        most = max(evidence.usual_feed_cod, reactor.feed_cod, evidence.last_result)
        cod = min(math.exp(mean), most)
        width, result_width = (
            math.exp(Z90 * min(scale * math.sqrt(variance + noise**2), _WIDEST_SD))
            for noise in (0.0, scatter)
        )
        swing = m.cycle(self.model.cycles, m.waves_at(summary.averager.now_s, context.model.load_periods))
        details = {
            "influent_cod_g_l": reactor.feed_cod * swing,
            "vfa_g_l": reactor.acids,
            "inert_cod_g_l": reactor.inert,
            "activity_g_l_d": reactor.capacity,
            "capacity_used_percent": 100 * (1 - reactor.elasticity),
            "signal_trust_percent": 100 * summary.signal_trust.weight,
            "model_trust_percent": 100 * summary.model_trust.weight,
            "lab_scatter_percent": 100 * scatter,
        }
        # A feed that seems not to arrive may be back at any moment, and COD with it.
        upper = max(cod, evidence.checked_cod) if evidence.feed_missing else cod
        highest = _ABOVE_THE_FEED * most
        return Estimate(
            cod,
            cod / width,
            min(upper * width, highest),
            details | summary.score.details(),
            wants_sample=self._wants_sample(math.sqrt(variance), context),
            result_band=(cod / result_width, min(upper * result_width, highest * math.exp(Z90 * scatter))),
            unreliable=self.complaint(),
        )

    def complaint(self) -> str | None:
        if self.summary.evidence.feed_missing:
            return _FEED_MISSING
        if self.summary.gas_response.lost and self.summary.gas_response.unread_d < _METER_GONE_D:
            return _GAS_IS_STILL
        if self.summary.model_trust.lost:
            return _MODEL_MISLEADS
        return _SIGNALS_MISLEAD if self.summary.signal_trust.lost else None

    def _wants_sample(self, sd: float, context: Context) -> bool:
        """COD is much less sure than it usually gets, and no routine result is about to settle it.

        After each dose of a pulsed feed that is so for a while, and means nothing.
        """
        summary, evidence = self.summary, self.summary.evidence
        unsure = sd > max(
            _UNUSUAL * summary.score.usual_sd, SURPRISE * summary.level.scatter, _SD_WORTH_A_SAMPLE
        )
        age_s = summary.averager.now_s - evidence.sampled_at_s
        routine = _DUE_SOON * context.period_s < age_s < context.period_s + _UNUSUAL * context.delay_s
        return unsure and not routine and summary.score.results > 0 and not context.pulses_per_day
