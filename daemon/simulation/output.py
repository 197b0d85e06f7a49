"""A simulated run as a CSV file or a plot."""

import csv
from pathlib import Path
from typing import TYPE_CHECKING, Any

from daemon.core.wording import alarm_title
from daemon.plot_style import ACCENT, GREY, INK, tidy
from daemon.simulation.loop import EPOCH, Run
from regulator.interface import Array
from regulator.settings import DAY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEADROOM = 1.1  # for the names of the phases
_WIDTH_PER_LETTER = 0.009  # of the plot
_LEVELS = ("final", "peak", "iae", "largest_error_last_5_days")
_EXTRA_PANELS = {"ph": "pH", "gas_l_l_d": "Biogas (L/L/d)"}


def write_csv(run: Run, path: Path) -> None:
    names = list(dict.fromkeys([*run.leading, *run.rows[0], *run.rows[-1]]))
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow([*names, "reason"])
        for row, reason in zip(run.rows, run.reasons, strict=True):
            writer.writerow([*(f"{row[name]:.9g}" if name in row else "" for name in names), reason])


def summary_for_people(run: Run) -> dict[str, Any]:
    """In the config's units, and with the alarms' titles."""
    units, shown = run.setup.units, dict[str, Any]()
    for key, value in run.summary().items():
        if key == "mean_feed_ml_min":
            shown[f"mean feed ({units.flow.name})"] = value / units.flow.size
        else:
            shown[key] = value / units.level.size if key in _LEVELS else value
    alarms = {alarm_title(run.setup.process, name): count for name, count in shown["alarms"].items()}
    return shown | {"unit": units.level.name, "alarms": alarms}


def _lower_panels(run: Run) -> dict[str, Array]:
    """By their labels. A study is judged by its methane, which then takes the place of the biogas."""
    panels, quantity, offered = {}, run.setup.process.feed, set(run.rows[0])
    if quantity and run.setup.pulse_ml_min:
        panels[f"Mean {quantity.label}\n({quantity.unit})"] = run.column(f"mean_{quantity.key}")
    elif quantity:
        panels[f"{quantity.label.capitalize()} ({quantity.unit})"] = run.column(quantity.key)
    if run.phases and {"gas_l_l_d", "ch4_fraction"} <= offered:
        litres = run.column("gas_l_l_d") * run.column("ch4_fraction")
        panels["Methane (NL/L/d,\ndry, 0 °C, 1 atm)"] = litres * run.setup.config.gas_meter.factor({})
        offered.remove("gas_l_l_d")
    for name, label in _EXTRA_PANELS.items():
        if name in offered and run.column(name).std() > 1e-9:
            panels[label] = run.column(name)
    return panels


def _mark_phases(run: Run, top: "Axes", others: "list[Axes]") -> None:
    if run.phases:
        top.set_ylim(top=_HEADROOM * top.get_ylim()[1])
    for number, (name, start, end) in enumerate(run.phase_spans()):
        for axes in (top, *others) if number % 2 == 0 else ():
            axes.axvspan(start, end, color=GREY, alpha=0.12, linewidth=0)
        narrow = end - start < _WIDTH_PER_LETTER * len(name) * run.rows[-1]["time_d"]
        label = top.text((start + end) / 2, 0.98, name, ha="center", va="top", fontsize=9, parse_math=False)
        label.set(transform=top.get_xaxis_transform(), rotation=90 * narrow, color=INK)


def write_plot(run: Run, path: Path) -> None:
    from matplotlib.figure import Figure

    process, (unit, size) = run.setup.process, run.setup.units.level
    days, true, setpoint, _ = map(run.column, run.leading)
    panels = _lower_panels(run)
    figure = Figure(figsize=(9, 3.6 + 1.5 * len(panels)), layout="constrained")
    grid = figure.subplots(
        1 + len(panels), sharex=True, squeeze=False, height_ratios=[2.2] + [1] * len(panels)
    )
    top, *others = grid[:, 0]
    top.plot(days, true / size, color=INK, linewidth=1.3, label="true")
    iae = run.summary().get("iae")
    if iae is not None:
        top.plot(days, setpoint / size, color=GREY, linestyle="--", linewidth=1, label="set-point")
    drawn = [result for result in run.results if result.analyte == run.setup.analyte]
    if drawn:
        times = [(result.sampled_at - EPOCH) / DAY for result in drawn]
        top.plot(times, [result.value / size for result in drawn], ".", color=ACCENT, label="lab result")
    if "estimate" in run.rows[-1]:
        limits = top.get_ylim()
        band = run.column("estimate_low") / size, run.column("estimate_high") / size
        top.fill_between(days, *band, color=ACCENT, alpha=0.15, linewidth=0, label="estimate, 90 % band")
        top.set_ylim(limits)
    top.set_ylabel(f"{process.controlled.label} ({unit})")
    top.legend(frameon=False, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0.1)
    law = ", a programme" if run.phases else f", {run.setup.law}"
    score = (law if process.feed else "") + ("" if iae is None else f": IAE {iae / size:.2f}")
    top.set_title(run.scenario.name + score, loc="left", parse_math=False)
    for axes, (label, values) in zip(others, panels.items(), strict=True):
        axes.plot(days, values, color=INK, linewidth=1)
        axes.set_ylabel(label)
    tidy(*grid[:, 0])
    _mark_phases(run, top, others)
    grid[-1, 0].set_xlabel("Time (d)")
    figure.savefig(path, dpi=100)
