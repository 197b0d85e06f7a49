"""Printing plain data for people, or as JSON for programs."""

import json
import textwrap
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]

_TEXT_WIDTH = 100
_SPELLINGS = {
    "cod": "COD",
    "iae": "IAE",
    "ks": "Ks",
    "setpoint": "set-point",
    "vfa": "VFA",
    "lmi": "LMI",
    "ph": "pH",
    "p": "P",
    "q": "Q",
}
# A suffix comes before any shorter one that it ends with.
_UNITS = {
    "_ml_min": "mL/min",
    "_mg_l": "mg/L",
    "_g_l": "g/L",
    "_g_m3": "g/m3",
    "_g_m3_h": "g/m3/h",
    "_m_h": "m/h",
}
_UNITS |= {"_per_day": "1/d", "_per_h": "1/h", "_h": "h", "_min": "min"}


def _label(key: str) -> str:
    for suffix, unit in _UNITS.items():
        if key.endswith(suffix):
            return f"{_label(key.removesuffix(suffix))} ({unit})"
    return " ".join(_SPELLINGS.get(word, word) for word in key.split("_"))


def _text(value: object) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.0f}" if abs(value) >= 9999 else f"{value:.4g}"
        case list() | tuple() if value:
            return ", ".join(map(_text, value))
    return str(value) if value or value == 0 else "none"


def _lines(data: Mapping[str, Any], indent: str = "") -> Iterator[str]:
    for key, value in data.items():
        label = indent + (key if "." in key else _label(key))
        if isinstance(value, Mapping) and value:
            yield label
            yield from _lines(value, indent + "  ")
        elif key == "phases":
            yield label
            yield from (f"  {p['name']:<28} day {p['from_d']:.1f} to {p['to_d']:.1f}" for p in value)
        elif isinstance(value, list) and value and isinstance(value[0], list):
            yield label
            yield from (indent + "".join(f"{number:11.2e}" for number in row) for row in value)
        else:
            yield f"{label:<30} {_text(value)}"


def show(data: Mapping[str, Any], as_json: bool) -> None:
    print(json.dumps(data, indent=2) if as_json else "\n".join(_lines(data)))


def paragraphs(sections: Mapping[str, list[str]], in_units: Callable[[str], str]) -> None:
    """Sentences under their headings, with an empty line after each section."""
    for heading, items in sections.items():
        print(heading)
        for item in map(in_units, items):
            print(
                textwrap.fill(
                    item, _TEXT_WIDTH, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
                )
            )
        print()


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to tell the share that is done. The bar shows only on a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=1)
        yield lambda share: bar.update(task, completed=share)
