"""The active control law of Aguilar-López et al., equations (11), (17) and (23).

COD y is to follow the path yd' = -alpha (yd - ysp). With the uptake ghat from the uncertainty observer, the
feed is the one whose dilution rate D satisfies

    D (Sf - yd) - R yd = yd' + ghat - k (y - yd)

so that the error e = y - yd obeys e' = -(D + R + k) e once ghat is right. The paper has k = 0. The -1 at the
end of its equation (17) is left out, as it would leave an offset.
"""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from regulator.design import supply_pi
from regulator.estimators.uptake import CodFlows, UptakeObserver, sludge_balance
from regulator.interface import Array, Context, Estimator, Law, Measurement, Monitor, Situation, Span
from regulator.settings import Table
from regulator.soft.sensor import SoftSensor

_ERROR = "k: how much faster than by dilution alone an error dies out."
_OBSERVER = "tau: how fast the COD uptake is followed."


class ActiveSettings(Table):
    """The defaults are the paper's."""

    path_rate_per_day: float = Field(
        10.0, ge=0.01, le=100, description="alpha: how fast the wanted COD moves to a new set-point."
    )
    error_gain_per_day: float = Field(0.0, ge=0, le=100, description=_ERROR)
    observer_gain_per_day: float = Field(1.0, ge=0.01, le=100, description=_OBSERVER)


class DigesterActiveSettings(ActiveSettings):
    """A digester's uptake rises steeply with COD, so the paper's gains leave an error for weeks."""

    error_gain_per_day: float = Field(8.0, ge=0, le=100, description=_ERROR)
    observer_gain_per_day: float = Field(8.0, ge=0.01, le=100, description=_OBSERVER)


class _Path(Estimator):
    """The state is yd, then the observer's."""

    catch_up_spans = SoftSensor.catch_up_spans  # the observer may carry one

    def __init__(self, rate: float, observer: UptakeObserver) -> None:
        self._rate, self._observer = rate, observer

    def accepts(self, state: Array) -> bool:
        return self._observer.accepts(state[1:])

    def start(self, span: Span) -> Array:
        observed = self._observer.start(span)
        return np.concatenate([self._observer.cod_and_uptake(observed)[:1], observed])

    def advance(self, state: Array, span: Span) -> Array:
        wanted = span.setpoint + (state[0] - span.setpoint) * math.exp(-self._rate * span.days)
        return np.concatenate([[wanted], self._observer.advance(state[1:], span)])

    def correct(self, state: Array, measurement: Measurement, setpoint: float) -> Array:
        return np.concatenate([state[:1], self._observer.correct(state[1:], measurement, setpoint)])


class Active(Law):
    """For any stirred tank. A subclass says what its flows are."""

    title = "Active"
    description = (
        "Leads COD to the set-point along a smooth path, using an estimate of how fast it is taken up."
    )
    Settings: ClassVar[type[Table]] = ActiveSettings
    fallback = "pi"

    def __init__(self, settings: ActiveSettings, context: Context, soft_sensor: Monitor | None) -> None:
        super().__init__(settings, context, soft_sensor)
        self._settings = settings
        self._observer = UptakeObserver(
            settings.observer_gain_per_day, self.balance(context), context, soft_sensor
        )
        self.estimator = _Path(settings.path_rate_per_day, self._observer)

    @staticmethod
    @abstractmethod
    def balance(context: Context) -> CodFlows: ...

    def propose(self, state: Array, situation: Situation) -> float:
        wanted = float(state[0])
        cod, uptake = self._observer.cod_and_uptake(state[1:])
        slope = self._settings.path_rate_per_day * (situation.setpoint - wanted)
        supply = slope + uptake - self._settings.error_gain_per_day * (cod - wanted)
        return self._observer.balance.feed_for(supply, wanted)

    @classmethod
    def tune(cls, settings: ActiveSettings, context: Context) -> Table:
        cls.review(settings, context)
        return settings

    @classmethod
    def review(cls, settings: ActiveSettings, context: Context) -> dict[str, Any]:
        """With law and observer joined, ghat' = -tau (e' + (D + R + k) e): a PI on the load."""
        balance, k, tau = cls.balance(context), settings.error_gain_per_day, settings.observer_gain_per_day
        ki = tau * (balance.flushing(context.start_feed) + k)
        return settings.model_dump() | supply_pi.review(k + tau, ki, balance, context)


class SludgeActive(Active):
    """It has only the analyser: the plant's monitor is this same observer, and knows no more."""

    balance = staticmethod(sludge_balance)

    def __init__(self, settings: ActiveSettings, context: Context, monitor: Monitor | None) -> None:
        super().__init__(settings, context, None)


class DigesterActive(Active):
    """The observer reads COD off the digester's soft sensor, unless there is an analyser."""

    Settings = DigesterActiveSettings

    @staticmethod
    def balance(context: Context) -> CodFlows:
        return CodFlows("cod_g_l", context.model.feed_cod_g_l)
