"""The units in which people read this plant's numbers.

The core, the journal and the API's numbers keep the process's own units, and so does every text that the
core writes. `Units.text` converts such a text when it is shown.
"""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from daemon.config.analytes import OwnQuantity, TitratedQuantity
from daemon.config.control import Control
from regulator.interface import Context
from regulator.process import Process, Quantity, unit_key

ML_MIN = {"mL/min": 1.0, "mL/h": 1 / 60, "L/d": 1000 / 1440, "L/h": 1000 / 60, "m3/d": 1e6 / 1440}
_PILOT_SCALE_ML_MIN = 10_000
_PILOT_SCALE_L = 10_000

_NUMBER = r"(?<![\w.])\d+(?:\.\d+)?(?:e[+-]\d+)?"
_RESULT = rf"(?:over |under )?{_NUMBER}(?: \(queried\))?"
# An amount, with the numbers before and after it that share its unit.
_AMOUNT = re.compile(
    rf"(?:{_RESULT} (?:to|and) )?{_RESULT} (?P<unit>m?g/L|L/d|mL/min|/d)(?![\w/])"
    rf"(?: where {_RESULT}| when set to {_NUMBER}|,[a-z ]+ its limits of -?{_NUMBER} and -?{_NUMBER})?"
)
_GRAMS_LEFT_OUT = re.compile(  # in the sentences of older journals
    rf"VFA of {_RESULT}(?= and alkalinity)|^Results have surged from {_NUMBER} to {_NUMBER}$"
    rf"|^Results stay near {_NUMBER}(?= however)"
)
# No amount has a higher power. A device's error value may, and stays as it is.
_WITH_EXPONENT = re.compile(r"(?<![\w.])\d(?:\.\d+)?e[+-](?:0\d|1[0-2])\b")
_QUOTED = re.compile(r"((?<!\w)'[^']*')")  # such as what a sensor sent


def plain(value: float, digits: int = 3) -> str:
    """To so many significant digits and at most six decimals, and never with an exponent."""
    return f"{round(float(f'{value:.{digits}g}'), 6) + 0.0:f}".rstrip("0").rstrip(".")


@cache
def _any_of(*words: str) -> re.Pattern[str]:
    longest_first = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
    return re.compile(rf"(?<!\w)(?:{longest_first})(?!\w)")


class Unit(NamedTuple):
    name: str
    size: float = 1.0  # in the unit in which the number is kept

    @staticmethod
    def written(quantity: Quantity, spelling: str | None) -> "Unit":
        """The unit that somebody wrote, if it is a multiple of the quantity's own. If not, that one."""
        titrant = quantity.titrant_unit if isinstance(quantity, TitratedQuantity) else None
        multiples = (Unit(name, size) for name, size in quantity.units.items() if name != titrant)
        same = (unit for unit in multiples if unit_key(unit.name) == unit_key(spelling or ""))
        return next(same, Unit(quantity.unit))

    def number(self, value: float, digits: int = 3) -> str:
        return plain(value / self.size, digits)

    def amount(self, value: float, digits: int = 3) -> str:
        return f"{self.number(value, digits)} {self.name}"


def _flow_unit(process: Process, context: Context, written: list[str]) -> Unit:
    same = (unit for text in written for unit in ML_MIN if unit_key(unit) == unit_key(text))
    large = context.max_feed * process.ml_min_per_feed(context) > _PILOT_SCALE_ML_MIN
    if large and process.feed and process.feed.unit in written:
        return Unit(process.feed.unit, process.ml_min_per_feed(context))
    unit = next(same, "m3/d" if large else "mL/min")
    return Unit(unit, ML_MIN[unit])


class Units:
    """`reported` has, by analyte, the unit in which the lab last gave it."""

    def __init__(
        self, process: Process, context: Context, control: Control, reported: Mapping[str, str]
    ) -> None:
        controlled = process.controlled
        steering = next((name for name, each in process.analytes.items() if each == controlled), "")
        feeds = [amount.unit for amount in (control.start_feed, control.max_feed) if amount]
        self.level = Unit.written(
            controlled, control.setpoint.unit if control.setpoint else reported.get(steering)
        )
        self.flow = _flow_unit(process, context, feeds)  # its size is in mL/min
        large = context.volume_l >= _PILOT_SCALE_L or self.flow.name == "m3/d"
        gas = Unit("m3/d", 1000) if large else Unit("L/d")
        self.analytes: dict[str, Unit] = {}
        for name, quantity in process.analytes.items():
            usual = quantity.unit if isinstance(quantity, OwnQuantity) else self.level.name
            written = Unit.written(quantity, reported.get(name, usual))
            self.analytes[name] = self.level if name == steering else written
        self.series = {  # by their keys in the trends
            **{key: gas if each.unit == "L/d" else Unit(each.unit) for key, each in process.signals.items()},
            **dict.fromkeys((controlled.key, "setpoint", "estimate"), self.level),
            **dict.fromkeys(("gas_nl_d", "methane_nl_d"), Unit(f"N{gas.name}", gas.size)),
            "feed_ml_min": self.flow,
        }
        # By the unit in a text, and then by the word that says what is meant. The first needs no such word.
        self._meanings: dict[str, dict[str, Unit]] = {
            controlled.unit: {controlled.label: self.level},
            "mL/min": {"feed": self.flow},
            "L/d": {"feed": Unit(self.flow.name, self.flow.size / ML_MIN["L/d"]), "gas": gas},
        }
        if "/d" not in feeds and "1/d" not in feeds:
            self._meanings["/d"] = {
                "feed": Unit(self.flow.name, self.flow.size / process.ml_min_per_feed(context))
            }
        for key, signal in process.signals.items():
            self._meanings.get(signal.unit, {})[signal.label] = self.series[key]
        for name, quantity in process.analytes.items():
            stored, _, basis = quantity.unit.partition(" ")  # a lab's own may be in "g/L as propionate"
            self._meanings.get(stored, {})[quantity.label] = Unit(stored) if basis else self.analytes[name]

    def analyte(self, name: str) -> Unit:
        """A journal may have results of one that the config no longer names."""
        return self.analytes.get(name, Unit(""))

    def text(self, text: str) -> str:
        """One that the daemon wrote, in these units and with no exponents. Never give it a person's words."""
        parts = _QUOTED.split(_GRAMS_LEFT_OUT.sub(r"\g<0> g/L", text))
        parts[::2] = map(self._unquoted_text, parts[::2])
        return "".join(parts)

    def _unquoted_text(self, text: str) -> str:
        return _WITH_EXPONENT.sub(lambda found: f"{Decimal(found[0]):f}", _AMOUNT.sub(self._converted, text))

    def _converted(self, found: re.Match[str]) -> str:
        stored = found["unit"]
        if not (meanings := self._meanings.get(stored)):
            return found[0]
        named = _any_of(*meanings).findall(found.string, 0, found.start())
        unit = meanings[named[-1]] if named else next(iter(meanings.values()))
        if unit.name == stored:
            return found[0]

        def rescaled(number: re.Match[str]) -> str:
            # The text's last digit is rounded, so it carries over only where the point just moves.
            digits = len(number[0].partition("e")[0].replace(".", "").strip("0"))
            moves_point = math.isclose(unit.size, 10 ** round(math.log10(unit.size)))
            return unit.number(float(number[0]), max(digits, 3) if moves_point else 3)

        return re.sub(_NUMBER, rescaled, found[0]).replace(stored, unit.name)
