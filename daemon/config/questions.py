"""The questions of `init`, and the reading of their answers in the units that people use."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from daemon.config.answers import COD_UNITS, FLOW_UNITS, Answers
from daemon.config.units import plain
from regulator.settings import DAY, parse_duration

_US_GALLON_L = 3.785411784
_VOLUMES = {"L": 1.0, "mL": 0.001, "m3": 1000.0, "gal": _US_GALLON_L}
_FLOWS = FLOW_UNITS | {"mL/d": 0.001, "L/min": 1440.0, "m3/h": 24_000.0, "gal/d": _US_GALLON_L}
_CODS = COD_UNITS | {"kg/m3": 1.0, "g/m3": 0.001, "ppm": 0.001}
_KINDS = {"stirred": "stirred", "granular": "granular", "fixed-bed": "fixed-bed"}
_OTHER_KINDS = {"cstr": "stirred", "stirred-tank": "stirred", "filter": "fixed-bed"}
_OTHER_KINDS |= dict.fromkeys(("uasb", "egsb", "granular-bed"), "granular")
_NAMED_TEMPERATURES_C = {"mesophilic": 35.0, "thermophilic": 55.0}
_NUMBER = re.compile(r"\s*(-?(?:[0-9]+(?:[.,][0-9]+)?|\.[0-9]+)(?:e[-+]?[0-9]{1,2})?)\s*(.*?)\s*")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")


def _number(text: str, example: str) -> tuple[float, str]:
    """The number and what follows it."""
    match = _NUMBER.fullmatch(text[:60])
    if not match:
        raise ValueError(f"{text!r:.40} does not begin with a number. Write it like {example}")
    if _THOUSANDS.fullmatch(match[1]):
        whole, decimal = match[1].replace(",", ""), match[1].replace(",", ".")
        raise ValueError(f"{match[1]} could be {whole} or {decimal}. Write one of those")
    return float(match[1].replace(",", ".")), match[2]


def _unit_key(unit: str) -> str:
    return unit.lower().replace(" ", "").replace("³", "3").replace("/day", "/d").replace("/hr", "/h")


def _within(value: float, least: float, most: float, unit: str) -> float:
    if not least <= value <= most:
        raise ValueError(f"{value:.12g} {unit} is outside {plain(least)} to {plain(most)} {unit}")
    return value


def _amount(units: Mapping[str, float], least: float, most: float) -> Callable[[str], tuple[float, str]]:
    """A reader that gives the value in the unit of size 1, and the unit that was typed."""
    base = next(unit for unit, size in units.items() if size == 1)

    def read(text: str) -> tuple[float, str]:
        value, typed = _number(text, f"2.5 {base}")
        for unit, size in units.items():
            if _unit_key(unit) == _unit_key(typed):
                return _within(float(f"{value * size:.12g}"), least, most, base), unit
        raise ValueError(f"{text!r:.40} needs one of these units: {', '.join(units)}")

    return read


def _kind(text: str) -> str:
    kind = (_KINDS | _OTHER_KINDS).get(text.strip().lower().replace(" ", "-"))
    if kind is None:
        raise ValueError(f"{text!r:.40} is not one of: {', '.join(_KINDS)}")
    return kind


def _temperature(text: str) -> float:
    if named := _NAMED_TEMPERATURES_C.get(text.strip().lower()):
        return named
    value, unit = _number(text, "35 C, 95 F or thermophilic")
    unit = unit.lstrip("°º ").upper()
    if unit not in ("", "C", "F"):
        raise ValueError(f"{text!r:.40} is neither in C nor in F")
    return _within(round((value - 32) / 1.8, 1) if unit == "F" else value, 5, 70, "°C")


def _samples(text: str) -> float:
    value, rest = _number(text, "3")
    if rest:
        raise ValueError(f"{text!r:.40} is not a plain number")
    return _within(value, 0.5, 168, "a week")


def _delay(text: str) -> float:
    return round(DAY * _within(parse_duration(text) / DAY, 0, 14, "days"), 3)


@dataclass(frozen=True)
class Question:
    text: str
    read: Callable[[str], Any]  # raises ValueError, with the cause
    default: str | None = None  # "" if it may be left open, and None if it must be answered


_cod = _amount(_CODS, 0.005, 400)
# By the name of the flag that answers each.
QUESTIONS = {
    "kind": Question("What kind of reactor is it: stirred, granular or fixed-bed?", _kind, ""),
    "temperature": Question("At what temperature does it run (35 C, 95 F, thermophilic)?", _temperature, ""),
    "volume": Question("How much liquid does it hold (200 L, 1.5 m3)?", _amount(_VOLUMES, 0.01, 1e8)),
    "feed": Question("How much feed does it get now (8 L/d, 0.9 mL/min)?", _amount(_FLOWS, 1e-4, 1e9)),
    "feed-cod": Question("What is the feed's usual COD (60 g/L, 4500 mg/L)?", _cod),
    "cod": Question("What was the effluent's COD lately, on that feed?", _cod),
    "setpoint": Question("What effluent COD should be held? Leave it empty for the same.", _cod, ""),
    "samples-per-week": Question("How many COD samples does the lab run in a week?", _samples, "7"),
    "lab-delay": Question("How long does a result take (5h, 1d)?", _delay, "5h"),
}


def answers_of(read: Mapping[str, Any]) -> Answers:
    """From what each question's reader gave, or None for one that was left open."""
    (feed, flow_unit), (setpoint, cod_unit) = read["feed"], read["setpoint"] or read["cod"]
    return Answers(
        volume_l=read["volume"][0],
        feed_l_d=feed,
        feed_cod_g_l=read["feed-cod"][0],
        recent_cod_g_l=read["cod"][0],
        setpoint_g_l=setpoint,
        samples_per_week=read["samples-per-week"],
        delay_s=read["lab-delay"],
        kind=read["kind"],
        temperature_c=read["temperature"],
        flow_unit=flow_unit if flow_unit in FLOW_UNITS else "L/d",
        cod_unit=cod_unit if cod_unit in COD_UNITS else "g/L",
    )
