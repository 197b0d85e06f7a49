"""How well the plant did over a period, in numbers."""

import math
from dataclasses import dataclass

import numpy as np

from daemon.config.setup import Setup
from daemon.core.events import LabResult
from daemon.core.labbook import replicate_means
from daemon.journal import trends
from daemon.journal.reader import Reader
from daemon.reporting import gas, records
from daemon.reporting.series import FEED_TOTAL
from regulator.interface import Array

GAS_TOTAL = "gas_total_l"
_INLET_SIGNALS = {"nitrogen_g_m3": "nitrate_in_g_m3"}  # by controlled variable
_BALANCE_STEPS = 2000
_NEGLIGIBLE_SHARE = 0.01  # of the feed, whose strength may be unknown without a remark


@dataclass(frozen=True)
class InBand:
    inside: int
    of: int


@dataclass(frozen=True)
class Removal:
    """What came in and what went out, weighted by the feed."""

    influent: float
    effluent: float
    assumed: bool  # some of the influent was never measured or announced, so it is the config's
    gas_l_g: float | None  # for each gram removed, as the meter gave it
    gas_nl_g: float | None
    methane_nl_g: float | None

    @property
    def removal(self) -> float:
        return 1 - self.effluent / self.influent


def judged_series(setup: Setup) -> str:
    """The controlled variable: measured on line, or else estimated."""
    key = setup.process.controlled.key
    return key if key in setup.signals else "estimate"


def time_in_band(reader: Reader, setup: Setup, start: float, end: float, band: float) -> InBand:
    return InBand(*trends.steps_in_band(reader, judged_series(setup), start, end, band))


def results_in_band(reader: Reader, results: list[LabResult], analyte: str | None, band: float) -> InBand:
    """Each against the set-point at its sampling time. One beyond its vial's range is outside the band."""
    judged = [
        result.bound == "exact" and abs(result.value - aim) <= band * aim * (1 + 1e-9)
        for result in results
        if result.analyte == analyte and result.status == "accepted"
        if (aim := trends.values_before(reader, result.sampled_at + records.JUST_AFTER_S).get("setpoint"))
    ]
    return InBand(sum(judged), len(judged))


def added(reader: Reader, total: str, start: float, end: float) -> float | None:
    """How much a running total grew. Adjoining periods add up."""
    before, after = (trends.values_before(reader, at).get(total) for at in (start, end))
    return None if after is None else after - (before or 0.0)


def _column(chart: trends.Chart, key: str, figure: str = "mean") -> Array:
    steps = chart.series.get(key, [None] * len(chart.times))
    return np.array([getattr(step, figure) if step else math.nan for step in steps])


def _growth(reader: Reader, chart: trends.Chart, total: str, start: float) -> Array:
    before = trends.values_before(reader, start).get(total, 0.0)
    return np.diff(np.fmax.accumulate([before, *_column(chart, total, "high")]))


def _measured(results: list[LabResult], analyte: str | None) -> list[tuple[float, float]]:
    exact = (r for r in results if (r.analyte, r.status, r.bound) == (analyte, "accepted", "exact"))
    return [(measurement.at_s, measurement.value) for measurement in replicate_means(exact)]


def feed_strengths(reader: Reader, analyte: str, end: float) -> list[tuple[float, float]]:
    """Each time that one of the feed's constituents was measured or announced, in order, with its value."""
    known = _measured([version.result for version in reader.results(end=end, analyte=analyte)], analyte)
    batches = records.batches(reader, end) if analyte == "influent_cod" else []
    return sorted([*known, *((batch.starts_at, batch.strength) for batch in batches if batch.strength)])


def held(known: list[tuple[float, float]], times: Array | list[float]) -> Array:
    """The latest value at each time. It is NaN before the first."""
    values = np.array([math.nan, *(value for _, value in known)])
    return values[np.searchsorted([at for at, _ in known], times, side="right")]


def _ratio(above: Array, below: Array) -> float | None:
    both = np.isfinite(above) & np.isfinite(below)
    return float(above[both].sum() / below[both].sum()) if below[both].sum() > 0 else None


def balance(
    reader: Reader, setup: Setup, results: list[LabResult], start: float, end: float
) -> Removal | None:
    """None if nothing was fed, or if the influent or the effluent is not known."""
    process = setup.process
    chart = gas.chart_with_normal_gas(setup, trends.chart(reader, setup, start, end, _BALANCE_STEPS))
    times = np.array(chart.times) + chart.times.step / 2
    fed_l, effluent = _growth(reader, chart, FEED_TOTAL, start), _column(chart, process.controlled.key)
    if np.isnan(effluent).all() and (measured := _measured(results, setup.analyte)):
        effluent = np.interp(times, *np.transpose(measured))
    inlet = _INLET_SIGNALS.get(process.controlled.key)
    strengths = feed_strengths(reader, f"influent_{setup.analyte}", end)
    influent = _column(chart, inlet) if inlet else held(strengths, times)
    unknown = np.isnan(influent)
    influent[unknown] = getattr(setup.context.model, f"feed_{process.controlled.key}", math.nan)
    fed_l[np.isnan(influent + effluent)] = math.nan
    mean_in, mean_out = _ratio(fed_l * influent, fed_l), _ratio(fed_l * effluent, fed_l)
    if not mean_in or mean_out is None:
        return None
    removed_g, gas_l = fed_l * (influent - effluent), _growth(reader, chart, GAS_TOTAL, start)
    metered = _column(chart, gas.METERED)
    gas_l[np.isnan(metered)] = math.nan
    days_of_flow = gas_l / np.where(metered > 0, metered, math.inf)
    assumed = bool(np.nansum(fed_l[unknown]) > _NEGLIGIBLE_SHARE * np.nansum(fed_l))
    volumes = gas_l, days_of_flow * _column(chart, gas.BIOGAS), days_of_flow * _column(chart, gas.METHANE)
    return Removal(mean_in, mean_out, assumed, *(_ratio(litres, removed_g) for litres in volumes))
