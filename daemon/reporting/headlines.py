"""The report's main figures, each with what it rests on."""

from collections.abc import Iterator
from typing import NamedTuple

from daemon.reporting import figures
from daemon.reporting.markup import amount, number, volume
from daemon.reporting.series import capital
from daemon.reporting.study import Study
from regulator.settings import DAY

_UNKNOWN = "not known"


class Headline(NamedTuple):
    name: str
    figure: str
    basis: str
    method: str = ""


def _percent(part: figures.InBand) -> str:
    """Never rounded to all or nothing."""
    percent = round(100 * part.inside / part.of)
    return f"{min(max(percent, 1), 99) if 0 < part.inside < part.of else percent} %"


def _in_band(study: Study) -> Iterator[Headline]:
    time, results = study.time_in_band, study.results_in_band
    within = f"within ±{100 * study.band:g}\N{NO-BREAK SPACE}%"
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
        return Headline("Removal", _UNKNOWN, "nothing was fed, or no effluent was measured")
    assumed = ", the influent assumed from the config" * balance.assumed
    return Headline(
        "Removal",
        f"{100 * balance.removal:.1f} %",
        f"from {number(balance.influent)} to {amount(balance.effluent, quantity.unit)}{assumed}",
        "Influent and effluent are weighted by the feed. Without a sensor, the effluent is interpolated "
        "between accepted results, and the influent is the latest one measured or announced.",
    )


def _gas(study: Study) -> Headline:
    balance, made = study.balance, f"{volume(study.gas_l or 0)} made"
    if balance is None or balance.gas_l_g is None:
        return Headline("Gas yield", _UNKNOWN, made)
    methane = "" if balance.methane_l_g is None else f"; methane {amount(balance.methane_l_g, 'L/g')}"
    return Headline(
        "Gas yield",
        amount(balance.gas_l_g, "L/g"),
        f"of COD removed{' (assumed influent)' * balance.assumed}; {made}{methane}",
        "Biogas as the meter gave it, not corrected for temperature or pressure, while the meter worked.",
    )


def _feed(study: Study, litres: float) -> Headline:
    days = (study.end - study.start) / DAY
    held_d = study.setup.context.volume_l * days / litres if litres > 0 else None
    retention = held_d and (amount(held_d, "d") if held_d >= 1 else amount(24 * held_d, "h"))
    return Headline(
        "Feed used",
        volume(litres),
        f"{volume(litres / days)} a day; retention time {retention}" if retention else "nothing was fed",
        "What the pump delivered, by its calibration.",
    )


def _unfed(study: Study) -> Iterator[Headline]:
    quantity = study.setup.process.controlled
    if known := [step.mean for step in study.chart.series.get("estimate", []) if step]:
        first, last = known[0], known[-1]
        yield Headline(capital(quantity.label), amount(last, quantity.unit), "the estimate at the end")
        if first > 0:
            basis = f"from {amount(first, quantity.unit)} at the start, by the estimate"
            yield Headline("Removal", f"{100 * (1 - last / first):.1f} %", basis)


def _alarms(study: Study) -> Headline:
    times, trips = sum(a.times for a in study.alarms), sum(a.times for a in study.alarms if a.trips)
    standing = sum(alarm.standing for alarm in study.alarms)
    basis = f"{trips or 'no'} trip{'s' * (trips != 1)}; {standing or 'none'} active at the end"
    return Headline("Alarms", str(times), basis)


def headlines(study: Study) -> Iterator[Headline]:
    if study.setup.process.feed is None:
        yield from _unfed(study)
    else:
        if "setpoint" in study.summaries or study.setup.follows_setpoint(study.setup.law):
            yield from _in_band(study)
        yield _removal(study)
        if figures.GAS in study.summaries:
            yield _gas(study)
        yield _feed(study, study.feed_l or 0.0)
    yield _alarms(study)
