"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[Path, typer.Argument(help="The service's TOML file.")]
Source = Annotated[
    Path, typer.Argument(metavar="CONFIG", help="The service's TOML file, or its state directory.")
]


def state_dir_of(source: Path) -> Path:
    from daemon.config.service import load_service

    return source if source.is_dir() else load_service(source).service.state_dir
