"""Feeds and set-points as people write them, in the process's own units. A refusal names the key."""

from dataclasses import replace

from daemon.config.control import Control
from daemon.errors import Refused
from regulator.interface import Context
from regulator.process import Process, Quantity, unit_key
from regulator.settings import Measure

_ML_MIN = {"mL/min": 1.0, "mL/h": 1 / 60, "L/d": 1000 / 1440, "L/h": 1000 / 60, "m3/d": 1e6 / 1440}
_PILOT_SCALE_ML_MIN = 10_000


def _convert(quantity: Quantity, amount: Measure | None, key: str) -> float:
    if amount is None:
        raise Refused(f"{key}: is required")
    try:
        return quantity.convert(*amount)
    except ValueError as error:
        raise Refused(f"{key}: {error}") from None


def feed(process: Process, context: Context, amount: Measure | None, key: str, bounded: bool = True) -> float:
    """From the process's own unit, or from a pump flow."""
    quantity = process.feed
    if quantity is None:
        raise Refused(f"{key}: this process is only watched, and has no feed")
    flows = {unit: ml_min / process.ml_min_per_feed(context) for unit, ml_min in _ML_MIN.items()}
    value = _convert(replace(quantity, units={**flows, **quantity.units}), amount, key)
    if bounded and not 0 <= value <= quantity.most:
        raise Refused(f"{key}: {amount} is outside 0 to {quantity.most:g} {quantity.unit}")
    return value


def flow_unit(process: Process, context: Context, control: Control) -> tuple[str, float]:
    """The unit in which people see the feed, and its size in mL/min: the config's, if that is a flow."""
    written = [amount.unit for amount in (control.start_feed, control.max_feed) if amount]
    same = (unit for text in written for unit in _ML_MIN if unit_key(unit) == unit_key(text))
    large = context.max_feed * process.ml_min_per_feed(context) > _PILOT_SCALE_ML_MIN
    if large and process.feed and process.feed.unit in written:
        return process.feed.unit, process.ml_min_per_feed(context)
    unit = next(same, "m3/d" if large else "mL/min")
    return unit, _ML_MIN[unit]


def level_unit(process: Process, control: Control) -> tuple[str, float]:
    """The unit in which people see the controlled variable, and its size: that of the config's set-point."""
    quantity = process.controlled
    written = unit_key(control.setpoint.unit) if control.setpoint else ""
    same = (each for each in quantity.units.items() if unit_key(each[0]) == written)
    return next(same, (quantity.unit, 1.0))


def is_level(process: Process, amount: Measure) -> bool:
    """Whether it is in a unit of the controlled variable."""
    try:
        process.controlled.convert(*amount)
    except ValueError:
        return False
    return True


def level(process: Process, amount: Measure | None, key: str) -> float:
    """A possible value of the controlled variable."""
    quantity = process.controlled
    value = _convert(quantity, amount, key)
    if not 1e-6 * quantity.most <= value <= quantity.most:
        raise Refused(f"{key}: {amount} is not a possible {quantity.label}")
    return value


def setpoint(process: Process, context: Context, amount: Measure | None, key: str) -> float:
    """A level at which the gains were verified."""
    value = level(process, amount, key)
    if not context.has_setpoint:
        raise Refused(f"{key}: this reactor runs without a set-point. To use one, give control.setpoint")
    if process.setpoint_range:
        low, high = process.setpoint_range(context)
        if not low * 0.999 <= value <= high * 1.001:
            raise Refused(
                f"{key}: {amount} is outside {low:.3g} to {high:.3g} {process.controlled.unit}, "
                "over which the gains are verified. Widen the set-point range in [model.ranges]"
            )
    return value
