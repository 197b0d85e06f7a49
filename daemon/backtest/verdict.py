"""How good the forecasts were, beside "same as the last value", and what an engineer should make of that."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby, pairwise
from statistics import fmean
from typing import Literal

from daemon.backtest.replay import Forecast, Replayed
from daemon.core.events import LabResult
from daemon.labfiles.log_columns import FEED, GAS

Verdict = Literal["better", "no better", "worse", "too few results"]

FEWEST_SCORED = 10
_FINEST_G_L = 0.001  # smaller errors are all alike to a lab
_BETTER, _WORSE = 0.9, 1.1  # the forecasts' error over that of the last value
_BAND_HELD_PERCENT = (80, 97)  # within these, a few dozen results cannot tell a band from a true 90 % one
_MOST_ALARMS_A_YEAR = 2  # of one kind, before its limits are questioned
_MOST_ERRORS_NAMED = 10
_ALARM_KEYS = {
    "vfa_high": "guards.vfa_ratio",
    "ph_low": "guards.ph_taper",
    "trip.temperature_c": "signals.temperature_c.trip",
}

_ADVICE: dict[Verdict, str] = {
    "better": "The soft sensor did well on this log: its error was {change:.0f} % less than that "
    "of the last value. Run `predictive` as a shadow for two weeks before you give it the pump.",
    "no better": "The soft sensor did about as well as the last value. Its estimate is fit to show, but this "
    "log gives no reason to prefer the `predictive` law to one that follows the lab.",
    "worse": "Do not trust the soft sensor on this reactor: its error was {change:.0f} % more than that of "
    "the last value. Use a law that follows the lab. Check the log's units and `reactor.volume_l`, and run "
    "`digesterd fit` for a [model] table to try.",
    "too few results": f"The soft sensor cannot be judged on fewer than {FEWEST_SCORED + 1} COD results.",
}


@dataclass(frozen=True)
class ForecastScore:
    results_scored: int
    rms_g_l: float
    last_value_rms_g_l: float
    bias_g_l: float  # expected less found, in the mean
    in_band_percent: float

    @property
    def ratio(self) -> float:
        """The forecasts' error over that of the last value."""
        return max(self.rms_g_l, _FINEST_G_L) / max(self.last_value_rms_g_l, _FINEST_G_L)


def with_last_values(replayed: Replayed) -> Iterator[tuple[Forecast, float]]:
    """The forecasts that count, each with the result of the sample before.

    The first sample does not count, nor a bound, nor a result that was retracted as a typing error.
    """
    kept = {result.id for result in replayed.results.values() if result.status != "retracted"}
    exact = [each for each in replayed.forecasts if each.result_id in kept and each.bound == "exact"]
    samples = [list(replicates) for _, replicates in groupby(exact, lambda each: each.sampled_at)]
    for before, sample in pairwise(samples):
        yield from ((forecast, fmean(each.value for each in before)) for forecast in sample)


def score(replayed: Replayed) -> ForecastScore | None:
    if not (pairs := list(with_last_values(replayed))):
        return None
    errors = [forecast.expected - forecast.value for forecast, _ in pairs]
    return ForecastScore(
        results_scored=len(pairs),
        rms_g_l=math.sqrt(fmean(error**2 for error in errors)),
        last_value_rms_g_l=math.sqrt(fmean((last - forecast.value) ** 2 for forecast, last in pairs)),
        bias_g_l=fmean(errors),
        in_band_percent=100 * fmean(forecast.low <= forecast.value <= forecast.high for forecast, _ in pairs),
    )


def verdict(scored: ForecastScore | None) -> Verdict:
    if scored is None or scored.results_scored < FEWEST_SCORED:
        return "too few results"
    return "better" if scored.ratio <= _BETTER else "no better" if scored.ratio <= _WORSE else "worse"


def advice(replayed: Replayed) -> Iterator[str]:
    scored, log = score(replayed), replayed.log
    judged = verdict(scored)
    yield _ADVICE[judged].format(change=100 * abs(scored.ratio - 1) if scored else 0)
    if scored and judged != "too few results":
        yield _on_the_band(scored.in_band_percent)
    if not log.of(GAS):
        yield "The log has no gas flow, which is what the soft sensor goes by between results."
    if not log.of(FEED):
        retention = 1 / replayed.setup.context.start_feed
        yield (
            f"The log has no feed, so a retention time of {retention:.3g} days was taken to hold throughout. "
            "`control.start_feed` sets it."
        )
    yield from _on_typing_errors(replayed)
    yield from _on_frequent_alarms(replayed)


def _on_typing_errors(replayed: Replayed) -> Iterator[str]:
    units = replayed.units

    def named(result: LabResult) -> str:
        quantity = replayed.setup.process.analytes[result.analyte]
        day = datetime.fromtimestamp(result.sampled_at, replayed.setup.zone)
        return f"{quantity.label} {units.analyte(result.analyte).amount(result.value)} on {day:%Y-%m-%d}"

    if typing_errors := [
        named(result) for result in replayed.results.values() if result.status == "retracted"
    ]:
        more = (
            f", and {len(typing_errors) - _MOST_ERRORS_NAMED} more"
            if len(typing_errors) > _MOST_ERRORS_NAMED
            else ""
        )
        yield f"Taken for typing errors, and left out: {', '.join(typing_errors[:_MOST_ERRORS_NAMED])}{more}."


def _on_frequent_alarms(replayed: Replayed) -> Iterator[str]:
    entries = replayed.log.entries
    years = max((entries[-1].sampled_at - entries[0].sampled_at) / timedelta(days=365), 1)
    for (name, title), times in Counter((alarm.name, alarm.title) for alarm in replayed.alarms).items():
        if name in _ALARM_KEYS and times / years > _MOST_ALARMS_A_YEAR:
            yield (
                f"“{title}” came {times} times. If the reactor was well at those times, its limits do not "
                f"suit it: change `{_ALARM_KEYS[name]}`, and backtest again."
            )


def _on_the_band(percent: float) -> str:
    held, (least, most) = f"Its 90 % band held {percent:.0f} % of the results", _BAND_HELD_PERCENT
    if percent < least:
        return f"{held}, so do not rely on the band. Check that `lab.noise` is not too low."
    return f"{held}, so the band is wider than it need be." if percent > most else f"{held}, as it should."
