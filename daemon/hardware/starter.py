"""A first config: one of the commented examples, with the user's answers written into it."""

import json
import re
from pathlib import Path

from daemon.config.answers import Answers
from daemon.config.reading import examples
from daemon.config.setup import pick
from daemon.errors import Refused
from drivers.pumps import SERIAL_PUMPS

# The serial pumps share one example, since they share their keys.
STARTERS = dict.fromkeys(SERIAL_PUMPS, "reglo-icc") | {name: name for name in ("daq", "modbus", "mixed")}

_COMMENT_COLUMN = 30
_COMMENTS = {
    "volume_l": "the liquid volume",
    "setpoint": "the effluent COD to hold",
    "start_feed": "what the reactor gets today. The pump starts at this rate",
    "min_feed": "the least that a law may ask for",
    "max_feed": "no law and no person can feed more",
    "start_mode": "the feed stays as it is until an operator chooses automatic",
    "period": "the usual time between samples, and no shorter than the delay",
    "delay": "from a sample to its result",
    "feed_cod_g_l": "the usual COD of the feed",
    "recent_cod_g_l": "the effluent's COD on start_feed. The first model is drawn through it",
    "kind": "stirred, granular or fixed-bed",
    "ranges": "the set-points that an operator may ask for",
    "max_load_g_l_d": "grams of COD per litre of reactor and day",
    "alarm": "outside this range, in °C, an alarm is raised",
    "trip": "and outside this one the feed is cut",
}


def starter(kind: str, name: str, port: str | None, answers: Answers | None = None) -> str:
    text = (examples() / f"{pick(STARTERS, kind, '--pump')}.toml").read_text(encoding="utf-8")
    text = _set(_set(text, "reactor", "name", name), "service", "state_dir", f"state/{name}")
    if kind in SERIAL_PUMPS:
        text = _set(text, "pump", "driver", kind)
    if zone := _this_time_zone():
        text = _set(text, "reactor", "timezone", zone)
    if port is not None:
        if not _line("pump", "port").search(text):
            raise Refused("this kind of pump has no port")
        text = _set(text, "pump", "port", port)
    return _answered(text, answers) if answers else text


def _answered(text: str, answers: Answers) -> str:
    tables = answers.tables()
    tables["control"]["start_mode"] = "manual"
    limits = answers.temperature_limits()
    if "\n[signals.temperature_c]" in text:
        tables["signals.temperature_c"] = limits
    elif limits:
        hint = " and ".join(f"{key} = {ends}" for key, ends in limits.items())
        text = text.replace("\n[upkeep]", f"\n# For a [signals.temperature_c], use {hint}.\n\n[upkeep]", 1)
    for table, values in tables.items():
        for key, value in values.items():
            text = _set(text, table, key, value, _COMMENTS[key])
    return text


def _this_time_zone() -> str | None:
    return str(Path("/etc/localtime").resolve()).partition("/zoneinfo/")[2] or None


def _line(table: str, key: str) -> re.Pattern[str]:
    """Matches the table up to the key, and then the comment of the key's line."""
    before = rf"^(\[{re.escape(table)}\].*\n(?:(?!\[).*\n)*?)"
    return re.compile(rf'{before}{key} = (?:"[^"\n]*"|[^#\n])*(?:# (.*))?', re.MULTILINE)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def _set(text: str, table: str, key: str, value: object, comment: str | None = None) -> str:
    """Change or add one key. Its comment stays, unless there is a new one."""
    if isinstance(value, str) and not value.isprintable():
        raise Refused(f"{key}: {value!r:.60} is not printable text")
    if f"\n[{table}]" not in text:
        text = text.replace("\n[pump]", f"\n[{table}]\n\n[pump]", 1)
    if not _line(table, key).search(text):
        filled = re.compile(rf"^\[{re.escape(table)}\].*\n(?:[^\[#\n].*\n)*", re.MULTILINE)
        text = filled.sub(lambda match: f"{match[0]}{key} = 0\n", text, count=1)

    def rewritten(match: re.Match[str]) -> str:
        line, remark = f"{key} = {_toml(value)}", comment or match[2]
        return match[1] + (f"{line} ".ljust(_COMMENT_COLUMN) + f"# {remark}" if remark else line)

    return _line(table, key).sub(rewritten, text, count=1)
