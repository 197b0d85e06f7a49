"""The building blocks of every TOML table: strict keys, durations and amounts with units."""

import math
import re
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, PlainSerializer, PlainValidator

MINUTE = 60.0
HOUR = 3600.0
DAY = 86400.0

_SECONDS = {"ms": 0.001, "s": 1.0, "min": MINUTE, "m": MINUTE, "h": HOUR, "d": DAY, "w": 7 * DAY}
_LONGEST_S = 36500 * DAY
_TERM = re.compile(r"\s*([0-9]+(?:\.[0-9]+)?)\s*(ms|min|[smhdw])")
_AMOUNT = re.compile(r"\s*(-?[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?)\s*([^\s0-9.,].*|(?<=\s)1/.+)")


class Table(BaseModel):
    """A table of settings. Unknown keys, NaN and infinity are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def parse_duration(text: object) -> float:
    """The seconds in a duration such as "5h", "1.5 d" or "2h 30min"."""
    if not isinstance(text, str) or len(text) > 40 or not text.strip() or _TERM.sub("", text).strip():
        raise ValueError(f'{text!r:.40} is not a duration: write it like "30s", "10min", "5h" or "1.5d"')
    seconds = sum(float(number) * _SECONDS[unit] for number, unit in _TERM.findall(text))
    if seconds > _LONGEST_S:
        raise ValueError(f"{text!r} is longer than 100 years")
    return round(seconds, 3)


def format_duration(seconds: float) -> str:
    """The shortest text that `parse_duration` reads back, to the millisecond."""
    for unit in ("d", "h", "min"):
        if seconds and seconds % _SECONDS[unit] == 0:
            return f"{seconds / _SECONDS[unit]:.0f}{unit}"
    return f"{seconds:.3f}".rstrip("0").rstrip(".") + "s"


# Written as text, held as seconds.
Duration = Annotated[float, BeforeValidator(parse_duration), PlainSerializer(format_duration)]


class Measure(NamedTuple):
    """A number with its unit."""

    value: float
    unit: str

    def __str__(self) -> str:
        return f"{self.value!r} {self.unit}"


def _parse_amount(text: object) -> Measure:
    match = _AMOUNT.fullmatch(text) if isinstance(text, str) and len(text) <= 60 else None
    if not match or not math.isfinite(float(match[1])):
        raise ValueError(f'{text!r:.40} is not a number with a unit, such as "1.5 g/L" or "0.9 mL/min"')
    return Measure(float(match[1]), match[2].strip())


# Written as text, such as "1.5 g/L". The process says which units it takes.
Amount = Annotated[Measure, PlainValidator(_parse_amount, json_schema_input_type=str), PlainSerializer(str)]


def _ordered(ends: tuple[Any, Any]) -> tuple[Any, Any]:
    if ends[0] > ends[1]:
        raise ValueError("write the lower end first")
    return ends


_End = TypeVar("_End")
Range = Annotated[tuple[_End, _End], AfterValidator(_ordered)]


class SettingError(ValueError):
    """Settings that are each in range but cannot work together. The message starts with the key."""
