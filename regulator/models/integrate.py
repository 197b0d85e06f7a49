"""Explicit integration, for models whose input changes too often for an adaptive solver to pay."""

import math
from collections.abc import Callable, Sequence


def runge_kutta(
    rates: Callable[[Sequence[float]], Sequence[float]],
    state: Sequence[float],
    duration: float,
    longest_step: Callable[[Sequence[float]], float],
) -> list[float]:
    """The state after `duration`, by the classical fourth-order method.

    The states are concentrations, so none goes below zero. A decay at rate r needs a step under 2.7 / r.
    """
    x = list(state)

    def along(slope: Sequence[float], by: float) -> list[float]:
        return [max(value + by * rate, 0.0) for value, rate in zip(x, slope, strict=True)]

    while duration > 0:
        h = duration / math.ceil(duration / longest_step(x))
        k1 = rates(x)
        k2 = rates(along(k1, h / 2))
        k3 = rates(along(k2, h / 2))
        k4 = rates(along(k3, h))
        x = along([a + 2 * (b + c) + d for a, b, c, d in zip(k1, k2, k3, k4, strict=True)], h / 6)
        duration -= h
    return x
