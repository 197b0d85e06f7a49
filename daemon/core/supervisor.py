"""Laws propose, the supervisor decides.

It is in one of four states. `tripped` overrides the mode that the operator chose, and a reset returns to it.
In `automatic` and `manual` the feed that is asked for passes every guard's answer, which can only lower it.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, NamedTuple

from daemon.config.control import Mode
from daemon.config.setup import Setup
from daemon.core.events import AuditEntry, Decision
from daemon.core.laws import Proposal
from daemon.core.pulses import Allowance
from daemon.core.state import State
from regulator.guard import Answer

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
AFTER_A_FAILURE = Answer("violated", "", reason="held: an internal error is not acknowledged", of_usual=1)
_NO_OFFSET = 1e-9
VALID_UPDATES = 3  # a command outlives this many updates, and then the pump stops by itself


class PumpCommand(NamedTuple):
    ml_min: float
    valid_s: float


def standing(state: State) -> Standing:
    return STANDINGS[state.orders.mode, bool(state.board.trips())]


def combine(asked: Decision, answers: Iterable[Answer], usual_feed: float, min_feed: float) -> Decision:
    """Each guard in turn may lower the feed. The last one that does gives the reason."""
    for answer in answers:
        most = answer.most
        if answer.holds:
            most = min(most, max(answer.of_usual * usual_feed, min_feed if answer.of_usual else 0.0))
        feed = min(asked.feed, most)
        if answer.share < 1 and feed > min_feed:
            feed = min_feed + answer.share * (feed - min_feed)
        if feed < asked.feed:
            asked = Decision(feed, answer.reason)
    return asked


def held_from(setup: Setup, state: State) -> float:
    """The usual feed. A share of next to nothing would starve a reactor that is being kept alive."""
    kept_alive = any(answer.least for answer in state.answers.values())
    return max(state.usual.feed, setup.keep_alive_feed if kept_alive else 0.0)


def decide(setup: Setup, state: State, proposal: Proposal | None) -> None:
    """Set the feed, given what a law proposes for automatic mode."""
    context, controller, now_standing = setup.context, state.controller, standing(state)
    answers = [*state.answers.values(), *([AFTER_A_FAILURE] if state.failure else [])]
    if setup.process.feed is None:
        state.decision = Decision(0.0, "watching only")
        return
    if now_standing in ("stopped", "tripped"):
        reason = "stopped" if now_standing == "stopped" else f"tripped: {', '.join(state.board.trips())}"
        asked, answers = Decision(setup.process.safe_feed, reason), []
    elif now_standing == "manual":
        asked = Decision(min(state.orders.manual_feed, context.max_feed), "manual")
    else:
        asked = _automatic(setup, state, proposal)
    wanted = asked.feed
    if now_standing == "manual":
        # A law takes over from what the limits allow, and not from a mistyped order. A taper will still
        # scale the law's feed, so it must not count twice.
        limits = (replace(answer, share=1.0) for answer in answers)
        wanted = combine(asked, limits, state.usual.feed, context.min_feed).feed
    state.asked, state.decision = asked, combine(asked, answers, held_from(setup, state), context.min_feed)
    controller.source = proposal.law if proposal and now_standing == "automatic" else ""
    controller.wanted, controller.wanted_at = wanted, state.history.now


def dose(setup: Setup, state: State) -> list[AuditEntry]:
    """With pulses, turn the feed that was decided into a dose, if one is due or under way."""
    if state.pulses is None:
        return []
    decision = state.decision
    limited = standing(state) != "automatic" or decision != state.asked
    ml_min, ready = decision.feed * setup.ml_min_per_feed, "pump" not in state.troubles
    allowed = Allowance(ml_min, decision.reason, limited, ready)
    return state.pulses.update(setup, state.history.now, allowed)


def command(setup: Setup, state: State) -> PumpCommand:
    """What the pump is to do now."""
    valid_s = VALID_UPDATES * setup.config.control.update_every
    if state.pulses is None:
        return PumpCommand(state.decision.feed * setup.ml_min_per_feed, valid_s)
    under_way = state.pulses.dose
    return PumpCommand(under_way.ml_min, under_way.valid_s) if under_way else PumpCommand(0.0, valid_s)


def _automatic(setup: Setup, state: State, proposal: Proposal | None) -> Decision:
    """A law that takes over starts from the feed as it was, and its offset from that fades away."""
    context, controller, now = setup.context, state.controller, state.history.now
    if proposal is None:
        return Decision(
            min(controller.wanted, state.usual.feed, context.max_feed), "held: every law has failed"
        )
    law, feed, explanation = proposal
    if controller.source not in (None, law):
        # What the last one asked for and never got is not carried over.
        start = min(controller.wanted, max(state.decision.feed, feed))
        controller.offset, controller.offset_at = start - feed, now
    reason = law if law == state.orders.law else f"{law}, as fallback"
    fade_s = setup.config.control.handover
    if abs(controller.offset) > _NO_OFFSET and now < controller.offset_at + fade_s:
        feed += controller.offset * (1 - (now - controller.offset_at) / fade_s)
        feed, reason = min(max(feed, context.min_feed), context.max_feed), f"{reason}, taking over"
    elif feed in (context.min_feed, context.max_feed):
        reason += ", at the lowest feed" if feed == context.min_feed else ", at the highest feed"
    elif explanation:
        reason += f": {explanation}"
    for answer in state.answers.values():
        if answer.least > feed:
            feed, reason = answer.least, answer.reason
    return Decision(feed, reason)
