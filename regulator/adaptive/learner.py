"""The bank as an estimator, and the feed that follows from it."""

import math
from dataclasses import astuple, dataclass, fields
from functools import lru_cache

import numpy as np

from regulator.adaptive.bank import Bank
from regulator.adaptive.choice import best_feed
from regulator.adaptive.family import Family
from regulator.interface import NEW_BATCH, Array, Context, Estimator, Measurement, Span
from regulator.models.digester import DigesterModel, OperatingPoint
from regulator.settings import DAY, HOUR

_BLOCKS_PER_PERIOD, _LONGEST_BLOCK_S = 6, 6 * HOUR
_USUAL_PERIODS, _USUAL_LEAST_D = 1.0, 2.0  # the memory of the usual feed
_LEAST_USUAL = 0.1  # of the feed at the operating point
_MOST_RISE = 1.5  # over the usual feed at the last result
_LEAST_COD = 1e-4  # of the feed's
_ANNOUNCED_STRENGTH_ERROR = 0.1


@dataclass
class Ledger:
    """The head of the state. The bank follows it, and stands at the start of the block."""

    usual_feed: float
    tested_feed: float = 0.0  # the usual feed when the last COD sample was drawn
    results: float = 0.0  # of COD, so far
    point_cod: float = 0.0  # the first of them, through which the family is drawn
    point_feed: float = 0.0
    unobserved_d: float = 0.0  # since the last result of any kind
    block_d: float = 0.0
    block_fed: float = 0.0  # reactor volumes


_HEAD = len(fields(Ledger))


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
        return np.concatenate([astuple(Ledger(span.feed)), np.zeros(Bank.SIZE)])

    def advance(self, state: Array, span: Span) -> Array:
        ledger = Ledger(*state[:_HEAD].tolist())
        ledger.block_d += span.days
        ledger.block_fed += span.days * span.feed
        if ledger.block_d < self._block_d - 1e-9:
            return _pack(ledger, state[_HEAD:])
        bank = self._close_block(ledger, state)
        return _pack(ledger, bank.pack() if bank else state[_HEAD:])

    def correct(self, state: Array, measurement: Measurement, setpoint: float) -> Array:
        if measurement.analyte not in ("cod", "influent_cod", NEW_BATCH):
            return state
        ledger = Ledger(*state[:_HEAD].tolist())
        bank, usual = self._close_block(ledger, state), self._model.feed_cod_g_l
        noise = self._context.lab_noise / math.sqrt(measurement.count)
        if measurement.analyte == "cod":
            expected = float(bank.weights @ bank.condition.cod) if bank else self._point.cod_g_l
            if measurement.bound != "exact" and not measurement.innovation(expected):
                return state
            bank = self._take_cod(ledger, bank, max(measurement.value, _LEAST_COD * usual), noise)
        elif bank and measurement.analyte == NEW_BATCH:
            bank.begin_batch(measurement.value / usual, _ANNOUNCED_STRENGTH_ERROR)
        elif bank and measurement.bound == "exact" and measurement.value > 0:
            bank.observe_strength(measurement.value / usual, noise, ledger.unobserved_d)
        return _pack(ledger, bank.pack()) if bank else state

    def propose(self, state: Array, setpoint: float) -> float:
        """Until the first result, the feed stays as it is."""
        ledger = Ledger(*state[:_HEAD].tolist())
        if not ledger.results:
            return ledger.usual_feed
        ledger.block_d = ledger.block_fed = 0.0
        wanted = self._best_feed(_pack(ledger, state[_HEAD:]).tobytes(), setpoint)
        return min(wanted, _MOST_RISE * ledger.tested_feed)

    def bank(self, state: Array) -> Bank | None:
        ledger = Ledger(*state[:_HEAD].tolist())
        point = OperatingPoint(ledger.point_cod, ledger.point_feed)
        return Bank.unpack(state[_HEAD:], point, self._family(point)) if ledger.results else None

    def _choose(self, packed: bytes, setpoint: float) -> float:
        state = np.frombuffer(packed)
        bank = self.bank(state)
        assert bank
        return best_feed(bank, setpoint, self._usual(Ledger(*state[:_HEAD].tolist())), self._period_d)

    def _usual(self, ledger: Ledger) -> float:
        return max(ledger.usual_feed, _LEAST_USUAL * self._point.feed_per_day)

    def _close_block(self, ledger: Ledger, state: Array) -> Bank | None:
        bank, days = self.bank(state), ledger.block_d
        if days > 0:
            feed, memory_d = ledger.block_fed / days, max(_USUAL_PERIODS * self._period_d, _USUAL_LEAST_D)
            ledger.usual_feed -= math.expm1(-days / memory_d) * (feed - ledger.usual_feed)
            ledger.unobserved_d += days
            ledger.block_d = ledger.block_fed = 0.0
            if bank:
                bank.advance(feed, days)
        return bank

    def _take_cod(self, ledger: Ledger, bank: Bank | None, value: float, noise: float) -> Bank:
        ledger.tested_feed = self._usual(ledger)
        if bank:
            bank.observe_cod(value, noise, ledger.unobserved_d)
        else:
            ledger.point_cod, ledger.point_feed = (
                min(value, 0.8 * self._model.feed_cod_g_l),
                ledger.tested_feed,
            )
            bank = Bank.at(OperatingPoint(ledger.point_cod, ledger.point_feed), self._model, noise)
        ledger.results, ledger.unobserved_d = ledger.results + 1, 0.0
        return bank


def _pack(ledger: Ledger, bank: Array) -> Array:
    return np.concatenate([list(vars(ledger).values()), bank])
