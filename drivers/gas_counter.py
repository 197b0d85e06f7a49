"""Turns a gas counter's running total into a flow. No I/O and no clock.

A counter moves in steps, which may be minutes apart. Each step's gas is added to a backlog, and the flow is
what would empty the backlog in the time that the last two steps took. So steady steps give a steady flow,
the flow adds up to the counted volume, and it falls to zero when two steps are overdue.
"""

from drivers.ports import Reading
from drivers.totals import RunningTotal

_DAY_S = 86_400.0
_SMOOTHING_S = 120.0  # the backlog is spread over at least this long, and first builds up for as long
_SLOWEST_STEP_S = 3600.0  # a meter that stands still for longer than this is taken to get no gas
_MOST_RISE_IN_A_GAP = 3.0  # times the flow before it; more is taken for a restart of the counter


class GasCounter:
    """Totals are in litres. No total for over `gap_s` is a gap."""

    def __init__(self, total: RunningTotal, most_l_d: float, gap_s: float) -> None:
        self._total, self._most_l_s, self._gap_s = total, most_l_d / _DAY_S, gap_s
        self._began_at = self._believed_at = self._stepped_at = 0.0
        self._interval_s: float | None = None  # between the last two steps
        self._stepped = False
        self._backlog_l = self._l_s = 0.0

    def flow(self, now: float, total_l: float) -> Reading | None:
        """In L/d. None while it is too early to say."""
        before_l = self._total.total
        if before_l is None:
            self._began_at = self._believed_at = self._stepped_at = now
        step_l = self._total.increase(total_l, self._most_l(now))
        if step_l is None or self._total.set_aside is not None:
            return Reading(None, f"the counter went from {before_l:g} to {total_l:g} L")
        seconds, self._believed_at = now - self._believed_at, now
        if seconds > self._gap_s:
            return self._after_gap(now, step_l, seconds)
        if now - seconds - self._began_at >= _SMOOTHING_S:
            self._backlog_l = max(self._backlog_l - self._l_s * seconds, 0.0)
        if step_l and now > self._stepped_at:
            self._take_step(now, step_l)
        watched_s = now - self._began_at
        if watched_s < _SMOOTHING_S:
            return None
        if self._interval_s is None:
            return self._before_two_steps(watched_s)
        return Reading(self._l_s * _DAY_S if self._backlog_l else 0.0)

    def _before_two_steps(self, watched_s: float) -> Reading | None:
        """A slow meter must not be taken for a reactor that gives no gas."""
        if watched_s >= _SLOWEST_STEP_S:
            return Reading(min(self._backlog_l / watched_s, self._most_l_s) * _DAY_S)
        return Reading(None, "the counter has not yet moved twice") if watched_s > self._gap_s else None

    def _most_l(self, now: float) -> float:
        most_l = self._most_l_s * min(now - self._stepped_at, _SLOWEST_STEP_S)
        gap_l_s = min(_MOST_RISE_IN_A_GAP * self._l_s, self._most_l_s)
        return max(most_l, gap_l_s * (now - self._believed_at))

    def _take_step(self, now: float, step_l: float) -> None:
        interval_s, self._stepped_at = now - self._stepped_at, now
        self._backlog_l += step_l
        if self._stepped:  # how long the very first step took is not known
            spread_s = max(interval_s + (self._interval_s or interval_s), _SMOOTHING_S)
            self._l_s = min(self._backlog_l / spread_s, self._most_l_s)
            self._interval_s = interval_s
        self._stepped = True

    def _after_gap(self, now: float, step_l: float, seconds: float) -> Reading | None:
        """The gas of a gap is given as its mean flow, and never as a burst."""
        self._stepped_at = now
        if self._total.restarted:  # what it counted before its restart is lost
            return None
        return Reading(min(step_l / seconds, self._most_l_s) * _DAY_S, spans_gap=True)
