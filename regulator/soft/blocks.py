"""Spans are averaged into blocks before the filters see them, and each signal's noise is measured.

A block is half an hour, or longer where the gas meter is coarse, so that it holds enough tips. The filters
then cost the same whether the pump is updated every second or every ten minutes.
"""

from dataclasses import dataclass
from typing import NamedTuple

from regulator.interface import Context, Span
from regulator.settings import DAY
from regulator.soft.model import LEAST_FEED_PER_DAY
from regulator.soft.packing import Packed, share, within

SHORTEST_BLOCK_D, LONGEST_BLOCK_D = 1 / 48, 1 / 12
NEARLY = 0.95  # of a block's length, since spans may end a moment early
_STRETCH = 1.02  # a block, so that the length settles within two days
_LEAST_METHANE = 0.05  # under this fraction the analyser is drawing air
_USUAL_FEED_D = 0.6
_SETTLING_D = 1 / 24  # how long the gas is unsettled by a move of the feed

_FIRST_SD = 0.03  # of a block: relative for gas, in units for pH
_LEAST_SD = 0.003  # what the model can match at best
_NOISE_MEMORY_D = 2.0
_SLOW_ERROR_D = 1 / 8  # errors that keep their sign this long are slow ones
_NOISE_SIGMAS = 2.2  # a larger error counts as this, so that one upset is not taken for noise
_OPEN_LINE_BLOCKS = 2  # the most that are touched while the gas line is open for sampling
_OPEN_LINE_DROP, _OPEN_LINE_SIGMAS = 0.1, 5  # the least fall, within one block, that is taken for it


class Block(NamedTuple):
    """The mean of each signal, or None if it was missing for most of the time."""

    end_s: float
    days: float
    feed: float
    feed_move: float = 0.0  # relative to the usual feed
    gas: float | None = None  # it follows the methane, where that is measured
    ph: float | None = None
    cod: float | None = None


@dataclass
class BlockAverager(Packed):
    now_s: float
    usual_feed: float  # running means
    hourly_feed: float
    block_d: float = SHORTEST_BLOCK_D
    methane: float = 0.0  # the latest fraction, and the first
    first_methane: float = 0.0
    pending_d: float = 0.0  # time and feed that `usual_feed` has yet to take in
    pending_fed: float = 0.0
    # Sums over the open block, weighted by days, and the days that each covers.
    days: float = 0.0
    fed: float = 0.0
    gas: float = 0.0
    gas_d: float = 0.0
    ph: float = 0.0
    ph_d: float = 0.0
    cod: float = 0.0
    cod_d: float = 0.0

    def add(self, span: Span) -> None:
        days, readings = span.days, span.readings
        self.now_s, self.days, self.fed = span.end_s, self.days + days, self.fed + days * span.feed
        if readings.get("ch4_fraction", 0.0) > _LEAST_METHANE:
            self.methane = readings["ch4_fraction"]
            self.first_methane = self.first_methane or self.methane
        if "gas_l_d" in readings:
            richness = self.methane / self.first_methane if self.methane else 1.0
            self.gas, self.gas_d = self.gas + days * readings["gas_l_d"] * richness, self.gas_d + days
        if "ph" in readings:
            self.ph, self.ph_d = self.ph + days * readings["ph"], self.ph_d + days
        if "cod_g_l" in readings:
            self.cod, self.cod_d = self.cod + days * readings["cod_g_l"], self.cod_d + days

    @property
    def full(self) -> bool:
        return self.days >= NEARLY * self.block_d

    def close(self, context: Context) -> Block:
        days, feed = self.days, self.fed / self.days
        sums = ((self.gas, self.gas_d), (self.ph, self.ph_d), (self.cod, self.cod_d))
        # No gas at all is taken for a dead meter: even a poisoned reactor makes some.
        means = [total / seen if total > 0 and seen > days / 2 else None for total, seen in sums]
        self.days = self.fed = self.gas = self.gas_d = self.ph = self.ph_d = self.cod = self.cod_d = 0.0
        if feed or not context.is_day_off(self.now_s - days * DAY / 2):
            self._note_feed(feed, days, pulsed=context.pulses_per_day > 0)
        self.hourly_feed += share(days, _SETTLING_D) * (feed - self.hourly_feed)
        move = (feed - self.hourly_feed) / (self.usual_feed + LEAST_FEED_PER_DAY)
        return Block(self.now_s, days, feed, move, *means)

    def _note_feed(self, feed: float, days: float, pulsed: bool) -> None:
        """Doses are taken a whole day at a time, so that the mean does not swing with them."""
        self.pending_d, self.pending_fed = self.pending_d + days, self.pending_fed + days * feed
        if not pulsed or self.pending_d + days / 2 >= 1:
            mean = self.pending_fed / self.pending_d
            self.usual_feed += share(self.pending_d, _USUAL_FEED_D) * (mean - self.usual_feed)
            self.pending_d = self.pending_fed = 0.0

    def suit(self, gas: "SignalNoise", wanted_sd: float) -> None:
        stretch = _STRETCH if gas.fast > wanted_sd**2 else 1 / _STRETCH
        self.block_d = within(self.block_d * stretch, SHORTEST_BLOCK_D, LONGEST_BLOCK_D)


@dataclass
class SignalNoise(Packed):
    """Two measures of a signal's noise, each as the variance of white noise that would mislead as much.

    `fast` comes from the change in the innovation from block to block. `slow` comes from the innovations'
    running mean, which shows a smooth error that the first would miss.
    """

    fast: float = _FIRST_SD**2
    slow: float = _FIRST_SD**2
    last_value: float = 0.0
    last_gap: float = 0.0
    mean_gap: float = 0.0
    held_blocks: float = 0.0
    learnt_d: float = 0.0
    dropped_blocks: float = 0.0

    @property
    def variance(self) -> float:
        return max(self.fast, self.slow)

    def blindness(self, block: Block, useless_sd: float) -> float:
        """For gas: from 0 for a clean signal to 1 for none."""
        return 1.0 if block.gas is None else self.variance / (self.variance + useless_sd**2)

    def interrupted(self, gap: float) -> bool:
        """Whether the gas has just dropped as it does when the line is opened. A lasting drop is real."""
        dropped = gap < self.last_gap - max(_OPEN_LINE_DROP, _OPEN_LINE_SIGMAS * self.fast**0.5)
        self.dropped_blocks = self.dropped_blocks + 1 if dropped else 0.0
        return dropped and self.dropped_blocks <= _OPEN_LINE_BLOCKS

    def learn(self, value: float, gap: float, days: float) -> None:
        self.learnt_d = min(self.learnt_d + days, _NOISE_MEMORY_D)
        rate, limit = share(days, self.learnt_d + _SLOW_ERROR_D), _NOISE_SIGMAS**2
        self.held_blocks += 1
        if abs(value - self.last_value) > 1e-9 * value:
            # A value that is held, as from a daily log, is one reading however many blocks repeat it.
            held, self.held_blocks = self.held_blocks, 0.0
            sample = held * min((gap - self.last_gap) ** 2 / 2, limit * self.fast)
            self.fast = max(self.fast + min(rate * held, 0.5) * (sample - self.fast), _LEAST_SD**2)
        self.last_value, self.last_gap = value, gap
        weight = share(days, _SLOW_ERROR_D)
        self.mean_gap += weight * (gap - self.mean_gap)
        sample = min(self.mean_gap**2 * (2 - weight) / weight, limit * self.variance)
        self.slow += rate * (sample - self.slow)
