"""A fit as plain data, and as text for people."""

from typing import Any

from daemon.fitting.sources import Data
from regulator.fitting.fit import Estimate, Fit
from regulator.fitting.forecast import Skill

_KEYS = {"mu_max": "mu_max_per_day", "ks": "ks_g_l", "alpha": "alpha", "feed_cod": "feed_cod_g_l"}
_KINETICS = ("mu_max_per_day", "ks_g_l", "alpha")


def summary(fit: Fit, data: Data) -> dict[str, Any]:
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
        "config": _config(fit, undetermined),
    }


def _short(value: float) -> float:
    return float(f"{value:.3g}")


def _described(estimate: Estimate) -> dict[str, Any]:
    numbers = {name: _short(getattr(estimate, name)) for name in ("value", "low", "high")}
    return numbers | {"determined": estimate.determined}


def _scored(skill: Skill) -> dict[str, float]:
    return {
        "days_ahead": skill.days_ahead,
        "count": len(skill.days),
        "rmse_g_l": _short(skill.error(skill.forecast)),
        "last_value_rmse_g_l": _short(skill.error(skill.last_result)),
    }


def _notes(fit: Fit, undetermined: list[str]) -> list[str]:
    beaten = [skill.error(skill.forecast) > skill.error(skill.last_result) for skill in fit.skills]
    notes = {
        "The results are smooth, as if interpolated or simulated, so only one in "
        f"{fit.stride} was fitted. That also flatters forecasts of a day or two.": fit.stride > 1,
        "k1 takes a measurement of biomass, and has no effect on COD.": True,
        "To narrow the kinetics, step the set-point or the feed, and sample more often for the next "
        "days.": bool(set(_KINETICS) & set(undetermined)),
        "Influent COD results would settle feed_cod_g_l.": "feed_cod_g_l" in undetermined,
        "Part of the COD is inert: no set-point near or below it can be reached. The kinetics above are of "
        "the rest; those to paste stand for them in total COD.": bool(fit.estimates["inert_cod"].value),
        "The search did not settle, so the intervals are rough.": not fit.settled,
        "The model mostly forecasts worse than the last value: distrust it.": 2 * sum(beaten) > len(beaten),
    }
    return [note for note, applies in notes.items() if applies]


def _config(fit: Fit, undetermined: list[str]) -> str:
    lines = ["[model]"]
    if not fit.steady_dilution.determined:
        lines.append("# A rough guess: the data do not even determine which feed holds COD steady.")
    if "feed_cod_g_l" not in undetermined:
        lines.append(f"feed_cod_g_l = {_short(fit.estimates['feed_cod'].value)}")
    for key, value, most in zip(_KINETICS, fit.kinetics, (20, 500, 1), strict=False):
        remark = "  # not determined by itself: use the three together" * (key in undetermined)
        lines.append(f"{key} = {_short(min(max(value, 0.01), most))}{remark}")
    return "\n".join(lines) + "\n"


def as_text(found: dict[str, Any]) -> str:
    lines = [f"Fitted the two-state digester to {found['results']} results over {found['days']:g} days.", ""]
    lines.append(f"{'Parameter':<16}{'Value':>8}   90 % interval")
    lines += [_row(key, each) for key, each in found["parameters"].items()]
    steady = found["steady_dilution_per_day"]
    lines += [
        "",
        f"The dilution rate that holds COD at {found['usual_cod_g_l']:g} g/L is {steady['value']:g} /d "
        f"({steady['low']:g} to {steady['high']:g}).",
        "",
        f"Forecast error (RMS, g/L) on the last {found['withheld_results']} results, by a fit without them:",
        f"{'Days ahead':>10}{'Model':>9}{'Same as the last value':>25}",
    ]
    lines += [
        f"{each['days_ahead']:>10}{each['rmse_g_l']:>9.3f}{each['last_value_rmse_g_l']:>25.3f}"
        for each in found["forecasts"]
    ]
    lines += ["", *found["notes"], ""]
    return "\n".join([*lines, "To paste, and then check with `digesterd design`:", "", found["config"]])


def _row(key: str, each: dict[str, Any]) -> str:
    interval = f"{each['low']:g} to {each['high']:g}" if each["low"] is not None else ""
    verdict = "" if each["determined"] else "the data cannot determine it"
    return f"{key:<16}{each['value']:>8g}   {interval:<18}{verdict}".rstrip()
