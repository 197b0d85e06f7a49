"""Turns a tank's weighings and a pump's own count into the volume really delivered. No I/O and no clock.

A weighing is too coarse to measure a minute's feed, so weighings are summed into spans of about half an hour.
Until a span ends, the pump's count is booked at the share of it that recent spans found delivered. The
difference is then made good. An interval in which the tank was touched, or not weighed, keeps the estimate.
"""

from collections import deque
from dataclasses import dataclass
from statistics import median

_SPAN_IN_NOISES = 30  # a span is this many times the noise of a weighing,
_SHORTEST_SPAN_S = 300.0  # and lasts at least this long
_IDLE_S = 3600.0  # after this long with the pump stopped a span is dropped, or evaporation would add up
_SPANS_KEPT = 5
_SPANS_TO_JUDGE_WEAR = 3
_WORN, _RESTORED = 0.10, 0.07  # how far from 1 the share is when wear is told, and when it no longer is
_BLOCKED_SHARE, _EXCESS_SHARE = 0.5, 1.5
_MOST_SHARE = 2.0  # no pump delivers more of its count than this
_DRAINING_S = 180.0  # a faster loss that lasts this long is not someone drawing a sample
_MOST_CORRECTION = 0.25  # of the count, so that the booked flow stays smooth
_GAIN_STEP = 0.02  # the most by which one span raises the orders
_NEW_TUBE = 1.1  # a span that delivers this many times its order outweighs all before it
_WEIGHINGS_TO_SETTLE = 3
_MOST_DISTURBED = 0.15  # of recent weighings; beyond this, noise is being taken for handling
_RECENT_WEIGHINGS = 1000

_EXCESS = "the feed tank is losing more than the pump delivers: look for a siphon or a leak"


@dataclass
class _WeighedSpan:
    counted_ml: float = 0.0
    weighed_ml: float = 0.0
    booked_ml: float = 0.0
    most_weighed_ml: float = 0.0
    seconds: float = 0.0


class FeedMeter:
    def __init__(self, noise_ml: float, longest_gap_s: float, most_gain: float = 1.0) -> None:
        """`noise_ml` is the most by which two weighings of an untouched tank differ."""
        self.fault: str | None = None  # the pump and the balance disagree, so delivery is unknown
        self.worn = False
        self.gain = 1.0  # what an order is multiplied by to be delivered. It rises slowly, and falls at once
        self._most_gain = most_gain
        self._noise_ml, self._longest_gap_s = noise_ml, longest_gap_s
        self._span_ml = _SPAN_IN_NOISES * noise_ml
        self._shares: deque[float] = deque(maxlen=_SPANS_KEPT)
        self._share_at_fault: float | None = None
        self._span = _WeighedSpan()
        self._last: tuple[float, float] | None = None  # the time and the level
        self._counted_ml = self._booked_ml = 0.0  # since the last weighing
        self._owed_ml = self._delivered_ml = self._overbooked_ml = 0.0
        self._idle_s = self._draining_s = 0.0
        self._undisturbed = 0  # weighings in a row
        self._disturbed_share = 0.0

    @property
    def share(self) -> float:
        """How much of its count the pump usually delivers."""
        return median(self._shares) if self._shares else 1.0

    @property
    def settled_level_ml(self) -> float | None:
        return self._last[1] if self._last and self._undisturbed >= _WEIGHINGS_TO_SETTLE else None

    @property
    def largest_lag_ml(self) -> float:
        """How far the booked volume can be from the weighed one, before a blocked tube is found."""
        return 3 * max(self._span_ml, self._span.counted_ml)

    @property
    def unsteady(self) -> bool:
        return self._disturbed_share > _MOST_DISTURBED

    def take_delivered_ml(self) -> float:
        delivered, self._delivered_ml = self._delivered_ml, 0.0
        return delivered

    def count(self, ml: float) -> None:
        """The pump says that it has moved this much more."""
        expected_ml = ml * (self.share if self._share_at_fault is None else self._share_at_fault)
        correction_ml = min(max(self._owed_ml, -_MOST_CORRECTION * expected_ml), _MOST_CORRECTION * ml)
        self._owed_ml -= correction_ml
        self._delivered_ml += expected_ml + correction_ml
        self._counted_ml += ml
        self._booked_ml += expected_ml

    def weigh(self, now: float, level_ml: float, ordered_ml_min: float, counting: bool = True) -> None:
        """The order stands in for a count that is late, or missing because the pump is out of reach."""
        last, self._last = self._last, (now, level_ml)
        counted_ml, booked_ml = self._counted_ml, self._booked_ml
        self._counted_ml = self._booked_ml = 0.0
        if last is None or now - last[0] > self._longest_gap_s:
            self._undisturbed = 0
            return
        seconds, lost_ml = now - last[0], last[1] - level_ml
        most_ml = _MOST_SHARE * max(counted_ml, ordered_ml_min * seconds / 60) + self._noise_ml
        self._watch_for_draining(lost_ml > most_ml, seconds)
        if -self._noise_ml <= lost_ml <= most_ml:
            self._undisturbed += 1
            if counting:
                self._extend_span(_WeighedSpan(counted_ml, lost_ml, booked_ml, seconds=seconds))
            else:
                self._book_uncounted(lost_ml - booked_ml)
        else:
            self._undisturbed = 0
        self._disturbed_share += ((not self._undisturbed) - self._disturbed_share) / _RECENT_WEIGHINGS

    def _book_uncounted(self, ml: float) -> None:
        """Noise can make it negative, which is then set against the next."""
        self._delivered_ml += max(ml - self._overbooked_ml, 0.0)
        self._overbooked_ml = max(self._overbooked_ml - ml, 0.0)

    def _watch_for_draining(self, too_fast: bool, seconds: float) -> None:
        # One interval counts for half at most, however seldom the tank is weighed.
        self._draining_s = self._draining_s + min(seconds, _DRAINING_S / 2) if too_fast else 0.0
        if self._draining_s > _DRAINING_S:
            self.fault, self._idle_s, self._span = _EXCESS, 0.0, _WeighedSpan()

    def _extend_span(self, interval: _WeighedSpan) -> None:
        span = self._span
        span.counted_ml += interval.counted_ml
        span.weighed_ml += interval.weighed_ml
        span.booked_ml += interval.booked_ml
        span.seconds += interval.seconds
        span.most_weighed_ml = max(span.most_weighed_ml, span.weighed_ml)
        self._idle_s = 0.0 if interval.counted_ml else self._idle_s + interval.seconds
        moved_ml = max(span.counted_ml, span.weighed_ml / _EXCESS_SHARE)
        if span.weighed_ml < span.most_weighed_ml - 2 * self._noise_ml:  # the tank is being filled slowly
            self._span, self._undisturbed = _WeighedSpan(), 0
        elif span.seconds >= _SHORTEST_SPAN_S and moved_ml >= self._span_ml:
            self._span, self._idle_s = _WeighedSpan(), 0.0
            self._judge(span)
        elif self._idle_s >= _IDLE_S:
            self._span, self._idle_s = _WeighedSpan(), 0.0
            self.fault = self._share_at_fault = None

    def _judge(self, span: _WeighedSpan) -> None:
        self._owed_ml += min(span.weighed_ml, _MOST_SHARE * span.counted_ml) - span.booked_ml
        self.fault = self._share_at_fault = None
        if span.weighed_ml > _EXCESS_SHARE * span.counted_ml:
            self.fault = _EXCESS
            return
        share = max(span.weighed_ml / span.counted_ml, 0.0)
        if share < _BLOCKED_SHARE:
            self._share_at_fault = share
            self.fault = (
                f"only {share:.0%} of the feed leaves the tank: look for a blocked or split tube, "
                "an empty tank, or something that holds the tank up"
            )
            return
        self._learn(share)

    def _learn(self, share: float) -> None:
        if share * self.gain > _NEW_TUBE and share > _NEW_TUBE * self.share:
            self._shares.clear()
        self._shares.append(share)
        self.gain = min(self.gain, 1 / self.share)
        if len(self._shares) >= _SPANS_TO_JUDGE_WEAR:
            self.gain = min(self.gain + _GAIN_STEP, 1 / self.share, self._most_gain)
            self.worn = abs(self.share - 1) > (_RESTORED if self.worn else _WORN)
