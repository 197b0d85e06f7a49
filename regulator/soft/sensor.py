"""The soft sensor: two banks of filters and a smoother, all judged by each lab result before they take it in.

One bank sees gas and pH. The other sees only the feed and the lab, so that a signal that misleads cannot
spoil it. The smoother sees only COD results, so that a wrong model cannot spoil it.
"""

import math
from dataclasses import replace

from pydantic import Field

from regulator.interface import Array, Context, Estimate, Measurement, Monitor, Situation, Span
from regulator.settings import HOUR, Table
from regulator.soft.assimilation import Assimilation
from regulator.soft.blocks import FIRST_GAS_SD, FIRST_PH_SD, BlockAverager, SignalNoise
from regulator.soft.gas_response import GasResponse
from regulator.soft.hypothesis import log_gap
from regulator.soft.memory import AVERAGER, FORMAT, Grounds, MemoryLayout, Summary
from regulator.soft.outlook import Outlook
from regulator.soft.priors import CodFraction, Priors
from regulator.soft.record import ModelShare, RunningScore, Trust
from regulator.soft.smoother import SmoothedLevel
from regulator.soft.tuning import FITTED, Tuning

_FORECAST_S = [2 * HOUR * n for n in range(1, 37)]
# The trust before any result. Instruments mostly work, and a model is less sure to.
_SIGNAL_LOG_ODDS, _MODEL_LOG_ODDS = 2.0, 1.0


class SoftSensorSettings(Table):
    cod: CodFraction = Field(
        "unknown",
        description="Whether the lab filters its samples. If unknown, the results are left to show it.",
    )


class SoftSensor(Monitor):
    Settings = SoftSensorSettings
    catch_up_spans = 200

    def __init__(self, settings: SoftSensorSettings, context: Context, tuning: Tuning = FITTED) -> None:
        super().__init__(settings, context)
        self._priors, self._periods = Priors(context, settings.cod, tuning), context.model.load_periods
        self._layout = MemoryLayout(self._priors, len(self._periods))
        self._latest: tuple[Array | None, Outlook | None] = (None, None)  # one state is asked about often

    def accepts(self, state: Array) -> bool:
        return state.size > 0 and state.item(0) == FORMAT

    def start(self, span: Span) -> Array:
        summary = Summary(
            BlockAverager(span.start_s, span.feed, span.feed),
            SignalNoise.assumed(FIRST_GAS_SD),
            SignalNoise.assumed(FIRST_PH_SD),
            GasResponse(),
            Grounds(self.context.model.feed_cod_g_l, span.feed),
            Trust(_SIGNAL_LOG_ODDS),
            Trust(_MODEL_LOG_ODDS),
            ModelShare(),
            RunningScore(),
            SmoothedLevel(scatter=self.context.lab_noise),
        )
        return self._layout.begin(summary)

    def advance(self, state: Array, span: Span) -> Array:
        averager = BlockAverager(*state[AVERAGER].tolist())
        averager.add(span)
        state = state.copy()
        state[AVERAGER] = averager.numbers()
        if not averager.full:
            return state
        memory = self._layout.unpack(state)
        Assimilation(memory, self.context, span.setpoint).close_block()
        return self._layout.pack(memory)

    def correct(self, state: Array, measurement: Measurement, setpoint: float) -> Array:
        memory = self._layout.unpack(state.copy())
        Assimilation(memory, self.context, setpoint).take(measurement)
        return self._layout.pack(memory)

    def outlook(self, state: Array) -> Outlook | None:
        """None until COD has been measured."""
        known, outlook = self._latest
        if state is not known:
            summary, estimates = self._layout.read(state)
            outlook = (
                Outlook.of(summary, estimates, self._periods) if summary.evidence.signal_filters else None
            )
            self._latest = state, outlook
        return outlook

    def estimate(self, state: Array) -> Estimate | None:
        outlook = self.outlook(state)
        return outlook.estimate(self.context) if outlook else None

    def forecast(self, state: Array, situation: Situation) -> list[tuple[float, Estimate]]:
        path, start_s = [], situation.now_s
        for end_s in (situation.now_s + ahead_s for ahead_s in _FORECAST_S):
            for batch in situation.batches:
                if start_s < batch.at_s <= end_s:
                    state = self.correct(state, batch, situation.setpoint)
            state = self.advance(state, Span(start_s, end_s, situation.feed, situation.setpoint, {}))
            if estimate := self.estimate(state):
                path.append((end_s, replace(estimate, wants_sample=False)))
            start_s = end_s
        return path

    def surprise(self, state: Array, measurement: Measurement) -> float | None:
        if measurement.analyte != "cod" or not (outlook := self.outlook(state)):
            return None
        (mean, variance), summary = outlook.log_cod(), outlook.summary
        sd = summary.score.band_scale * math.sqrt(variance + summary.level.scatter**2)
        return (log_gap(measurement, mean) or 0.0) / sd
