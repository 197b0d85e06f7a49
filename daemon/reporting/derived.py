"""What charts show although nobody measures it: the organic load, and VFA over alkalinity."""

import math
from bisect import bisect_right
from dataclasses import replace

from daemon.config.setup import Setup
from daemon.core.events import LabResult
from daemon.journal.reader import Reader
from daemon.journal.trends import Chart
from daemon.reporting import figures
from daemon.reporting.series import ORGANIC_LOAD
from regulator.chemistry import SAME_SAMPLE_S
from regulator.interface import Bound

_INVERSE: dict[Bound, Bound] = {"exact": "exact", "above": "below", "below": "above"}


def chart_with_load(reader: Reader, setup: Setup, chart: Chart) -> Chart:
    """The feed times its latest strength that was measured or announced; before any, the config's."""
    feeds = chart.series.get("mean_feed_ml_min") or chart.series.get("feed_ml_min")
    if not (feeds and setup.process.feed_strength):
        return chart
    known = figures.feed_strengths(reader, "influent_cod", chart.times.stop)
    known.insert(0, (-math.inf, setup.process.feed_strength(setup.context)))
    per_ml_min = figures.held(known, list(map(float, chart.times))) / setup.ml_min_per_feed
    loads = [feed and feed.scaled(factor) for feed, factor in zip(feeds, per_ml_min.tolist(), strict=True)]
    return Chart(chart.times, chart.series | {ORGANIC_LOAD: loads})


def vfa_ratios(results: list[LabResult]) -> list[LabResult]:
    """Each VFA result over the alkalinity of the same sample, or else over the last one before it."""
    bases = sorted((r for r in results if r.analyte == "alkalinity" and r.value), key=lambda r: r.sampled_at)
    times, ratios = [base.sampled_at for base in bases], []
    for acid in (result for result in results if result.analyte == "vfa"):
        first = max(bisect_right(times, acid.sampled_at) - 1, 0)
        near = bases[first : bisect_right(times, acid.sampled_at + SAME_SAMPLE_S)]
        base = min(near, key=lambda base: abs(base.sampled_at - acid.sampled_at), default=None)
        if base is None or len(bounds := {acid.bound, _INVERSE[base.bound]} - {"exact"}) > 1:
            continue
        ratios.append(
            replace(
                acid,
                value=acid.value / base.value,
                bound=bounds.pop() if bounds else "exact",
                status="queried" if base.status == "queried" else acid.status,
            )
        )
    return ratios
