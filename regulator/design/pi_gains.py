"""PI gains, found by the same search over the ranges as the regulator's."""

import numpy as np

from regulator.design import ranges
from regulator.design.gains import sampled
from regulator.design.ranges import Case, Verdict
from regulator.design.sampled import COD, Sampled
from regulator.interface import Array, Context
from regulator.settings import DAY

# Loop gains to try: kp, and ki times the period, each times the plant's static gain.
_PROPORTIONAL = (0.0, 0.05, 0.1, 0.2, 0.4, 0.8)
_INTEGRAL = tuple(np.geomspace(0.005, 2.0, 24))


def _closed(plants: list[Sampled], kp: float, step: float, sensitivity: float = 1.0) -> Array:
    """The loop on the state (x(k), integral(k-1), u(k-1)). `step` is ki times the period."""
    error = np.eye(4)[COD]
    integral = np.eye(4)[2] - step * error
    feed = integral - kp * error
    loop = np.zeros((len(plants), 4, 4))
    loop[:, :2, :2] = [plant.ad0 for plant in plants]
    loop[:, :2, 3] = sensitivity * np.array([plant.bd2 for plant in plants])
    loop[:, :2] += sensitivity * np.array([plant.bd1 for plant in plants])[..., None] * feed
    loop[:, 2], loop[:, 3] = integral, feed
    return loop


def _starts(family: list[Case], candidates: list[tuple[float, float]]) -> Array:
    upsets = np.array([[[*x, error, error] for x, error in case.upsets()] for case in family])
    starts = np.zeros((len(candidates), len(family), 4, 4))
    starts[..., :-1] = upsets.transpose(0, 2, 1)
    starts[:, :, 2:, -1] = np.array([(step, step + kp) for kp, step in candidates])[:, None, :]
    return starts


def design(context: Context) -> tuple[float, float]:
    """(kp, ki per day)."""
    a0, b0 = ranges.nominal(context).linearised()
    static_gain = float(-np.linalg.solve(a0, b0)[COD])
    corners = ranges.cases(context, levels=2)
    plants = [sampled(case, context) for case in corners]
    candidates = [(p / static_gain, float(i) / static_gain) for p in _PROPORTIONAL for i in _INTEGRAL]
    closed = np.array([_closed(plants, *gains) for gains in candidates])
    sensitive = np.array([_closed(plants, *gains, ranges.GAIN_MARGIN) for gains in candidates])
    costs = ranges.tracking_cost(closed, _starts(corners, candidates), corners, context)
    kp, step = candidates[ranges.choose(costs, closed, sensitive)]
    return kp, step * DAY / context.period_s


def verify(kp: float, ki_per_day: float, context: Context) -> Verdict:
    grid = ranges.cases(context, levels=3)
    plants = [sampled(case, context) for case in grid]
    return Verdict.of(_closed(plants, kp, ki_per_day * context.period_s / DAY), grid)
