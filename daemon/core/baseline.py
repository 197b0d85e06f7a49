"""Learning what is usual for this reactor, which is the yardstick of the guards."""

import math

from daemon.config.setup import Setup
from daemon.core.state import Baseline, State
from regulator.settings import DAY, HOUR, MINUTE

_PULSES_S = 10 * MINUTE  # longer than the cycle of a pump that pulses to go slowly
_RESTRAIN_S, _RELEASE_S = 2 * HOUR, 12 * HOUR
_GAS_L_PER_G = 0.5  # of COD, if all of it is degraded


def ramp_from(baseline: Baseline, setup: Setup, feed: float) -> None:
    """Forget any higher feed that the reactor was used to."""
    baseline.ceiling = min(baseline.ceiling, feed + setup.config.guards.rise_step * setup.context.max_feed)


def learn(
    state: State, setup: Setup, seconds: float, feed: float, gas: float | None, feeding: bool, held: bool
) -> None:
    """Learn what is usual from a stretch of time in which `feed` was delivered."""
    usual = state.baseline
    usual.flow += min(seconds / _PULSES_S, 1.0) * (feed - usual.flow)
    _note_room(usual, setup, seconds, max(feed, usual.flow))
    suspected = state.board.is_active("souring") and state.board.alarms["souring"].present
    change = seconds / _RESTRAIN_S if suspected else -seconds / _RELEASE_S
    usual.restraint = min(max(usual.restraint + change, 0.0), 1.0)

    free = feeding and not (usual.restraint or held)
    if free:
        usual.feed = _follow(usual.feed, usual.flow, seconds, DAY)
    if "ph" in state.signals:
        _note_ph(state, setup, seconds, free)
    _note_gas(usual, setup, seconds, gas, feeding)


def _follow(mean: float | None, value: float, seconds: float, up_s: float, down_s: float = 0.0) -> float:
    """A first-order lag, which may have another time constant on the way down."""
    if mean is None:
        return value
    return mean - math.expm1(-seconds / (down_s if down_s and value < mean else up_s)) * (value - mean)


def _note_room(usual: Baseline, setup: Setup, seconds: float, feed: float) -> None:
    """Room to rise is not saved up beyond one step.

    It is lost only gradually, so that a brief cut, as by a result later retracted, can be undone at once.
    """
    guards, most = setup.config.guards, setup.context.max_feed
    room = feed + guards.rise_step * most
    if usual.ceiling > room:
        usual.ceiling = _follow(usual.ceiling, room, seconds, 3 * HOUR)
    else:
        usual.ceiling = min(usual.ceiling + most * seconds / guards.rise_time, room)


def _note_ph(state: State, setup: Setup, seconds: float, free: bool) -> None:
    usual, probe, bypasses = state.baseline, state.signals["ph"], state.orders.bypasses
    if probe.value is None or probe.problem:
        return
    # No reactor's pH moves in steps, so after one, or after a bypass, the probe has a new zero.
    stepped = abs(probe.value - (usual.last_ph or probe.value)) > (setup.signals["ph"].max_jump or math.inf)
    usual.last_ph = probe.value
    if stepped or "ph" in bypasses or "souring" in bypasses:
        usual.recent_ph = None
        return
    # Rest raises the pH, and its fall when the feed returns is no sign of souring.
    up_s = 4 * HOUR if free and usual.flow > 0.7 * usual.feed else 2 * DAY
    down_s = 7 * DAY if state.board.is_active("souring") else 2 * DAY
    usual.recent_ph = _follow(usual.recent_ph, probe.value, seconds, up_s, down_s)
    if free:
        usual.resting_ph = _follow(usual.resting_ph, probe.value, seconds, DAY, down_s=14 * DAY)


def _note_gas(usual: Baseline, setup: Setup, seconds: float, gas: float | None, feeding: bool) -> None:
    # Gas follows a cut sooner than a rise, and so does the feed that it is compared with.
    usual.recent_feed = _follow(usual.recent_feed, usual.flow, seconds, 6 * HOUR, down_s=HOUR)
    usual.recent_gas = None if gas is None else _follow(usual.recent_gas, gas, seconds, HOUR)
    if usual.recent_gas is None or not feeding:
        return
    # A yield that is slipping away must not drag the usual one with it. One that stays low, as from a much
    # weaker feed, does become usual in the end.
    slipping = usual.slow_feed > usual.feed / 2 and usual.recent_gas < 0.7 * usual.expected_gas
    memory_s = 10 * DAY if slipping else 3 * DAY
    usual.slow_feed = _follow(usual.slow_feed, usual.flow, seconds, memory_s)
    # Gas beyond what the feed can give, as from COD that was in the reactor at the start, sets no standard.
    strength = setup.process.feed_strength(setup.context) if setup.process.feed_strength else None
    most = _GAS_L_PER_G * strength * usual.flow * setup.context.volume_l if strength else math.inf
    usual.slow_gas = _follow(usual.slow_gas, min(usual.recent_gas, most), seconds, memory_s)
