"""The recent past, in spans, kept so that a late result can be taken in at its sampling time."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from regulator.interface import Span

_PRESUMED_SPANS = 56
_MOST_SPANS_PER_GAP = 100
_NEARLY_A_SPAN = 0.99  # or a tick that comes a moment early would add a whole tick to the span
_HORIZONS_KEPT = 1.05  # at most; the history is then cut back to one


@dataclass(slots=True)
class History:
    """Closed spans, and the open one that runs from `opened_at` to `now`."""

    began_at: float  # spans that end by then are presumed, not observed
    opened_at: float
    now: float
    setpoint: float
    spans: list[Span] = field(default_factory=list)
    fed: float = 0.0  # feed times seconds, in the open span
    sums: dict[str, tuple[float, int]] = field(default_factory=dict)

    @classmethod
    def begin(cls, at: float, feed: float, setpoint: float, horizon_s: float) -> "History":
        """The reactor is taken to have had its starting feed all along, so that earlier samples count."""
        edges = [at - horizon_s * n / _PRESUMED_SPANS for n in range(_PRESUMED_SPANS, -1, -1)]
        spans = [Span(start, end, feed, setpoint, {}) for start, end in pairwise(edges)]
        return cls(at, at, at, setpoint, spans)

    def note(self, readings: Mapping[str, float]) -> None:
        for name, value in readings.items():
            total, count = self.sums.get(name, (0.0, 0))
            self.sums[name] = (total + value, count + 1)

    def extend(self, to: float, feed: float, span_s: float, watched: bool = True) -> None:
        """Account for the time up to `to`, in which the mean feed was `feed`.

        A long stretch becomes several spans. If it was watched, its readings stand for each of them.
        """
        start, sums = self.now, self.sums
        pieces = min(math.floor((to - start) / span_s), _MOST_SPANS_PER_GAP)
        if pieces > 1:
            self.close()
        ends = [start + (to - start) * n / pieces for n in range(1, pieces)]
        for end in (*ends, to):
            self.fed += feed * (end - self.now)
            self.now = end
            if watched and pieces > 1:
                self.sums = dict(sums)
            if end - self.opened_at >= _NEARLY_A_SPAN * span_s:
                self.close()

    def change_setpoint(self, setpoint: float) -> None:
        self.close()
        self.setpoint = setpoint

    def open_span(self) -> Span:
        seconds = self.now - self.opened_at
        means = {name: total / count for name, (total, count) in self.sums.items()}
        feed = self.fed / seconds if seconds else self.spans[-1].feed
        return Span(self.opened_at, self.now, feed, self.setpoint, means)

    def close(self) -> None:
        if self.now > self.opened_at:
            self.spans.append(self.open_span())
            self.opened_at, self.fed, self.sums = self.now, 0.0, {}

    def index_at(self, at: float) -> int:
        """The span that holds this time: 0 for any before the first, and `len(spans)` for the open one."""
        return bisect_right(self.spans, at, key=lambda span: span.end_s)

    def mean_feed(self, start: float, end: float) -> float:
        """Of the closed spans between these times, or of the nearest one."""
        spans = self.spans[self.index_at(start) : self.index_at(end) + 1] or self.spans[-1:]
        return sum(span.feed * span.days for span in spans) / sum(span.days for span in spans)

    def expired(self, horizon_s: float) -> int:
        """How many spans to drop. They go a batch at a time, and never all."""
        if self.spans[0].end_s > self.now - _HORIZONS_KEPT * horizon_s:
            return 0
        return min(self.index_at(self.now - horizon_s), len(self.spans) - 1)
