"""Writes the two key references in docs/ from the tables themselves: `python -m tests.support.reference`."""

import inspect
import json
from pathlib import Path
from typing import Annotated, get_args, get_origin

from pydantic import BaseModel, TypeAdapter

from daemon.config.service import ServiceConfig
from regulator.processes import PROCESSES
from regulator.settings import format_duration
from sim_plant.models import MODELS
from sim_plant.scenario import Script

DOCS = Path(__file__).parents[2] / "docs"
NOTICE = "<!-- Written by `python -m tests.support.reference`, from the tables in the source. -->\n"
CONFIGURATION = """# Configuration

A config is a TOML file; `digesterd init` writes one to start from, and `config/` has more. An unknown key or
a value out of range is an error that names the key. Changes take effect at the next start, and each is
recorded in the audit trail. A set-point, schedule or law chosen in the console stands until the config's own
is changed.

Durations are text: `"30s"`, `"10min"`, `"5h"`, `"1.5d"`, `"2h 30min"`. Amounts are text with a unit:
`"1.5 g/L"`. A range is `[lowest, highest]`. A file may be 256 KiB long and nested 20 deep.
"""
SCENARIOS = """# Scenario keys

A scenario is the `[plant]` table below, beside the [config tables](configuration.md) that the controller may
see. [Simulation](simulation.md) says how to use one.
"""
OWNED_ELSEWHERE = {"model", "estimator", "laws", "plant.parameters", "plant.start"}
FIRST = ["reactor", "control", "lab", "guards", "upkeep", "pump", "signals", "mqtt", "modbus", "daq"]
SIGNS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
SIGNS |= {"ge": "≥", "gt": ">", "le": "≤"}


def tables_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [table for part in get_args(annotation) for table in tables_in(part)]


def allowed(schema, is_duration):
    words = [f"`{value}`" for value in schema.get("enum", [schema["const"]] if "const" in schema else [])]
    words += [
        f"{sign} {format_duration(schema[key]) if is_duration else f'{schema[key]:g}'}"
        for key, sign in SIGNS.items()
        if key in schema
    ]
    for inner in [*schema.get("anyOf", []), *schema.get("prefixItems", [])[:1], schema.get("items", {})]:
        words += allowed(inner, is_duration) if inner else []
    return words


def row(key, field):
    assert field.description, f"{key} has no description"
    adapter = TypeAdapter(Annotated[field.annotation, None, *field.metadata])
    default = "required"
    if not field.is_required():
        value = adapter.dump_python(field.get_default(call_default_factory=True), mode="json", warnings=False)
        default = "" if value in (None, [], {}) else f"`{json.dumps(value, ensure_ascii=False)}`"
    limits = ", ".join(
        allowed(adapter.json_schema(), "parse_duration" in f"{field.annotation}{field.metadata}")
    )
    return f"| `{key.rpartition('.')[2]}` | {default} | {limits} | {field.description} |"


def section(path, table, heading=None, without=()):
    """The table's own keys, and then the tables inside it."""
    fields = {name: field for name, field in table.model_fields.items() if name not in without}
    fields = {f"{path}.{name}".lstrip("."): field for name, field in fields.items()}
    rows = [row(k, f) for k, f in fields.items() if not tables_in(f.annotation) and k not in OWNED_ELSEWHERE]
    if rows:
        yield f"\n### {heading or f'[{path}]'}\n"
        yield from [inspect.cleandoc(table.__doc__) + "\n"] if table.__doc__ else []
        yield from ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|", *rows]
    for key in sorted(fields, key=lambda key: FIRST.index(key) if key in FIRST else len(FIRST)):
        yield from inner_section(key, fields[key].annotation)


def inner_section(key, annotation):
    key += ".NAME" if get_origin(annotation) is dict else ""
    forms = tables_in(annotation)
    if len(forms) == 1:
        yield from section(key, forms[0], f"[[{key}]]" if get_origin(annotation) is tuple else None)
    elif forms:
        base = next(kind for kind in forms[0].__mro__ if all(issubclass(form, kind) for form in forms))
        yield from section(key, base)
        for form in forms:
            tag = "driver" if "driver" in form.model_fields else "source"
            names = " or ".join(get_args(form.model_fields[tag].annotation))
            yield from section(key, form, f"[{key}] with {tag} {names}", without=base.model_fields)


def process_sections(name, process):
    def span(limits):
        return f"{limits[0]:g} to {limits[1]:g}" if limits else ""

    yield f'\n## process = "{name}"\n'
    yield f"Laws: {', '.join(f'`{law}`' for law in process.laws) or 'none'}."
    yield f"Analytes: {', '.join(f'`{n}` ({q.unit})' for n, q in process.analytes.items())}.\n"
    yield from ["| Signal | Is | Default `valid` | `alarm` | `trip` | Vital |", "|---|---|---|---|---|---|"]
    for key, s in process.signals.items():
        what = f"{s.label} ({s.unit})" if s.unit else s.label
        yield f"| `{key}` | {what} | {span(s.valid)} | {span(s.alarm)} | {span(s.trip)} | {'yes' * s.vital} |"
    yield from section("model", process.model)
    yield from section("estimator", process.monitor.Settings) if process.monitor else []
    for law, kind in process.laws.items():
        yield from section(f"laws.{law}", kind.Settings)


def pages():
    config = [NOTICE, CONFIGURATION, "## Every process", *section("", ServiceConfig)]
    for name, process in PROCESSES.items():
        config += process_sections(name, process)
    plant = [NOTICE, SCENARIOS, "## Every model", *section("plant", Script)]
    for name, model in MODELS.items():
        if not model.__module__.startswith("sim_plant."):
            continue  # importing the control benchmark adds a model of its own
        plant += [f'\n## model = "{name}"', *section("plant.parameters", model.Parameters)]
        plant += section("plant.start", model.Start)
    pages = {"configuration.md": config, "scenario-keys.md": plant}
    return {DOCS / name: "\n".join(lines) + "\n" for name, lines in pages.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
