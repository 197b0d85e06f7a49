"""All that the soft sensor remembers, and how that is laid out in one flat array.

The array holds `FORMAT`, the small parts, the two banks' latest estimates, the smoother and then the filters.
What is asked for at every tick comes first, so that it can be read without the rest.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regulator.interface import Array
from regulator.soft.bank import FilterBank, ModelEstimate
from regulator.soft.blocks import BlockAverager, SignalNoise
from regulator.soft.gas_response import GasResponse
from regulator.soft.hypothesis import Hypothesis
from regulator.soft.model import ReactorState
from regulator.soft.packing import Packed
from regulator.soft.priors import Priors
from regulator.soft.record import ModelShare, RunningScore, Trust
from regulator.soft.smoother import ResultSmoother, SmoothedLevel

# Change this with the layout: a stored state that begins otherwise is not resumed. The first release's began
# with a time, which is never negative.
FORMAT = -4.0


@dataclass
class Grounds(Packed):
    """What the estimate rests on. COD means a lab result or an analyser's reading."""

    usual_feed_cod: float
    checked_feed: float  # the usual feed when COD was last measured with nothing amiss; that COD, and when
    checked_cod: float = 0.0
    checked_at_s: float = 0.0
    only_a_bound: float = 0.0  # the last result was one
    feed_missing: float = 0.0  # the feed has seemed not to arrive, and no result has yet shown that it does
    recovering: float = 0.0  # the last result was the first to show that it does
    sampled_at_s: float = 0.0  # the last lab result, and its value
    last_result: float = 0.0
    unrun_d: float = 0.0  # time and feed that the lab-only bank has yet to run through
    unrun_fed: float = 0.0
    signal_filters: float = 0.0  # how many the first bank has; none until COD has been measured


class Summary(NamedTuple):
    averager: BlockAverager
    gas_noise: SignalNoise
    ph_noise: SignalNoise
    gas_response: GasResponse
    evidence: Grounds
    signal_trust: Trust
    model_trust: Trust
    model_share: ModelShare
    score: RunningScore
    level: SmoothedLevel


@dataclass
class SensorMemory:
    summary: Summary
    estimates: list[ModelEstimate]  # of the two banks
    smoother: Array
    checked_filter: Array  # a copy of the best one, from when nothing was amiss
    with_signals: FilterBank
    lab_only: FilterBank


_PARTS: list[type[Packed]] = list(Summary.__annotations__.values())
_EDGES = np.cumsum([1, *(part.size() for part in _PARTS)]).tolist()
AVERAGER = slice(*_EDGES[:2])


class MemoryLayout:
    def __init__(self, priors: Priors, load_periods: int) -> None:
        self._priors, self._estimate_size = priors, len(ReactorState._fields) + 1 + 2 * load_periods
        self._smoother_at = _EDGES[-1] + 2 * self._estimate_size
        self._copy_at = self._smoother_at + ResultSmoother.SIZE
        self._filters_at = self._copy_at + Hypothesis.size(priors)

    def begin(self, summary: Summary) -> Array:
        state = np.zeros(self._filters_at)
        state[: _EDGES[-1]] = _numbers(summary)
        return state

    def read(self, state: Array) -> tuple[Summary, list[ModelEstimate]]:
        head = state[: self._smoother_at].tolist()
        parts = [part(*head[start:end]) for part, start, end in zip(_PARTS, _EDGES, _EDGES[1:], strict=False)]
        middle = _EDGES[-1] + self._estimate_size
        estimates = [ModelEstimate.of(head[_EDGES[-1] : middle]), ModelEstimate.of(head[middle:])]
        return Summary(*parts), estimates  # type: ignore[arg-type]

    def unpack(self, state: Array) -> SensorMemory:
        """The memory works in place on `state`."""
        summary, estimates = self.read(state)
        middle = self._filters_at + int(summary.evidence.signal_filters) * Hypothesis.size(self._priors)
        banks = (
            FilterBank(part, self._priors) for part in (state[self._filters_at : middle], state[middle:])
        )
        smoother, copy = state[self._smoother_at : self._copy_at], state[self._copy_at : self._filters_at]
        return SensorMemory(summary, estimates, smoother, copy, *banks)

    def pack(self, memory: SensorMemory) -> Array:
        memory.summary.evidence.signal_filters = len(memory.with_signals)
        head = _numbers(memory.summary) + [n for estimate in memory.estimates for n in estimate.numbers()]
        filters = [memory.checked_filter, *memory.with_signals.packed(), *memory.lab_only.packed()]
        return np.concatenate([head, memory.smoother, *filters])


def _numbers(summary: Summary) -> list[float]:
    return [FORMAT, *(number for part in summary for number in vars(part).values())]
