"""A simulated run as a CSV file or a plot."""

import csv
from pathlib import Path

from daemon.errors import Refused
from daemon.simulation.loop import EPOCH, Run
from regulator.settings import DAY

PLOT_FORMATS = (".png", ".svg", ".pdf", ".jpg")
_INK, _ACCENT, _GREY = "#1f2933", "#1565a7", "#8793a0"
_EXTRA_PANELS = {"ph": "pH", "gas_l_l_d": "Biogas (L/L/d)"}


def check_target(path: Path, formats: tuple[str, ...] = ()) -> None:
    """Find out before the run, not after it."""
    if formats and path.suffix.lower() not in formats:
        raise Refused(f"{path}: a plot's name must end in {', '.join(formats)}")
    if not path.parent.is_dir() or path.is_dir():
        raise Refused(f"cannot write {path}: " + ("it is a folder" if path.is_dir() else "no such folder"))


def write_csv(run: Run, path: Path) -> None:
    names = list(dict.fromkeys([*run.leading, *run.rows[0], *run.rows[-1]]))
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow([*names, "reason"])
        for row, reason in zip(run.rows, run.reasons, strict=True):
            writer.writerow([*(f"{row[name]:.9g}" if name in row else "" for name in names), reason])


def write_plot(run: Run, path: Path) -> None:
    from matplotlib.figure import Figure

    process = run.setup.process
    days, true, setpoint, feed = map(run.column, run.leading)
    panels = {f"{process.feed.label.capitalize()} ({process.feed.unit})": feed} if process.feed else {}
    for name, label in _EXTRA_PANELS.items():
        if name in run.rows[0] and run.column(name).std() > 1e-9:
            panels[label] = run.column(name)

    figure = Figure(figsize=(9, 3.6 + 1.5 * len(panels)), layout="constrained")
    grid = figure.subplots(
        1 + len(panels), sharex=True, squeeze=False, height_ratios=[2.2] + [1] * len(panels)
    )
    top, *others = grid[:, 0]
    top.plot(days, true, color=_INK, linewidth=1.3, label="true")
    iae = run.summary().get("iae")
    if iae is not None:
        top.plot(days, setpoint, color=_GREY, linestyle="--", linewidth=1, label="set-point")
    drawn = [result for result in run.results if result.analyte == run.setup.analyte]
    if drawn:
        times = [(result.sampled_at - EPOCH) / DAY for result in drawn]
        top.plot(times, [result.value for result in drawn], ".", color=_ACCENT, label="lab result")
    if "estimate" in run.rows[-1]:
        limits = top.get_ylim()
        band = run.column("estimate_low"), run.column("estimate_high")
        top.fill_between(days, *band, color=_ACCENT, alpha=0.15, linewidth=0, label="estimate, 90 % band")
        top.set_ylim(limits)
    top.set_ylabel(f"{process.controlled.label} ({process.controlled.unit})")
    top.legend(frameon=False, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0.1)
    score = (f", {run.setup.law}" if process.feed else "") + ("" if iae is None else f": IAE {iae:.2f}")
    top.set_title(run.scenario.name + score, loc="left", parse_math=False)
    for axes, (label, values) in zip(others, panels.items(), strict=True):
        axes.plot(days, values, color=_INK, linewidth=1)
        axes.set_ylabel(label)
    for axes in grid[:, 0]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.margins(x=0)
    grid[-1, 0].set_xlabel("Time (d)")
    figure.savefig(path, dpi=100)
