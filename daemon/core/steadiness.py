"""Whether a run of days is steady. A programme and the report's table both ask this."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, linear_regression, stdev

from daemon.config.programme import SteadyRule

WEEK_DAYS = 7
_FEWEST_VALUES = 3
Dated = list[tuple[int, float]]  # values, each with the number of its day


@dataclass(frozen=True, slots=True)
class PhaseDay:
    """24 hours of a phase, counted from its beginning. None is what was not measured that day."""

    feed: float  # reactor volumes
    methane: float | None = None  # per day, in any unit; biogas where the methane fraction is not measured
    effluent: float | None = None


def why_unsteady(days: Sequence[PhaseDay], retentions: float, rule: SteadyRule, weekly: bool) -> str | None:
    """None if the last of these days are steady. `retentions` have been fed since the ramp.

    A reactor with days off is steady from week to week, so if `weekly`, running weekly means are judged.
    """
    if retentions < rule.retentions:
        return f"{retentions:.1f} of {rule.retentions:g} retention times"
    return why_scattered(days, rule.days, rule.tolerance, weekly)


def why_scattered(days: Sequence[PhaseDay], window: int, tolerance: float, weekly: bool) -> str | None:
    """None if the last `window` days neither scatter nor drift."""
    needed = window + (WEEK_DAYS - 1) * weekly
    if len(days) < needed:
        return f"{len(days)} of {needed} days"
    series: dict[str, list[float | None]] = {
        "the feed": [day.feed for day in days],
        "the gas": [day.methane for day in days],
        "the effluent": [day.effluent for day in days],
    }
    measured = {name: dated for name, values in series.items() if (dated := _dated(values))}
    if len(measured) == 1:
        return "neither gas nor effluent was measured"
    for name, dated in measured.items():
        if why := _why_not_level(_weekly_means(dated) if weekly else dated, len(days) - window, tolerance):
            return f"{name} {why}"
    return None


def _dated(values: Sequence[float | None]) -> Dated:
    return [(day, value) for day, value in enumerate(values) if value is not None]


def _weekly_means(dated: Dated) -> Dated:
    ends = (end for end, _ in dated if end >= WEEK_DAYS - 1)
    return [(end, fmean(value for day, value in dated if end - WEEK_DAYS < day <= end)) for end in ends]


def _why_not_level(dated: Dated, first_day: int, tolerance: float) -> str | None:
    """What is measured too seldom for the window, as by a weekly lab, is judged on its latest few values."""
    inside = sum(day >= first_day for day, _ in dated)
    if not inside or len(dated) < _FEWEST_VALUES:
        return "has too few values"
    days, values = zip(*dated[-max(inside, _FEWEST_VALUES) :], strict=True)
    mean = fmean(values)
    if mean <= 0:
        return "is zero"
    drift = linear_regression(days, values).slope * (days[-1] - days[0]) / mean
    if abs(drift) > tolerance:
        return f"is {'rising' if drift > 0 else 'falling'}, by {100 * abs(drift):.0f} %"
    if (scatter := stdev(values) / mean) > tolerance:
        return f"scatters by {100 * scatter:.0f} %"
    return None
