"""Taking blocks and lab results into the sensor's memory. Each result is forecast and scored first."""

import math
from dataclasses import replace

from regulator.interface import NEW_BATCH, Context, Measurement
from regulator.settings import DAY, MINUTE
from regulator.soft import model as m
from regulator.soft.blocks import FIRST_GAS_SD, FIRST_PH_SD, NEARLY, Block, SignalNoise
from regulator.soft.hypothesis import log_gap
from regulator.soft.memory import SensorMemory
from regulator.soft.outlook import Outlook
from regulator.soft.packing import share
from regulator.soft.priors import LEAST_REMOVAL, StartingPoint
from regulator.soft.record import ModelShare
from regulator.soft.smoother import ResultSmoother

_LAB_ONLY_BLOCK_D = 1 / 6  # that bank has no signal to keep up with
_ANALYSER_SD = 0.02  # relative, of a block's mean
_LEAST_COD_G_L = 0.001  # stands for a result of 0, which has no logarithm
_RESOLUTION_OF_SETPOINT, _RESOLUTION_OF_FEED = 0.02, 0.002  # shares of the set-point and the feed's COD
_LEAST_TO_JUDGE = 5  # times the resolution. Forecasts and results under that count as equal
_IDLE_SHARE = 0.05  # of its capacity. An unfed reactor that uses less makes gas that the model cannot explain
STARVED_SHARE = 0.5  # of the set-point
_KEPT_WHILE_STARVED = 0.9  # of the feed to fall back on, at each result, so that a pause does not erase it
_NOT_ARRIVING = 0.4  # a feed that seems this weak, against the usual, is more likely a blocked tube
_COD_IS_BACK = 0.8  # of its level before that: the feed is arriving again
_MODEL_PATIENCE = 3.0  # a bad signal must go at once, but a model may still be learning
_USUAL_FEED_COD_D = 10.0  # a feed that really is much weaker thus becomes the usual one within days


class Assimilation:
    def __init__(self, memory: SensorMemory, context: Context, setpoint: float) -> None:
        self._memory, self._context, self._setpoint = memory, context, setpoint
        self._evidence, self._banks = memory.summary.evidence, (memory.with_signals, memory.lab_only)

    def close_block(self) -> None:
        memory, summary, evidence, bank = self._memory, self._memory.summary, self._evidence, self._banks[0]
        whole, block = summary.averager.full, summary.averager.close(self._context)
        if bank:
            evidence.unrun_d += block.days
            evidence.unrun_fed += block.days * block.feed
            self._run_with_signals(block, whole)
            memory.estimates[0] = bank.estimate()
        if block.cod is not None:
            self._take_reading(Measurement(block.end_s, "cod", max(block.cod, _LEAST_COD_G_L)))
        if evidence.unrun_d >= NEARLY * _LAB_ONLY_BLOCK_D:
            self._run_lab_only()

    def take(self, result: Measurement) -> None:
        if self._memory.summary.averager.days:
            self.close_block()
        self._run_lab_only()
        if result.analyte == "cod":
            self._take_cod(replace(result, value=max(result.value, _LEAST_COD_G_L)))
            return
        if result.analyte in ("influent_cod", NEW_BATCH) and result.value and result.bound == "exact":
            self._evidence.usual_feed_cod = max(result.value, _LEAST_COD_G_L)
        if self._memory.with_signals:
            waves = m.waves_at(result.at_s, self._context.model.load_periods)
            for bank in self._banks:
                bank.take_other(result, self._lab_variance(result), waves)
            self._sum_up()

    def _run_with_signals(self, block: Block, whole: bool) -> None:
        summary, evidence, bank = self._memory.summary, self._evidence, self._memory.with_signals
        response, log_uptake = summary.gas_response, bank.log_uptake()
        blindness = 1.0 if response.lost else summary.gas_noise.blindness(block, bank.tuning.useless_gas_sd)
        bank.run(block, self._context.model.load_periods, blindness)
        if not whole:
            return
        if block.end_s - block.days * DAY < evidence.sampled_at_s + MINUTE:
            block = block._replace(after_sample=True)
        if not block.feed and self._memory.estimates[0].reactor.elasticity > 1 - _IDLE_SHARE:
            block = block._replace(gas=None)
        was_lost = response.lost
        if not evidence.feed_missing:
            response.learn(block, bank.log_uptake() - log_uptake)
        if response.lost and not was_lost:
            self._run_lab_only()
            bank.copy_from(self._memory.lab_only)  # what was learnt from that gas is false
        trusted = block._replace(gas=None) if response.lost else block
        bank.observe_signals(trusted, summary.gas_noise, summary.ph_noise)
        summary.averager.suit(summary.gas_noise)

    def _run_lab_only(self) -> None:
        memory, evidence = self._memory, self._evidence
        if days := evidence.unrun_d:
            block = Block(memory.summary.averager.now_s, days, evidence.unrun_fed / days)
            memory.lab_only.run(block, self._context.model.load_periods, blindness=1.0)
            memory.estimates[1], evidence.unrun_d, evidence.unrun_fed = memory.lab_only.estimate(), 0.0, 0.0
            weight = share(days, _USUAL_FEED_COD_D)
            evidence.usual_feed_cod += weight * (self._feed_cod() - evidence.usual_feed_cod)
            evidence.feed_missing = float(evidence.feed_missing or not self._feed_arrives())

    def _take_reading(self, reading: Measurement) -> None:
        """An analyser measures COD itself, so while it works the bank that sees it needs no other proof."""
        memory, point = self._memory, self._starting_point(reading)
        if not memory.lab_only:
            memory.lab_only.restart(point)
            memory.with_signals.restart(point)
            memory.estimates[1] = memory.lab_only.estimate()
        memory.with_signals.observe_cod(reading, _ANALYSER_SD**2)
        memory.estimates[0] = memory.with_signals.estimate()
        memory.summary.signal_trust.confirm()
        memory.summary.model_trust.confirm()
        memory.summary = memory.summary._replace(model_share=ModelShare())
        self._evidence.feed_missing = self._evidence.recovering = 0.0
        self._check(reading)

    def _take_cod(self, result: Measurement) -> None:
        evidence = self._evidence
        if evidence.last_result and result.bound == "exact":
            self._score(result)
        # Before smoothing, or a real change of COD would lower its own weight.
        noise = max(self._lab_variance(result), (self._resolution() / result.value) ** 2)
        self._smooth(result)
        evidence.recovering = 0.0
        cod_is_back = result.value > _COD_IS_BACK * evidence.checked_cod
        if evidence.feed_missing and (cod_is_back or self._feed_arrives()):
            self._recover()
        for bank in self._banks:
            if not bank or (bank.judge(result, noise) and not evidence.feed_missing):
                bank.restart(self._starting_point(result))
            bank.observe_cod(result, noise)
        self._sum_up()
        self._check(result)

    def _score(self, result: Measurement) -> None:
        summary, evidence = self._memory.summary, self._evidence
        outlook = Outlook.of(summary, self._memory.estimates, self._context.model.load_periods)
        estimate = outlook.estimate(self._context)
        low, high = estimate.result_band or (estimate.low, estimate.high)
        summary.score.update(
            result.value - estimate.value, result.value - evidence.last_result, low <= result.value <= high
        )
        summary.score.note_sd(math.sqrt(outlook.log_cod()[1]))
        if not evidence.feed_missing:
            least = _LEAST_TO_JUDGE * self._resolution()
            forecasts = [each.reactor.cod for each in (outlook.with_signals, outlook.lab_only, outlook.model)]
            with_signals, lab_only, model, smoothed = (
                math.log(max(result.value, least) / max(cod, least))
                for cod in (*forecasts, math.exp(summary.level.mean))
            )
            summary.signal_trust.update(with_signals, lab_only)
            summary.model_trust.update(model, smoothed, _MODEL_PATIENCE)
            summary.model_share.update(smoothed - model, smoothed)

    def _smooth(self, result: Measurement) -> None:
        """A bound counts as a value if it is broken, and otherwise not at all."""
        memory, evidence = self._memory, self._evidence
        smoother = ResultSmoother(memory.smoother, self._context.lab_noise)
        if not evidence.last_result:
            smoother.begin(result.value)
        elif log_gap(result, memory.summary.level.mean) is not None:
            smoother.take(result.value, (result.at_s - evidence.sampled_at_s) / DAY, result.count)
        else:
            return
        memory.summary = memory.summary._replace(level=smoother.level())
        evidence.sampled_at_s, evidence.last_result = result.at_s, result.value

    def _check(self, cod: Measurement) -> None:
        """If nothing is amiss, the present feed and the best filter become those to fall back on."""
        memory, evidence = self._memory, self._evidence
        evidence.only_a_bound = float(cod.bound != "exact")
        evidence.feed_missing = float(evidence.feed_missing or not self._feed_arrives())
        if not (evidence.only_a_bound or evidence.feed_missing or evidence.recovering):
            evidence.checked_at_s, evidence.checked_cod = cod.at_s, cod.value
            starved = cod.value < STARVED_SHARE * self._setpoint and self._context.has_setpoint
            kept = _KEPT_WHILE_STARVED * evidence.checked_feed if starved else 0.0
            evidence.checked_feed = max(memory.summary.averager.usual_feed, kept)
        if not evidence.feed_missing:
            trusted = memory.with_signals if memory.summary.signal_trust.log_odds >= 0 else memory.lab_only
            memory.checked_filter[:] = trusted.members[0].packed()

    def _recover(self) -> None:
        """What was learnt while the feed did not arrive is false, so the filters go back to before it."""
        memory = self._memory
        if memory.checked_filter.any():
            for bank in self._banks:
                bank.resume(memory.checked_filter)
        memory.summary = memory.summary._replace(
            gas_noise=SignalNoise.assumed(FIRST_GAS_SD), ph_noise=SignalNoise.assumed(FIRST_PH_SD)
        )
        self._evidence.feed_missing, self._evidence.recovering = 0.0, 1.0

    def _sum_up(self) -> None:
        self._memory.estimates = [bank.estimate() for bank in self._banks]

    def _lab_variance(self, result: Measurement) -> float:
        return self._memory.summary.level.scatter**2 / result.count

    def _resolution(self) -> float:
        """In g/L. Nearer to zero than this, as after days without feed, a relative error means nothing."""
        of_setpoint = _RESOLUTION_OF_SETPOINT * self._setpoint if self._context.has_setpoint else math.inf
        return min(of_setpoint, _RESOLUTION_OF_FEED * self._evidence.usual_feed_cod)

    def _feed_cod(self) -> float:
        trust, (with_signals, lab_only) = self._memory.summary.signal_trust.weight, self._memory.estimates
        return trust * with_signals.reactor.feed_cod + (1 - trust) * lab_only.reactor.feed_cod

    def _feed_arrives(self) -> bool:
        return self._feed_cod() > _NOT_ARRIVING * self._evidence.usual_feed_cod

    def _starting_point(self, cod: Measurement) -> StartingPoint:
        """A reactor that is unfed just now still has the biomass of one that is fed."""
        context = self._context
        feed = max(
            self._memory.summary.averager.usual_feed, context.model.operating_point(context).feed_per_day / 2
        )
        feed_cod = max(self._evidence.usual_feed_cod, cod.value / (1 - LEAST_REMOVAL))
        # Soluble COD far above the set-point is an upset, which says nothing of what is usual.
        usual_cod = min(cod.value, self._setpoint) if context.has_setpoint else cod.value
        return StartingPoint(cod.value, max(usual_cod, _LEAST_COD_G_L), feed, feed_cod)
