"""The feed that does best over the whole family, each member counting as far as results have borne it out.

Where the members disagree, as they do about any feed that has not been tried, the choice stays near the
usual feed. It also does where COD would hardly answer.
"""

import numpy as np

from regulator.adaptive.bank import Bank

_LOG_FACTORS = np.array([-2.5, -1.5, -1.0, -0.7, -0.45, -0.28, -0.15, -0.06, 0, 0.06, 0.15, 0.28, 0.45, 0.7])
_STEPS = 4
_HORIZON_FILLS = 2.0  # of the time that the feed takes to bring in the reactor's COD
_HORIZON_PERIODS = 0.4
_LONGEST_HORIZON_D = 4.0
_SMALL_ERROR = 0.15  # relative. Smaller errors count by their square, and larger ones in proportion
_MOVE_COST = 0.02  # times the square of the logarithm of the feed over the usual
# Where COD is mostly inert, less feed gains little and later loses it: starved biomass decays into inert COD.
_STARVING_COST, _LEAN_SHARE = 0.35, 0.95  # it counts below this share of the feed at the operating point
# More feed gains little there too, and grows biomass that decays into inert COD for weeks afterwards.
_GROWING_COST = 0.1
# Biomass that works nearer to its capacity than this has no reserve for a stronger feed or a bad day.
_SAFE_UTILISATION, _OVERLOAD_COST = 0.85, 10.0


def best_feed(bank: Bank, setpoint: float, usual_feed: float, period_d: float) -> float:
    family, now, weights = bank.family, bank.condition, bank.weights
    fill_d = setpoint / (usual_feed * float(family.feed_substrate[0]))
    horizon_d = min(max(_HORIZON_FILLS * fill_d, _HORIZON_PERIODS * period_d), _LONGEST_HORIZON_D)
    feeds = usual_feed * np.exp(_LOG_FACTORS)[:, None]
    costs = _MOVE_COST * _LOG_FACTORS**2
    starving = np.minimum(np.log(feeds[:, 0] / (_LEAN_SHARE * bank.point.feed_per_day)), 0.0) ** 2
    growing = np.maximum(np.log(feeds[:, 0] / bank.point.feed_per_day), 0.0) ** 2
    costs += (_STARVING_COST * starving + _GROWING_COST * growing) * (weights @ (now.inert / now.cod) ** 2)
    for _ in range(_STEPS):
        now = family.after(now, feeds, horizon_d / _STEPS)
        error = np.log(now.cod / setpoint)
        overload = np.maximum(family.utilisation(now) - _SAFE_UTILISATION, 0.0)
        cost = 2 * _SMALL_ERROR * np.hypot(error, _SMALL_ERROR) + _OVERLOAD_COST * overload**2
        costs = costs + cost @ weights / _STEPS
    return usual_feed * float(np.exp(_lowest(costs.tolist())))


def _lowest(costs: list[float]) -> float:
    """The vertex of the parabola through the cheapest of _LOG_FACTORS and its neighbours."""
    best = costs.index(min(costs))
    if best in (0, len(costs) - 1):
        return float(_LOG_FACTORS[best])
    (x0, x1, x2), (y0, y1, y2) = _LOG_FACTORS[best - 1 : best + 2].tolist(), costs[best - 1 : best + 2]
    left, right = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
    return float((x0 + x1) / 2 + (x2 - x0) / 2 * left / (left - right))
