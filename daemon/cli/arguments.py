"""Arguments that several commands take."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from daemon.errors import Refused

PLOT_FORMATS = (".png", ".svg", ".pdf", ".jpg")

Config = Annotated[Path, typer.Argument(help="The service's TOML file.")]
ConfigOrScenario = Annotated[
    str, typer.Argument(help="A service config, a scenario file or a built-in scenario.")
]
Source = Annotated[
    Path, typer.Argument(metavar="CONFIG", help="The service's TOML file, or its state directory.")
]


def state_dir_of(source: Path) -> Path:
    from daemon.config.service import load_service

    return source if source.is_dir() else load_service(source).service.state_dir


def check_target(path: Path, formats: tuple[str, ...] = (), sources: Iterable[Path] = ()) -> None:
    """Refuses a file that cannot be written before a long run, not after it."""
    if formats and path.suffix.lower() not in formats:
        raise Refused(f"{path}: a plot's name must end in {', '.join(formats)}")
    if not path.parent.is_dir() or path.is_dir():
        raise Refused(f"cannot write {path}: " + ("it is a folder" if path.is_dir() else "no such folder"))
    if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
        raise Refused(f"cannot write {path}: it is one of the files to be read")
