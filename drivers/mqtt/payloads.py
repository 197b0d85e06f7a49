"""What MQTT messages hold. No I/O. docs/mqtt.md lists the topics."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

from drivers.messages import finite, parse_json
from drivers.ports import Reading


@dataclass(frozen=True)
class PlantState:
    """One message on PREFIX/state."""

    at: float
    readings: Mapping[str, Reading]
    pumped_ml: float | None = None
    ml_min: float | None = None
    turn: int | None = None  # in lock-step only
    gateway: str | None = None  # the sender's name for itself


@dataclass(frozen=True)
class HeardCommand:
    """One message on PREFIX/command, as far as it shows who else gives orders."""

    id: str
    feeds: bool


def decode_state(payload: bytes) -> PlantState:
    """Raises ValueError, with words for the operator."""
    body = parse_json(payload)
    if not isinstance(body, dict) or not isinstance(readings := body.get("readings", {}), dict):
        raise ValueError("the message, and its `readings`, must be JSON objects")
    if (at := finite(body.get("at"))) is None:
        raise ValueError("the message has no time in `at`")
    values = {name: finite(value) for name, value in readings.items()}
    turn, gateway = finite(body.get("turn")), body.get("gateway")
    return PlantState(
        at,
        {name: Reading(value, "not a number" if value is None else None) for name, value in values.items()},
        finite(body.get("pumped_ml")),
        finite(body.get("ml_min")),
        None if turn is None else int(turn),
        gateway if isinstance(gateway, str) else None,
    )


def encode_command(command_id: str, ml_min: float, expires_at: float, **lockstep: float) -> str:
    return json.dumps({"id": command_id, "ml_min": ml_min, "expires_at": expires_at, **lockstep})


def decode_command(payload: bytes) -> HeardCommand | None:
    """None for what no gateway would take for a command."""
    try:
        body = parse_json(payload)
    except ValueError:
        return None
    if not isinstance(body, dict) or (ml_min := finite(body.get("ml_min"))) is None:
        return None
    command_id = body.get("id")
    return HeardCommand(command_id if isinstance(command_id, str) else "", ml_min > 0)
