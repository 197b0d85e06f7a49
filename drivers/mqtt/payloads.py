"""What MQTT messages hold. No I/O. docs/mqtt.md lists the topics."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass

from drivers.ports import Reading

MAX_PAYLOAD_BYTES = 16_384
_LARGEST = 1e300
# A string, which is left as it is, or what C and Arduino print in place of a number.
_STRING_OR_NO_NUMBER = re.compile(
    r'("(?:[^"\\]|\\.)*+"?)|[-+]?\b(?:nan|inf|infinity|ovf)\b', re.IGNORECASE | re.DOTALL
)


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


def parse_json(payload: bytes) -> object:
    """A bare `nan` becomes None. Raises ValueError, with words for the operator."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"the message is over {MAX_PAYLOAD_BYTES // 1024} KiB")
    text = payload.decode("utf-8-sig", errors="replace")
    try:
        try:
            return json.loads(text, parse_int=float)
        except ValueError:
            mended = _STRING_OR_NO_NUMBER.sub(lambda match: match[1] or "null", text)
            return json.loads(mended, parse_int=float)
    except (ValueError, RecursionError):
        raise ValueError("the message is not JSON") from None


def finite(value: object) -> float | None:
    return value if isinstance(value, float) and abs(value) < _LARGEST else None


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
