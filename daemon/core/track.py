"""One estimator's path through the history. Late, corrected and retracted results all just rewind it."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace

from daemon.core.history import History
from regulator.interface import Array, Estimator, Measurement, Span


class Track:
    """`states[n]` is the state at the start of span n, or None where the estimator has not started."""

    def __init__(self, estimator: Estimator, history: History, first: Array | None = None) -> None:
        self.estimator = estimator
        self.states: list[Array | None] = [first]
        self.present: Array | None = None
        self.failure: str | None = None  # set when the estimator breaks; whoever deals with it clears it
        self._history = history
        self._measurements: Sequence[Measurement] = ()
        self._times: list[float] = []
        self._stale_from: int | None = None

    @property
    def settled(self) -> bool:
        return self._stale_from is None

    def fork(self) -> "Track":
        twin = Track(self.estimator, self._history)
        twin.states, twin._stale_from = list(self.states), self._stale_from
        twin._measurements, twin._times = self._measurements, self._times
        return twin

    def learn(self, measurements: Sequence[Measurement]) -> None:
        """Take these, in order of time, as all that is known, and go back to the first that differs."""
        changed = set(measurements).symmetric_difference(self._measurements)
        self._measurements, self._times = measurements, [m.at_s for m in measurements]
        begins = self._history.spans[0].start_s
        times = [m.at_s for m in changed if m.at_s >= begins]
        if times and (index := self._history.index_at(min(times))) < len(self.states) - 1:
            self._stale_from = index if self._stale_from is None else min(index, self._stale_from)

    def update(self) -> None:
        """Run forward to the present. Until a long rewind has caught up, the old path carries on."""
        spans, states = self._history.spans, self.states
        if self._stale_from is not None:
            end = min(self._stale_from + self.estimator.catch_up_spans, len(states) - 1)
            for index in range(self._stale_from, end):
                states[index + 1] = self._through(states[index], spans[index])
            self._stale_from = end if end < len(states) - 1 else None
        for index in range(len(states) - 1, len(spans)):
            states.append(self._through(states[index], spans[index]))
        self.present = self._through(states[-1], self._history.open_span(), is_open=True)

    def state_at(self, at: float) -> Array | None:
        """The state at the start of the span that holds this time."""
        return self.states[min(self._history.index_at(at), len(self.states) - 1)]

    def forget(self, spans: int) -> None:
        del self.states[:spans]

    def _through(self, state: Array | None, span: Span, is_open: bool = False) -> Array | None:
        last = (bisect_right if is_open else bisect_left)(self._times, span.end_s)
        inside = self._measurements[bisect_left(self._times, span.start_s) : last]
        if not inside:
            if state is None and not is_open and span.end_s <= self._history.began_at:
                return None
            if state is not None and span.start_s == span.end_s:
                return state
        try:
            state = self._run(self._start(span) if state is None else state, span, inside)
            if not math.isfinite(state.dot(state)):
                raise ArithmeticError("its state is not finite")
        except Exception as error:  # whatever it was, the estimator starts afresh with the next span
            self.failure = f"{type(error).__name__}: {error}"
            return None
        return state

    def _start(self, span: Span) -> Array:
        """The reactor's state comes from the feed before this span, not from what a law ordered in it."""
        before = self._history.spans[max(self._history.index_at(span.start_s) - 1, 0)]
        return self.estimator.start(replace(span, feed=before.feed))

    def _run(self, state: Array, span: Span, inside: Sequence[Measurement]) -> Array:
        for measurement in inside:
            if measurement.at_s > span.start_s:
                state = self.estimator.advance(state, replace(span, end_s=measurement.at_s))
                span = replace(span, start_s=measurement.at_s)
            state = self.estimator.correct(state, measurement, span.setpoint)
        return self.estimator.advance(state, span) if span.end_s > span.start_s else state
