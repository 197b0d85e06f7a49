"""Finds numbers in the text that small instruments send, over MQTT or a serial line. No I/O."""

import json
import re
from dataclasses import dataclass

from drivers.ports import Reading

MAX_PAYLOAD_BYTES = 16_384
_LARGEST = 1e300
_SHOWN = 24  # characters of a wrong value, in a fault
# A string, which is left as it is, or what C and Arduino print in place of a number.
_STRING_OR_NO_NUMBER = re.compile(
    r'("(?:[^"\\]|\\.)*+"?)|[-+]?\b(?:nan|inf|infinity|ovf)\b', re.IGNORECASE | re.DOTALL
)
_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_UNIT = re.compile(r"[A-Za-z°%/]*")
_SEPARATOR = re.compile(r"\s*+[,;=:]\s*+|\s++")


def _text(payload: bytes) -> str:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"the message is over {MAX_PAYLOAD_BYTES // 1024} KiB")
    return payload.decode("utf-8-sig", errors="replace")


def parse_json(payload: bytes) -> object:
    """Every number is a float, and a bare `nan` is None. Raises ValueError, with words for the operator."""
    text = _text(payload)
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


@dataclass(frozen=True)
class ValuePlace:
    """Where a value is in a message: at a path into JSON, in a field of a line, or else the whole message."""

    path: str | None = None  # keys and list positions, joined by dots
    field: int | None = None  # counted from 1

    def read(self, payload: bytes) -> Reading:
        try:
            if self.path:
                return _reading(_follow(parse_json(payload), self.path))
            text = _text(payload).strip(" \t\r\n\0")
            if text.startswith(("{", "[")):
                raise ValueError("the message is JSON, so the signal needs a path")
            return _reading(_field(text, self.field) if self.field else text.strip('"'))
        except ValueError as error:
            return Reading(None, str(error))


def _follow(body: object, path: str) -> object:
    rest = path
    while rest:
        if isinstance(body, list):
            body = {str(position): item for position, item in enumerate(body)}
        if not isinstance(body, dict):
            raise ValueError(f"the message has no {path}")
        # A key may itself hold dots, as PM2.5 does.
        keys = [key for key in body if rest == key or rest.startswith(f"{key}.")]
        if not keys:
            raise ValueError(f"the message has no {path}; it has {', '.join(body)[: 4 * _SHOWN]!a} there")
        key = max(keys, key=len)
        body, rest = body[key], rest[len(key) + 1 :]
    return body


def _field(line: str, field: int) -> str:
    """Where semicolons part the fields, a comma is the decimal sign. A unit may follow the number."""
    fields = _SEPARATOR.split(line.replace(",", ".") if ";" in line else line)
    if field > len(fields):
        raise ValueError(f"the line has no field {field}")
    text = fields[field - 1]
    number = _NUMBER.match(text)
    return number[0] if number and _UNIT.fullmatch(text, number.end()) else text


def _reading(value: object) -> Reading:
    if isinstance(value, str):
        if not _NUMBER.fullmatch(value.strip()):
            return Reading(None, f"not a number: {value[:_SHOWN]!a}")
        value = float(value)
    number = finite(value)
    return Reading(number, "not a number" if number is None else None)
