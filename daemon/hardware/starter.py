"""A first config, made from one of the commented examples."""

import json
import re
from pathlib import Path

from daemon.config.reading import examples
from daemon.config.setup import pick
from daemon.errors import Refused
from drivers.pumps import SERIAL_PUMPS

# The serial pumps share one example, since they share their keys.
STARTERS = dict.fromkeys(SERIAL_PUMPS, "reglo-icc") | {name: name for name in ("daq", "modbus", "mixed")}


def starter(kind: str, name: str, port: str | None) -> str:
    text = (examples() / f"{pick(STARTERS, kind, '--pump')}.toml").read_text(encoding="utf-8")
    text = _set(_set(text, "reactor", "name", name), "service", "state_dir", f"state/{name}")
    if kind in SERIAL_PUMPS:
        text = _set(text, "pump", "driver", kind)
    if zone := _this_time_zone():
        text = _set(text, "reactor", "timezone", zone)
    return text if port is None else _set(text, "pump", "port", port)


def _this_time_zone() -> str | None:
    return str(Path("/etc/localtime").resolve()).partition("/zoneinfo/")[2] or None


def _set(text: str, table: str, key: str, value: str) -> str:
    """Change one string, and keep the comments."""
    line = re.compile(rf'^(\[{table}\].*\n(?:(?!\[).*\n)*?{key} = )("[^"\n]*" *)', re.MULTILINE)
    if not line.search(text):
        raise Refused(f"this kind of pump has no {key}")
    if not value.isprintable():
        raise Refused(f"{key}: {value!r:.60} is not printable text")
    quoted = json.dumps(value, ensure_ascii=False)
    return line.sub(lambda match: match[1] + f"{quoted} ".ljust(len(match[2])), text, count=1)
