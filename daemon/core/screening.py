"""Screening a lab result: refuse the impossible, and query the surprising."""

from dataclasses import dataclass, replace

from daemon.config.setup import pick
from daemon.config.units import Unit
from daemon.core import audit
from daemon.core.core import Core
from daemon.core.events import LabResult
from daemon.errors import Refused
from regulator.interface import Bound, Measurement
from regulator.settings import MINUTE

CLOCK_SKEW_S = 5 * MINUTE  # how far the clock of whoever posts may run ahead
EARLIEST = 631152000.0  # 1990: anything before is a slip, such as a two-digit year

# Beyond this many of the monitor's standard deviations, a smaller ratio is enough to be surprising.
_SIGMAS, _RATIO_WHEN_SURE = 5.0, 1.5
_SIGMAS_FORESEEN = 2.0  # within this many, it takes twice the usual ratio
_FLOOR = 2.5e-4  # of the analyte's largest value: near zero, ratios are only noise


@dataclass(frozen=True)
class ReportedResult:
    """A result as somebody reports it."""

    sampled_at: float
    value: float
    unit: str
    analyte: str | None = None  # default: the process's first
    dilution: float = 1.0  # the value is multiplied by this
    bound: Bound = "exact"
    sample_id: str | None = None
    replicate: int = 1
    note: str = ""
    imported: bool = False


def past_time(core: Core, at: float, key: str) -> float:
    now = core.state.history.now
    if at > now + CLOCK_SKEW_S:
        raise Refused(f"{key}: is in the future; the plant's time is {audit.when(core.setup, now)}")
    if at < EARLIEST:
        raise Refused(f"{key}: is before 1990; check the year")
    return round(at, 3)


def admit(core: Core, reported: ReportedResult, result_id: int) -> LabResult:
    """The result as it would be recorded. Changes nothing."""
    analytes = core.setup.process.analytes
    analyte = reported.analyte or next(iter(analytes), "")
    quantity = pick(analytes, analyte, "analyte")
    sampled_at = past_time(core, reported.sampled_at, "sampled_at")
    try:
        value = quantity.convert(reported.value * reported.dilution, reported.unit)
    except ValueError as error:
        raise Refused(f"unit: {error}") from None
    if not value >= 0:
        raise Refused("value: must be a number, and not negative")
    if value > quantity.most:
        unit = Unit.written(quantity, reported.unit)
        raise Refused(
            f"value: {value / unit.size:.12g} {unit.name} is not a possible {quantity.label} (the most is "
            f"{unit.amount(quantity.most, 6)}). Check the unit and the dilution factor"
        )
    result = LabResult(
        result_id,
        sampled_at,
        analyte,
        value,
        reported.bound,
        steers=sampled_at >= core.state.history.now - core.setup.horizon_s,
        sample_id=reported.sample_id,
        replicate=reported.replicate,
        entered=(reported.value, reported.unit, reported.dilution),
        note=reported.note,
        imported=reported.imported,
    )
    return _judge(core, result) if result.steers else result


def _judge(core: Core, result: LabResult) -> LabResult:
    expected = _expected(core, result)
    if expected is None:
        return result
    measurement = Measurement(result.sampled_at, result.analyte, result.value, result.bound)
    sigmas = core.laws.surprise(measurement)
    limit = core.setup.config.lab.surprise_ratio
    if sigmas is not None and abs(sigmas) > _SIGMAS:
        limit = _RATIO_WHEN_SURE
    elif sigmas is not None and abs(sigmas) < _SIGMAS_FORESEEN:
        limit *= 2
    floor = _FLOOR * core.setup.process.analytes[result.analyte].most
    ratio = (expected + measurement.innovation(expected) + floor) / (expected + floor)
    return replace(result, expected=expected, status="accepted" if 1 / limit <= ratio <= limit else "queried")


def _expected(core: Core, result: LabResult) -> float | None:
    """The nearest accepted result; failing that, what the config would lead one to expect."""
    setup, book = core.setup, core.state.book
    others = [
        other
        for other in (*book.results.values(), *book.older.values())
        if other.analyte == result.analyte and other.status == "accepted" and other.id != result.id
    ]
    if others:
        return min(others, key=lambda other: (abs(other.sampled_at - result.sampled_at), other.value)).value
    if result.analyte == setup.analyte and setup.context.has_setpoint:
        return core.state.history.setpoint
    if result.analyte == "influent_cod" and setup.process.feed_strength:
        return setup.process.feed_strength(setup.context)
    return None
