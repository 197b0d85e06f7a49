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
    ),
    "pump": AlarmKind(
        "high", "Check the pump's power, cable and display, and whether it is turning.", repeats=True
    ),
    "limit": AlarmKind(
        "medium",
        "Check the reading, then look for the cause in the trends.",
        clear_s=10 * MINUTE,
        repeats=True,
    ),
    "signal_lost": AlarmKind(
        "medium",
        "Feeding goes on, without this signal's trip. Check the sensor and its cable.",
        clear_s=5 * MINUTE,
        repeats=True,
    ),
    "sample_overdue": AlarmKind(
        "medium", "Draw a sample, or enter the result of one that was drawn.", explained_by=("lab_lapsed",)
    ),
    "estimate_unreliable": AlarmKind(
        "medium",
        "The predictive law is leaning on lab results. Check the gas line, the gas meter and the feed tube, "
        "and sample more often.",
        clear_s=HOUR,
        repeats=True,
        explained_by=("no_gas", "pump"),
    ),
    "setpoint_unverified": AlarmKind(
        "medium", "Choose a set-point inside the range, or widen the range in [model.ranges]."
    ),
    "limits_assumed": AlarmKind(
        "medium", "Set the signal's `trip` in the config to suit this reactor, and restart."
    ),
    "result_overdue": AlarmKind("low", "Enter the result, or discard the sample."),
    "sample_wanted": AlarmKind("low", "Draw an extra sample.", clear_s=HOUR, repeats=True),
    "result_queried": AlarmKind(
        "medium", "Confirm, correct or retract the result. Until then it can lower the feed but not raise it."
    ),
    "setpoint_too_high": AlarmKind(
        "low", "Lower the set-point or, if it is safe, raise the limit that the message names."
    ),
    "phase_not_borne": AlarmKind(
        "high",
        "The programme is paused at a lower load. Once the reactor has recovered, edit the phase, skip it, "
        "or resume to try it again.",
    ),
    "programme_stalled": AlarmKind("medium", "Remove what the phase waits for, or edit or skip it."),
    "programme_finished": AlarmKind("low", "Add phases, or choose another law."),
    "oscillating": AlarmKind(
        "medium",
        "Look for a wrong [model] or gains with `digesterd design`, and for a cycle in the feed. To g"
        "ive the chosen law another try, switch to manual and back.",
    ),
    "no_answer": AlarmKind(
        "medium",
        "The feed is held steady. Use the `load` law, or choose a set-point at the latest results. If t"
        "he feed tube may be blocked, check that first.",
    ),
    "law_failed": AlarmKind(
        "medium", "A fallback has the pump, and the law is retried every hour. Keep a backup.", repeats=True
    ),
    "estimator_failed": AlarmKind(
        "low", "The estimate starts afresh; trust it after the next result.", repeats=True
    ),
    "outage": AlarmKind(
        "medium", "The feed ramps up again. Check the reactor's temperature, and draw a sample."
    ),
    "bypass": AlarmKind("low", "End the bypass as soon as the work is done."),
    "tubing": AlarmKind("low", "Replace the tubing, record that, and calibrate the pump."),
    "tank": AlarmKind("medium", "Refill the feed tank, and record that."),
    "pump_wear": AlarmKind(
        "low",
        "Replace the tubing, or calibrate the pump. The weighed feed is what counts meanwhile.",
        clear_s=HOUR,
    ),
    "balance": AlarmKind(
        "medium",
        "The feed is counted by the pump alone. Check the balance, its cable, and what touches the tank.",
        repeats=True,
    ),
    "probe_warning": AlarmKind(
        "low", "The reading is still used. Look at the probe's status, and calibrate it.", repeats=True
    ),
    "storage": AlarmKind(
        "high", "Free disk space. The guards still work, but new results are refused.", repeats=True
    ),
    "clock": AlarmKind(
        "medium", "Check the PC's clock and its time service. Check sampling times typed meanwhile."
    ),
    "notification": AlarmKind(
        "medium", "Check the network and [notify]. Delivery is being retried.", repeats=True
    ),
}


def kind_of(name: str) -> AlarmKind:
    return KINDS[name.partition(".")[0]]
