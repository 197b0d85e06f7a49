"""The `digesterd` command: the table of its sub-commands, and how they fail."""

import io
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from daemon.cli import (
    backtesting,
    commissioning,
    designing,
    exporting,
    fitting,
    importing,
    operating,
    planning,
    replaying,
    simulating,
    starting,
)
from daemon.errors import Refused
from daemon.release import VERSION

COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Try it": [simulating.demo, simulating.simulate, simulating.plant, designing.design],
    "Run a plant": [
        starting.init,
        commissioning.check,
        commissioning.calibrate,
        planning.programme,
        operating.run,
        commissioning.safe_stop,
    ],
    "Data": [
        importing.import_,
        exporting.export,
        exporting.report,
        fitting.fit,
        backtesting.backtest,
        replaying.replay,
        operating.backup,
        operating.restore,
    ],
}

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for panel, commands in COMMANDS.items():
    for command in commands:
        app.command(command.__name__.strip("_").replace("_", "-"), rich_help_panel=panel)(command)
app.add_typer(operating.token, name="token", rich_help_panel="Run a plant", no_args_is_help=True)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"digesterd {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Regulates the COD of an anaerobic digester from delayed lab results."""


def main() -> None:
    # The matrices are tiny: a pool of BLAS threads only burns processor time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may not have the degree sign
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="digesterd")
    except Refused as refusal:
        print(f"digesterd: {refusal}", file=sys.stderr)
        sys.exit(2)
