"""A fit as plain data, and as text for people."""

from typing import Any

import numpy as np
import tomli_w

from daemon.config.units import Unit
from daemon.fitting.sources import FitData
from regulator.fitting.fit import Fit, FittedValue
from regulator.fitting.forecast import Skill

_KEYS = {"mu_max": "mu_max_per_day", "ks": "ks_g_l", "alpha": "alpha", "feed_cod": "feed_cod_g_l"}
_RECENT = 5  # results
_KINETICS = ("mu_max_per_day", "ks_g_l", "alpha")
_LEAST_KINETIC, _MOST_KINETICS = 0.01, (20, 500, 1)  # that a config takes


def summary(fit: Fit, data: FitData) -> dict[str, Any]:
    parameters = {key: _described(fit.estimates[name]) for name, key in _KEYS.items()}
    if fit.estimates["inert_cod"].value:
        parameters["inert_cod_g_l"] = _described(fit.estimates["inert_cod"])
    parameters["k1"] = {"value": data.model.k1, "low": None, "high": None, "determined": False}
    undetermined = [key for key, each in parameters.items() if not each["determined"]]
    days = fit.record.cod.days
    return {
        "results": len(days),
        "days": _short(days[-1] - days[0]),
        "parameters": parameters,
        "undetermined": undetermined,
        "usual_cod_g_l": _short(fit.usual_cod),
        "steady_dilution_per_day": _described(fit.steady_dilution),
        "lab_noise": _described(fit.estimates["lab_noise"]),
        "withheld_results": len(days) - fit.first_withheld,
        "forecasts": [_scored(skill) for skill in fit.skills],
        "notes": data.notes + _notes(fit, undetermined),
        "kinetics_usable": _usable(fit),
        "config": _config(fit, data, undetermined),
    }


def _short(value: float) -> float:
    return float(f"{value:.3g}")


def _described(estimate: FittedValue) -> dict[str, Any]:
    numbers = {name: _short(getattr(estimate, name)) for name in ("value", "low", "high")}
    return numbers | {"determined": estimate.determined}


def _scored(skill: Skill) -> dict[str, float]:
    return {
        "days_ahead": skill.days_ahead,
        "count": len(skill.days),
        "rmse_g_l": _short(skill.error(skill.forecast)),
        "last_value_rmse_g_l": _short(skill.error(skill.last_result)),
    }


def _loses_to_last_value(fit: Fit) -> bool:
    lost = [skill.error(skill.forecast) > skill.error(skill.last_result) for skill in fit.skills]
    return 2 * sum(lost) > len(lost)


def _usable(fit: Fit) -> bool:
    """Kinetics in a config stop the law from learning, so they must show how COD responds to the feed."""
    shown = fit.steady_dilution.determined and fit.estimates["ks"].determined
    return shown and not fit.estimates["inert_cod"].value and not _loses_to_last_value(fit)


def _notes(fit: Fit, undetermined: list[str]) -> list[str]:
    vague = [key for key in _KINETICS if key in undetermined]
    days = fit.record.cod.days
    feeds = fit.record.dilution.means(days)
    vague_text = (
        f"This log cannot tell {', '.join(vague[:-1])} and {vague[-1]} apart: other values fit it as well."
        if len(vague) > 1
        else f"This log does not determine {''.join(vague)}."
    )
    notes = {
        "The results are smooth, as if interpolated or simulated, so only one in "
        f"{fit.stride} was fitted. That also flatters forecasts of a day or two.": fit.stride > 1,
        "k1 takes a measurement of biomass, and has no effect on COD.": True,
        f"{vague_text} Its feed ran from {feeds.min():.3g} to {feeds.max():.3g} /d. To narrow the kinetics, "
        "step the set-point or the feed, and sample more often for the next days.": bool(vague),
        "Influent COD results would settle feed_cod_g_l.": "feed_cod_g_l" in undetermined,
        "Part of the COD is inert: no set-point near or below it can be reached. The kinetics above are of "
        "the rest.": bool(fit.estimates["inert_cod"].value),
        "The search did not settle, so the intervals are rough.": not fit.settled,
        "The model mostly forecasts worse than the last value: distrust it.": _loses_to_last_value(fit),
    }
    return [note for note, applies in notes.items() if applies]


def _config(fit: Fit, data: FitData, undetermined: list[str]) -> str:
    """A whole [model] table: what the running one says of other things is kept."""
    table = data.model.as_written.model_dump(mode="json", exclude_unset=True, exclude=set(_KINETICS))
    remarks = []
    if "feed_cod_g_l" not in undetermined:
        table["feed_cod_g_l"] = _short(fit.estimates["feed_cod"].value)
    elif "feed_cod_g_l" not in table:
        remarks.append("The log does not show the feed's strength. Keep your line for it.")
    if _usable(fit):
        for key, value, most in zip(_KINETICS, fit.kinetics, _MOST_KINETICS, strict=False):
            table[key] = _short(min(max(value, _LEAST_KINETIC), most))
        remarks.append("The three kinetics go together: change none by itself.")
    else:
        recent = fit.record.cod[-_RECENT:]
        feed = float(fit.record.dilution.means(recent.days[[0, -1]])[0])
        table["recent_cod_g_l"] = _short(max(float(np.median(recent.values)), 0.001))
        remarks += [
            "The log does not support kinetics, so the law is left to learn them from this operating point.",
            f'It goes with start_feed = "{_short(feed):g} /d" in [control].',
        ]
    head, _, rest = tomli_w.dumps({"model": table}).partition("\n")
    return "\n".join([head, *(f"# {remark}" for remark in remarks), rest])


def as_text(found: dict[str, Any], unit: Unit) -> str:
    lines = [f"Fitted the two-state digester to {found['results']} results over {found['days']:g} days.", ""]
    lines.append(f"{'Parameter':<16}{'Value':>8}   90 % interval")
    lines += [_row(key, each) for key, each in found["parameters"].items()]
    steady = found["steady_dilution_per_day"]
    lines += [
        "",
        f"The dilution rate that holds COD at {unit.amount(found['usual_cod_g_l'])} is "
        f"{steady['value']:g} /d ({steady['low']:g} to {steady['high']:g}).",
        "",
        f"Forecast error (RMS, {unit.name}) on the last {found['withheld_results']} results, "
        "by a fit without them:",
        f"{'Days ahead':>10}{'Model':>9}{'Same as the last value':>25}",
    ]
    lines += [
        f"{each['days_ahead']:>10}{unit.number(each['rmse_g_l']):>9}"
        f"{unit.number(each['last_value_rmse_g_l']):>25}"
        for each in found["forecasts"]
    ]
    lines += ["", *found["notes"], ""]
    return "\n".join([*lines, "To paste, and then check with `digesterd design`:", "", found["config"]])


def _row(key: str, each: dict[str, Any]) -> str:
    interval = f"{each['low']:g} to {each['high']:g}" if each["low"] is not None else ""
    verdict = "" if each["determined"] else "the data cannot determine it"
    return f"{key:<16}{each['value']:>8g}   {interval:<18}{verdict}".rstrip()
