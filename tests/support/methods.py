"""Drives one law or observer by hand, without the core, and runs and scores whole scenarios."""

import numpy as np

from daemon.simulation.loop import simulate
from regulator.interface import Context, Estimate, Monitor, Situation, Span
from regulator.settings import DAY, HOUR
from tests.support.site import scenario


def context_for(model, setpoint=0.0, feeds=(0.0, 0.0, 0.0), volume_l=1000.0):
    """`feeds` are the lowest, the first and the highest."""
    lowest, first, highest = feeds
    return Context(model, volume_l, setpoint, first, lowest, highest, DAY, 5 * HOUR, 0.03, frozenset())


def hold(estimator, state, feed, setpoint, readings, seconds, spans=1):
    """The state after that many equal spans. Pass None for a new estimator's state."""
    for k in range(spans):
        span = Span(k * seconds, (k + 1) * seconds, feed, setpoint, readings)
        state = estimator.advance(estimator.start(span) if state is None else state, span)
    return state


def proposal(law, state, setpoint, **readings):
    return law.propose(state, Situation(0.0, setpoint, 0.0, 0.0, readings))


class LastResult(Monitor):
    """The simplest soft sensor: COD is what the lab last said."""

    def start(self, span):
        return np.array([span.setpoint])

    def advance(self, state, span):
        return state

    def correct(self, state, measurement, setpoint):
        return np.array([measurement.value])

    def estimate(self, state):
        return Estimate(state[0], state[0], state[0])


def run_variant(name, law=None, seed=None, noise=True, **changes):
    """A built-in scenario, with some keys changed."""
    return simulate(scenario(name, **changes).varied(law, seed, noise))


def stays_from(days, inside):
    """The first day from which `inside` holds to the end, or infinity."""
    first = np.flatnonzero(~inside).max(initial=-1) + 1
    return float(days[first]) if first < len(days) else np.inf
