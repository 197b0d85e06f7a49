"""A bank of filters, one for each type of digester, weighted by how well each has predicted.

A filter that falls far behind is dropped, so that in time only one is left. If the best misses a result
badly, fresh ones start from that result and compete with it.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from regulator.interface import NEW_BATCH, Array, Measurement
from regulator.settings import DAY
from regulator.soft import model as m
from regulator.soft.blocks import Block, SignalNoise
from regulator.soft.hypothesis import SURPRISE, Hypothesis, log_gap
from regulator.soft.model import ReactorState
from regulator.soft.priors import Priors, StartingPoint

_DROPPED_AT = -8.0  # log weight, against the best
_HANDICAP = 0.25  # of log weight a result, for all but the best: filters that agree need not all be run
_NEWCOMER = -3.0  # log weight: a fresh filter takes over only if the old one misses again
_LOST_AT = 0.25  # the least relative miss that starts fresh filters


class ModelEstimate(NamedTuple):
    reactor: ReactorState
    variance: float  # of ln COD
    cycles: Sequence[float]  # the amplitudes for `model.waves_at`

    @classmethod
    def of(cls, numbers: Sequence[float]) -> "ModelEstimate":
        size = len(ReactorState._fields)
        return cls(ReactorState(*numbers[:size]), numbers[size], numbers[size + 1 :])

    def numbers(self) -> list[float]:
        return [*self.reactor, self.variance, *self.cycles]

    def after(self, days: float, fed: float, end_s: float, periods_s: Sequence[float]) -> "ModelEstimate":
        """Some hours later at most. `fed` is in reactor volumes."""
        if not days:
            return self
        swing = m.cycle(self.cycles, m.waves_at(end_s - days * DAY / 2, periods_s))
        return ModelEstimate(self.reactor.after(fed / days, days, swing), self.variance, self.cycles)

    @classmethod
    def mixture(cls, parts: Sequence["ModelEstimate"], weights: Sequence[float]) -> "ModelEstimate":
        """The weighted mean. Its variance includes the parts' disagreement."""
        if len(parts) == 1:
            return parts[0]
        shares = np.array(weights) / sum(weights)
        rows = np.array([[log := math.log(part.reactor.cod), log**2, *part.numbers()] for part in parts])
        mean, square, *numbers = shares.dot(rows).tolist()
        mixed = cls.of(numbers)
        return mixed._replace(variance=mixed.variance + max(square - mean**2, 0.0))


class FilterBank:
    def __init__(self, numbers: Array, priors: Priors) -> None:
        """Works in place on `numbers`."""
        self._priors, self._rows = priors, numbers.reshape(-1, Hypothesis.size(priors))
        self.tuning = priors.tuning

    @cached_property
    def members(self) -> list[Hypothesis]:
        """The best first."""
        return [Hypothesis(row, self._priors) for row in self._rows]

    def __len__(self) -> int:
        return len(vars(self).get("members", self._rows))

    def packed(self) -> list[Array]:
        return (
            [member.packed() for member in self.members] if "members" in vars(self) else [self._rows.ravel()]
        )

    def run(self, block: Block, periods_s: Sequence[float], blindness: float) -> None:
        waves = m.waves_at(block.end_s - block.days * DAY / 2, periods_s)
        for member in self.members:
            member.predict(block, waves, blindness)

    def observe_signals(self, block: Block, gas_noise: SignalNoise, ph_noise: SignalNoise) -> None:
        """The best filter's innovations measure each signal's noise."""
        daily = m.waves_at(block.end_s - block.days * DAY / 2, (DAY,))
        # A filter takes its first gas reading as the usual one.
        too_soon = block.after_sample and not all(member.standing.seen_gas for member in self.members)
        if block.gas is not None and not too_soon:
            gaps = [member.gas_gap(block.gas, daily) for member in self.members]
            if not gas_noise.interrupted(gaps[0][0], block):
                gas_noise.learn(block.gas, gaps[0][0], block.days)
                for member, (gap, gradient) in zip(self.members, gaps, strict=True):
                    member.observe_gas(block, gap, gradient, gas_noise.variance)
        if block.ph is not None:
            innovations = [
                member.observe_ph(block, block.ph, daily, ph_noise.variance) for member in self.members
            ]
            ph_noise.learn(block.ph, innovations[0], block.days)
        if block.gas is not None or block.ph is not None:
            for member in self.members:
                member.filter.test_for_jumps(block.days)

    def take_other(self, result: Measurement, noise: float, waves: Sequence[float]) -> None:
        for member in self.members:
            if result.analyte == "influent_cod":
                member.observe_influent(result, noise, waves)
            elif result.analyte == "vfa":
                member.observe_vfa(result, noise)
            elif result.analyte == "alkalinity":
                member.observe_alkalinity(result)
            elif result.analyte == NEW_BATCH:
                member.begin_batch(result)

    def judge(self, result: Measurement, noise: float) -> bool:
        """Rank the filters by a result. Returns whether it lies so far from the best that all are lost."""
        expected, variance = self.members[0].log_cod()
        for member in self.members:
            member.judge(result, noise)
        self.members[0].standing.log_weight += _HANDICAP
        self._rank()
        return abs(log_gap(result, expected) or 0.0) > max(_LOST_AT, SURPRISE * math.sqrt(variance + noise))

    def restart(self, point: StartingPoint) -> None:
        fresh = [Hypothesis.fresh(kind, self._priors, point) for kind in self._priors.types(point)]
        for member in fresh:
            member.standing.log_weight = _NEWCOMER
        self.members = self.members[:1] + fresh

    def resume(self, saved: Array) -> None:
        self.members = [Hypothesis(saved.copy(), self._priors)]
        self.members[0].lose_track()

    def copy_from(self, other: "FilterBank") -> None:
        self.members = [Hypothesis(member.packed().copy(), self._priors) for member in other.members]

    def log_uptake(self) -> float:
        return float(self.members[0].filter.mean[m.UPTAKE])

    def observe_cod(self, result: Measurement, noise: float) -> None:
        for member in self.members:
            member.observe_cod(result, noise)

    def estimate(self) -> ModelEstimate:
        self._rank()
        parts = [
            ModelEstimate(ReactorState.of(x := each.filter.mean), each.log_cod()[1], x[m.CYCLES :].tolist())
            for each in self.members
        ]
        return ModelEstimate.mixture(parts, [math.exp(each.standing.log_weight) for each in self.members])

    def _rank(self) -> None:
        self.members.sort(key=lambda member: -member.standing.log_weight)
        top = self.members[0].standing.log_weight
        for member in self.members:
            member.standing.log_weight -= top
        self.members = [member for member in self.members if member.standing.log_weight > _DROPPED_AT]
