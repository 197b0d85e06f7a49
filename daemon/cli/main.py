"""The `digesterd` command: the table of its sub-commands, and how they fail."""

import os
import sys
from collections.abc import Callable

import typer

from daemon.cli import (
    commissioning,
    designing,
    exporting,
    fitting,
    importing,
    operating,
    replaying,
    simulating,
)
from daemon.errors import Refused

COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Try it": [simulating.demo, simulating.simulate, simulating.plant, designing.design],
    "Run a plant": [
        commissioning.init,
        commissioning.check,
        commissioning.calibrate,
        operating.run,
        commissioning.safe_stop,
    ],
    "Data": [
        importing.import_,
        exporting.export,
        exporting.report,
        fitting.fit,
        replaying.replay,
        operating.backup,
        operating.restore,
    ],
}

app = typer.Typer(
    help="Regulates the COD of an anaerobic digester from delayed lab results.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for panel, commands in COMMANDS.items():
    for command in commands:
        app.command(command.__name__.strip("_").replace("_", "-"), rich_help_panel=panel)(command)
app.add_typer(operating.token, name="token", rich_help_panel="Run a plant", no_args_is_help=True)


def main() -> None:
    # The matrices are tiny: a pool of BLAS threads only burns processor time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="digesterd")
    except Refused as refusal:
        print(f"digesterd: {refusal}", file=sys.stderr)
        sys.exit(2)
