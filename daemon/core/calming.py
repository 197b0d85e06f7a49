"""What is done about a loop that hunts, bangs between its limits, or gets no answer from COD.

A law that hunts gives way to the process's calm law, which learns its own model. If that one hunts, the feed
is held steady for a while. Leaving automatic mode, or a new law or config, gives the chosen law another try.
"""

from daemon.config.setup import Setup
from daemon.core.events import AuditEntry
from daemon.core.labview import LabView
from daemon.core.laws import LawRunner, Proposal
from daemon.core.state import Calming, State
from regulator.alarm import Finding
from regulator.guard import since_last_firm
from regulator.guards.lab_lapse import LabLapse
from regulator.guards.ph_taper import PhTaper
from regulator.guards.starvation import small_remainder

_HOLD_PERIODS = 10
_STRONGER, _PERIODS_TO_SHOW = 1.2, 3  # a feed this many times as strong lowers a held one for so long
_MOST_OVER_TAPERED = 1.05  # times the usual feed
_OVERLOADED = 1.5  # times the set-point. With a result above this, a law may still lower a held feed


def review(setup: Setup, state: State, laws: LawRunner) -> list[AuditEntry]:
    """Start or end the calming, and record a model that has been refined."""
    controller, now, entries = state.controller, state.history.now, []
    if (model := laws.learned_model()) and model != controller.model:
        entries.append(AuditEntry("service", "model refined", model, automatic=True))
        controller.model = model
    before = calming = controller.calming
    watched = (state.orders.law, state.configured.at) if _regulating(setup, state) else None
    if watched != controller.watched:
        controller.watched, controller.watched_since, calming = watched, now, None
    elif state.board.trips():
        controller.watched_since = now
    elif calming and calming.held_feed is not None:
        if now > controller.watched_since + _HOLD_PERIODS * setup.context.period_s:
            controller.watched_since, calming = now, None
    elif watched and (hunting := laws.hunting(controller.watched_since)):
        controller.watched_since = now
        calming = Calming(hunting.seen, hunting.steady_feed if laws.learns(controller.source) else None)
    if calming != before:
        controller.calming = calming
        laws.rearrange()
        laws.update()
        entries.append(AuditEntry("service", "loop calmed", _action(setup, calming), automatic=True))
    return entries


def restrain(
    setup: Setup, state: State, laws: LawRunner, lab: LabView, proposal: Proposal | None
) -> Proposal | None:
    calming, context = state.controller.calming, setup.context
    if proposal is None or not state.controller.watched:
        return proposal
    proposal = _without_windup(setup, state, proposal)
    if no_answer := laws.no_answer():
        feed, why, usual = no_answer.feed, "held steady, as COD does not answer", no_answer.most_cod
        if _may_be_soured(state, lab, no_answer.level):
            feed = min(feed, proposal.feed)
    elif calming and calming.held_feed is not None:
        feed, why, usual = (
            calming.held_feed,
            "held steady, as the loop hunted",
            _OVERLOADED * state.history.setpoint,
        )
    else:
        return proposal
    feed /= _lately_stronger(setup, state.history.now, lab)
    # A queried result or a bound may be the start of an overload, and cannot show that one is over.
    standing = since_last_firm(lab.assays.get(setup.analyte or "", ()))
    if any(assay.value > usual or assay.bound == "above" for assay in standing):
        feed = min(feed, proposal.feed)
    return Proposal(proposal.law, min(max(feed, context.min_feed), context.max_feed), why)


def _without_windup(setup: Setup, state: State, proposal: Proposal) -> Proposal:
    """A law that asks for more as the taper gives less would undo it, and drive the pH on down."""
    taper, context = state.answers.get(PhTaper.name), setup.context
    most = max(_MOST_OVER_TAPERED * state.usual.feed, context.start_feed, context.min_feed)
    return proposal._replace(feed=min(proposal.feed, most)) if taper and taper.restrains else proposal


def _lately_stronger(setup: Setup, now: float, lab: LabView) -> float:
    """By what factor the feed has become stronger, too lately for COD to have shown it."""
    since = now - _PERIODS_TO_SHOW * setup.context.period_s - setup.context.delay_s
    before, present = ([each.value for each in lab.strengths if each.at_s <= at] for at in (since, now))
    return present[-1] / before[-1] if before and present[-1] > _STRONGER * before[-1] else 1.0


def findings(setup: Setup, state: State, laws: LawRunner) -> dict[str, Finding]:
    found, calming = {}, state.controller.calming
    if calming:
        cases = 1 if calming.held_feed is None else 2
        found["oscillating"] = Finding(f"{calming.seen}. {_action(setup, calming)}", cases=cases)
    if state.controller.watched and (no_answer := laws.no_answer()):
        name = "setpoint_too_low" if no_answer.level > state.history.setpoint else "no_answer"
        found[name] = Finding(f"{no_answer.seen}. COD is a poor thing to regulate here")
    return found


def _may_be_soured(state: State, lab: LabView, level: float) -> bool:
    """The COD of a soured reactor does not answer either. Only a good pH tells it from inert COD."""
    if any(answer.restrains for name, answer in state.answers.items() if name != LabLapse.name):
        return True
    taper = state.answers.get(PhTaper.name)
    strengths = [strength for strength in lab.strengths if strength.at_s <= state.history.now]
    good_ph = taper is not None and taper.verdict == "fine"
    return not good_ph and level > small_remainder(state.history.setpoint, strengths)


def _regulating(setup: Setup, state: State) -> bool:
    return state.orders.mode == "automatic" and setup.follows_setpoint(state.orders.law)


def _action(setup: Setup, calming: Calming | None) -> str:
    if calming is None:
        return "The chosen law is no longer restrained"
    if calming.held_feed is None:
        return f"The {setup.process.calm_law} law has the pump"
    flow = calming.held_feed * setup.context.volume_l
    return f"The feed is held at {flow:.3g} L/d for {_HOLD_PERIODS} samples"
