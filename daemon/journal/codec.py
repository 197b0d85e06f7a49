"""Events, results and checkpoints as JSON. Floats come back bit for bit, which exact replay depends on."""

import json
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any

from pydantic import ConfigDict, TypeAdapter

from daemon.core.events import EVENTS, Event, LabResult
from daemon.core.state import State
from daemon.journal import upgrade

# Raise this when State changes in a way that defaults cannot cover, and add a step to `upgrade`.
CHECKPOINT_FORMAT = 2


def _make_adapter(kind: Any) -> TypeAdapter[Any]:
    """By default an infinity would be written as null, and never read again. Only a union takes a config."""
    return TypeAdapter(kind | None, config=ConfigDict(ser_json_inf_nan="constants"))


_adapter: Callable[[type], TypeAdapter[Any]] = cache(_make_adapter)


def encode(item: Event | LabResult) -> str:
    return _adapter(type(item)).dump_json(item).decode()


def decode_event(kind: str, body: str) -> Event:
    event: Event = _adapter(EVENTS[kind]).validate_json(body)
    return event


def decode_result(body: str) -> LabResult:
    result: LabResult = _adapter(LabResult).validate_json(body)
    return result


def encode_state(state: State) -> bytes:
    return zlib.compress(_adapter(State).dump_json(state), 1)


def decode_state(body: bytes, written_as: int = CHECKPOINT_FORMAT) -> State | None:
    """None if it is unusable: a checkpoint is only ever a short cut."""
    try:
        text = zlib.decompress(body)
        if written_as == 1:
            text = json.dumps(upgrade.from_format_1(json.loads(text))).encode()
        state: State = _adapter(State).validate_json(text)
    except (ValueError, TypeError, LookupError, AttributeError, zlib.error):
        return None
    return state
