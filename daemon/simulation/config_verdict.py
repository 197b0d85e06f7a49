"""What the runs of `simulate CONFIG` come to: as plain data, in sentences, and as a plot."""

from collections import Counter
from pathlib import Path
from statistics import fmean
from typing import Any

from daemon.config.review import contradiction
from daemon.core.wording import alarm_title
from daemon.plot_style import ACCENT, GREY, INK, tidy
from daemon.simulation.config_runs import ACTIVITY_LOST_AT, FEED_CHANGES_AT, Comparison, ConfigRuns
from regulator.processes.digester import DIGESTER

_SOUR_PH = 6.5
_WORTHWHILE, _HARMFUL = 0.7, 1.1  # the error, over a fixed feed's
_RARELY, _OFTEN = 0.001, 0.1  # shares of the time
_LEAST_ERROR = 1e-9  # to divide by
_NOTICEABLE = 0.1  # a share of the error


def _figures(each: Comparison, with_errors: bool) -> dict[str, Any]:
    context, summary, cod = each.run.setup.context, each.run.summary(), each.run.column("cod_g_l")
    feeds = each.run.column("dilution_per_day")
    errors = {"error_g_l": each.error(cod), "fixed_feed_error_g_l": each.error(each.fixed_cod)}
    return {
        "reactor": each.variant.name,
        **(errors if with_errors else {}),
        "peak_g_l": summary["peak"],
        "fixed_feed_peak_g_l": float(each.fixed_cod.max()),
        "lowest_ph": summary["lowest_ph"],
        "fixed_feed_lowest_ph": each.fixed_lowest_ph,
        "mean_feed_l_d": float(feeds.mean() * context.volume_l),
        "share_at_a_limit": float(((feeds <= context.min_feed) | (feeds >= context.max_feed)).mean()),
        "guards": dict(each.guards.most_common()),
        "alarms": summary["alarms"],
    }


def _follows_setpoint(runs: ConfigRuns) -> bool:
    return runs.setup.follows_setpoint(runs.setup.law)


def _share_left(runs: ConfigRuns, changed: list[Comparison]) -> float:
    """The error after a change, over that of the same reactors before it."""
    variants = [each.variant for each in changed]
    before = [each for each in runs.comparisons if each.variant in variants]
    new, old = (sum(each.error(each.run.column("cod_g_l")) for each in group) for group in (changed, before))
    return new / max(old, _LEAST_ERROR)


def verdict(runs: ConfigRuns) -> dict[str, Any]:
    """Plain data. "summary" holds the sentences, under their headings."""
    reactors = [_figures(each, _follows_setpoint(runs)) for each in runs.comparisons]
    found: dict[str, Any] = {"config": runs.name, "law": runs.setup.law, "days": runs.days}
    if _follows_setpoint(runs):
        found |= {key: fmean(each[key] for each in reactors) for key in ("error_g_l", "fixed_feed_error_g_l")}
        found["alternatives"] = [
            {"change": change.rstrip(","), "error_g_l": found["error_g_l"] * _share_left(runs, each)}
            for change, each in runs.alternatives.items()
        ]
    found["guard_share"] = fmean(sum(each["guards"].values()) for each in reactors)
    found["reactors"] = reactors
    clash = contradiction(runs.setup, runs.setup.law)
    summary = {
        "Verdict": [_headline(found), *([f"{clash}."] if clash else [])],
        "What to expect": _expectations(found, runs),
        "What would help": _advice(found, runs),
        "What was simulated": [_method(runs)],
    }
    return found | {"summary": {heading: lines for heading, lines in summary.items() if lines}}


def _over_fixed_feed(each: dict[str, Any]) -> float:
    return float(each["error_g_l"] / max(each["fixed_feed_error_g_l"], _LEAST_ERROR))


def _headline(found: dict[str, Any]) -> str:
    reactors = found["reactors"]
    if soured := sum(each["lowest_ph"] < _SOUR_PH for each in reactors):
        return (
            f"Do not run this config in automatic yet: {soured} of {len(reactors)} reactors soured under it."
        )
    if "error_g_l" not in found:
        return (
            f"No reactor soured under {found['law']}. It holds no set-point, so there is no error to compare."
        )
    if worse := sum(_over_fixed_feed(each) > _HARMFUL for each in reactors):
        return f"Take care: on {worse} of {len(reactors)} reactors this config did worse than a fixed feed."
    if _over_fixed_feed(found) > _WORTHWHILE:
        return "Automatic control does no harm here, but gains little over a fixed feed."
    return f"Automatic control is worth it: it leaves {_over_fixed_feed(found):.0%} of a fixed feed's error."


def _expectations(found: dict[str, Any], runs: ConfigRuns) -> list[str]:
    reactors, context, lines = found["reactors"], runs.setup.context, []
    if "error_g_l" in found:
        worst = max(reactors, key=lambda each: each["error_g_l"])
        lines += [
            f"COD is {found['error_g_l']:.2g} g/L from the set-point of {context.setpoint:g} g/L on average, "
            f"against {found['fixed_feed_error_g_l']:.2g} g/L on a fixed feed.",
            f"In the worst case ({worst['reactor']}) it is {worst['error_g_l']:.2g} g/L, against "
            f"{worst['fixed_feed_error_g_l']:.2g} g/L.",
        ]
    peak, fixed_peak = (max(each[key] for each in reactors) for key in ("peak_g_l", "fixed_feed_peak_g_l"))
    feeds = [each["mean_feed_l_d"] for each in reactors]
    guards = sum((Counter(each["guards"]) for each in reactors), Counter[str]())
    alarms = sum((Counter(each["alarms"]) for each in reactors), Counter[str]())
    mostly = f', mostly "{guards.most_common(1)[0][0]}"' if guards else ""
    listed = ", ".join(f"{alarm_title(DIGESTER, name)} ({count})" for name, count in alarms.most_common())
    return [
        *lines,
        f"COD peaks at {peak:.3g} g/L, against {fixed_peak:.3g} g/L on a fixed feed. The pH falls no lower "
        f"than {min(each['lowest_ph'] for each in reactors):.2f}.",
        f"The mean feed is {min(feeds):.3g} to {max(feeds):.3g} L/d, where it is "
        f"{context.start_feed * context.volume_l:.3g} L/d now.",
        f"Guards set the feed {found['guard_share']:.1%} of the time{mostly}."
        if found["guard_share"] > _RARELY
        else "Guards hardly ever set the feed.",
        f"Alarms over all {len(reactors)} runs: {listed}." if alarms else "No alarm is raised.",
    ]


def _advice(found: dict[str, Any], runs: ConfigRuns) -> list[str]:
    lines = []
    for change, each in zip(runs.alternatives, found.get("alternatives", ()), strict=False):
        gain = 1 - each["error_g_l"] / max(found["error_g_l"], _LEAST_ERROR)
        effect = (
            f"cut the error by {gain:.0%},"
            if gain > _NOTICEABLE
            else "gain little or nothing: the error goes"
        )
        lines.append(f"{change} would {effect} to {each['error_g_l']:.2g} g/L.")
    if (share := fmean(each["share_at_a_limit"] for each in found["reactors"])) > _OFTEN:
        lines.append(
            f"The feed is at control.min_feed or control.max_feed {share:.0%} of the time. Choose a "
            "set-point nearer to the recent COD, or wider limits."
        )
    if "ph" not in runs.setup.signals:
        lines.append("A pH probe would let the guards see souring between results. Without one they cannot.")
    return lines


def _method(runs: ConfigRuns) -> str:
    context = runs.setup.context
    cod, feed = context.model.operating_point(context)
    variants = [each.variant for each in runs.comparisons]
    strengths, losses = [each.strength - 1 for each in variants], [each.activity_lost for each in variants]
    return (
        f"{len(variants)} reactors that have a COD of {cod:.3g} g/L on {feed * context.volume_l:.3g} L/d, "
        f"for {runs.days} days. On day {FEED_CHANGES_AT * runs.days:.0f} the feed's strength changes by "
        f"{min(strengths):+.0%} to {max(strengths):+.0%}, and on day {ACTIVITY_LOST_AT * runs.days:.0f} the "
        f"biomass loses {min(losses):.0%} to {max(losses):.0%} of its activity. In each, COD answers "
        "to the feed. In a tank on slurry or solids it may not: step the feed in manual mode to find out."
    )


def write_plot(runs: ConfigRuns, path: Path) -> None:
    """A row for each reactor: COD on the left, and the feed on the right."""
    from matplotlib.figure import Figure

    context, level, flow = runs.setup.context, runs.setup.units.level, runs.setup.units.flow
    per_feed = runs.setup.ml_min_per_feed / flow.size
    figure = Figure(figsize=(10, 0.9 + 1.45 * len(runs.comparisons)), layout="constrained")
    grid = figure.subplots(len(runs.comparisons), 2, sharex=True, squeeze=False, width_ratios=[3, 2])
    for (left, right), each in zip(grid, runs.comparisons, strict=True):
        days, cod, _, feed = map(each.run.column, each.run.leading)
        left.plot(days, each.fixed_cod / level.size, color=GREY, linewidth=1.2, label="fixed feed")
        left.plot(days, cod / level.size, color=ACCENT, linewidth=1.3, label=str(runs.setup.law))
        if _follows_setpoint(runs):
            left.axhline(
                context.setpoint / level.size, color=INK, linestyle="--", linewidth=0.8, label="set-point"
            )
        left.set_title(each.variant.name.capitalize().replace("cod", "COD"), loc="left", fontsize=10)
        left.set_ylabel(f"COD ({level.name})")
        right.axhline(context.start_feed * per_feed, color=GREY, linewidth=1.2)
        right.plot(days, feed * per_feed, color=ACCENT, linewidth=1)
        right.set_ylabel(f"Feed ({flow.name})")
        tidy(left, right)
        for axes in (left, right):
            axes.set_ylim(bottom=0)
    for axes in grid[-1]:
        axes.set_xlabel("Time (d)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), frameon=False, ncols=3, loc="outside upper right")
    figure.suptitle(runs.name, x=0.01, ha="left", parse_math=False)
    figure.savefig(path, dpi=100)
