"""The bank as an estimator, and the feed that follows from it."""

import math
from dataclasses import astuple, dataclass, fields
from functools import lru_cache

import numpy as np

from regulator.adaptive.bank import Bank
from regulator.adaptive.choice import best_feed
from regulator.adaptive.family import Family
from regulator.interface import NEW_BATCH, Array, Context, Estimator, Measurement, Span
from regulator.models.digester import MOST_SHARE_LEFT, DigesterModel, OperatingPoint
from regulator.settings import DAY, HOUR

_BLOCKS_PER_PERIOD, _LONGEST_BLOCK_S = 6, 6 * HOUR
_USUAL_PERIODS, _USUAL_LEAST_D = 1.0, 2.0  # the memory of the usual feed
_LEAST_USUAL = 0.1  # of the feed at the operating point
# A long pause takes the usual feed to nothing, and it would take weeks to climb back. So a result under this
# share of the set-point puts it back to this share of the feed at the operating point.
_UNDERFED, _USUAL_AFTER_A_PAUSE = 0.8, 0.3
_MOST_RISE = 1.5  # over the usual feed at the last result
_LEAST_COD = 1e-4  # of the feed's
_ANNOUNCED_STRENGTH_ERROR = 0.1


@dataclass
class _LearnerHead:
    """The head of the state. The bank follows it, and stands at the start of the block."""

    usual_feed: float
    most_feed: float = 0.0  # the highest that the last COD result justifies
    results: float = 0.0  # of COD, so far
    point_cod: float = 0.0  # the first of them, through which the family is drawn
    point_feed: float = 0.0
    unobserved_d: float = 0.0  # since the last result of any kind
    block_d: float = 0.0
    block_fed: float = 0.0  # reactor volumes
    block_off_d: float = 0.0  # of `block_d`, on days off
    # The model as the last COD result left it: see `Bank.steady`.
    cod: float = 0.0
    steady_feed: float = 0.0
    elasticity: float = 0.0
    inert_cod: float = 0.0


_FIELDS = [field.name for field in fields(_LearnerHead)]
_HEAD = len(_FIELDS)
_BLOCK_D, _BLOCK_FED, _BLOCK_OFF_D = map(_FIELDS.index, ("block_d", "block_fed", "block_off_d"))


class Learner(Estimator):
    """It runs the bank a block of some hours at a time, on the mean feed of that block."""

    def __init__(self, context: Context) -> None:
        self._context, self._period_d = context, context.period_s / DAY
        self._model: DigesterModel = context.model
        self._point = self._model.operating_point(context)
        self._block_d = min(context.period_s / _BLOCKS_PER_PERIOD, _LONGEST_BLOCK_S) / DAY
        self._family = lru_cache(maxsize=4)(lambda point: Family.through(point, self._model)[0])
        self._best_feed = lru_cache(maxsize=4)(self._choose)

    def start(self, span: Span) -> Array:
        # With pulses, one span holds a dose or nothing.
        feed = self._context.start_feed if self._context.pulses_per_day else span.feed
        return np.concatenate([astuple(_LearnerHead(feed)), np.zeros(Bank.SIZE)])

    def advance(self, state: Array, span: Span) -> Array:
        state = state.copy()
        state[_BLOCK_D] += span.days
        state[_BLOCK_FED] += span.days * span.feed
        if not span.feed and self._context.is_day_off((span.start_s + span.end_s) / 2):
            state[_BLOCK_OFF_D] += span.days
        if state[_BLOCK_D] < self._block_d - 1e-9:
            return state
        head = _LearnerHead(*state[:_HEAD].tolist())
        bank = self._close_block(head, state)
        return _pack(head, bank.pack() if bank else state[_HEAD:])

    def correct(self, state: Array, measurement: Measurement, setpoint: float) -> Array:
        if measurement.analyte not in ("cod", "influent_cod", NEW_BATCH):
            return state
        head = _LearnerHead(*state[:_HEAD].tolist())
        bank, usual = self._close_block(head, state), self._model.feed_cod_g_l
        noise = self._context.lab_noise / math.sqrt(measurement.count)
        if measurement.analyte == "cod":
            expected = float(bank.weights @ bank.condition.cod) if bank else self._point.cod_g_l
            if measurement.bound != "exact" and not measurement.innovation(expected):
                return state
            if measurement.bound == "exact":
                if bank and measurement.value < _UNDERFED * setpoint:
                    head.usual_feed = max(head.usual_feed, _USUAL_AFTER_A_PAUSE * self._point.feed_per_day)
                head.most_feed = _MOST_RISE * self._usual(head)
            else:
                head.most_feed = min(head.usual_feed, head.most_feed if bank else math.inf)
            bank = self._take_cod(head, bank, max(measurement.value, _LEAST_COD * usual), noise)
        elif bank and measurement.analyte == NEW_BATCH:
            bank.begin_batch(measurement.value / usual, _ANNOUNCED_STRENGTH_ERROR)
        elif bank and measurement.bound == "exact" and measurement.value > 0:
            bank.observe_strength(measurement.value / usual, noise, head.unobserved_d)
        return _pack(head, bank.pack()) if bank else state

    def propose(self, state: Array, setpoint: float) -> float:
        """Until the first result, the feed stays as it is."""
        head = _LearnerHead(*state[:_HEAD].tolist())
        if not head.results:
            return head.usual_feed
        head.block_d = head.block_fed = head.block_off_d = 0.0
        wanted = self._best_feed(_pack(head, state[_HEAD:]).tobytes(), setpoint)
        return min(wanted, head.most_feed)

    def describe(self, state: Array) -> str | None:
        """The model in a sentence, which changes only with a COD result."""
        head = _LearnerHead(*state[:_HEAD].tolist())
        if not head.results:
            return None
        return (
            f"After COD result {head.results:.0f}: {head.steady_feed * self._context.volume_l:.3g} L/d would "
            f"hold COD at {head.cod:.3g} g/L, of which {head.inert_cod:.2g} g/L is inert. Each 1 % more feed "
            f"raises it by {head.elasticity:.2g} %"
        )

    def bank(self, state: Array) -> Bank | None:
        head = _LearnerHead(*state[:_HEAD].tolist())
        point = OperatingPoint(head.point_cod, head.point_feed)
        return Bank.unpack(state[_HEAD:], point, self._family(point)) if head.results else None

    def _choose(self, packed: bytes, setpoint: float) -> float:
        state = np.frombuffer(packed)
        bank = self.bank(state)
        assert bank
        return best_feed(bank, setpoint, self._usual(_LearnerHead(*state[:_HEAD].tolist())), self._period_d)

    def _usual(self, head: _LearnerHead) -> float:
        return max(head.usual_feed, _LEAST_USUAL * self._point.feed_per_day)

    def _close_block(self, head: _LearnerHead, state: Array) -> Bank | None:
        bank, days = self.bank(state), head.block_d
        if days > 0:
            feed, memory_d = head.block_fed / days, max(_USUAL_PERIODS * self._period_d, _USUAL_LEAST_D)
            if (on_d := days - head.block_off_d) > 0:
                head.usual_feed -= math.expm1(-on_d / memory_d) * (head.block_fed / on_d - head.usual_feed)
            head.unobserved_d += days
            head.block_d = head.block_fed = head.block_off_d = 0.0
            if bank:
                bank.advance(feed, days)
        return bank

    def _take_cod(self, head: _LearnerHead, bank: Bank | None, value: float, noise: float) -> Bank:
        if bank:
            bank.observe_cod(value, noise, head.unobserved_d)
        else:
            head.point_cod, head.point_feed = (
                min(value, MOST_SHARE_LEFT * self._model.feed_cod_g_l),
                self._usual(head),
            )
            bank = Bank.at(OperatingPoint(head.point_cod, head.point_feed), self._model, noise)
        head.results, head.unobserved_d = head.results + 1, 0.0
        head.cod, head.steady_feed, head.elasticity, head.inert_cod = bank.steady()
        return bank


def _pack(head: _LearnerHead, bank: Array) -> Array:
    return np.concatenate([list(vars(head).values()), bank])
