"""The tables and plots of docs/methods/.

python -m benchmarks.methods [zone] [biofilter] [batch] [activated-sludge]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tests.support.methods import run_variant, stays_from

IMAGES = Path(__file__).parents[1] / "docs" / "images"
SEEDS = range(5)
INK, BLUE, ORANGE, GREY = "#1f2933", "#1565a7", "#d9730d", "#8793a0"


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def panels(time_label, *labels):
    figure = Figure(figsize=(8, 0.8 + 1.9 * len(labels)), layout="constrained")
    column = figure.subplots(len(labels), sharex=True)
    for axes, label in zip(column, labels, strict=True):
        axes.set_ylabel(label)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.margins(x=0)
    column[-1].set_xlabel(time_label)
    return column


def save(top, name):
    top.legend(frameon=False, ncols=4, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0.1)
    IMAGES.mkdir(exist_ok=True)
    top.figure.savefig(IMAGES / f"{name}.png", dpi=90)


def zone():
    top, bottom = panels("Time (d)", "COD (g/L)", "Dilution rate (1/d)")
    top.axhspan(1.3, 1.5, color=GREY, alpha=0.25, linewidth=0, label="band")
    row("COD from", "Seed", "Stays in from day", "In the band, days 10 to 60", "Range then", "Day 60")
    cases = [("zone-lab", "soft sensor", seed, BLUE) for seed in SEEDS] + [("zone", "analyser", 0, INK)]
    for name, label, seed, colour in cases:
        run = run_variant(name, seed=seed)
        days, cod, _, feed = map(run.column, run.leading)
        inside, late = (cod >= 1.3) & (cod <= 1.5), days >= 10
        spread = f"{cod[late].min():.2f} to {cod[late].max():.2f}"
        share = f"{100 * inside[late].mean():.0f} %"
        row(label, str(seed), f"{stays_from(days, inside):.2f}", share, spread, f"{cod[-1]:.4f}")
        if seed == 0:
            top.plot(days, cod, color=colour, linewidth=1, label=label)
            bottom.plot(days, feed, color=colour, linewidth=0.8)
    top.set_ylim(0.8, 2.2)
    save(top, "zone")


def biofilter():
    printed = {"laws": {"linearizing": {"form": "printed"}}}
    narrow = {"control": {"min_feed": "4 m/h", "max_feed": "10 m/h"}}
    cases = {
        "feed-forward": {},
        "the same, model 15 % too slow": {"model": {"mu1_max_per_h": 0.306, "mu2_max_per_h": 0.272}},
        "the same, no outlet nitrate": {"plant": {"without": ["nitrate_g_m3"]}},
        "printed": printed,
        "printed, 4 to 10 m/h": printed | narrow,
        "the same, alpha0 = 10": narrow | {"laws": {"linearizing": {"form": "printed", "alpha0_per_h": 10}}},
    }
    drawn = {"feed-forward": (BLUE, 3), "printed, 4 to 10 m/h": (ORANGE, 2)}
    top, bottom = panels("Time (h)", "Outlet nitrogen (g/m³)", "Flow speed (m/h)")
    top.axhline(5.65, color=INK, linestyle="--", linewidth=1, label="limit")
    row("Law", "Lowest", "Highest", "Mean", "Time over 5.65")
    for label, changes in cases.items():
        runs = [run_variant("biofilter", seed=seed, **changes) for seed in SEEDS]
        days, nitrogen, _, speed = map(runs[0].column, runs[0].leading)
        late = np.array([run.column("nitrogen_g_m3")[24 * days >= 2] for run in runs])
        row(
            label,
            *(f"{f(late):.2f}" for f in (np.min, np.max, np.mean)),
            f"{100 * np.mean(late > 5.65):.0f} %",
        )
        if label in drawn:
            style = {"color": drawn[label][0], "zorder": drawn[label][1], "linewidth": 0.8}
            top.plot(24 * days[:721], nitrogen[:721], label=label, **style)
            bottom.plot(24 * days[:721], speed[:721], **style)
    save(top, "biofilter")
    coarse, fine = (
        run_variant("biofilter", plant={"parameters": {"points": n}}, model={"points": n}) for n in (51, 101)
    )
    change = coarse.column("nitrogen_g_m3")[120:] / fine.column("nitrogen_g_m3")[120:] - 1
    print(f"From 51 to 101 points the outlet changes by at most {100 * np.abs(change).max():.2f} %")


_OBSERVERS = {
    "finite-time": ("estimate", "estimated_biomass_mg_l", BLUE),
    "Luenberger": ("estimated_luenberger_cod_mg_l", "estimated_luenberger_biomass_mg_l", ORANGE),
}


def _scores(run, cod, biomass):
    """Hours to converge for good, and the RMS error: biomass first, then COD."""
    scores = []
    for estimate, truth, near in ((biomass, "biomass_mg_l", 25), (cod, "cod_mg_l", 25)):
        error = run.column(estimate) - run.column(truth)
        scores += [24 * stays_from(run.column("time_d"), np.abs(error) <= near), np.sqrt(np.mean(error**2))]
    return scores


def batch():
    def gains(k):
        return {"estimator": {"cod_gain": k, "biomass_gain": k, "oxygen_gain": k, "scheduled": False}}

    cases = {
        "no correction": (False, gains(0)),
        "printed gains": (False, gains(1)),
        "printed gains, noise": (True, gains(1)),
        "default gains": (False, {}),
        "default gains, noise": (True, {}),
        "the same, not scheduled": (True, {"estimator": {"scheduled": False}}),
        "the same, kLa 10 % high": (True, {"model": {"air_m3_d": 27380}}),
    }
    top, bottom = panels("Time (h)", "Biomass error (mg/L)", "COD error (mg/L)")
    row("Case", "Observer", "Biomass: hours", "RMS", "COD: hours", "RMS")
    for label, (noise, changes) in cases.items():
        runs = [
            run_variant("batch", seed=seed, noise=noise, **changes) for seed in SEEDS[: 5 if noise else 1]
        ]
        for observer, (cod, biomass, colour) in _OBSERVERS.items():
            means = np.mean([_scores(run, cod, biomass) for run in runs], axis=0)
            row(label, observer, *(f"{mean:.1f}".replace("inf", "never") for mean in means))
            if label == "default gains, noise":
                column, style = runs[0].column, {"color": colour, "linewidth": 0.9}
                top.plot(
                    24 * column("time_d"), column(biomass) - column("biomass_mg_l"), label=observer, **style
                )
                bottom.plot(24 * column("time_d"), column(cod) - column("cod_mg_l"), **style)
    save(top, "batch")


def activated_sludge():
    cases = {
        "active": ("active", {}, BLUE),
        "active, alpha = 100": ("active", {"laws": {"active": {"path_rate_per_day": 100}}}, None),
        "pi": ("pi", {}, ORANGE),
        "pi, Kp = 1, Ti = 2 d": ("pi", {"laws": {"pi": {"kp_per_day": 1, "integral_time": "2d"}}}, None),
    }
    top, middle, bottom = panels("Time (d)", "COD (mg/L)", "The same, close up", "Feed (m³/d)")
    top.axhline(150, color=GREY, linestyle="--", linewidth=1, label="set-point")
    row("Law", "Days to 5 %", "2 %", "1 %", "Disturbances: largest error", "IAE", "Day 100")
    for label, (law, changes, colour) in cases.items():
        run = run_variant("activated-sludge", law, noise=False, **changes)
        days, cod, _, feed = map(run.column, run.leading)
        error, first = np.abs(cod - 150), days < 60
        settled = (f"{stays_from(days[first], error[first] <= 1.5 * n):.1f}" for n in (5, 2, 1))
        upsets = error[~first].max(), 40 * error[~first].mean(), cod[-1]
        row(label, *settled, *(f"{figure:.2f}" for figure in upsets))
        if colour:
            for axes, values in ((top, cod), (middle, cod), (bottom, feed)):
                axes.plot(days, values, color=colour, linewidth=1.1, label=label)
    top.set_ylim(140, 210)
    middle.set_ylim(148.5, 151.5)
    bottom.set_ylim(6800, 7150)
    save(top, "activated-sludge")


METHODS = {"zone": zone, "biofilter": biofilter, "batch": batch, "activated-sludge": activated_sludge}

if __name__ == "__main__":
    for method in sys.argv[1:] or METHODS:
        print(f"\n{method}\n")
        METHODS[method]()
