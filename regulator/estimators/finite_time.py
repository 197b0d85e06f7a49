"""The batch reactor's finite-time observer, and the Luenberger observer that it is compared with.

    xhat' = f(xhat) + K sign(e) |e|^(1/p)        e = measured - estimated oxygen, in mg/L

x is (S, X, O) and f the batch model. p = 1 gives the Luenberger observer. Both run side by side on the same
gains. More oxygen than expected means less biomass or less COD, so their gains are negative.

One signal cannot correct both at once. While COD is far above Ks it has no effect on oxygen, and e corrects
only the biomass. Once COD may be low enough to slow the uptake, e corrects only COD. "May be" is judged on a
fourth state, w: the half-width of COD's band, which shrinks as oxygen starts to tell.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from regulator.interface import NEW_BATCH, Z90, Array, Context, Estimate, Measurement, Monitor, Span
from regulator.models.batch import AerobicKinetics, BatchModel
from regulator.models.integrate import runge_kutta
from regulator.settings import Table

_PLENTY = 20  # times Ks, where growth is within 5 % of its highest
_LEAST_HALF_WIDTH = 0.2  # times Ks: a probe's error is worth about this much COD at the end of a batch
_OBSERVERS = ("finite-time", "luenberger")
_COD, _BIOMASS, _HALF_WIDTH = 0, 1, 3  # in each observer's (S, X, O, w)


class FiniteTimeSettings(Table):
    """Gains are in mg/L per day at an oxygen error of 1 mg/L."""

    shown: Literal["finite-time", "luenberger"] = Field(
        "finite-time", description="The observer whose COD is the estimate. The other's is a detail."
    )
    p: int = Field(3, ge=1, le=9, description="The finite-time observer takes this root of the error.")
    cod_gain: float = Field(-3000.0, ge=-1e5, le=1e5, description="K for COD.")
    biomass_gain: float = Field(-3000.0, ge=-1e5, le=1e5, description="K for biomass.")
    oxygen_gain: float = Field(10.0, ge=0, le=1000, description="K for dissolved oxygen.")
    scheduled: bool = Field(True, description="Correct biomass and COD in turn. The paper corrects both.")


class BatchObservers(Monitor):
    """The state is the last temperature, then (S, X, O, w) for each observer."""

    Settings = FiniteTimeSettings
    catch_up_spans = 1000

    def __init__(self, settings: FiniteTimeSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._settings = settings
        self._model: BatchModel = context.model

    def start(self, span: Span) -> Array:
        m = self._model
        guess = [
            m.start_cod_mg_l,
            m.start_biomass_mg_l,
            m.start_oxygen_mg_l,
            m.start_cod_doubt * m.start_cod_mg_l,
        ]
        return np.array([m.temperature_c, *guess, *guess])

    def advance(self, state: Array, span: Span) -> Array:
        celsius = span.readings.get("temperature_c", float(state[0]))
        kinetics, oxygen = self._model.at(celsius), span.readings.get("oxygen_mg_l")
        finite_time, luenberger = state[1:].reshape(2, -1).tolist()
        return np.array(
            [
                celsius,
                *self._observe(finite_time, self._settings.p, kinetics, oxygen, span.days),
                *self._observe(luenberger, 1, kinetics, oxygen, span.days),
            ]
        )

    def correct(self, state: Array, measurement: Measurement, setpoint: float) -> Array:
        state = state.copy()
        for x in state[1:].reshape(2, -1):
            if measurement.analyte == NEW_BATCH:
                x[_COD] = measurement.value or self._model.start_cod_mg_l
                x[_HALF_WIDTH] = self._model.start_cod_doubt * x[_COD]
            elif measurement.analyte == "cod":
                x[_COD] += measurement.innovation(x[_COD])
                if measurement.bound == "exact":
                    x[_HALF_WIDTH] = Z90 * self.context.lab_noise * x[_COD] / math.sqrt(measurement.count)
            elif measurement.analyte == "biomass":
                x[_BIOMASS] += measurement.innovation(x[_BIOMASS])
        return state

    def estimate(self, state: Array) -> Estimate:
        observers = dict(zip(_OBSERVERS, state[1:].reshape(2, -1).tolist(), strict=True))
        cod, biomass, _, half_width = observers.pop(self._settings.shown)
        ((name, other),) = observers.items()
        name = name.replace("-", "_")
        details = {
            "biomass_mg_l": biomass,
            f"{name}_cod_mg_l": other[_COD],
            f"{name}_biomass_mg_l": other[_BIOMASS],
        }
        return Estimate(cod, max(cod - half_width, 0.0), cod + half_width, details)

    def _observe(
        self, x: list[float], p: int, k: AerobicKinetics, oxygen: float | None, days: float
    ) -> list[float]:
        gains = self._settings

        def rates(x: Sequence[float]) -> tuple[float, ...]:
            s, biomass, o, half_width = x
            r_s, r_x, r_o = k.rates(s, biomass, o)
            if oxygen is None:
                return r_s, r_x, r_o, 0.0
            push = math.copysign(abs(oxygen - o) ** (1 / p), oxygen - o)
            plenty = s - half_width > _PLENTY * k.ks
            cod_gain = 0.0 if gains.scheduled and plenty else gains.cod_gain
            biomass_gain = 0.0 if gains.scheduled and not plenty else gains.biomass_gain
            # By how much the settled oxygen falls for each mg/L more of COD.
            telling = k.mu_max * biomass / k.oxygen_yield / k.kla * k.ks / (k.ks + s + half_width) ** 2
            return (
                r_s + cod_gain * push,
                r_x + biomass_gain * push,
                r_o + gains.oxygen_gain * push,
                (k.kev + max(-cod_gain, 0.0) * telling) * (_LEAST_HALF_WIDTH * k.ks - half_width),
            )

        return runge_kutta(rates, x, days, lambda x: 1 / (k.fastest_rate(*x[:3]) + gains.oxygen_gain))
