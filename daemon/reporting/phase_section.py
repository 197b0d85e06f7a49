"""The report's table of phases, with a column for each, as a paper prints it."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from xml.etree.ElementTree import Element

from daemon.config.setup import Setup
from daemon.config.units import Unit, Units
from daemon.core.wording import capital
from daemon.reporting.markup import Child, duration, number, table, tag
from daemon.reporting.phase_table import PhaseRow, Statistic, figures_in
from daemon.reporting.series import SeriesLabel
from regulator.chemistry import COD_PER_G_BIOMASS, METHANE_NL_PER_G_COD, NORMAL_GAS

_MOST_COLUMNS = 5  # more phases go on in another table, so that it can be printed
_NONE = "\N{EN DASH}"
_BALANCE = {"effluent": "Effluent", "methane": "Methane", "solids": "Solids", "closure": "Accounted for"}


def _cell(statistic: Statistic | None, size: float) -> Child:
    """The deviation has as many decimals as the mean."""
    if statistic is None:
        return _NONE
    mean = number(statistic.mean / size)
    decimals = len(mean.partition(".")[2])
    spread = "" if statistic.deviation is None else f" ± {statistic.deviation / size:.{decimals}f}"
    return tag("span", mean + spread, tag("small", f" ({statistic.n})", class_="quiet"))


def _dates(setup: Setup, period: tuple[float, float] | None) -> Child:
    if period is None:
        return _NONE
    first, last = (datetime.fromtimestamp(at, setup.zone) for at in period)
    length = duration(period[1] - period[0]).replace(" ", "\N{NO-BREAK SPACE}")
    return f"{first.day} {first:%b} to {last.day} {last:%b} ({length})"


def _lines(setup: Setup, units: Units, rows: Sequence[PhaseRow]) -> Iterator[list[Child]]:
    yield ["Set as", *(row.span.description or _NONE for row in rows)]
    yield ["Ran", *(_dates(setup, (row.span.start, row.span.end)) for row in rows)]
    yield ["Steady", *(tag("b", f"No: {row.unsteady}") if row.unsteady else "Yes" for row in rows)]
    yield ["Window", *(_dates(setup, row.window) for row in rows)]
    for key, name in figures_in(setup, rows).items():
        unit, size = units.analyte(key.removeprefix("lab.")) if key.startswith("lab.") else Unit(name.unit)
        yield [SeriesLabel(name.label, unit).heading, *(_cell(row.figures.get(key), size) for row in rows)]
    yield [tag("b", "COD balance (% of that fed)"), *(None for _ in rows)]
    for part, label in _BALANCE.items():
        shares = (row.balance and getattr(row.balance, part) for row in rows)
        yield [label, *(_NONE if share is None else f"{share:.1f}" for share in shares)]


def _unmeasured(rows: Sequence[PhaseRow]) -> str:
    """Each thing once, with the phases that lack it unless all do."""
    balanced = [row for row in rows if row.balance]
    lacking: dict[str, list[str]] = {}
    for row in balanced:
        for what in row.balance.unmeasured if row.balance else ():
            lacking.setdefault(what, []).append(row.span.name)
    parts = (
        what + f" in {', '.join(names)}" * (len(names) < len(balanced)) for what, names in lacking.items()
    )
    return f"Not measured: {'; '.join(parts)}." if lacking else ""


def phase_section(setup: Setup, units: Units, rows: Sequence[PhaseRow]) -> Element | None:
    if not rows:
        return None
    groups = (rows[first : first + _MOST_COLUMNS] for first in range(0, len(rows), _MOST_COLUMNS))
    tables = (
        table(
            [("", "whole"), *((capital(row.span.name), "phase") for row in group)],
            _lines(setup, units, group),
        )
        for group in groups
    )
    rule = setup.config.programme.steady
    notes = (
        f"Mean ± standard deviation (count of days or samples) over the window. NL is a normal litre: "
        f"{NORMAL_GAS}. {setup.config.gas_meter.describe(setup.signals)}",
        f"Steady: {rule.retentions:g} retention times were fed, and for {rule.days} days the feed, the gas "
        f"and the effluent neither scattered nor drifted by more than {100 * rule.tolerance:g} %.",
        f"The balance takes {METHANE_NL_PER_G_COD:.3f} NL of methane for a gram of COD, and "
        f"{COD_PER_G_BIOMASS} g of COD for a gram of VSS. {_unmeasured(rows)}",
    )
    return tag("section", tag("h2", "Phases"), *tables, *(tag("p", note, class_="note") for note in notes))
