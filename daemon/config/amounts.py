"""Feeds and set-points as people write them, in the process's own units. A refusal names the key."""

from dataclasses import replace

from daemon.config.units import ML_MIN, Unit
from daemon.errors import Refused
from regulator.interface import Context
from regulator.process import Process, Quantity
from regulator.settings import Measure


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
    flows = {unit: ml_min / process.ml_min_per_feed(context) for unit, ml_min in ML_MIN.items()}
    value = _convert(replace(quantity, units={**flows, **quantity.units}), amount, key)
    if bounded and not 0 <= value <= quantity.most:
        raise Refused(f"{key}: {amount} is outside 0 to {quantity.most:g} {quantity.unit}")
    return value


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
    """A level within [model.ranges], over which any gains were verified."""
    value = level(process, amount, key)
    if not context.has_setpoint:
        raise Refused(f"{key}: this reactor runs without a set-point. To use one, give control.setpoint")
    if process.setpoint_range:
        low, high = process.setpoint_range(context)
        if not low * 0.999 <= value <= high * 1.001:
            unit = Unit.written(process.controlled, amount.unit if amount else None)
            raise Refused(
                f"{key}: {amount} is outside {unit.number(low)} to {unit.amount(high)}, "
                "the range that the config allows. Widen the set-point range in [model.ranges]"
            )
    return value
