"""What a programme is likely to take, in days and in feed, before it is run."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from daemon.config.programme import LOAD_LAW, Phase
from daemon.config.setup import Setup
from daemon.core import targets
from daemon.core.labbook import LabBook
from daemon.core.steadiness import WEEK_DAYS
from regulator.settings import DAY

_SEARCH_GROWTH_PER_DAY = 0.12  # of the feed, while a law searches upwards on a healthy reactor
_SEARCH_GAIN = 1.5  # what a search with no bound is presumed to find, over the feed before it
_BOLD_STEP = 1.5  # a load this many times the last one calls for a ramp
_LEAST_PER_DAY = 0.001


@dataclass(frozen=True)
class PhasePlan:
    description: str
    dilution_per_day: float  # on a day with feed, once the ramp is over
    days: float | None  # None if an operator ends it
    feed_l: float | None
    rough: bool  # the reactor decides the feed, so these figures are a guess
    warnings: tuple[str, ...]


def _days(setup: Setup, phase: Phase, before: float, feed: float, searching: bool) -> float | None:
    if phase.until == "operator":
        return None
    pulses, rule, ramp_d = setup.config.pulses, setup.config.programme.steady, phase.ramp / DAY
    retention_d = 1 / feed / (pulses.fed_share if pulses else 1)
    climb_d = max(math.log(feed / before) / _SEARCH_GROWTH_PER_DAY if searching else 0.0, ramp_d)
    needs = [(phase.duration or 0.0) / DAY, ramp_d + (phase.retentions or 0.0) * retention_d]
    if phase.until == "reached":
        needs.append(math.ceil(climb_d) + 1)
    if phase.until == "steady":
        window_d = rule.days + (WEEK_DAYS - 1) * setup.weekly
        needs.append(math.ceil(climb_d + max(rule.retentions * retention_d, window_d)))
    return max(needs)


def _warnings(setup: Setup, phase: Phase, before: float, feed: float) -> Iterator[str]:
    if setup.law_of(phase) == LOAD_LAW and feed > _BOLD_STEP * before * 1.001 and not phase.ramp:
        yield f"The feed steps up {feed / before:.1f} times with no ramp, which may sour the reactor."
    most, strength = setup.config.guards.max_load_g_l_d, setup.process.feed_strength
    if phase.load and most and strength and feed * strength(setup.context) > most:
        yield f"It needs more than guards.max_load_g_l_d, which will hold the load at {most:g} g COD/L/d."


def plan(setup: Setup, book: LabBook, phases: Sequence[Phase], feed_now: float) -> list[PhasePlan]:
    """`feed_now` is the mean feed that the reactor is getting, in the process's own unit."""
    plans, pulses = [], setup.config.pulses
    before = max(targets.volumes_per_day(setup, feed_now), _LEAST_PER_DAY)
    most = targets.volumes_per_day(setup, setup.context.max_feed)
    for phase in phases:
        law = setup.law_of(phase)
        searching = law != LOAD_LAW and not setup.follows_setpoint(law)
        known = targets.feed_for(setup, book, phase.load) if phase.load else None
        feed = min(known or before * (_SEARCH_GAIN if searching else 1), most)
        days, feed_l = _days(setup, phase, before, feed, searching), None
        if days is not None:
            rising_d = days if searching and phase.until == "reached" else phase.ramp / DAY
            volumes = feed * days - (feed - before) * rising_d / 2
            feed_l = volumes * setup.context.volume_l * (pulses.fed_share if pulses else 1)
        warnings = tuple(_warnings(setup, phase, before, feed))
        description = targets.describe(setup, phase)
        plans.append(PhasePlan(description, feed, days, feed_l, law != LOAD_LAW, warnings))
        before = feed
    return plans
