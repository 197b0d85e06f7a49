"""How a process describes itself, so that the daemon needs no special case for any of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from regulator.guard import Guard
from regulator.guards import ANY_PROCESS
from regulator.interface import Context, Law, Monitor
from regulator.settings import DAY, MINUTE, Table

MASS_G_L = {"g/L": 1.0, "mg/L": 1e-3, "kg/m3": 1.0, "g/m3": 1e-3}
MASS_MG_L = {unit: 1000 * factor for unit, factor in MASS_G_L.items()}


def unit_key(unit: str) -> str:
    """Neither case nor spaces tell units apart."""
    return unit.lower().replace(" ", "")


@dataclass(frozen=True)
class Quantity:
    """Something that people type in or read off."""

    key: str  # its name in a plant's `read()` and in trends; carries the unit
    label: str
    unit: str
    most: float  # anything above this is impossible
    units: Mapping[str, float] = field(default_factory=dict)  # other spellings, with their size in `unit`
    basis: str = ""  # what is weighed, where labs differ

    def convert(self, value: float, unit: str) -> float:
        """`value`, given in `unit`, in this quantity's own unit."""
        known = {self.unit: 1.0, **self.units}
        for spelling, factor in known.items():
            if unit_key(spelling) == unit_key(unit):
                return float(f"{value * factor:.12g}")
        raise ValueError(f"{unit!r:.30} is not a unit of {self.label}: use {' or '.join(known)}")


@dataclass(frozen=True)
class Signal:
    """An on-line measurement, with the defaults of its [signals.NAME] table."""

    label: str
    unit: str
    valid: tuple[float, float]
    max_jump: float | None = None  # a larger step is a spike, unless the next reading repeats it
    frozen_after_s: float | None = None
    usual: bool = True  # wired up in a scenario even if it has no table there
    vital: bool = False  # without it the feed is held down
    alarm: tuple[float, float] | None = None  # an alarm is raised outside this range
    trip: tuple[float, float] | None = None  # the feed is cut, until someone resets it, outside this range
    other_trips: tuple[tuple[float, float], ...] = ()  # in place of `trip`, for a reactor that starts in one
    total: str | None = None  # for a flow per day: the name of its running total


def dilution_ml_min(context: Context) -> float:
    """The pump flow that gives a dilution rate of 1/d."""
    return context.volume_l * 1000 / 1440


@dataclass(frozen=True)
class Process:
    """One kind of reactor."""

    controlled: Quantity
    feed: Quantity | None  # None for a process that is only watched
    signals: Mapping[str, Signal]
    analytes: Mapping[str, Quantity]  # what the lab can report; the first is the default
    model: type[Table]
    laws: Mapping[str, type[Law]]  # the first is the default
    monitor: type[Monitor] | None = None
    safe_feed: float = 0.0  # when stopped or tripped
    ml_min_per_feed: Callable[[Context], float] = dilution_ml_min
    setpoint_range: Callable[[Context], tuple[float, float]] | None = None  # where the gains were verified
    feed_strength: Callable[[Context], float] | None = None  # nominal g COD/L, for the organic load
    span_s: float = 10 * MINUTE  # estimators get the past in pieces this long
    horizon_s: float = 14 * DAY  # the default of `lab.horizon`, and so how much of the past is kept at hand
    presumed_level: Callable[[Context], float] | None = None  # of the controlled variable, with no set-point
    guards: tuple[type[Guard], ...] = ANY_PROCESS
    calm_law: str | None = None  # takes over from one that hunts. Without it the loop is not watched
