"""The `digesterd` command: the table of its sub-commands, and how they fail."""

import os
import sys

import typer

from daemon.cli import designing, simulating
from daemon.errors import Refused

COMMANDS = {
    "Try it": [simulating.simulate, designing.design],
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


def main() -> None:
    # The matrices are tiny: a pool of BLAS threads only burns processor time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="digesterd")
    except Refused as refusal:
        print(f"digesterd: {refusal}", file=sys.stderr)
        sys.exit(2)
