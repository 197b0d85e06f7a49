"""The table that a paper prints: each phase's figures over its steady window, and its COD balance."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

from daemon.config.setup import Setup
from daemon.journal.reader import Reader
from daemon.reporting import figures, gas
from daemon.reporting.phase_days import Window, window_of
from daemon.reporting.phases import PhaseSpan, table_phases
from daemon.reporting.series import SeriesLabel
from regulator.chemistry import (
    COD_PER_G_BIOMASS,
    METHANE_NL_PER_G_COD,
    NORMAL_GAS,
    SAME_SAMPLE_S,
    free_ammonia_share,
)
from regulator.settings import DAY

_STEPS_PER_DAY = 24  # over which the feed's strength is averaged


def _of_gas(label: str, unit: str) -> SeriesLabel:
    return SeriesLabel(label, unit, conditions=NORMAL_GAS)


# In the order in which they are printed. The lab's analytes follow.
FIGURES = {
    "load": SeriesLabel("organic load", "g COD/L/d"),
    "load_vs": SeriesLabel("organic load", "g VS/L/d"),
    "retention": SeriesLabel("retention time", "d"),
    "removal": SeriesLabel("COD removal", "%"),
    "removal_vs": SeriesLabel("VS removal", "%"),
    "biogas_rate": _of_gas("biogas rate", "NL/L/d"),
    "methane_rate": _of_gas("methane rate", "NL/L/d"),
    "methane_share": SeriesLabel("methane in the biogas", "%"),
    "yield_fed": _of_gas("methane yield", "NL/g COD fed"),
    "yield_removed": _of_gas("methane yield", "NL/g COD removed"),
    "yield_vs": _of_gas("methane yield", "NL/g VS fed"),
    "vfa_ratio": SeriesLabel("VFA over alkalinity", ""),
    "ph": SeriesLabel("pH", ""),
    "temperature": SeriesLabel("temperature", "°C"),
    "free_ammonia": SeriesLabel("free ammonia", "mg N/L"),
}


class Statistic(NamedTuple):
    mean: float
    deviation: float | None  # the sample's standard deviation; none of a single value
    n: int


@dataclass(frozen=True)
class CodBalance:
    """Where the COD that was fed went, in per cent of it. None is what was not measured."""

    effluent: float | None
    methane: float | None
    solids: float | None
    unmeasured: tuple[str, ...]

    @property
    def closure(self) -> float | None:
        if self.effluent is None or self.methane is None:
            return None
        return self.effluent + self.methane + (self.solids or 0.0)


@dataclass(frozen=True)
class PhaseRow:
    span: PhaseSpan
    window: tuple[float, float] | None  # none if the phase had no whole day
    unsteady: str | None
    figures: dict[str, Statistic]  # by key in FIGURES, or "lab." and an analyte's name
    balance: CodBalance | None


def _statistic(values: Sequence[float]) -> Statistic:
    return Statistic(fmean(values), stdev(values) if len(values) > 1 else None, len(values))


def _scaled(values: Iterable[float], factor: float) -> list[float]:
    return [value * factor for value in values]


class _Influent:
    """One constituent of the feed over a window: the latest strength that was measured or announced."""

    def __init__(self, reader: Reader, window: Window, analyte: str, usual: float | None) -> None:
        self._known = figures.feed_strengths(reader, analyte, window.days[-1].start + DAY)
        self._usual = math.nan if usual is None else usual
        self.assumed = not self._known or self._known[0][0] > window.days[0].start + DAY
        offsets = (np.arange(_STEPS_PER_DAY) + 0.5) * DAY / _STEPS_PER_DAY
        self._daily = [(day, day.feed * fmean(self.at(day.start + offsets))) for day in window.days]
        self.loads = [load for _, load in self._daily if math.isfinite(load)]

    def at(self, times: Iterable[float]) -> list[float]:
        return [self._usual if math.isnan(x) else float(x) for x in figures.held(self._known, list(times))]

    def yields(self, volume_l: float, weekly: bool) -> list[float]:
        """Each day's methane over its load; or over the mean load, if some days have none of their own."""
        if not any(self.loads):
            return []
        pooled = fmean(self.loads) if weekly or min(self.loads) <= 0 else None
        known = ((day, load) for day, load in self._daily if math.isfinite(load) and gas.METHANE in day.means)
        return [day.means[gas.METHANE] / volume_l / (pooled or load) for day, load in known]

    def removals(self, effluent: Mapping[float, float]) -> list[float]:
        pairs = zip(effluent.values(), self.at(effluent), strict=True)
        return [100 * (1 - out / fed) for out, fed in pairs if fed > 0]


def _effluent(setup: Setup, window: Window) -> dict[float, float]:
    """The lab's results, or failing those an on-line analyser's daily means."""
    key = setup.process.controlled.key
    on_line = {day.start + DAY / 2: day.means[key] for day in window.days if key in day.means}
    return window.results(setup.analyte) or on_line


def _vfa_ratios(window: Window) -> Iterator[float]:
    alkalinity = window.results("alkalinity")
    for at, vfa in window.results("vfa").items():
        gap_s, base = min(((abs(t - at), value) for t, value in alkalinity.items()), default=(math.inf, 0.0))
        if gap_s <= SAME_SAMPLE_S and base > 0:
            yield vfa / base


def _free_ammonia(window: Window) -> Iterator[float]:
    for day in window.days:
        if "ph" in day.means and "temperature_c" in day.means:
            share = free_ammonia_share(day.means["temperature_c"], day.means["ph"])
            yield from _scaled(day.results.get("ammonia", {}).values(), 1000 * share)


def _values(setup: Setup, window: Window, cod: _Influent, solids: _Influent) -> dict[str, list[float]]:
    per_litre, removals = 1 / setup.context.volume_l, cod.removals(_effluent(setup, window))
    yields, removal = cod.yields(setup.context.volume_l, setup.weekly), fmean(removals) if removals else 0.0
    flows = [
        (day.means[gas.METHANE], day.means[gas.BIOGAS]) for day in window.days if gas.METHANE in day.means
    ]
    return {
        "load": cod.loads,
        "load_vs": solids.loads,
        "removal": removals,
        "removal_vs": solids.removals(window.results("vs")),
        "biogas_rate": _scaled(window.daily(gas.BIOGAS), per_litre),
        "methane_rate": _scaled(window.daily(gas.METHANE), per_litre),
        "methane_share": [100 * part / whole for part, whole in flows if whole > 0],
        "yield_fed": yields,
        "yield_removed": _scaled(yields, 100 / removal) if removal > 0 else [],
        "yield_vs": solids.yields(setup.context.volume_l, setup.weekly),
        "vfa_ratio": list(_vfa_ratios(window)),
        "ph": window.daily("ph"),
        "temperature": window.daily("temperature_c"),
        "free_ammonia": list(_free_ammonia(window)),
    } | {f"lab.{name}": list(window.results(name).values()) for name in setup.process.analytes}


def _retention(window: Window) -> dict[str, Statistic]:
    """The volume over the mean feed, with the same relative deviation as the daily feed."""
    feed = _statistic([day.feed for day in window.days])
    if feed.mean <= 0:
        return {}
    return {"retention": Statistic(1 / feed.mean, feed.deviation and feed.deviation / feed.mean**2, feed.n)}


def _balance(setup: Setup, found: Mapping[str, Statistic], assumed: bool) -> CodBalance | None:
    mean = {key: statistic.mean for key, statistic in found.items()}
    if not mean.get("load"):
        return None
    effluent = 100 - mean["removal"] if "removal" in mean else None
    methane = (
        100 * mean["methane_rate"] / METHANE_NL_PER_G_COD / mean["load"] if "methane_rate" in mean else None
    )
    apart, solids = setup.config.lab.effluent_cod == "soluble", None
    if apart and "lab.vss" in mean:
        solids = 100 * COD_PER_G_BIOMASS * mean["lab.vss"] / mean["retention"] / mean["load"]
    lacking = {
        "influent COD (assumed from the config)": assumed,
        "effluent COD": effluent is None,
        "methane": methane is None,
        "solids in the effluent": apart and solids is None,
        "what accumulates": True,
        "dissolved methane": True,
    }
    return CodBalance(effluent, methane, solids, tuple(name for name, missing in lacking.items() if missing))


def _row(reader: Reader, setup: Setup, span: PhaseSpan) -> PhaseRow:
    window = window_of(reader, setup, span)
    if not window.days:
        return PhaseRow(span, None, "less than a day", {}, None)
    assert setup.process.feed_strength
    cod = _Influent(reader, window, "influent_cod", setup.process.feed_strength(setup.context))
    usual_vs = setup.load_settings.feed_vs_g_l if setup.load_settings else None
    solids = _Influent(reader, window, "influent_vs", usual_vs)
    found = {key: _statistic(each) for key, each in _values(setup, window, cod, solids).items() if each}
    found |= _retention(window)
    return PhaseRow(span, window.period, window.unsteady, found, _balance(setup, found, cod.assumed))


def phase_rows(reader: Reader, setup: Setup, start: float, end: float) -> list[PhaseRow]:
    """Empty for a process that has no organic load."""
    spans = table_phases(reader, setup, start, end) if setup.process.feed_strength else []
    return [_row(reader, setup, span) for span in spans]


def figures_in(setup: Setup, rows: Sequence[PhaseRow]) -> dict[str, SeriesLabel]:
    """Those that at least one phase has, in order."""
    analytes = {f"lab.{name}": SeriesLabel(q.label, q.unit) for name, q in setup.process.analytes.items()}
    return {
        key: name for key, name in (FIGURES | analytes).items() if any(key in row.figures for row in rows)
    }
