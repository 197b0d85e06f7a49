"""Spans are averaged into blocks before the filters see them, and each signal's noise is measured.

A block is half an hour, or up to two where the gas is rough or its meter coarse. The filters then cost the
same whether the pump is updated every second or every ten minutes.
"""

from dataclasses import dataclass
from typing import NamedTuple

from regulator.interface import Context, Span
from regulator.settings import DAY
from regulator.soft.model import LEAST_FEED_PER_DAY
from regulator.soft.packing import Packed, share

SHORTEST_BLOCK_D, HOUR_D, LONGEST_BLOCK_D = 1 / 48, 1 / 24, 1 / 12
NEARLY = 0.95  # of a block's length, since spans may end a moment early
_SMOOTH_GAS_SD, _ROUGH_GAS_SD = 0.03, 0.07  # relative: beyond these, blocks take one hour and two
_UNEVENNESS_D = 0.25  # the memory of `unevenness`
_LEAST_METHANE = 0.05  # under this fraction the analyser is drawing air
_USUAL_FEED_D = 0.6
_SETTLING_D = 1 / 24  # how long the gas is unsettled by a move of the feed

# Of a block, until it has been measured. A rough gas meter that was taken for a good one would show jumps.
FIRST_GAS_SD, FIRST_PH_SD = 0.15, 0.03
_LEAST_SD = 0.003  # what the model can match at best
_NOISE_MEMORY_D = 1.0
_SLOW_ERROR_D = 1 / 8  # errors that keep their sign this long are slow ones
# The slow noise is at most this many times the fast. Otherwise a filter could take its own error for noise,
# ignore the signal, and never be corrected.
_MOST_SLOW = 3.0
_NOISE_SIGMAS = 2.2  # a larger error counts as this, so that one upset is not taken for noise
_OPEN_LINE_BLOCKS = 2  # the most that are touched while the gas line is open for sampling
# A smaller fall is not taken for an open line: the gas of this long a time, and this many times the noise.
_OPEN_LINE_D, _OPEN_LINE_SIGMAS = 7 / 1440, 5


class Block(NamedTuple):
    """The mean of each signal, or None if it was missing for most of the time."""

    end_s: float
    days: float
    feed: float
    feed_move: float = 0.0  # relative to the usual feed
    gas: float | None = None  # it follows the methane, where that is measured
    ph: float | None = None
    cod: float | None = None
    after_sample: bool = False  # the gas line may have been open

    @property
    def hours(self) -> float:
        return self.days / HOUR_D


@dataclass
class BlockAverager(Packed):
    now_s: float
    usual_feed: float  # running means
    hourly_feed: float
    block_d: float = HOUR_D  # which holds whole cycles of most mixers
    unevenness: float = _ROUGH_GAS_SD**2  # the relative variance of the gas from one half-hour to the next
    methane: float = 0.0  # the latest fraction, and the first
    first_methane: float = 0.0
    pending_d: float = 0.0  # time and feed that `usual_feed` has yet to take in
    pending_fed: float = 0.0
    # Sums over the open block, weighted by days, and the days that each covers.
    days: float = 0.0
    fed: float = 0.0
    gas: float = 0.0
    gas_d: float = 0.0
    early_gas: float = 0.0  # the mean of the first half-hour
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
            if NEARLY * self.days <= SHORTEST_BLOCK_D:
                self.early_gas = self.gas / self.gas_d if self.gas_d else 0.0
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
        gas, ph, cod = (total / seen if total > 0 and seen > days / 2 else None for total, seen in sums)
        if gas and days > SHORTEST_BLOCK_D / NEARLY:
            square = min(2 * (self.early_gas / gas - 1) ** 2, _NOISE_SIGMAS**2 * self.unevenness)
            self.unevenness += share(days, _UNEVENNESS_D) * (square + _LEAST_SD**2 - self.unevenness)
        self.early_gas = 0.0
        self.days = self.fed = self.gas = self.gas_d = self.ph = self.ph_d = self.cod = self.cod_d = 0.0
        if feed or not context.is_day_off(self.now_s - days * DAY / 2):
            self._note_feed(feed, days, pulsed=context.pulses_per_day > 0)
        self.hourly_feed += share(days, _SETTLING_D) * (feed - self.hourly_feed)
        move = (feed - self.hourly_feed) / (self.usual_feed + LEAST_FEED_PER_DAY)
        return Block(self.now_s, days, feed, move, gas, ph, cod)

    def _note_feed(self, feed: float, days: float, pulsed: bool) -> None:
        """Doses are taken a whole day at a time, so that the mean does not swing with them."""
        self.pending_d, self.pending_fed = self.pending_d + days, self.pending_fed + days * feed
        if not pulsed or self.pending_d + days / 2 >= 1:
            mean = self.pending_fed / self.pending_d
            self.usual_feed += share(self.pending_d, _USUAL_FEED_D) * (mean - self.usual_feed)
            self.pending_d = self.pending_fed = 0.0

    def suit(self, gas: "SignalNoise") -> None:
        if self.block_d < HOUR_D and gas.fast > _ROUGH_GAS_SD**2 and gas.learnt_d >= _NOISE_MEMORY_D:
            self.unevenness = gas.fast
        if self.unevenness < _SMOOTH_GAS_SD**2:
            self.block_d = SHORTEST_BLOCK_D
        elif gas.learnt_d >= _NOISE_MEMORY_D and gas.fast > _ROUGH_GAS_SD**2:
            self.block_d = LONGEST_BLOCK_D
        elif self.block_d < HOUR_D or gas.fast < _SMOOTH_GAS_SD**2:
            self.block_d = HOUR_D


@dataclass
class SignalNoise(Packed):
    """Two measures of a signal's noise, each as the variance of white noise that would mislead as much.

    `fast` comes from the change in the innovation from block to block. `slow` comes from the innovations'
    running mean, which shows a smooth error that the first would miss.
    """

    fast: float
    slow: float
    last_value: float = 0.0
    last_gap: float = 0.0
    mean_gap: float = 0.0
    held_blocks: float = 0.0
    learnt_d: float = 0.0
    dropped_blocks: float = 0.0

    @classmethod
    def assumed(cls, sd: float) -> "SignalNoise":
        return cls(sd**2, sd**2)

    @property
    def variance(self) -> float:
        return max(self.fast, self.slow)

    def blindness(self, block: Block, useless_sd: float) -> float:
        """For gas: from 0 for a clean signal to 1 for none."""
        return 1.0 if block.gas is None else self.variance / (self.variance + useless_sd**2)

    def interrupted(self, gap: float, block: Block) -> bool:
        """Whether the gas has just dropped as it does when the line is opened. A lasting drop is real."""
        beyond_noise = 0.0 if block.after_sample else _OPEN_LINE_SIGMAS * self.fast**0.5
        dropped = gap < self.last_gap - max(_OPEN_LINE_D / block.days, beyond_noise)
        self.dropped_blocks = self.dropped_blocks + 1 if dropped else 0.0
        return dropped and self.dropped_blocks <= _OPEN_LINE_BLOCKS

    def learn(self, value: float, gap: float, days: float) -> None:
        self.learnt_d = min(self.learnt_d + days, _NOISE_MEMORY_D)
        rate, limit = share(days, self.learnt_d), _NOISE_SIGMAS**2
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
        self.slow = min(self.slow + rate * (sample - self.slow), _MOST_SLOW**2 * self.fast)
