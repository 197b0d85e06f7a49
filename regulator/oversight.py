"""Watching a loop from outside, whichever law has the pump: does it hunt, bang, or get no answer from COD?

It sees only the feed that was delivered and the lab's results, so a wrong model cannot mislead it.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from regulator.interface import Array, Context, Estimator, Measurement, Span
from regulator.settings import DAY

_KEPT = 40  # results

# Hunting: COD swings from side to side of the set-point, the feed swings too, and neither dies down.
_SWINGS = 4
_LEAST_SWING, _LEAST_SWING_NOISES = 0.12, 4.0  # relative, and in standard deviations of a result
_LEAST_PERSISTENCE = 0.6  # a swing's size over that of the last one to the same side
_LEAST_FEED_SWING = 1.35  # highest over lowest
# Banging: the feed goes from one limit to the other, and so does COD from side to side.
_BANGS = 3
_NEAR_LIMIT = 0.1  # of the distance between the limits

# No answer: the feed has moved far in the right direction, and COD has stayed where it was.
_EVIDENCE = ((1.5, 5), (1.15, 8))  # a factor by which the feed has moved, and the results that it then takes
_FEWEST_FILLS, _FEWEST_DAYS = 3.0, 7.0  # a fill is the time in which the feed brings in the reactor's COD
_MOST_ELASTICITY = 0.1  # of COD against the feed. A stirred tank on soluble feed has 1 or more
_FLAT, _FLAT_NOISES = 0.12, 3.5  # how far a result may lie from the level
_DEEPEST_CUT = 0.2  # a share of the feed. Any lower one counts as this
_LEAST_ERROR = 0.08
_RETURN_PER_RESULT = 1.25
# COD that has risen further than this since the start may be that of poisoned biomass, which needs its rest.
_MOST_LEVEL = 1.3


class ResultAndFeed(NamedTuple):
    """A COD result, and the feed since the one before."""

    at_s: float
    cod: float
    feed: float


class Hunting(NamedTuple):
    seen: str
    steady_feed: float  # the mean over the swings


class NoAnswer(NamedTuple):
    seen: str
    feed: float  # the one to hold now
    most_cod: float  # a result above this ends the hold
    level: float  # at which COD stays


class _Head(NamedTuple):
    """The start of the state. The samples follow, oldest first, with zeros for those not yet drawn."""

    setpoint: float
    days: float = 0.0  # since the last sample, without days off
    fed: float = 0.0
    first_cod: float = 0.0  # the config's recent COD, or else the first result
    bounded_at: float = 0.0  # the last sample whose result was only a bound
    # While COD does not answer:
    level: float = 0.0
    feed_before: float = 0.0
    feed_after: float = 0.0
    held_feed: float = 0.0


_HEAD, _DAYS, _FED = len(_Head._fields), _Head._fields.index("days"), _Head._fields.index("fed")


class Oversight(Estimator):
    def __init__(self, context: Context) -> None:
        self._context = context
        self._least_swing = max(_LEAST_SWING, _LEAST_SWING_NOISES * context.lab_noise)
        self._flat = max(_FLAT, _FLAT_NOISES * context.lab_noise)
        # The question comes at every event, and the answer changes only with a result.
        self._hunting = lru_cache(maxsize=2)(self._find_hunting)

    def start(self, span: Span) -> Array:
        days = self._context.period_s / DAY
        return _pack(
            _Head(span.setpoint, days, days * span.feed, self._context.model.recent_cod_g_l or 0.0), []
        )

    def advance(self, state: Array, span: Span) -> Array:
        head = _Head(*state[:_HEAD].tolist())
        if span.setpoint != head.setpoint:
            return _pack(_Head(span.setpoint, span.days, span.days * span.feed, head.first_cod), [])
        if not span.feed and self._context.is_day_off((span.start_s + span.end_s) / 2):
            return state
        state = state.copy()
        state[_DAYS] += span.days
        state[_FED] += span.days * span.feed
        return state

    def correct(self, state: Array, measurement: Measurement, setpoint: float) -> Array:
        """Samples that come much sooner than the period add nothing to the picture."""
        head, cod = _Head(*state[:_HEAD].tolist()), measurement.value
        no_side = measurement.bound != "exact" and not measurement.innovation(setpoint)
        no_news = measurement.bound == "below" and 0 < head.level < cod * math.exp(self._flat)
        if (
            measurement.analyte != "cod"
            or cod <= 0
            or no_side
            or no_news
            or self._context.is_day_off(measurement.at_s)
            or head.days * DAY < self._context.period_s / 4
        ):
            return state
        samples = [*_samples(state[_HEAD:]), ResultAndFeed(measurement.at_s, cod, head.fed / head.days)][
            -_KEPT:
        ]
        head = head._replace(days=0.0, fed=0.0, first_cod=head.first_cod or cod)
        if not head.level and measurement.bound == "exact":
            head = self._unanswered(head, [each for each in samples if each.at_s >= head.bounded_at])
        elif not head.level:  # it shows a swing, but no level
            head = head._replace(bounded_at=measurement.at_s)
        elif measurement.bound != "exact" or abs(math.log(cod / head.level)) > self._flat:
            head, samples = _Head(head.setpoint, first_cod=head.first_cod), samples[-1:]
        if head.level:
            head = head._replace(held_feed=_on_the_way_back(head, samples[-1].feed))
        return _pack(head, samples)

    def hunting(self, state: Array, since_s: float) -> Hunting | None:
        """Judged on the samples that were drawn after `since_s`."""
        return self._hunting(state[_HEAD:].tobytes(), float(state[0]), since_s)

    def _find_hunting(self, packed: bytes, setpoint: float, since_s: float) -> Hunting | None:
        context, recent = (
            self._context,
            [each for each in _samples(np.frombuffer(packed)) if each.at_s > since_s],
        )
        swings = self._swings(recent, setpoint)
        for count, test in ((_BANGS, self._bangs), (_SWINGS, self._hunts)):
            if len(swings) >= count and (what := test(swings[-count:], setpoint)):
                samples = [sample for swing in swings[-count:] for sample in swing]
                times, cods, feeds = zip(*samples, strict=True)
                seen = (
                    f"{what}: over {(times[-1] - times[0]) / DAY:.0f} days COD swung between "
                    f"{min(cods):.3g} and {max(cods):.3g} g/L, and the feed between "
                    f"{min(feeds) * context.volume_l:.3g} and {max(feeds) * context.volume_l:.3g} L/d"
                )
                cycle = [sample.feed for swing in swings[-3:-1] for sample in swing]
                return Hunting(seen, sum(cycle) / len(cycle))
        return None

    def no_answer(self, state: Array) -> NoAnswer | None:
        head, volume_l = _Head(*state[:_HEAD].tolist()), self._context.volume_l
        if not head.level:
            return None
        seen = (
            f"The feed went from {head.feed_before * volume_l:.3g} to {head.feed_after * volume_l:.3g} L/d, "
            f"and COD stayed near {head.level:.3g} g/L"
        )
        return NoAnswer(seen, head.held_feed, head.level * math.exp(self._flat), head.level)

    def _swings(self, samples: list[ResultAndFeed], setpoint: float) -> list[list[ResultAndFeed]]:
        """Each begins with the first sample that is clearly on the other side of the set-point."""
        swings: list[list[ResultAndFeed]] = []
        for sample in samples:
            clear = abs(math.log(sample.cod / setpoint)) > self._least_swing
            if clear and (not swings or (sample.cod > setpoint) != (swings[-1][0].cod > setpoint)):
                swings.append([sample])
            elif swings:
                swings[-1].append(sample)
        return swings

    def _bangs(self, swings: list[list[ResultAndFeed]], setpoint: float) -> str | None:
        least, most = self._context.min_feed, self._context.max_feed
        shares = [(sample.feed - least) / (most - least) for swing in swings for sample in swing]
        limits = [share > 0.5 for share in shares if min(share, 1 - share) < _NEAR_LIMIT]
        crossings = sum(one != other for one, other in pairwise(limits))
        return "The feed bangs between its limits" if crossings >= _BANGS - 1 else None

    def _hunts(self, swings: list[list[ResultAndFeed]], setpoint: float) -> str | None:
        errors = [[abs(math.log(sample.cod / setpoint)) for sample in swing] for swing in swings]
        # Separate upsets, each dealt with, leave COD at the set-point for most of the time.
        restless = all(2 * sum(e > self._least_swing / 2 for e in each) >= len(each) for each in errors[:-1])
        lasting = all(
            max(later) > _LEAST_PERSISTENCE * max(earlier)
            for earlier, later in zip(errors, errors[2:], strict=False)
        )
        feeds = [sample.feed for swing in swings[1:] for sample in swing]
        return (
            "The loop hunts" if restless and lasting and max(feeds) > _LEAST_FEED_SWING * min(feeds) else None
        )

    def _unanswered(self, head: _Head, samples: list[ResultAndFeed]) -> _Head:
        """Looks for a flat stretch of results that ends with the last one."""
        for first in range(len(samples) - 1):
            times, cods, feeds = np.array(samples[first:]).T
            level, before, after = float(np.median(cods)), float(feeds[0]), float(feeds[-2:].mean())
            error = math.log(level / head.setpoint)
            if before <= 0 or abs(error) < _LEAST_ERROR or np.abs(np.log(cods / level)).max() > self._flat:
                continue
            helpful = -math.copysign(1, error)  # the way in which both the feed and COD ought to move
            # After an upset, a feed that only stops COD from going further has had its answer.
            errors = -helpful * np.log(np.array([samples[max(first - 1, 0)].cod, *cods]) / head.setpoint)
            if errors.min() < _LEAST_ERROR / 2 or errors[1] - errors[0] > 2 * self._context.lab_noise:
                continue
            move = helpful * math.log(max(after / before, _DEEPEST_CUT))
            if not any(move >= math.log(factor) and len(cods) >= count for factor, count in _EVIDENCE):
                continue
            # The feed that was cut or added, as COD, says whether the change has had time to show.
            moved = np.abs(feeds - before)
            cod_moved = moved[1:] @ np.diff(times) / DAY * self._context.model.feed_cod_g_l
            if cod_moved < _FEWEST_FILLS * level * move or times[-1] - times[0] < _FEWEST_DAYS * DAY:
                continue
            early = moved < abs(after - before) / 3
            answer = helpful * (np.log(cods[-3:]).mean() - np.log(cods[early]).mean())
            if answer < _MOST_ELASTICITY * move + self._context.lab_noise / 2:
                return head._replace(level=level, feed_before=before, feed_after=after)
        return head


def _on_the_way_back(head: _Head, feed: float) -> float:
    """Back to the feed that gave the same COD: down at once, but up only a step for each result."""
    if head.feed_after > head.feed_before:
        return head.feed_before
    if head.level > _MOST_LEVEL * head.first_cod:
        return head.feed_after
    return min(max(_RETURN_PER_RESULT * feed, head.feed_before / 3), head.feed_before)


def _samples(numbers: Array) -> list[ResultAndFeed]:
    return [ResultAndFeed(*row) for row in numbers.reshape(_KEPT, -1).tolist() if row[1]]


def _pack(head: _Head, samples: list[ResultAndFeed]) -> Array:
    return np.concatenate(
        [head, np.zeros(len(ResultAndFeed._fields) * (_KEPT - len(samples))), np.ravel(samples)]
    )
