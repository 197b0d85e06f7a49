"""A fit as a picture: the results, the model, its forecasts of the withheld results, and the inputs."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from daemon.errors import refusing_os_errors
from daemon.fitting.sources import FitData
from daemon.plot_style import ACCENT, GREY, INK, WARM, tidy
from regulator.fitting.fit import Fit
from regulator.fitting.predictor import predict
from regulator.interface import Z90

_SHOWN_HORIZON_D = 5


def write_plot(fit: Fit, data: FitData, path: Path) -> None:
    cod = fit.record.cod
    start, days = cod.days[0], cod.days - cod.days[0]
    edges = np.linspace(start, cod.days[-1], 600)
    inputs = {"Dilution rate (1/d)": data.dilution, "Influent COD (g/L)": data.influent}
    inputs = {label: series for label, series in inputs.items() if series}
    figure = Figure(figsize=(9, 4 + 1.3 * len(inputs)), layout="constrained")
    top, *others = figure.subplots(1 + len(inputs), sharex=True, height_ratios=[3] + [1] * len(inputs))

    top.plot(days, cod.values, ".", color=INK, markersize=4, label="lab result", zorder=3)
    mean, variance = (each[:, 0] for each in predict(fit.record, fit.best, last_seen=0))
    top.plot(days, np.exp(mean), color=ACCENT, linewidth=1.3, label="model, from the feed alone")
    if skill := next((each for each in reversed(fit.skills) if each.days_ahead <= _SHOWN_HORIZON_D), None):
        label = f"forecast {skill.days_ahead} d ahead"
        top.plot(skill.days - start, skill.forecast, color=WARM, linewidth=1.3, label=label)
    limits = top.get_ylim()
    low, high = (np.exp(mean + sign * Z90 * np.sqrt(variance)) for sign in (-1, 1))
    top.fill_between(days, low, high, color=ACCENT, alpha=0.12, linewidth=0, label="model's 90 % band")
    top.axvline(days[fit.first_withheld], color=GREY, linestyle="--", linewidth=1, label="withheld from here")
    top.set(ylim=limits, ylabel="Effluent COD (g/L)")
    top.legend(frameon=False, ncols=3, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1)

    for axes, (label, series) in zip(others, inputs.items(), strict=True):
        axes.stairs(series.means(edges), edges - start, color=INK, baseline=None)
        axes.set_ylabel(label.replace(" (", "\n("))
        axes.set_ylim(0, 1.1 * series.means(edges).max())
    tidy(top, *others)
    others[-1].set_xlabel("Days from the first result")
    with refusing_os_errors(f"cannot write {path}"):
        figure.savefig(path, dpi=100)
