"""Every kind of alarm: how urgent it is, what the daemon does about it, and what a person should do.

An alarm's name is its kind, then a dot and the signal if it concerns one: `trip.ph`.
"""

from dataclasses import dataclass
from typing import NamedTuple

from daemon.config.control import Priority
from regulator.settings import HOUR, MINUTE


class Finding(NamedTuple):
    """A condition that holds now. It becomes an alarm once it has held for `delay_s`."""

    message: str
    delay_s: float = 0.0
    cases: int = 1  # one more calls for attention again, though the alarm was acknowledged


@dataclass(frozen=True)
class AlarmKind:
    priority: Priority
    advice: str
    trips: bool = False  # puts the feed in its safe state until it is reset
    clear_s: float = 0.0  # how long the condition must stay away, so that chatter makes one alarm
    relapse_s: float = 0.0  # the same, but only once it has come back within this time of clearing


KINDS = {
    "trip": AlarmKind(
        "high",
        "The feed is off. Check the reading with a second instrument, remove the cause, then reset the trip.",
        trips=True,
    ),
    "limit": AlarmKind(
        "medium", "Check the reading, then look for the cause in the trends.", clear_s=10 * MINUTE
    ),
    "limits_assumed": AlarmKind(
        "medium", "Set the signal's `trip` in the config to suit this reactor, and restart."
    ),
    "ph_low": AlarmKind(
        "high",
        "The feed is being cut back. Check the probe and the feed's strength; measure VFA and alkalinity.",
        clear_s=HOUR,
    ),
    "souring": AlarmKind(
        "high",
        "The feed is easing down. Draw a sample now for COD, VFA and alkalinity, and check the pH probe.",
        clear_s=6 * HOUR,
    ),
    "vfa_high": AlarmKind("medium", "The feed may not rise. Sample VFA and alkalinity again within a day."),
    "vital_signal_lost": AlarmKind(
        "high", "The feed is held down. Check the probe, its transmitter and its cable.", clear_s=5 * MINUTE
    ),
    "signal_lost": AlarmKind(
        "medium",
        "Feeding goes on, without this signal's trip. Check the sensor and its cable.",
        clear_s=5 * MINUTE,
    ),
    "pump": AlarmKind(
        "high", "Check the pump's power, cable and display, and whether it is turning.", relapse_s=HOUR / 2
    ),
    "no_gas": AlarmKind(
        "high",
        "The feed may not rise. Look for a blocked or split tube, an empty tank, a gas leak or a stuck gas "
        "meter; failing those, suspect a toxic feed.",
        clear_s=HOUR,
    ),
    "sample_overdue": AlarmKind("medium", "Draw a sample, or enter the result of one that was drawn."),
    "result_overdue": AlarmKind("low", "Enter the result, or discard the sample."),
    "sample_wanted": AlarmKind("low", "Draw an extra sample.", clear_s=HOUR),
    "result_queried": AlarmKind(
        "medium", "Confirm, correct or retract the result. Until then it can lower the feed but not raise it."
    ),
    "lab_lapsed": AlarmKind(
        "high", "The feed is easing to its fallback. Draw a sample and enter its result."
    ),
    "setpoint_too_low": AlarmKind(
        "medium", "The reactor gets its keep-alive feed. Raise the set-point above the latest results."
    ),
    "setpoint_too_high": AlarmKind(
        "low", "Lower the set-point or, if it is safe, raise the limit that the message names."
    ),
    "oscillating": AlarmKind(
        "medium",
        "Hold a steady feed in manual mode, then check [model] and its ranges with `digesterd design`.",
    ),
    "law_failed": AlarmKind(
        "medium", "A fallback has the pump, and the law is retried every hour. Keep a backup."
    ),
    "estimator_failed": AlarmKind("low", "The estimate starts afresh; trust it after the next result."),
    "outage": AlarmKind(
        "medium", "The feed ramps up again. Check the reactor's temperature, and draw a sample."
    ),
    "bypass": AlarmKind("low", "End the bypass as soon as the work is done."),
    "tubing": AlarmKind("low", "Replace the tubing, record that, and calibrate the pump."),
    "tank": AlarmKind("medium", "Refill the feed tank, and record that."),
    "storage": AlarmKind("high", "Free disk space. The guards still work, but new results are refused."),
    "clock": AlarmKind(
        "medium", "Check the PC's clock and its time service. Check sampling times typed meanwhile."
    ),
    "notification": AlarmKind("medium", "Check the network and [notify]. Delivery is being retried."),
}


def kind_of(name: str) -> AlarmKind:
    return KINDS[name.partition(".")[0]]
