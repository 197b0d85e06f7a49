"""The soft sensor: a bank of filters, one for each kind of digester, weighted by how well each predicts.

A filter that falls far behind is dropped, so that in time only one is left. If the best keeps missing the
lab's results, the whole bank starts afresh from the latest result, and competes with it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from regulator.interface import NEW_BATCH, Array, Context, Estimate, Measurement, Monitor, Situation, Span
from regulator.settings import DAY, HOUR, Table
from regulator.soft import model as m
from regulator.soft.candidate import Candidate, log_gap
from regulator.soft.model import Tank
from regulator.soft.omens import Omens
from regulator.soft.pool import LEAST_FEED, Block, Pool
from regulator.soft.priors import KINDS, Priors

_Z90 = 1.645
_FAR_BEHIND, _BEHIND = -12.0, -3.0  # scores
_FAILED_AT = 0.27
_UNSTEADY = 0.3  # how far from balance a reactor may be that made a filter fail
_ANALYSER_NOISE = 0.02
_MODEL_ERROR = 0.013  # of COD where the misfit is 0, for what no state stands for
_FORECAST_S = [2 * HOUR * n for n in range(1, 37)]


class Outlook(NamedTuple):
    """All that a law needs to know."""

    now_s: float
    tank: Tank
    cycles: Sequence[float]  # the amplitudes for `model.waves_at`
    doubt: float  # the relative standard deviation of COD
    failure: float  # how badly recent results were missed
    hunting: float  # how much the feed has been swinging while the gas went unexplained
    usual_feed: float


@dataclass
class _Bank:
    pool: Pool
    omens: Omens
    candidates: list[Candidate]  # the best first


# The state is the pool, the omens, a summary of the filters as of the last block, and the filters.
_POOL = slice(0, len(fields(Pool)))
_OMENS = slice(_POOL.stop, _POOL.stop + len(fields(Omens)))
_TANK = slice(_OMENS.stop, _OMENS.stop + len(Tank._fields))
_DOUBT, _FAILURE, _HUNTING, _CYCLES = range(_TANK.stop, _TANK.stop + 4)


class SoftSensor(Monitor):
    catch_up_spans = 200

    def __init__(self, settings: Table, context: Context) -> None:
        super().__init__(settings, context)
        self._priors, self._periods = Priors(context.model), context.model.load_periods
        self._filters_at = _CYCLES + 2 * len(self._periods)
        self._filter_size = Candidate.size(self._priors)

    def start(self, span: Span) -> Array:
        feed = max(span.feed, LEAST_FEED)
        candidates = [Candidate.fresh(kind, self._priors, span.setpoint, feed) for kind in KINDS]
        omens = Omens(setpoint=span.setpoint, usual_cod=span.setpoint, sampled_at=span.start_s)
        return self._pack(_Bank(Pool(span.start_s, feed, feed), omens, candidates))

    def advance(self, state: Array, span: Span) -> Array:
        pool = Pool(*state[_POOL].tolist())
        pool.add(span, self.context.volume_l)
        if not pool.full:
            state = state.copy()
            state[_POOL] = list(vars(pool).values())
            return state
        bank = self._unpack(state, pool)
        bank.omens.setpoint = span.setpoint
        return self._pack(bank, self._run_block(bank).days)

    def correct(self, state: Array, measurement: Measurement, setpoint: float) -> Array:
        bank = self._unpack(state, Pool(*state[_POOL].tolist()))
        days = self._run_block(bank).days if bank.pool.days else 0.0
        noise = self.context.lab_noise**2 / measurement.count
        if measurement.analyte == "cod":
            bank.omens.note_result(measurement.at_s, measurement.value, state.item(_DOUBT))
            self._take_cod(bank, measurement, noise, 1.0)
        for candidate in bank.candidates:
            if measurement.analyte == "influent_cod":
                candidate.observe_influent(measurement, noise, m.waves_at(measurement.at_s, self._periods))
            elif measurement.analyte == "vfa":
                candidate.observe_vfa(measurement, noise)
            elif measurement.analyte == "alkalinity":
                candidate.observe_alkalinity(measurement)
            elif measurement.analyte == NEW_BATCH:
                candidate.begin_batch(measurement)
        return self._pack(bank, days)

    def outlook(self, state: Array) -> Outlook:
        """The present: the last block's estimate, carried on with the feed since."""
        numbers = state[: self._filters_at].tolist()
        pool, tank, cycles = Pool(*numbers[_POOL]), Tank(*numbers[_TANK]), numbers[_CYCLES:]
        if pool.days:
            swing = self.swing(cycles, pool.now_s - pool.days * DAY / 2)
            tank = tank.after(pool.fed / pool.days, pool.days, swing)
        return Outlook(
            pool.now_s, tank, cycles, numbers[_DOUBT], numbers[_FAILURE], numbers[_HUNTING], pool.usual_feed
        )

    def swing(self, cycles: Sequence[float], at_s: float) -> float:
        """The feed's strength at that time, over its mean."""
        return m.cycle(cycles, m.waves_at(at_s, self._periods)) if cycles else 1.0

    def estimate(self, state: Array) -> Estimate:
        outlook, omens = self.outlook(state), Omens(*state[_OMENS].tolist())
        tank, width = outlook.tank, math.exp(_Z90 * outlook.doubt)
        details = {
            "influent_cod_g_l": tank.feed_cod * self.swing(outlook.cycles, outlook.now_s),
            "vfa_g_l": tank.acids,
            "inert_cod_g_l": tank.inert,
            "activity_g_l_d": tank.capacity,
            "capacity_used_percent": 100 * (1 - tank.elasticity),
        }
        wanted = omens.wants_sample(outlook.now_s, outlook.doubt, self.context)
        wider = math.exp(_Z90 * math.hypot(outlook.doubt, self.context.lab_noise))
        band, result_band = (tank.cod / width, tank.cod * width), (tank.cod / wider, tank.cod * wider)
        return Estimate(tank.cod, *band, details, bool(omens.souring), wanted, result_band)

    def forecast(self, state: Array, situation: Situation) -> list[tuple[float, Estimate]]:
        path, start_s = [], situation.now_s
        for end_s in (situation.now_s + ahead_s for ahead_s in _FORECAST_S):
            for batch in situation.batches:
                if start_s < batch.at_s <= end_s:
                    state = self.correct(state, batch, situation.setpoint)
            state = self.advance(state, Span(start_s, end_s, situation.feed, situation.setpoint, {}))
            path.append((end_s, replace(self.estimate(state), wants_sample=False)))
            start_s = end_s
        return path

    def surprise(self, state: Array, measurement: Measurement) -> float | None:
        if measurement.analyte != "cod":
            return None
        outlook = self.outlook(state)
        gap = log_gap(measurement, math.log(outlook.tank.cod)) or 0.0
        return gap / math.hypot(outlook.doubt, self.context.lab_noise)

    def _run_block(self, bank: _Bank) -> Block:
        pool, whole = bank.pool, bank.pool.full
        block = pool.drain()
        waves = m.waves_at(block.end_s - block.days * DAY / 2, self._periods)
        for candidate in bank.candidates:
            candidate.predict(block, waves)
        if block.gas is not None and whole:
            pool.learn_gas_noise(bank.candidates[0].gas_gap(block.gas))
        for candidate in bank.candidates:
            if block.gas is not None:
                candidate.observe_gas(block.gas, block.days, pool)
            if block.ph is not None:
                candidate.observe_ph(block.ph, block.days)
            if block.ch4 is not None:
                candidate.observe_methane(block.ch4, block, waves)
            candidate.belief.weigh_suspects(block.days)
        if block.cod is not None:
            reading = Measurement(block.end_s, "cod", block.cod)
            self._take_cod(bank, reading, _ANALYSER_NOISE**2, min(4 * block.days, 1.0))
        return block

    def _take_cod(self, bank: _Bank, result: Measurement, noise: float, weight: float) -> None:
        for candidate in bank.candidates:
            candidate.observe_cod(result, noise, weight)
        best = max(bank.candidates, key=lambda candidate: candidate.record.score)
        if best.record.failure > _FAILED_AT and result.value > 0:
            feed = max(bank.pool.usual_feed, LEAST_FEED)
            rivals = [Candidate.fresh(kind, self._priors, result.value, feed, _UNSTEADY) for kind in KINDS]
            for rival in rivals:
                rival.observe_cod(result, noise, weight=0.0)
                rival.record.score += best.record.score
            best.record.failure, bank.candidates = 0.0, [*rivals, best]

    def _unpack(self, state: Array, pool: Pool) -> _Bank:
        rows = state[self._filters_at :].reshape(-1, self._filter_size).copy()
        return _Bank(pool, Omens(*state[_OMENS].tolist()), [Candidate(row, self._priors) for row in rows])

    def _pack(self, bank: _Bank, days: float = 0.0) -> Array:
        """Rank the filters and sum them up. `days` have been run since the last time."""
        ranked = sorted(bank.candidates, key=lambda candidate: -candidate.record.score)
        best, top = ranked[0], ranked[0].record.score
        for candidate in ranked:
            candidate.record.score -= top
        ranked = [best, *(candidate for candidate in ranked[1:] if _worth_keeping(candidate, best))]
        tank, doubt, cycles = _mixed(ranked)
        if days:
            sure = best.belief.mean.item(m.PH_ACID) - math.sqrt(max(best.belief.variances[m.PH_ACID], 0.0))
            bank.omens.note_block(tank, sure, bank.pool, days)
        hunting = bank.pool.agitation * math.exp(best.record.restlessness)
        head = [*vars(bank.pool).values(), *vars(bank.omens).values(), *tank]
        head += [doubt, best.record.failure, hunting, *cycles]
        return np.concatenate([head, *(candidate.packed() for candidate in ranked)])


def _worth_keeping(rival: Candidate, best: Candidate) -> bool:
    """One that is behind stays only while it has quite another idea of how near its limit the biomass is."""
    if rival.record.score > _BEHIND:
        return True
    apart = rival.belief.mean - best.belief.mean
    return rival.record.score > _FAR_BEHIND and abs(apart.item(m.KS) - apart.item(m.SUBSTRATE)) > math.log(2)


def _mixed(candidates: list[Candidate]) -> tuple[Tank, float, list[float]]:
    """The weighted mean of the filters. The doubt about COD includes their disagreement."""
    rows = []
    for candidate in candidates:
        x = candidate.belief.mean
        log_cod, gradient = m.log_cod(x)
        model_error = _MODEL_ERROR * math.exp(candidate.record.misfit)
        variance = candidate.belief.variance(gradient) + model_error**2
        rows.append([log_cod, log_cod**2 + variance, *Tank.of(x), *x[m.CYCLES :].tolist()])
    if len(rows) > 1:
        weights = np.exp([candidate.record.score for candidate in candidates])
        rows = [(weights @ np.array(rows) / weights.sum()).tolist()]
    mean, square, *rest = rows[0]
    size = len(Tank._fields)
    return Tank(*rest[:size]), math.sqrt(max(square - mean**2, 0.0)), rest[size:]
