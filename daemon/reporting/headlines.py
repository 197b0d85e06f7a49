"""The report's main figures, each with what it rests on."""

from collections.abc import Iterator
from typing import NamedTuple

from daemon.core.wording import capital
from daemon.reporting import figures, gas
from daemon.reporting.content import ReportContent
from daemon.reporting.markup import amount, number, volume
from regulator.chemistry import NORMAL_GAS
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


def _in_band(content: ReportContent) -> Iterator[Headline]:
    time, results = content.time_in_band, content.results_in_band
    within = f"within ±{100 * content.band:g}\N{NO-BREAK SPACE}%"
    source = "estimate" if figures.judged_series(content.setup) == "estimate" else "on-line reading"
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


def _removal(content: ReportContent) -> Headline:
    (unit, size), balance = content.units.level, content.balance
    if balance is None:
        return Headline("Removal", _UNKNOWN, "nothing was fed, or no effluent was measured")
    assumed = ", the influent assumed from the config" * balance.assumed
    return Headline(
        "Removal",
        f"{100 * balance.removal:.1f} %",
        f"from {number(balance.influent / size)} to {amount(balance.effluent / size, unit)}{assumed}",
        "Influent and effluent are weighted by the feed. Without a sensor, the effluent is interpolated "
        "between accepted results, and the influent is the latest one measured or announced.",
    )


def _gas(content: ReportContent) -> Headline:
    setup, balance, made = content.setup, content.balance, f"{volume(content.gas_l or 0)} through the meter"
    if balance is None or balance.gas_l_g is None or balance.gas_nl_g is None:
        return Headline("Gas yield", _UNKNOWN, made)
    methane = "" if balance.methane_nl_g is None else f"; methane {amount(balance.methane_nl_g, 'NL/g')}"
    return Headline(
        "Gas yield",
        amount(balance.gas_nl_g, "NL/g"),
        f"of COD removed{' (assumed influent)' * balance.assumed}{methane}; {NORMAL_GAS}",
        f"Biogas in normal litres, while the meter worked. {setup.config.gas_meter.describe(setup.signals)} "
        f"Uncorrected, the yield is {amount(balance.gas_l_g, 'L/g')}, with {made}.",
    )


def _feed(content: ReportContent, litres: float) -> Headline:
    days = (content.end - content.feed_counted_from) / DAY
    held_d = content.setup.context.volume_l * days / litres if litres > 0 else None
    retention = held_d and (amount(held_d, "d") if held_d >= 1 else amount(24 * held_d, "h"))

    def as_fed(litres: float) -> str:
        return amount(litres / 1000, "m3") if content.units.flow.name == "m3/d" else volume(litres)

    return Headline(
        "Feed used",
        as_fed(litres),
        f"{as_fed(litres / days)} a day; retention time {retention}" if retention else "nothing was fed",
        "What the pump delivered, by its calibration. Time before the daemon first ran does not count.",
    )


def _unfed(content: ReportContent) -> Iterator[Headline]:
    quantity, (unit, size) = content.setup.process.controlled, content.units.level
    if known := [step.mean / size for step in content.chart.series.get("estimate", []) if step]:
        first, last = known[0], known[-1]
        yield Headline(capital(quantity.label), amount(last, unit), "the estimate at the end")
        if first > 0:
            basis = f"from {amount(first, unit)} at the start, by the estimate"
            yield Headline("Removal", f"{100 * (1 - last / first):.1f} %", basis)


def _alarms(content: ReportContent) -> Headline:
    times, trips = sum(a.times for a in content.alarms), sum(a.times for a in content.alarms if a.trips)
    standing = sum(alarm.standing for alarm in content.alarms)
    basis = f"{trips or 'no'} trip{'s' * (trips != 1)}; {standing or 'none'} active at the end"
    return Headline("Alarms", str(times), basis)


def headlines(content: ReportContent) -> Iterator[Headline]:
    if content.setup.process.feed is None:
        yield from _unfed(content)
    else:
        if "setpoint" in content.summaries or content.setup.follows_setpoint(content.setup.law):
            yield from _in_band(content)
        yield _removal(content)
        if gas.METERED in content.summaries:
            yield _gas(content)
        yield _feed(content, content.feed_l or 0.0)
    yield _alarms(content)
