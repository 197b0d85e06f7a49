"""Brings a checkpoint of an earlier format up to date, as plain JSON data."""

from typing import Any


def from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """It kept in one table, `baseline`, what each guard now keeps for itself."""
    controller, old = state.pop("helm"), state.pop("baseline")
    controller["failed"] = controller.pop("benched")
    if controller["source"] in ("predictive", "zone", "active"):
        controller["source"] = ""  # their soft sensor starts afresh, so they take over gently
    active = {name for name, alarm in state["board"]["alarms"].items() if alarm["active"]}
    guards = {
        "feed_rise": {"ceiling": old["ceiling"]},
        "ph_taper": {"ph": old["last_ph"], "resting_ph": old["resting_ph"]},
        "ph_fall": {"ph": old["last_ph"], "level": old["recent_ph"], "eased": old["restraint"]},
        "no_gas": {key: old[key] for key in ("recent_feed", "recent_gas", "slow_feed", "slow_gas")}
        | {"short_s": float("inf") if "no_gas" in active else 0.0},
    }
    if "setpoint_too_low" in active:
        accepted = [r for r in state["book"]["results"].values() if r["status"] == "accepted"]
        levels = sorted((r["sampled_at"], r["value"]) for r in accepted if r["analyte"] == "cod")
        guards["starvation"] = {"out_of_reach_at": levels[-1][1] if levels else None}
    usual = {"delivered": old["feed"], "ordered": old["feed"], "flow": old["flow"]}
    return state | {"controller": controller, "usual": usual, "guards": guards}
