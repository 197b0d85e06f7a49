"""The digester's soft sensor: an extended Kalman filter on gas, pH, the feed and lab results."""

import math

import numpy as np

from regulator.interface import NEW_BATCH, Array, Context, Estimate, Measurement, Monitor, Span
from regulator.settings import Table

S, UPTAKE, BALANCED, STRENGTH, GAIN, KS, INERT, YIELD, PH, PH_SLOPE = range(10)
_N = 10
_EYE = np.eye(_N)
_PRIOR = np.diag(np.square([0.6, 0.3, 0.3, 0.0, 0.25, 0.7, 0.3, 1.0, 0.5, 0.06]))
_DRIFT = np.diag(np.square([0.04, 0.02, 0.02, 0.1, 0.01, 0.02, 0.03, 0.01, 0.03, 0.002]))
_LOW = np.array([-7, -9, -9, -2, -2, -3, 0, -9, 2, 0])
_HIGH = np.array([5, 4, 4, 2, 6, 5, 100, 5, 14, 0.5])


def _observe(x: Array, p: Array, h: Array, gap: float, variance: float) -> None:
    spread = p @ h
    total = max(float(h @ spread) + variance, gap * gap / 16)
    x += spread * (gap / total)
    p -= spread[:, None] * (spread / total)
    np.minimum(np.maximum(x, _LOW), _HIGH, out=x)


class SoftSensor(Monitor):
    def __init__(self, settings: Table, context: Context) -> None:
        super().__init__(settings, context)

    def start(self, span: Span) -> Array:
        model, feed = self.context.model, max(span.feed, 0.02)
        logs = np.log([0.9 * span.setpoint, feed, feed, 1, model.feed_cod_g_l, model.ks_g_l])
        gas = math.log(0.5 * model.feed_cod_g_l)
        return np.concatenate([logs, [0.1 * span.setpoint, gas, 7.2, 0.03], _PRIOR.ravel()])

    def advance(self, state: Array, span: Span) -> Array:
        state = state.copy()
        x, p = state[:_N], state[_N:].reshape(_N, _N)
        steps = min(math.ceil(span.days * 48), 48)
        for _ in range(steps):
            f = self._step(x, span.feed, span.days / steps)
            p[:] = f @ p @ f.T + _DRIFT * (span.days / steps)
        worth = min(span.days * 144, 1.0) ** 2
        if "gas_l_d" in span.readings:
            ratio = span.readings["gas_l_d"] / self.context.volume_l / math.exp(x[YIELD] + x[UPTAKE])
            _observe(x, p, _EYE[YIELD] + _EYE[UPTAKE], ratio - 1, 0.05**2 / worth)
        if "ph" in span.readings:
            s, h = math.exp(x[S]), _EYE[PH].copy()
            h[S], h[PH_SLOPE] = -x[PH_SLOPE] * s, -s
            _observe(x, p, h, span.readings["ph"] - x[PH] + x[PH_SLOPE] * s, 0.03**2 / worth)
        return state

    def _step(self, x: Array, feed: float, days: float) -> Array:
        s, uptake, balanced, strength, gain, ks = map(math.exp, x[:6].tolist())
        inflow, capacity = days * gain * (feed * strength + 0.003), days * gain * uptake * (ks + s) / s
        a = 1 + days * feed
        b = s + inflow - capacity - a * ks
        after = (b + math.sqrt(b * b + 4 * a * ks * (s + inflow))) / (2 * a)
        e0, e1, removed = ks / (ks + s), ks / (ks + after), capacity * after / (ks + after)
        f = _EYE.copy()
        f[S, :6] = s + removed * e0, -removed, 0, inflow, inflow - removed, removed * (e1 - e0)
        f[S] /= a * after + removed * e1
        shift = e1 * f[S]
        shift[S] -= e0
        shift[KS] += e0 - e1
        rate, change = days * self.context.model.alpha, math.log((1 - e1) / (1 - e0))
        f[BALANCED] += shift
        f[UPTAKE] += shift + rate * balanced * f[BALANCED]
        x[S] = math.log(after)
        x[BALANCED] += change
        x[UPTAKE] += change + min(rate * (balanced - feed), 1.0)
        return f

    def correct(self, state: Array, measurement: Measurement, setpoint: float) -> Array:
        state = state.copy()
        x, p = state[:_N], state[_N:].reshape(_N, _N)
        if measurement.analyte == NEW_BATCH:
            p[STRENGTH, STRENGTH] += 0.1
        elif measurement.analyte == "cod":
            cod, h = self._cod(x)
            gap = math.log(max(1 + measurement.innovation(cod) / cod, 0.01))
            _observe(x, p, h, gap, self.context.lab_noise**2 / measurement.count)
        return state

    @staticmethod
    def _cod(x: Array) -> tuple[float, Array]:
        s, h = math.exp(x[S]), np.zeros(_N)
        cod = s + float(x[INERT])
        h[S], h[INERT] = s / cod, 1 / cod
        return cod, h

    def estimate(self, state: Array) -> Estimate:
        x, p = state[:_N], state[_N:].reshape(_N, _N)
        cod, h = self._cod(x)
        width = math.exp(1.645 * math.sqrt(h @ p @ h))
        slope = x[PH_SLOPE] - math.sqrt(p[PH_SLOPE, PH_SLOPE])
        souring = bool(slope * math.exp(x[S]) > 0.3 and x[PH] - slope * math.exp(x[S]) < 6.9)
        details = {"influent_cod_g_l": math.exp(x[GAIN] + x[STRENGTH])}
        return Estimate(cod, cod / width, cod * width, details, souring)
