"""TOML files in, checked tables out, and errors that name the key."""

import codecs
import difflib
import re
import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from daemon.errors import Refused
from regulator.settings import format_duration

MAX_BYTES = 256 * 1024
MAX_DEPTH = 20
_MAX_PROBLEMS = 5
_BOUNDS = {"greater_than": "above", "greater_than_equal": "at least", "less_than_equal": "at most"}

T = TypeVar("T", bound=BaseModel)


def examples() -> Path:
    """The example configs and built-in scenarios: inside the package once installed, else in config/."""
    package = Path(__file__).parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent / "config"


def _text(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    return data.decode("utf-8-sig")


def _too_deep(value: object, room: int) -> bool:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return room < 0 or any(_too_deep(item, room - 1) for item in inner)


def _stray_character(text: str, error: ValueError) -> str:
    """Text pasted from a web page or a word processor brings spaces, quotes and dashes that look right."""
    place = re.search(r"at line (\d+), column (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip("\n").rpartition("\n")[2]
    stray = re.search(r"[^\x00-\x7f]", line[max(int(place[2]) - 2, 0) :] if place else line)
    if not stray or stray[0].isalnum():
        return ""
    name = unicodedata.name(stray[0], "control character").lower()
    return (
        f". That line has a {name} (U+{ord(stray[0]):04X}): delete it, and type a plain one if one is needed"
    )


def read_toml(path: Path) -> dict[str, Any]:
    text = ""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise Refused(f"{path} is larger than {MAX_BYTES // 1024} KiB, which no config is")
        text = _text(data).replace("\r\n", "\n").replace("\r", "\n")
        # The parser's time grows with the square of a dotted key's length.
        if any(line.partition("=")[0].partition("#")[0].count(".") > 200 for line in text.split("\n")):
            raise RecursionError
        tables = tomllib.loads(text)
        if _too_deep(tables, MAX_DEPTH):
            raise RecursionError
    except OSError as error:
        raise Refused(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise Refused(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8") from None
    except ValueError as error:
        raise Refused(f"{path} is not valid TOML: {error}{_stray_character(text, error)}") from None
    except RecursionError:
        raise Refused(f"{path} is nested more than {MAX_DEPTH} deep, which no config is") from None
    return tables


def merged(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables within tables are merged key by key. Anything else in `changes` replaces what was there."""
    both = {key for key in changes if isinstance(changes[key], dict) and isinstance(tables.get(key), dict)}
    return {**tables, **changes, **{key: merged(tables[key], changes[key]) for key in both}}


def _keys(schema: Mapping[str, Any]) -> list[str]:
    return [key for part in (schema, *schema.get("$defs", {}).values()) for key in part.get("properties", ())]


def explain(problems: Sequence[Mapping[str, Any]], prefix: str = "", known: Sequence[str] = ()) -> str:
    """pydantic's complaints on one line, each as "key: cause"."""
    lines = []
    for problem in problems[:_MAX_PROBLEMS]:
        key = ".".join(f"{part!s:.60}" for part in (prefix, *problem["loc"]) if part != "")
        cause = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "extra_forbidden":
            typed = key.rpartition(".")[2]
            close = difflib.get_close_matches(typed, [name for name in known if name != typed], n=1)
            cause = f"unknown key (did you mean {close[0]}?)" if close else "unknown key"
        elif problem["type"] == "missing":
            cause = "is required"
        elif problem["type"].startswith("union_tag"):
            key += "." + problem["ctx"]["discriminator"].strip("'")
            choices = problem["ctx"].get("expected_tags", "").replace("'", "")
            cause = f"must be one of: {choices}" if choices else "is required"
        lines.append(f"{key}: {cause}" if key else cause)
    return "; ".join(lines) + ("; and more" if len(problems) > _MAX_PROBLEMS else "")


def _as_written(problem: Mapping[str, Any], data: object) -> dict[str, Any]:
    """The problem in the file's own terms.

    pydantic names a table's form in the key (`pump.daq.channel`), and gives a duration's limit in seconds.
    """
    place, message = [], problem["msg"]
    for part in problem["loc"]:
        if not (isinstance(data, dict) and part in (data.get("driver"), data.get("source"))):
            place.append(part)
            data = data.get(part) if isinstance(data, dict) else None
    if problem["type"] in _BOUNDS and isinstance(data, str) and data[-1:].isalpha():
        message = f"must be {_BOUNDS[problem['type']]} {format_duration(*problem['ctx'].values())}"
    return {**problem, "loc": place, "msg": message}


def parse(table: type[T], data: object, prefix: str = "") -> T:
    try:
        return table.model_validate(data)
    except ValidationError as error:
        problems = [_as_written(each, data) for each in error.errors()]
        raise Refused(explain(problems, prefix, _keys(table.model_json_schema()))) from None
