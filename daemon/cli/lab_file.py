"""What `import`, `fit` and `backtest` share: the options that say how to read a lab file, and opening it."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from daemon.config.reading import parse
from daemon.errors import refusing_os_errors
from daemon.labfiles.grid import MAX_BYTES, check_size
from daemon.labfiles.options import Options

_PANEL = "How to read the file (a refusal names the option that it needs)"


def with_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Offers each field of `Options` on the command line, and passes them together as `options`."""

    @functools.wraps(command)
    def run(**given: Any) -> None:
        chosen = {name: value for name in Options.model_fields if (value := given.pop(name))}
        command(options=parse(Options, chosen), **given)

    own = [each for each in inspect.signature(command).parameters.values() if each.name != "options"]
    for name, field in Options.model_fields.items():
        kind: Any = list[str] | None if field.default == [] else str | None
        annotation = Annotated[kind, typer.Option(help=field.description, rich_help_panel=_PANEL)]
        own.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )
    run.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in own}
    return run


def read_bytes(path: Path) -> bytes:
    with refusing_os_errors(f"cannot read {path}"), path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    check_size(len(data))
    return data
