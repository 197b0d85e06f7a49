"""Laws propose, the supervisor decides.

It is in one of four states. `tripped` overrides the mode that the operator chose, and a reset returns to it.
In `automatic` and `manual` the wanted feed passes every guard in GUARDS, each of which can only lower it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple

from daemon.config.control import Mode
from daemon.config.setup import Setup
from daemon.core import baseline
from daemon.core.events import Decision
from daemon.core.state import State
from daemon.core.watch import View

Standing = Literal["automatic", "manual", "stopped", "tripped"]

# (the operator's mode, whether a trip is latched) -> the supervisor's state
STANDINGS: dict[tuple[Mode, bool], Standing] = {
    ("automatic", False): "automatic",
    ("manual", False): "manual",
    ("stopped", False): "stopped",
    ("automatic", True): "tripped",
    ("manual", True): "tripped",
    ("stopped", True): "stopped",
}


def standing(state: State) -> Standing:
    return STANDINGS[state.orders.mode, bool(state.board.trips())]


def _taper(view: View, feed: float) -> float:
    """It goes on acting on the last good reading, so that losing the probe never lifts it."""
    ph = view.state.signals["ph"].value if "ph" in view.state.signals else None
    low, high = view.ph_taper()
    if ph is None or ph >= high:
        return feed
    return _scaled(view, feed, (ph - low) / (high - low) if ph > low else 0.0)


def _scaled(view: View, feed: float, share: float) -> float:
    least = min(view.setup.context.min_feed, feed)
    return least + (feed - least) * share


def _share_of_usual(view: View, share: float) -> float:
    return max(share * view.state.baseline.feed, view.setup.context.min_feed if share else 0.0)


def _lapse(view: View, feed: float) -> float:
    guards = view.setup.config.guards
    eased = min(view.lapse_s() / guards.lab_ease, 1.0)
    return _share_of_usual(view, 1 - eased * (1 - guards.fallback_share))


def _souring(view: View, feed: float) -> float:
    """It comes and goes gradually, or a suspicion that flickers would throw the feed up and down."""
    guards = view.setup.config.guards
    feed -= view.state.baseline.restraint * max(feed - _share_of_usual(view, guards.souring_share), 0.0)
    share = 2 - view.ph_fall() / guards.ph_fall
    return _scaled(view, feed, max(share, 0.0)) if share < 1 and view.active("souring") else feed


def _unwatched(view: View, feed: float) -> float:
    """With a vital signal bypassed, a person may raise the feed, but a law may not."""
    orders, signals = view.state.orders, view.setup.signals
    blind = any(name in signals and signals[name].vital for name in orders.bypasses)
    return _share_of_usual(view, 1) if blind and orders.mode == "automatic" else feed


class Guard(NamedTuple):
    name: str | None  # by which it is bypassed, where that is not through its alarm
    alarm: str | None  # it acts only while an alarm of this kind is active
    reason: str
    most: Callable[[View, float], float]


GUARDS = (
    Guard("organic_load", None, "organic load limit", lambda v, _: v.feed_at_most_load()),
    Guard(None, "no_gas", "held: the gas does not answer", lambda v, _: _share_of_usual(v, 1)),
    Guard(None, "vfa_high", "held: VFA is high", lambda v, _: _share_of_usual(v, 1)),
    Guard(None, "lab_lapsed", "easing down: no lab results", _lapse),
    Guard(None, None, "held: a vital signal is bypassed", _unwatched),
    Guard("souring", None, "easing down: souring suspected", _souring),
    Guard(
        None,
        "vital_signal_lost",
        "held down: a vital signal is lost",
        lambda v, _: _share_of_usual(v, v.setup.config.guards.blind_share),
    ),
    Guard("ph", None, "pH taper", _taper),
    Guard("feed_rise", None, "rising at the allowed rate", lambda v, _: v.state.baseline.ceiling),
)
_HOLDING = frozenset(guard.alarm for guard in GUARDS if guard.alarm)


def bypassable(setup: Setup) -> list[str]:
    """A bypassed signal is ignored altogether, as it must be while its probe stands in a buffer."""
    others = ["vfa_ratio", "souring", "no_gas", "lab_lapsed", "organic_load", "feed_rise", "keep_alive"]
    return [*setup.signals, *others]


def _alarm_kinds(state: State) -> set[str]:
    return {name.partition(".")[0] for name in state.board.active()}


def decide(view: View, proposal: tuple[str, float] | None) -> Decision:
    """The feed, given the (law, feed) that is proposed for automatic mode."""
    state, setup, now_standing = view.state, view.setup, standing(view.state)
    helm, source = state.helm, ""
    if setup.process.feed is None:
        return Decision(0.0, "watching only")
    if now_standing == "stopped":
        wanted = decision = Decision(setup.process.safe_feed, "stopped")
    elif now_standing == "tripped":
        wanted = decision = Decision(setup.process.safe_feed, f"tripped: {', '.join(state.board.trips())}")
        baseline.ramp_from(state.baseline, setup, decision.feed)
    else:
        if now_standing == "manual":
            wanted = Decision(state.orders.manual_feed, "manual")
        else:
            source, wanted = _automatic(view, proposal)
        wanted = replace(wanted, feed=min(wanted.feed, setup.context.max_feed))
        decision = _guard(view, wanted)
    helm.source, helm.wanted, helm.wanted_at = source, wanted.feed, view.now
    return decision


def _automatic(view: View, proposal: tuple[str, float] | None) -> tuple[str, Decision]:
    """A law that takes over starts from the feed as it was, and its offset from that fades away."""
    state, context = view.state, view.setup.context
    helm, fade_s = state.helm, view.setup.config.control.handover
    if proposal is None:
        return "", Decision(min(helm.wanted, state.baseline.feed), "held: every law has failed")
    law, feed = proposal
    if helm.source not in (None, law):
        helm.offset, helm.offset_at = helm.wanted - feed, view.now
    reason = law if law == state.orders.law else f"{law}, as fallback"
    if abs(helm.offset) > 1e-9 and view.now < helm.offset_at + fade_s:
        feed += helm.offset * (1 - (view.now - helm.offset_at) / fade_s)
        feed, reason = min(max(feed, context.min_feed), context.max_feed), f"{reason}, taking over"
    elif feed in (context.min_feed, context.max_feed):
        reason += ", at the lowest feed" if feed == context.min_feed else ", at the highest feed"
    # A queried result may be the start of an overload, so the floor waits for the answer.
    if feed < view.setup.keep_alive_feed and view.active("setpoint_too_low") and not view.lab.queried:
        feed, reason = view.setup.keep_alive_feed, "keep-alive feed: the set-point is out of reach"
    return law, Decision(feed, reason)


def _guard(view: View, wanted: Decision) -> Decision:
    kinds = _alarm_kinds(view.state)
    for guard in GUARDS:
        acts = guard.alarm in kinds if guard.alarm else view.guarded(guard.name or "")
        if acts and (most := guard.most(view, wanted.feed)) < wanted.feed:
            wanted = Decision(most, guard.reason)
    return wanted


def note_time(state: State, setup: Setup, seconds: float, feed: float, gas: float | None) -> None:
    """A held feed must not become the yardstick for the next hold, nor a stop be taken for a habit."""
    kinds = _alarm_kinds(state)
    feeding = state.decision.feed > 0 and standing(state) in ("automatic", "manual") and "pump" not in kinds
    baseline.learn(state, setup, seconds, feed, gas, feeding, held=not kinds.isdisjoint(_HOLDING))
