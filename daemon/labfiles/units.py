"""Units as people spell them: mg O2/L, mg·L⁻¹, mg_l and ppm are all mg/L."""

import re
from functools import lru_cache

from daemon.labfiles.grid import fold
from regulator.process import Quantity

FAHRENHEIT = "°F"

_OF = r"(?:de |d'|as )?(?:o2|o|cod|dqo|dco|csb|caco3|hac|ch3cooh|n)"
_DAY = r"(?:day|dia|jour|tag|d|j)"
_UNIT = re.compile(
    rf"(?<![a-z])(?:(?P<amount>[mku]?g|mmol|meq|mval)[ _]?(?P<of>{_OF})?[ _]?(?:/|per|por|[.·*])?[ _]?"
    r"(?P<volume>lit(?:er|re|ro)|lt?|dm\^?-?3|m\^?-?3|ml|(?<=/)kg)(?:\^?-1)?"
    r"|(?P<ppm>ppm)|(?P<molar>(?<=[(\[])mm(?=[)\]]))"
    rf"|(?P<specific>n?(?:l/\(?lr?|m3/\(?m3)[ /.·*]{{1,3}}{_DAY}\)?|l l-1 d-1)"
    r"|[ns]?(?P<flow>m?l|lit(?:er|re|ro)s?|[cd]?m\^?3|gal(?:lon)?s?|ft\^?3|k?g)n?"
    rf"(?:[ _]?(?:/|_|per|por)[ _]?(?P<period>min|hour|hr|h|week|{_DAY})|[ .·*](?P<inverse>min|h|d)\^?-1)"
    r"|(?P<short>gp[dhm]|lp[dhm]|s?cf[dhm])"
    r"|(?P<rate>1 ?/ ?d(?:ay)?|/d(?:ay)?|d(?:ay)?\^?-1|per[ _]day))"
    r"(?P<daily> ?[/.·*_] ?d(?:ay|ia)?)?(?![a-z0-9])"
)
_CYRILLIC = str.maketrans("мгклд", "mgkld")
_AMOUNTS = {"mval": "meq"}
_VOLUMES = {"ml": "mL", "cm": "mL", "l": "L", "dm": "L", "ga": "gal", "ft": "ft3", "m": "m3"}
_SHORT_VOLUMES = {"gp": "gal", "lp": "L", "cf": "ft3"}
_PERIODS = {"m": "min", "h": "h", "w": "week"}


@lru_cache(maxsize=1024)
def take_unit(text: str) -> tuple[str | None, str]:
    """The unit in `text`, in its usual spelling, and the text without it."""
    plain = fold(text)
    match = _UNIT.search(plain if plain.isascii() else _in_latin(plain))
    if not match:
        return None, text
    source = text if len(text) == len(plain) else plain
    before, after = source[: match.start()], source[match.end() :]
    # "CSB in mg/l" is in that unit, where "COD in (mg/L)" and "cod_in_mg_l" are the influent's.
    before = re.sub(r"(?i)[ (\[]in $", " ", before)
    return _spelling(match), f"{before} {match['of'] or ''} {after}"


def in_own_unit(quantity: Quantity, value: float, unit: str) -> float | None:
    """None if `unit` is not one of the quantity's. A quantity that needs no unit knows the empty one."""
    if unit == FAHRENHEIT and quantity.unit == "°C":
        return (value - 32) / 1.8
    try:
        return quantity.convert(value, take_unit(unit)[0] or unit)
    except ValueError:
        return None


def is_unit_of(quantity: Quantity, unit: str) -> bool:
    return in_own_unit(quantity, 1, unit) is not None


def is_flow(unit: str | None) -> bool:
    return unit is not None and unit.endswith(("/d", "/h", "/min", "/week"))


def _in_latin(text: str) -> str:
    return re.sub(r"[мк]?г/(л|дм3|м3)", lambda unit: unit[0].translate(_CYRILLIC), text)  # noqa: RUF001


def _spelling(match: re.Match[str]) -> str:
    for group, spelling in {"ppm": "mg/L", "molar": "mmol/L", "rate": "1/d", "specific": "L/L/d"}.items():
        if match[group]:
            return spelling
    if short := match["short"]:
        return f"{_SHORT_VOLUMES[short[-3:-1]]}/{_PERIODS.get(short[-1], 'd')}"
    if flow := match["flow"]:
        amount = next((name for start, name in _VOLUMES.items() if flow.startswith(start)), flow)
        return f"{amount}/{_PERIODS.get((match['period'] or match['inverse'])[0], 'd')}"
    if match["volume"] == "kg":
        return f"{match['amount']}/kg"
    volume = "mL" if match["volume"] == "ml" else "m3" if match["volume"][0] == "m" else "L"
    return f"{_AMOUNTS.get(match['amount'], match['amount'])}/{volume}" + "/d" * bool(match["daily"])
