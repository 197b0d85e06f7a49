"""Compares what a pump reports with what it was ordered. No I/O and no clock.

`mismatch` is the comparison, for every driver. A pump on a wire answers at once and exactly, so there one
mismatch is a fault. A pump behind a gateway reports late and roughly, so `FlowCheck` gives it time.
"""

import math
from dataclasses import dataclass

from drivers.totals import RunningTotal

_FLOW_TOLERANCE = 0.2  # of the order
_ROUNDING_ML_MIN = 0.01
_LONGEST_MISMATCH_S = (10.0, 900.0)  # a mismatch may last as long as an order does, within these limits
_LONGEST_REST_S = 1800.0
_OVERFEEDING = 2.0  # times the order

_COARSEST_STEP_ML = 1.0  # a counter may move in steps of this much,
_COARSEST_STEP_MIN = 5.0  # or of this many minutes' flow if that is more
_EVIDENCE = 3.0  # volumes are compared once they are this many times their uncertainty

# How fast a counter can rise. While it is watched, a pump may be found far over its orders.
_FASTEST = 10.0  # times the highest order
_WATCHED_S = 30.0  # between two reports
_MOST_UNORDERED_ML_MIN = 20.0  # a reported flow is believed up to this, whatever was ordered


def mismatch(ordered: float, reported: float, tolerance: float, unit: str = "") -> str | None:
    """How the pump disobeys, in words for the operator, if it does."""
    if ordered and not reported:
        return "the pump has stopped by itself, or never started"
    if abs(reported - ordered) <= tolerance:
        return None
    found = f"{reported:.3g} {unit}" if unit else f"speed {reported:g}"
    if not ordered:
        return f"the pump was told to stop, but runs at {found}"
    return f"the pump was found at {found} when set to {ordered:.3g}"


@dataclass
class _FeedingWindow:
    """A stretch of feeding, over which the counter is compared with the orders."""

    since: float
    lag_ml: float  # what the pump may lead or trail by, as its orders changed
    ordered_ml: float = 0.0
    counted_ml: float = 0.0


class FlowCheck:
    """Books a gateway's counter, and checks it and the reported flow against the orders.

    Times are seconds on any one clock. The pump may take `lag_s` to follow an order.
    """

    def __init__(self, lag_s: float) -> None:
        self.fault: str | None = None
        self.disagrees = False  # the last report did, though perhaps not yet for long enough to be a fault
        self.rest_until = -math.inf  # a pump that overfed gets no order to feed until then
        self.stopped = False  # it has confirmed the stop that is in force
        self._lag_s, self._longest_mismatch_s = lag_s, _LONGEST_MISMATCH_S[0]
        self._ml_min = self._highest_ml_min = 0.0
        self._until = self._changed_at = self._at = self._reported_at = math.inf
        self._window: _FeedingWindow | None = None
        self._counter = RunningTotal()
        self._bookable_ml = 0.0
        self._finest_step_ml = math.inf
        self._reported_ml_min: float | None = None
        self._side, self._side_since = 0, math.inf  # over (1) or under (-1) its order
        self._stop_seen_at = -math.inf  # when a report last confirmed a stop
        self._crept_at = -math.inf  # when the counter last moved against a stop
        self._volume_fault: str | None = None
        self._overfed: str | None = None  # stands through the rest, until the pump has fed rightly

    def order(self, now: float, ml_min: float, valid_s: float) -> None:
        """What the gateway has been sent."""
        self._advance(now)
        if ml_min != self._ml_min or self._changed_at == math.inf:
            if self._window:
                self._window.lag_ml += abs(ml_min - self._ml_min) * self._lag_s / 60
            if not (ml_min and self._ml_min):
                self._changed_at, self.stopped = now, False
                self._start_afresh(now, ml_min)
        self._ml_min, self._until = ml_min, now + valid_s if ml_min else math.inf
        self._highest_ml_min = max(self._highest_ml_min, ml_min)

    def allow(self, seconds: float) -> None:
        """Set how long a mismatch may last."""
        self._longest_mismatch_s = min(max(seconds, _LONGEST_MISMATCH_S[0]), _LONGEST_MISMATCH_S[1])

    def forget(self, now: float) -> None:
        """After an outage, in which the orders may not have arrived."""
        self._advance(now)
        self._start_afresh(now, self._ml_min)

    def report(self, now: float, ml_min: float | None, pumped_ml: float | None) -> float | None:
        """Returns the mL to book, or None if the counter is at a total that it cannot have reached."""
        self._advance(now)
        booked_ml = self._book(now, ml_min, pumped_ml)
        if self._changed_at <= now:
            if self._ml_min:
                fault = self._check_feeding(now, ml_min, booked_ml or 0.0)
            elif ml_min is None and (pumped_ml is None or booked_ml is None):
                fault = self._cannot_check_stop(now)
            else:
                fault = self._check_stop(now, ml_min, booked_ml or 0.0)
            self.fault = fault or self._overfed
        self._reported_at, self._reported_ml_min = now, ml_min
        return booked_ml

    @property
    def _coarsest_step_ml(self) -> float:
        return max(_COARSEST_STEP_ML, _COARSEST_STEP_MIN * self._highest_ml_min)

    def _start_afresh(self, now: float, ml_min: float) -> None:
        self._window = _FeedingWindow(now, ml_min * self._lag_s / 60) if ml_min else None
        self._side, self._side_since = 0, math.inf

    def _advance(self, now: float) -> None:
        if self._window:
            self._window.ordered_ml += self._ml_min * max(min(now, self._until) - self._at, 0.0) / 60
        if now > self._until:
            self._ml_min, self._changed_at, self._until = 0.0, self._until, math.inf
            self._start_afresh(now, 0.0)
        self._at = now

    def _book(self, now: float, ml_min: float | None, pumped_ml: float | None) -> float | None:
        seconds = max(now - self._reported_at, 0.0)
        if seconds <= _WATCHED_S and self._counter.set_aside is None:
            reported = min(max(ml_min or 0.0, self._reported_ml_min or 0.0), _MOST_UNORDERED_ML_MIN)
            fastest_ml_min = max(_FASTEST * self._highest_ml_min, (1 + _FLOW_TOLERANCE) * reported)
        else:
            fastest_ml_min = _OVERFEEDING * self._highest_ml_min
        self._bookable_ml += fastest_ml_min * seconds / 60
        if pumped_ml is None:
            return 0.0
        booked_ml = self._counter.increase(pumped_ml, self._bookable_ml + self._coarsest_step_ml)
        if booked_ml:
            self._finest_step_ml = min(self._finest_step_ml, booked_ml)
        if self._counter.set_aside is None:
            # An unused allowance is dropped, so it cannot cover a later jump. An excess is carried over.
            self._bookable_ml = min(self._bookable_ml - (booked_ml or 0.0), 0.0)
        return booked_ml

    def _cannot_check_stop(self, now: float) -> str | None:
        """A report with no flow and no usable count confirms nothing, so the stop is sent again."""
        if self.stopped and now - self._stop_seen_at < self._longest_mismatch_s:
            return None
        self.stopped, self.disagrees = False, True
        if now - self._changed_at < self._longest_mismatch_s:
            return self.fault
        return "the pump was told to stop, but reports neither its flow nor a usable count"

    def _check_stop(self, now: float, ml_min: float | None, booked_ml: float) -> str | None:
        settled_at = self._changed_at + self._lag_s
        if booked_ml and self._reported_at >= settled_at:
            self._crept_at = now
        if ml_min == 0 and self._reported_ml_min:
            self._crept_at = -math.inf  # the counter moved before the pump stopped
        runs = mismatch(0.0, ml_min or 0.0, _ROUNDING_ML_MIN, "mL/min")
        creeps = now - self._crept_at < self._longest_mismatch_s
        self.disagrees = bool(runs or creeps or (booked_ml and not self._reported_ml_min))
        self.stopped = not self.disagrees and (ml_min is not None or self._reported_at >= settled_at)
        if self.stopped:
            self._volume_fault, self._stop_seen_at = None, now
            if now > self.rest_until + self._longest_mismatch_s:
                self._overfed = None
            return None
        if runs and now >= settled_at:
            return runs
        return "the pump was told to stop, but its counter still rises" if creeps else self.fault

    def _check_feeding(self, now: float, ml_min: float | None, booked_ml: float) -> str | None:
        self._crept_at = -math.inf
        self._check_volume(now, booked_ml)
        # No flow, though the counter has moved, is a pump between two pulses.
        if ml_min is None or (not ml_min and booked_ml):
            ml_min = self._ml_min
        wrong = mismatch(self._ml_min, ml_min, _FLOW_TOLERANCE * self._ml_min + _ROUNDING_ML_MIN, "mL/min")
        side = 0 if not wrong else 1 if ml_min > self._ml_min else -1
        if side != self._side:
            self._side, self._side_since = side, now
        self.disagrees = bool(wrong)
        if wrong and now - self._side_since >= self._longest_mismatch_s:
            self._rest_if_overfed(now, ml_min / self._ml_min, now - self._side_since, wrong)
            return wrong
        return self._volume_fault or (self.fault if wrong else None)

    def _check_volume(self, now: float, booked_ml: float) -> None:
        window = self._window
        assert window
        window.counted_ml += booked_ml
        seconds = now - window.since
        uncertain_ml = window.lag_ml + min(self._finest_step_ml, self._coarsest_step_ml)
        evident = max(window.ordered_ml, window.counted_ml) >= _EVIDENCE * uncertain_ml
        if seconds < self._longest_mismatch_s or not evident or not window.ordered_ml:
            return
        ordered, counted = window.ordered_ml * 60 / seconds, window.counted_ml * 60 / seconds
        wrong = mismatch(ordered, counted, _FLOW_TOLERANCE * ordered + uncertain_ml * 60 / seconds, "mL/min")
        self._volume_fault = wrong and f"by its counter, {wrong}"
        if self._volume_fault:
            self._rest_if_overfed(now, counted / ordered, seconds, self._volume_fault)
        elif not self.disagrees:
            self._overfed = None
        self._window = _FeedingWindow(now, min(window.lag_ml, self._highest_ml_min * self._lag_s / 60) / 2)

    def _rest_if_overfed(self, now: float, times: float, seconds: float, fault: str) -> None:
        """For as long as makes up for the excess, so that the mean feed is near its order."""
        if times > _OVERFEEDING:
            self.rest_until = now + min((times - 1) * seconds, _LONGEST_REST_S)
            self._overfed = f"{fault}, so it is stopped between tries"
