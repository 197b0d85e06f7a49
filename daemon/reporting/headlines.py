"""The report's main figures, each with what it rests on."""

from collections.abc import Iterator
from typing import NamedTuple

from daemon.reporting import figures
from daemon.reporting.markup import number
from daemon.reporting.series import capital
from daemon.reporting.study import Study
from regulator.settings import DAY

_UNKNOWN = "not known"


class Headline(NamedTuple):
    name: str
    figure: str
    basis: str
    method: str = ""


def _volume(litres: float) -> str:
    return f"{number(litres / 1000)} m³" if litres >= 10_000 else f"{number(litres)} L"


def _percent(part: figures.InBand) -> str:
    """Never rounded to all or nothing."""
    percent = round(100 * part.inside / part.of)
    return f"{min(max(percent, 1), 99) if 0 < part.inside < part.of else percent} %"


def _in_band(study: Study) -> Iterator[Headline]:
    time, results, within = study.time_in_band, study.results_in_band, f"within ±{100 * study.band:g} %"
    source = "estimate" if figures.judged_series(study.setup) == "estimate" else "on-line reading"
    yield Headline(
        "Time in band",
        _percent(time) if time.of else _UNKNOWN,
        f"the {source} {within} of the set-point" if time.of else f"there is no {source}",
        f"The share of ten-minute means of the {source} that lie in the band. Gaps do not count.",
    )
    if results.of:
        yield Headline(
            "Results in band",
            _percent(results),
            f"{results.inside} of {results.of} lab results {within}",
            "Each accepted result against the set-point at its sampling time.",
        )


def _removal(study: Study) -> Headline:
    quantity, balance = study.setup.process.controlled, study.balance
    if balance is None:
        return Headline("Removal", _UNKNOWN, "it needs feed, its strength and a measured effluent")
    assumed = ", the influent assumed from the config" * balance.assumed
    return Headline(
        "Removal",
        f"{100 * balance.removal:.1f} %",
        f"from {number(balance.influent)} to {number(balance.effluent)} {quantity.unit}{assumed}",
        "Influent and effluent are weighted by the feed. Without a sensor, the effluent is interpolated "
        "between accepted results, and the influent is the latest one measured or announced.",
    )


def _gas(study: Study) -> Headline:
    balance, made = study.balance, f"{_volume(study.gas_l or 0)} made"
    if balance is None or balance.gas_l_g is None:
        return Headline("Gas yield", _UNKNOWN, made)
    methane = "" if balance.methane_l_g is None else f"; methane {number(balance.methane_l_g)} L/g"
    return Headline(
        "Gas yield",
        f"{number(balance.gas_l_g)} L/g",
        f"of COD removed{' (assumed influent)' * balance.assumed}; {made}{methane}",
        "Biogas as the meter gave it, not corrected for temperature or pressure, while the meter worked.",
    )


def _feed(study: Study, litres: float) -> Headline:
    days = (study.end - study.start) / DAY
    retention_d = study.setup.context.volume_l * days / litres if litres > 0 else None
    retention = retention_d and (
        f"{number(retention_d)} d" if retention_d >= 1 else f"{number(24 * retention_d)} h"
    )
    return Headline(
        "Feed used",
        _volume(litres),
        f"{_volume(litres / days)} a day; retention time {retention}" if retention else "nothing was fed",
        "What the pump delivered, by its calibration.",
    )


def _last_estimate(study: Study) -> Iterator[Headline]:
    quantity = study.setup.process.controlled
    if known := [step.mean for step in study.chart.series.get("estimate", []) if step]:
        yield Headline(capital(quantity.label), f"{number(known[-1])} {quantity.unit}", "the last estimate")


def _alarms(study: Study) -> Headline:
    times, trips = sum(a.times for a in study.alarms), sum(a.times for a in study.alarms if a.trips)
    standing = sum(alarm.standing for alarm in study.alarms)
    basis = f"{trips or 'no'} trip{'s' * (trips != 1)}; {standing or 'none'} active at the end"
    return Headline("Alarms", str(times), basis)


def headlines(study: Study) -> Iterator[Headline]:
    if study.setup.process.feed is None:
        yield from _last_estimate(study)
    else:
        yield from _in_band(study)
        yield _removal(study)
        if figures.GAS in study.summaries:
            yield _gas(study)
        yield _feed(study, study.feed_l or 0.0)
    yield _alarms(study)
