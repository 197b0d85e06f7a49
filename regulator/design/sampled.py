"""The linear, sampled model behind the regulator: equations (9) and (17) to (22) of the paper.

The plant is x' = A0 x + B0 (u - H z) with z' = Phi z, where x is the deviation of (X, S) from the motion that
holds the set-point, and H z is the feed which that motion needs. Samples are `period` apart, and each result
comes `delay` after its sample. Time is in days.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from regulator.interface import Array
from regulator.settings import SettingError, format_duration

COD = 1  # its place in the state
_LEAST_DRIFT = 0.02  # in cycles a sample: with less, the samples keep meeting a cycle at the same phases


def internal_model(periods: Sequence[float]) -> Array:
    """Phi, for a constant plus one sinusoid of each period. H picks the first entry of z."""
    phi = np.zeros((1 + 2 * len(periods),) * 2)
    for index, period in enumerate(periods):
        row, speed = 1 + 2 * index, 2 * math.pi / period
        phi[0, row] = phi[row, row + 1] = speed
        phi[row + 1, row] = -speed
    return phi


def require_observable(load_periods_s: Sequence[float], period_s: float) -> None:
    """Refuse cycles that the samples cannot tell from a constant, or from each other."""
    seen_as = {}
    for load_s in load_periods_s:
        cycles = period_s / load_s
        seen_as[load_s] = alias = abs(cycles - round(cycles))
        if cycles > 1 / 4 and not _LEAST_DRIFT < alias < 1 / 2 - _LEAST_DRIFT:
            raise SettingError(
                f"model.load_periods: a cycle of {format_duration(load_s)} is unobservable with a sample "
                f"every {format_duration(period_s)}, because the samples keep meeting it at the same one or "
                "two phases. Sample at least three times per cycle, leave the cycle out, or use the "
                "predictive law, which sees it in the gas"
            )
    for one, other in itertools.combinations(load_periods_s, 2):
        if math.isclose(seen_as[one], seen_as[other], rel_tol=_LEAST_DRIFT):
            raise SettingError(
                f"model.load_periods: cycles of {format_duration(one)} and {format_duration(other)} look "
                f"the same with a sample every {format_duration(period_s)}, so they are unobservable"
            )


def flow(a0: Array, b0: Array, phi: Array, days: float) -> Array:
    """The matrix that carries (x, z, u) through `days` while u is constant."""
    n, r = len(a0), len(phi)
    generator = np.zeros((n + r + 1, n + r + 1))
    generator[:n, :n] = a0
    generator[:n, n] = -b0
    generator[:n, -1] = b0
    generator[n:-1, n:-1] = phi
    return np.asarray(expm(generator * days))


@dataclass(frozen=True)
class Sampled:
    """The split discretisation. Part 1 of a period follows the result's arrival; part 2 precedes it."""

    ad0: Array
    phi_d: Array
    bd1: Array
    bd2: Array
    md1: Array
    md2: Array

    @property
    def ad(self) -> Array:
        """Ad of equation (22)."""
        below = np.zeros((len(self.phi_d), len(self.ad0)))
        return np.block([[self.ad0, -self.md1 - self.md2], [below, self.phi_d]])


def discretise(a0: Array, b0: Array, phi: Array, period: float, delay: float) -> Sampled:
    """Equations (20) and (21)."""
    n = len(a0)
    whole, after = flow(a0, b0, phi, period), flow(a0, b0, phi, period - delay)
    bd1 = after[:n, -1]
    md1 = -after[:n, n:-1] @ expm(phi * delay)
    return Sampled(whole[:n, :n], whole[n:-1, n:-1], bd1, whole[:n, -1] - bd1, md1, -whole[:n, n:-1] - md1)
