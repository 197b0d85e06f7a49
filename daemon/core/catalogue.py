"""Every kind of alarm: how urgent it is, and what a person should do. The guards declare their own.

An alarm's name is its kind, then a dot and the signal, law or guard that it concerns, if any.
"""

from regulator import guards
from regulator.alarm import AlarmKind
from regulator.settings import HOUR, MINUTE

KINDS = {name: kind for guard in guards.ALL for name, kind in guard.alarms.items()} | {
    "internal_error": AlarmKind(
        "high",
        "The feed may not rise until this is acknowledged. Check that the last order or result took effect, "
        "keep a backup, and report the fault.",
        title="Internal error",
    ),
    "pump": AlarmKind(
        "high",
        "Check the pump's power, cable and display, and whether it is turning.",
        title="Pump fault",
        repeats=True,
    ),
    "limit": AlarmKind(
        "medium",
        "Check the reading, then look for the cause in the trends.",
        title="{} outside its limits",
        clear_s=10 * MINUTE,
        repeats=True,
    ),
    "signal_lost": AlarmKind(
        "medium",
        "Feeding goes on, without this signal's trip. Check the sensor and its cable.",
        title="{} signal lost",
        clear_s=5 * MINUTE,
        repeats=True,
    ),
    "sample_overdue": AlarmKind(
        "medium",
        "Draw a sample, or enter the result of one that was drawn.",
        title="Sample overdue",
        explained_by=("lab_lapsed",),
    ),
    "estimate_unreliable": AlarmKind(
        "medium",
        "Go by the lab results, as the predictive law does. Check the gas line, the gas meter and the "
        "feed tube, and sample more often.",
        title="Estimate unreliable",
        clear_s=HOUR,
        repeats=True,
        explained_by=("no_gas", "pump"),
    ),
    "setpoint_unverified": AlarmKind(
        "medium",
        "Choose a set-point inside the range, or widen the range in [model.ranges].",
        title="Set-point outside the verified range",
    ),
    "limits_assumed": AlarmKind(
        "medium",
        "Set the signal's `trip` in the config to suit this reactor, and restart.",
        title="{} limits assumed",
    ),
    "result_overdue": AlarmKind("low", "Enter the result, or discard the sample.", title="Result overdue"),
    "sample_wanted": AlarmKind(
        "low", "Draw an extra sample.", title="Extra sample wanted", clear_s=HOUR, repeats=True
    ),
    "result_queried": AlarmKind(
        "medium",
        "Confirm, correct or retract the result. Until then it can lower the feed but not raise it.",
        title="Result queried",
    ),
    "setpoint_too_high": AlarmKind(
        "low",
        "Lower the set-point or, if it is safe, raise the limit that the message names.",
        title="Set-point out of reach",
    ),
    "phase_not_borne": AlarmKind(
        "high",
        "The programme is paused at a lower load. Once the reactor has recovered, edit the phase, skip it, "
        "or resume to try it again.",
        title="Phase too heavy for the reactor",
    ),
    "programme_stalled": AlarmKind(
        "medium", "Remove what the phase waits for, or edit or skip it.", title="Programme stalled"
    ),
    "programme_finished": AlarmKind("low", "Add phases, or choose another law.", title="Programme finished"),
    "oscillating": AlarmKind(
        "medium",
        "Look for a wrong [model] or gains with `digesterd design`, and for a cycle in the feed. To g"
        "ive the chosen law another try, switch to manual and back.",
        title="Control is oscillating",
    ),
    "no_answer": AlarmKind(
        "medium",
        "The feed is held steady. Use the `load` law, or choose a set-point at the latest results. "
        "If the feed tube may be blocked, check that first.",
        title="Reactor does not answer the feed",
    ),
    "law_failed": AlarmKind(
        "medium",
        "A fallback has the pump, and the law is retried every hour. Keep a backup.",
        title="{} law failed",
        repeats=True,
    ),
    "estimator_failed": AlarmKind(
        "low",
        "The estimate starts afresh; trust it after the next result.",
        title="Estimator failed",
        repeats=True,
    ),
    "outage": AlarmKind(
        "medium",
        "The feed ramps up again. Check the reactor's temperature, and draw a sample.",
        title="Long outage",
    ),
    "bypass": AlarmKind("low", "End the bypass as soon as the work is done.", title="{} bypassed"),
    "tubing": AlarmKind(
        "low", "Replace the tubing, record that, and calibrate the pump.", title="Tubing worn"
    ),
    "tank": AlarmKind("medium", "Refill the feed tank, and record that.", title="Feed tank low"),
    "pump_wear": AlarmKind(
        "low",
        "Replace the tubing, or calibrate the pump. The weighed feed is what counts meanwhile.",
        title="Pump off its calibration",
        clear_s=HOUR,
    ),
    "balance": AlarmKind(
        "medium",
        "The feed is counted by the pump alone. Check the balance, its cable, and what touches the tank.",
        title="Balance fault",
        repeats=True,
    ),
    "probe_warning": AlarmKind(
        "low",
        "The reading is still used. Look at the probe's status, and calibrate it.",
        title="{} probe warning",
        repeats=True,
    ),
    "storage": AlarmKind(
        "high",
        "Free disk space. The guards still work, but new results are refused.",
        title="Journal cannot be written",
        repeats=True,
    ),
    "clock": AlarmKind(
        "medium",
        "Check the PC's clock and its time service. Check sampling times typed meanwhile.",
        title="Clock is wrong",
    ),
    "notification": AlarmKind(
        "medium",
        "Check the network and [notify]. Delivery is being retried.",
        title="Notifications not delivered",
        repeats=True,
    ),
}


def kind_of(name: str) -> AlarmKind:
    return KINDS[name.partition(".")[0]]
