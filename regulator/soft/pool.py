"""Spans are pooled into blocks before the filters see them.

A block is half an hour, or longer where the gas meter is coarse, so that it holds enough tips. The filters
then cost the same whether the pump is updated every second or every ten minutes.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from regulator.interface import Span

SHORTEST_D, LONGEST_D = 1 / 48, 1 / 12
_WANTED_GAS_NOISE = 0.053
_NOISE_MEMORY = 70  # blocks
_USUAL_FEED_D, _LATE_FEED_D, _AGITATION_D = 0.58, 0.04, 1.2
_LEAST_METHANE = 0.05  # under this the analyser is drawing air
LEAST_FEED = 0.02  # added to a feed wherever it divides


def share(days: float, memory_d: float) -> float:
    """The weight of a new value in a running mean."""
    return days / (days + memory_d)


class Block(NamedTuple):
    """The mean of each signal, or None if it was missing for most of the time."""

    end_s: float
    days: float
    feed: float
    gas: float | None = None  # per litre of reactor; it follows the methane, where that is measured
    ph: float | None = None
    ch4: float | None = None
    cod: float | None = None


@dataclass
class Pool:
    """The block that is being filled, and what has been learnt of the pump and the gas meter."""

    now_s: float
    usual_feed: float
    late_feed: float
    kick: float = 0.0  # the square of the feed's latest relative move
    agitation: float = 0.0  # its running mean
    block_d: float = SHORTEST_D
    gas_noise: float = 0.03**2  # the relative variance of a whole block
    gas_blocks: float = 3.0
    last_gas_gap: float = 0.0
    methane: float = 0.0
    first_methane: float = 0.0
    last_ph: float = 0.0  # 0 while there is none
    # Sums over the block, each weighted by days.
    days: float = 0.0
    fed: float = 0.0
    gas: float = 0.0
    gas_d: float = 0.0
    ph: float = 0.0
    ph_d: float = 0.0
    ch4: float = 0.0
    ch4_d: float = 0.0
    cod: float = 0.0
    cod_d: float = 0.0

    def add(self, span: Span, volume_l: float) -> None:
        days, readings = span.days, span.readings
        self.now_s, self.days, self.fed = span.end_s, self.days + days, self.fed + days * span.feed
        if "gas_l_d" in readings:
            self.gas, self.gas_d = self.gas + days * readings["gas_l_d"] / volume_l, self.gas_d + days
        if "ph" in readings:
            self.ph, self.ph_d = self.ph + days * readings["ph"], self.ph_d + days
        if readings.get("ch4_fraction", 0.0) > _LEAST_METHANE:
            self.ch4, self.ch4_d = self.ch4 + days * readings["ch4_fraction"], self.ch4_d + days
        if "cod_g_l" in readings:
            self.cod, self.cod_d = self.cod + days * readings["cod_g_l"], self.cod_d + days

    @property
    def full(self) -> bool:
        awaits_a_tip = self.gas_d > 0 and self.gas <= 0
        return self.days >= 0.95 * (LONGEST_D if awaits_a_tip else self.block_d)

    def drain(self) -> Block:
        """No gas at all is taken for a dead meter: even a poisoned reactor makes some."""
        days, feed = self.days, self.fed / self.days
        if self.ch4_d:
            self.methane = self.ch4 / self.ch4_d
            self.first_methane = self.first_methane or self.methane
        richness = self.methane / self.first_methane if self.methane else 1.0
        sums = (
            (self.gas * richness, self.gas_d),
            (self.ph, self.ph_d),
            (self.ch4, self.ch4_d),
            (self.cod, self.cod_d),
        )
        means = [total / seen if total > 0 and seen > days / 2 else None for total, seen in sums]
        self.days = self.fed = self.gas = self.gas_d = self.ph = self.ph_d = 0.0
        self.ch4 = self.ch4_d = self.cod = self.cod_d = 0.0

        self.usual_feed += share(days, _USUAL_FEED_D) * (feed - self.usual_feed)
        self.late_feed += share(days, _LATE_FEED_D) * (feed - self.late_feed)
        self.kick = ((feed - self.late_feed) / (self.usual_feed + LEAST_FEED)) ** 2
        self.agitation += share(days, _AGITATION_D) * (self.kick - self.agitation)
        block = Block(self.now_s, days, feed, *means)
        self.last_ph = block.ph or 0.0
        return block

    def learn_gas_noise(self, gap: float) -> None:
        """From the change in a relative innovation, which a slow error of the model does not affect."""
        sample = min((gap - self.last_gas_gap) ** 2 / 2, 9 * self.gas_noise)
        self.last_gas_gap, self.gas_blocks = gap, min(self.gas_blocks + 1, _NOISE_MEMORY)
        self.gas_noise = max(self.gas_noise + (sample - self.gas_noise) / self.gas_blocks, 1e-6)
        stretch = 1.02 if math.sqrt(self.gas_noise) > _WANTED_GAS_NOISE else 0.98
        self.block_d = min(max(self.block_d * stretch, SHORTEST_D), LONGEST_D)
