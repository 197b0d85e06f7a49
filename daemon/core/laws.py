"""The laws and their estimators: what they propose, and who takes over when one fails."""

import math
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from daemon.config.setup import Setup
from daemon.core.failures import CalculationFailed, cause_of
from daemon.core.state import State
from daemon.core.track import Track
from regulator.adaptive.learner import Learner
from regulator.interface import Array, Estimate, Law, Measurement, Monitor, Situation
from regulator.oversight import Hunting, NoAnswer, Oversight
from regulator.settings import HOUR

T = TypeVar("T")
RETRY_S = HOUR
MONITOR, OVERSIGHT = "monitor", "oversight"
_CAUTIOUS = "+queried"
_LEAST_SHARE_WHILE_HEALTHY = 0.5


class Proposal(NamedTuple):
    law: str
    feed: float
    explanation: str | None = None


class LawRunner:
    """Keeps a track for the monitor, the law, its fallbacks and the shadow.

    While a result is queried each law has a second, cautious track that believes it. The lower of the two
    proposals counts, so that the result can lower the feed but never raise it. While the on-line signals
    show a healthy reactor, it lowers the feed by half at most.
    """

    def __init__(self, setup: Setup, state: State, first_states: Mapping[str, list[float] | None]) -> None:
        self._setup, self._state = setup, state
        self.monitor = setup.monitor()
        watched = setup.process.calm_law and setup.config.guards.enabled and setup.context.has_setpoint
        self._oversight = Oversight(setup.context) if watched else None
        self.estimate: Estimate | None = None
        self.monitor_failure: str | None = None
        self.unusable: dict[str, str] = {}  # the laws that could not even be started, and why
        self._laws: dict[str, Law] = {}
        self._tracks: dict[str, Track] = {}
        self._first = {key: np.array(first) for key, first in first_states.items() if first is not None}
        self.rearrange()
        self._first.clear()

    def copy_for(self, state: State) -> "LawRunner":
        """One that goes with a copy of the state, and that later events leave as it is."""
        other = copy(self)
        other._state = state
        other._tracks = {key: track.fork(state.history) for key, track in self._tracks.items()}
        return other

    def rearrange(self) -> None:
        """Start and drop tracks to suit the laws that are now wanted."""
        orders, tuned = self._state.orders, self._state.configured.tuned
        self.chain = [name for name in self._setup.chain(orders.law) if name in tuned]
        calming, calm_law = self._state.controller.calming, self._setup.process.calm_law
        if calm_law and calming and calming.held_feed is None:
            self.chain, tuned = list(dict.fromkeys([calm_law, *self.chain])), {calm_law: {}} | tuned
        laws, self.unusable = {}, {}
        for name in filter(tuned.__contains__, (*self.chain, orders.shadow or "")):
            try:
                laws[name] = self._law(name)
            except Exception as error:  # whatever it was, the next law in the chain takes over
                self.unusable[name] = cause_of(error)
        self._laws = laws
        estimators = {self._key(name): law.estimator for name, law in self._laws.items()}
        estimators |= {MONITOR: self.monitor} if self.monitor else {}
        estimators |= {OVERSIGHT: self._oversight} if self._oversight else {}
        kept = {key: t for key, t in self._tracks.items() if key.removesuffix(_CAUTIOUS) in estimators}
        fresh = {key: Track(e, self._state.history, self._first.get(key)) for key, e in estimators.items()}
        self._tracks = fresh | kept
        self.learn()

    def _law(self, name: str) -> Law:
        if name in self._laws:
            return self._laws[name]
        kind = self._setup.process.laws[name]
        settings = kind.Settings.model_validate(self._state.configured.tuned.get(name, {}))
        return kind(settings, self._setup.context, self.monitor)

    def _key(self, name: str) -> str:
        return MONITOR if self._laws[name].estimator is self.monitor else name

    def learn(self) -> None:
        """Pass on a change in the lab book."""
        book = self._state.book
        # A low result of the controlled variable would mask a high one, and could only argue for more feed.
        queried = [
            r for r in book.queried() if r.analyte != self._setup.analyte or r.value > (r.expected or 0)
        ]
        wanted = sorted({self._key(name) + _CAUTIOUS for name in self._laws}) if queried else []
        self._tracks = {key: t for key, t in self._tracks.items() if key in wanted or _CAUTIOUS not in key}
        for key in wanted:
            if key not in self._tracks:
                twin = self._tracks[key] = self._tracks[key.removesuffix(_CAUTIOUS)].fork(self._state.history)
                twin.states[0] = self._first.get(key, twin.states[0])
        trusted, cautious = book.measurements(), book.measurements(queried)
        for key, track in self._tracks.items():
            track.learn(cautious if _CAUTIOUS in key else trusted)

    def update(self) -> None:
        """Bring every estimate up to the present."""
        self.monitor_failure, controller = None, self._state.controller
        # A failure is forgotten when its retry is due, whether or not that law is asked again.
        controller.failed = {n: f for n, f in controller.failed.items() if self._state.history.now < f[0]}
        for key, track in self._tracks.items():
            track.update()
            if track.failure:
                for name in self._laws:
                    if self._key(name) == key.removesuffix(_CAUTIOUS):
                        self.fail(name, track.failure)
                if key == MONITOR:
                    self.monitor_failure = track.failure
                track.failure = None
        self.estimate = self._ask(lambda monitor, state: monitor.estimate(state))
        if self.estimate and not math.isfinite(self.estimate.value + self.estimate.low + self.estimate.high):
            self.estimate, self.monitor_failure = None, "its estimate is not finite"

    def catch_up(self) -> None:
        """Run through the whole history, as after a restart. Failures in it were dealt with at the time."""
        for track in self._tracks.values():
            track.update()
            track.failure = None
        self.estimate = self._ask(lambda monitor, state: monitor.estimate(state))

    @property
    def settled(self) -> bool:
        return all(track.settled for track in self._tracks.values())

    def forget(self, spans: int) -> None:
        for track in self._tracks.values():
            track.forget(spans)

    def first_states(self) -> dict[str, list[float] | None]:
        firsts = {key: track.states[0] for key, track in self._tracks.items()}
        return {key: None if first is None else first.tolist() for key, first in firsts.items()}

    def _ask(self, question: Callable[[Monitor, Array], T], at: float | None = None) -> T | None:
        if self.monitor is None:
            return None
        track = self._tracks[MONITOR]
        state = track.present if at is None else track.state_at(at)
        try:
            return None if state is None else question(self.monitor, state)
        except Exception as error:  # the monitor only advises, so control goes on without it
            self.monitor_failure = cause_of(error)
            return None

    def forecast(self, situation: Situation) -> list[tuple[float, Estimate]]:
        return self._ask(lambda monitor, state: monitor.forecast(state, situation)) or []

    def surprise(self, measurement: Measurement) -> float | None:
        return self._ask(lambda monitor, state: monitor.surprise(state, measurement), measurement.at_s)

    def hunting(self, since_s: float) -> Hunting | None:
        state = self._tracks[OVERSIGHT].present if self._oversight else None
        return self._oversight.hunting(state, since_s) if self._oversight and state is not None else None

    def no_answer(self) -> NoAnswer | None:
        state = self._tracks[OVERSIGHT].present if self._oversight else None
        return self._oversight.no_answer(state) if self._oversight and state is not None else None

    def learns(self, name: str | None) -> bool:
        return name in self._laws and isinstance(self._laws[name].estimator, Learner)

    def learned_model(self) -> str | None:
        """That of the first law in the chain that learns one."""
        for name in filter(self.learns, self.chain):
            track = self._tracks[name]
            if isinstance(track.estimator, Learner) and track.present is not None and track.settled:
                return track.estimator.describe(track.present)
        return None

    def fail(self, name: str, why: str) -> None:
        self._state.controller.failed[name] = (self._state.history.now + RETRY_S, why)

    def lead(self, situation: Situation, healthy: bool = False) -> Proposal | None:
        """That of the first law in the chain that works."""
        return next(filter(None, (self._proposal(name, situation, healthy) for name in self.chain)), None)

    def follow(self, situation: Situation) -> None:
        """Ask the shadow, which carries on from its own last proposal."""
        controller, name = self._state.controller, self._state.orders.shadow
        if name in self._laws or name in self.unusable:
            own = situation.feed if controller.shadow_feed is None else controller.shadow_feed
            proposal = self._proposal(name, replace(situation, feed=own, target=None), healthy=False)
            controller.shadow_feed = proposal.feed if proposal else None

    def _proposal(self, name: str, situation: Situation, healthy: bool) -> Proposal | None:
        """One law's feed, within the limits, or None if it has failed lately or fails now."""
        if name in self.unusable:
            self.fail(name, self.unusable[name])
        if name in self._state.controller.failed:
            return None
        law, key, context = self._laws[name], self._key(name), self._setup.context
        try:
            feed, explanation = _ask_law(law, self._tracks[key], situation)
            if key + _CAUTIOUS in self._tracks:
                cautious, why = _ask_law(law, self._tracks[key + _CAUTIOUS], situation)
                if cautious < feed:
                    least = _LEAST_SHARE_WHILE_HEALTHY * min(feed, context.max_feed) if healthy else 0.0
                    feed, explanation = max(cautious, least), why
        except Exception as error:  # whatever it was, the next law in the chain takes over
            self.fail(name, cause_of(error))
            return None
        return Proposal(name, min(max(feed, context.min_feed), context.max_feed), explanation)


def _ask_law(law: Law, track: Track, situation: Situation) -> tuple[float, str | None]:
    if track.present is None:
        raise CalculationFailed("its estimator has no state")
    feed = float(law.propose(track.present, situation))
    if not math.isfinite(feed):
        raise CalculationFailed("it proposed a feed that is not finite")
    return feed, law.explain(track.present, situation)
