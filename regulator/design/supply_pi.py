"""What can be said, with no kinetics, of a PI that sets a tank's supply of COD.

With gains kp and ki, and an uptake that rises with COD at the rate b, the loop's poles are the roots of

    s^2 + (D + R + kp + b) s + ki

so it is stable for any b above -(D + R + kp), as long as the pump is updated often enough.
"""

from typing import Any

from regulator.estimators.uptake import CodFlows
from regulator.interface import Context
from regulator.settings import DAY, MINUTE, SettingError


def review(kp: float, ki: float, balance: CodFlows, context: Context) -> dict[str, Any]:
    """At the starting feed. Raises SettingError if the loop cannot work."""
    if max((context.setpoint, *context.scheduled)) >= balance.feed_cod:
        raise SettingError(f"control.setpoint: must be under {balance.feed_cod:g} mg/L, the feed's own COD")
    longest_s = 2 / kp * DAY
    if context.update_s >= longest_s:
        raise SettingError(
            f"control.update_every: must be under {longest_s / MINUTE:.0f} min with these gains, "
            "or each update overshoots by more than the last"
        )
    return {
        "as_a_pi": {"kp_per_day": kp, "integral_time_h": 24 * kp / ki if ki else None},
        "lowest_uptake_slope_per_day": -(balance.flushing(context.start_feed) + kp),
        "longest_update_min": longest_s / MINUTE,
    }
