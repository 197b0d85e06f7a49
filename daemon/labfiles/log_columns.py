"""The columns of a plant's log that are not lab results: the feed, and what instruments show."""

import re

from daemon.labfiles import words
from daemon.labfiles.grid import fold
from daemon.labfiles.units import FAHRENHEIT, is_flow

FEED, PH, GAS, TEMPERATURE, METHANE = "feed", "ph", "gas_l_d", "temperature_c", "ch4_fraction"
LOGGED = (FEED, PH, GAS, TEMPERATURE, METHANE)

_AMOUNT = words.FLOW | words.VOLUME_UNITS
_DEGREES = {"c", "f", "oc", "deg", "degc", "degf", "degrees", "celsius", "fahrenheit"}


def logged_role(
    header: str, said: frozenset[str], unit: str | None
) -> tuple[str, str | None, frozenset[str]]:
    """The role or nothing, the unit, and the header's words that this role does not account for."""
    flow = is_flow(unit)
    if said == {"d"} or "dilutionrate" in said or ("dilution" in said and unit == "1/d"):
        return FEED, unit or "1/d", said - {"d", "dilutionrate", "dilution"}
    if "ph" in said and not unit:
        return PH, None, said - {"ph", "su", "units"}
    if said & words.TEMPERATURE or ("t" in said and said & _DEGREES):
        fahrenheit = re.search(r"(?<![a-z])(deg ?|o)?f(ahrenheit)?(?![a-z0-9])", fold(header))
        return TEMPERATURE, FAHRENHEIT if fahrenheit else None, said - words.TEMPERATURE - _DEGREES
    if said & words.METHANE:
        share = {"%", "percent", "content", "fraction", "v", "vol", "in"} | words.METHANE | words.GAS
        return "" if unit else METHANE, "%" if said & {"%", "percent"} else None, said - share
    if said & words.GAS and (flow or not unit):
        return GAS, unit, said - words.GAS - _AMOUNT
    rest = said - words.INFLUENT - words.FED - _AMOUNT
    if flow and said & (words.INFLUENT | words.FED | words.FLOW) and not rest & words.DERIVED:
        return FEED, unit, rest
    return FEED if not unit and said & words.FED and not rest else "", unit, rest
