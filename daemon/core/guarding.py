"""Puts the evidence before the guards that the process declares, and keeps their answers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from daemon.config.setup import Setup
from daemon.core.events import LabResult, ResultsRecorded
from daemon.core.labview import LabView
from daemon.core.state import State
from regulator.alarm import Finding
from regulator.guard import Answer, Evidence, Guard, SignalEvidence
from regulator.guards.signal_trip import SignalTrip


class Elapsed(NamedTuple):
    """The time that an event brings."""

    seconds: float = 0.0
    delivered_ml: float = 0.0
    gap_s: float = 0.0  # while the daemon was away


@dataclass(frozen=True)
class Fitted:
    """A guard as this plant has it."""

    name: str
    label: str
    kind: type[Guard]
    signal: str | None
    bypasses: frozenset[str]
    arguments: dict[str, Any]

    def load(self, state: State) -> Guard:
        known, stored = self.kind.__dataclass_fields__, state.guards.get(self.name, {})
        if not stored.keys() <= known.keys():  # another release stored it
            stored = {name: value for name, value in stored.items() if name in known}
        return self.kind(**self.arguments | stored)


def _fitted(setup: Setup) -> Iterator[Fitted]:
    for kind in setup.process.guards:
        if kind is not SignalTrip:
            bypasses = frozenset(filter(None, (kind.signal, kind.bypass)))
            yield Fitted(kind.name, kind.label, kind, kind.signal, bypasses, {})
            continue
        for name, limits in setup.signals.items():
            if limits.trip:
                yield Fitted(
                    name, f"Trip on {limits.label}", kind, name, frozenset([name]), {"watched": name}
                )


def bypassable(setup: Setup) -> list[str]:
    """A bypassed signal is ignored altogether, as it must be while its probe stands in a buffer."""
    names = [*setup.signals, *(kind.bypass for kind in setup.process.guards if kind.bypass)]
    return list(dict.fromkeys([*names, *_ALWAYS_ACCEPTED]))


# Clients may name these on any process, including one that has no such guard.
_ALWAYS_ACCEPTED = ("vfa_ratio", "souring", "no_gas", "organic_load")


class GuardRunner:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.guards = {guard.name: guard for guard in _fitted(setup)}

    def check(self, state: State, lab: LabView, elapsed: Elapsed) -> None:
        """Every guard goes on learning, but one that is bypassed or switched off gives no answer."""
        setup, before = self._setup, state.answers
        answers: dict[str, Answer] = {}
        plant = _evidence(setup, state, lab, elapsed, answers)
        options, bypasses = setup.config.guards, state.orders.bypasses
        for name, fitted in self.guards.items():
            if fitted.signal and fitted.signal not in setup.signals:
                answer = Answer(
                    "unknown", f"No {setup.process.signals[fitted.signal].label} signal is set up"
                )
            else:
                guard = fitted.load(state)
                answer = guard.check(options, plant)
                state.guards[name] = vars(guard)
                last = before.get(name)
                if answer.verdict == "unknown" and last and (last.restrains or last.alarms):
                    answer = answer.no_looser_than(last)
            if options.enabled and fitted.bypasses.isdisjoint(bypasses):
                answers[name] = answer
        state.answers = answers

    def findings(self, state: State) -> dict[str, Finding]:
        found: dict[str, Finding] = {}
        for answer in state.answers.values():
            found.update(answer.alarms)
        # A trip is named after its guard, and its cause counts as gone only on good evidence.
        for trip in state.board.trips():
            its = state.answers.get(trip.partition(".")[2])
            if its is None:
                continue
            message = f"{its.evidence}. A reset needs good evidence, or a bypass"
            if its.past_trip_limit:
                found.setdefault(trip, Finding(message, results=its.results))
            elif (its.verdict == "unknown" or its.unsure) and not state.board.get(trip).withdrawn:
                found.setdefault(trip, Finding(message))
        return found

    def show_health(self, state: State) -> bool:
        """Whether the on-line signals say, all of them, that the reactor is well."""
        answers = [state.answers.get(name) for name, guard in self.guards.items() if guard.kind.shows_health]
        return bool(answers) and all(a and a.verdict == "fine" and not a.restrains for a in answers)

    def recalibrate(self, state: State, signal: str) -> None:
        for name, fitted in self.guards.items():
            if fitted.signal == signal:
                guard = fitted.load(state)
                guard.recalibrated()
                state.guards[name] = vars(guard)

    def rescale(self, state: State, factor: float) -> None:
        for name, stored in list(state.guards.items()):
            feeds = self.guards[name].kind.feeds if name in self.guards else ()
            state.guards[name] = stored | {key: stored[key] * factor for key in feeds if stored.get(key)}


def withdraw(state: State, event: ResultsRecorded) -> None:
    """Forget the answers that rested on results which a person has since corrected or retracted."""
    before = {_substance(result) for result in event.replaces}
    results = {result.id for result in event.results if _substance(result) not in before}
    state.answers = {
        name: answer for name, answer in state.answers.items() if set(answer.results).isdisjoint(results)
    }
    state.board.withdraw(results)


def _substance(result: LabResult) -> tuple[object, ...]:
    return result.id, result.sampled_at, result.analyte, result.value, result.bound, result.status


def _evidence(
    setup: Setup, state: State, lab: LabView, elapsed: Elapsed, answers: dict[str, Answer]
) -> Evidence:
    history, orders = state.history, state.orders
    automatic = orders.mode == "automatic"
    return Evidence(
        now_s=history.now,
        seconds=elapsed.seconds,
        gap_s=elapsed.gap_s,
        afresh=elapsed.gap_s > setup.config.guards.long_outage or bool(state.board.trips()),
        context=setup.context,
        began_at=history.began_at,
        automatic=automatic,
        regulating=automatic and setup.follows_setpoint(orders.law),
        setpoint=history.setpoint,
        ordered=state.decision.feed,
        reason="the pump has a fault" if "pump" in state.troubles else state.decision.reason,
        delivered=state.usual.flow,
        mean_delivered=history.mean_feed,
        usual_feed=state.usual.feed,
        keep_alive_feed=setup.keep_alive_feed,
        signals={name: _signal(setup, state, name) for name in setup.signals},
        lab=lab.assays,
        controlled=lab.assays.get(setup.analyte or "", ()),
        longest_wait_s=lab.longest_wait_s if setup.needs_lab_under(orders.law) else None,
        strengths=[strength for strength in lab.strengths if strength.at_s <= history.now],
        answers=answers,
        last_answers=state.answers,
        resting=bool(state.pulses and state.pulses.resting),
        after_dose=state.pulses.after_dose(history.now) if state.pulses else 0.0,
    )


def _signal(setup: Setup, state: State, name: str) -> SignalEvidence:
    limits, signal = setup.signals[name], state.signals[name]
    lost, bypassed = signal.lost(state.history.now, limits), name in state.orders.bypasses
    known = signal.value is not None and not (lost or bypassed or signal.problem)
    trip = limits.trip_for(signal.first)
    return SignalEvidence(
        limits.label, limits.unit, signal.value, signal.good_at, known, lost, bypassed, limits.vital, trip,
        limits.delay_s,
    )  # fmt: skip
