"""The `digesterd` command: the table of its sub-commands, and how they fail."""

import io
import os
import sys
import tempfile
import traceback
from collections.abc import Callable
from typing import Annotated, Any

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


def _with_plain_flags(command: Any) -> Any:
    """The help would show <bool> after each flag, as if it took a value."""
    for option in command.get_params(typer.Context(command)):
        if getattr(option, "is_flag", False):
            option.metavar = ""
    for each in getattr(command, "commands", {}).values():
        _with_plain_flags(each)
    return command


def _unforeseen(error: Exception) -> str:
    """One message for the user. The traceback goes to a file, for whoever mends the code."""
    what = "the command failed on an internal error"
    if isinstance(error, OSError) and error.strerror:
        what = ": ".join(map(str, filter(None, ("the command failed", error.filename, error.strerror))))
    try:
        with tempfile.NamedTemporaryFile("w", prefix="digesterd-error-", suffix=".txt", delete=False) as file:
            traceback.print_exception(error, file=file)
    except OSError:
        return what
    return f"{what}. To report it, send the details in {file.name}"


def main() -> None:
    # The matrices are tiny: a pool of BLAS threads only burns processor time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may not have the degree sign
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _with_plain_flags(typer.main.get_command(app))(prog_name="digesterd")
    except Refused as refusal:
        print(f"digesterd: {refusal}", file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        from daemon.service import systemd

        # A service's temporary files end with it, but its log stays.
        if "NOTIFY_SOCKET" in os.environ or systemd.logs_to_journal():
            raise
        print(f"digesterd: {_unforeseen(error)}", file=sys.stderr)
        sys.exit(1)
