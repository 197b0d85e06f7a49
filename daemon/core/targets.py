"""A phase's target: the feed that it takes, how it is ramped, and how it is put in words."""

from daemon.config.programme import Phase
from daemon.config.setup import Setup
from daemon.core.labbook import LabBook
from regulator.estimators.strength import FeedStrength, StrengthTracker
from regulator.interface import Span
from regulator.laws.load import Basis, LoadTarget
from regulator.settings import DAY, HOUR, Measure

_L_D_PER_ML_MIN = 1.44
_LEAST_LOAD, _LONGEST_RETENTION_D = 0.01, 1000.0


def volumes_per_day(setup: Setup, feed: float) -> float:
    """A feed in the process's own unit, as a dilution rate."""
    return feed * setup.ml_min_per_feed * _L_D_PER_ML_MIN / setup.context.volume_l


def feed_for(setup: Setup, book: LabBook, load: LoadTarget) -> float | None:
    """The dilution rate that gives this load with the present batch, as the `load` law reckons it."""
    settings = setup.load_settings
    if settings is None:
        return None
    tracker = StrengthTracker(setup.context.model.feed_cod_g_l, settings.feed_vs_g_l, setup.context.lab_noise)
    state = tracker.start(Span(0.0, 0.0, 0.0, 0.0, {}))
    for measurement in book.measurements():
        state = tracker.correct(state, measurement, 0.0)
    strength = FeedStrength.of(state)
    return load.feed(strength.cod.value, strength.volatile_solids.value)


def load_of(setup: Setup, book: LabBook, feed: float, basis: Basis) -> float:
    """What this dilution rate amounts to, as a `level`."""
    return feed / (feed_for(setup, book, LoadTarget(basis, 1.0)) or 1.0)


def level(load: LoadTarget) -> float:
    """A number that rises with the feed: the load, or one over the retention time."""
    return 1 / load.value if load.basis == "retention" else load.value


def at_level(basis: Basis, value: float) -> Measure:
    """To three digits, so that a ramp moves in steps that people can follow."""
    if basis == "retention":
        return Measure(rounded(1 / max(value, 1 / _LONGEST_RETENTION_D)), "d")
    return Measure(rounded(max(value, _LEAST_LOAD)), f"g {basis}/L/d")


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


def in_words(target: Measure) -> str:
    retention = "a retention time of " * (target.unit in ("d", "h"))
    return f"{retention}{target.value:g} {target.unit}"


def _time(seconds: float) -> str:
    return f"{seconds / DAY:.3g} d" if seconds >= DAY else f"{seconds / HOUR:.3g} h"


def aim_in_words(setup: Setup, phase: Phase) -> str:
    """As "load at 4 g COD/L/d, ramped over 2 d"."""
    law = setup.law_of(phase)
    bound = phase.load and law != "load"
    target = f" {'up to' if bound else 'at'} {in_words(phase.target)}" if phase.target else ""
    return law + target + (f", ramped over {_time(phase.ramp)}" if phase.ramp else "")


def end_in_words(phase: Phase) -> str:
    """As "for 10 d and until steady"."""
    until = {"steady": "until steady", "reached": "until reached", "operator": "until an operator ends it"}
    parts = (
        phase.duration and f"for {_time(phase.duration)}",
        phase.retentions and f"for {phase.retentions:g} retention time{'s' * (phase.retentions != 1)}",
        phase.until and until[phase.until],
    )
    return " and ".join(part for part in parts if part)


def describe(setup: Setup, phase: Phase) -> str:
    return f"{aim_in_words(setup, phase)}, {end_in_words(phase)}"
