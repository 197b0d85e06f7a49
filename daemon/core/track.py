"""One estimator's path through the history. Late, corrected and retracted results all just rewind it."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

from daemon.core.failures import CalculationFailed, cause_of
from daemon.core.history import History
from regulator.interface import Array, Estimator, Measurement, Span
from regulator.settings import HOUR

# A state can be large, and those in between are quickly worked out again.
_MOST_SPANS_PER_KEPT_STATE, _MOST_TIME_PER_KEPT_STATE_S = 12, 2 * HOUR


class Track:
    """`states[n]` is the state at the start of span n, or None where the estimator has not started.

    Only some are kept, in order, and always the first and the last. The others are worked out when needed.
    """

    def __init__(self, estimator: Estimator, history: History, first: Array | None = None) -> None:
        self.estimator = estimator
        self.states: dict[int, Array | None] = {
            0: first if first is not None and estimator.accepts(first) else None
        }
        self.present: Array | None = None
        self.failure: str | None = None  # set when the estimator breaks; whoever deals with it clears it
        self._history = history
        self._measurements: Sequence[Measurement] = ()
        self._times: list[float] = []
        self._stale_from: int | None = None
        self._learnt_at = -math.inf

    @property
    def settled(self) -> bool:
        return self._stale_from is None

    @property
    def _last(self) -> int:
        return next(reversed(self.states))

    def fork(self, history: History) -> "Track":
        """A copy that goes its own way through `history`."""
        twin = copy(self)
        twin.states, twin._history = dict(self.states), history
        return twin

    def learn(self, measurements: Sequence[Measurement]) -> None:
        """Take these, in order of time, as all that is known, and go back to the first that differs."""
        changed = set(measurements).symmetric_difference(self._measurements)
        self._measurements, self._times = measurements, [m.at_s for m in measurements]
        begins = self._history.spans[0].start_s
        times = [m.at_s for m in changed if m.at_s >= begins]
        if times and (index := self._history.index_at(min(times))) < self._last:
            self._stale_from = index if self._stale_from is None else min(index, self._stale_from)
            self._learnt_at = self._history.now

    def update(self) -> None:
        """Run forward to the present. Until a long rewind has caught up, the old path carries on."""
        spans, states = self._history.spans, self.states
        if self._stale_from is not None:
            self._catch_up(self._stale_from)
        for index in range(self._last, len(spans)):
            state = self._through(states[index], spans[index])
            if index and not self._is_worth_keeping(index):
                del states[index]
            states[index + 1] = state
        self.present, opened_at = states[len(spans)], self._history.opened_at
        # Most updates fall on the end of a span, and leave nothing open.
        if (
            self.present is None
            or self._history.now > opened_at
            or (self._times and self._times[-1] >= opened_at)
        ):
            self.present = self._through(self.present, self._history.open_span(), is_open=True)

    def state_at(self, at: float) -> Array | None:
        """The state at the start of the span that holds this time."""
        return self._state(min(self._history.index_at(at), self._last))

    def forget(self, spans: int) -> None:
        """Call this while the history still has them."""
        later = {index - spans: state for index, state in self.states.items() if index > spans}
        self.states = {0: self._state(spans), **later}

    def _catch_up(self, start: int) -> None:
        end = min(start + self.estimator.catch_up_spans, self._last)
        if end < self._last and self._history.now == self._learnt_at:
            return  # this part could not change the feed, and the result's answer would wait for it
        state = self._state(start)
        for index in range(start, end):
            state = self._through(state, self._history.spans[index])
            if index + 1 in self.states:
                self.states[index + 1] = state
        self._stale_from = end if end < self._last else None

    def _is_worth_keeping(self, index: int) -> bool:
        kept, spans = self._kept_before(index), self._history.spans
        apart_s = spans[index].start_s - spans[kept].start_s
        return index - kept >= _MOST_SPANS_PER_KEPT_STATE or apart_s >= _MOST_TIME_PER_KEPT_STATE_S

    def _kept_before(self, index: int) -> int:
        return next(kept for kept in reversed(self.states) if kept < index)

    def _state(self, index: int) -> Array | None:
        """Any failure on the way has been reported before."""
        kept, failure = self._kept_before(index + 1), self.failure
        state = self.states[kept]
        for span in self._history.spans[kept:index]:
            state = self._through(state, span)
        self.failure = failure
        return state

    def _through(self, state: Array | None, span: Span, is_open: bool = False) -> Array | None:
        last = (bisect_right if is_open else bisect_left)(self._times, span.end_s)
        inside = self._measurements[bisect_left(self._times, span.start_s) : last]
        if state is None and not (inside or is_open) and span.end_s <= self._history.began_at:
            return None
        try:
            state = self._run(self._start(span) if state is None else state, span, inside)
            if not math.isfinite(state.dot(state)):
                raise CalculationFailed("its state is not finite")
        except Exception as error:  # whatever it was, the estimator starts afresh with the next span
            self.failure = cause_of(error)
            return None
        return state

    def _start(self, span: Span) -> Array:
        """The reactor's state comes from the feed before this span, not from what a law ordered in it."""
        before = self._history.spans[max(self._history.index_at(span.start_s) - 1, 0)]
        state = self.estimator.start(replace(span, feed=before.feed))
        for measurement in self._measurements[: bisect_left(self._times, span.start_s)]:
            state = self.estimator.recall(state, measurement)
        return state

    def _run(self, state: Array, span: Span, inside: Sequence[Measurement]) -> Array:
        for measurement in inside:
            if measurement.at_s > span.start_s:
                state = self.estimator.advance(state, replace(span, end_s=measurement.at_s))
                span = replace(span, start_s=measurement.at_s)
            state = self.estimator.correct(state, measurement, span.setpoint)
        return self.estimator.advance(state, span) if span.end_s > span.start_s else state
