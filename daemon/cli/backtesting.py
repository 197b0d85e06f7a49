"""`digesterd backtest`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.arguments import PLOT_FORMATS, check_target
from daemon.cli.display import AsJson, progress_bar
from daemon.cli.lab_file import read_bytes, with_file_options
from daemon.errors import Refused, refusing_os_errors
from daemon.labfiles.options import Options


@with_file_options
def backtest(
    config: Annotated[Path, typer.Argument(help="The reactor's TOML file. It needs no pump and no signals.")],
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="Tables of past feed, lab results, pH and gas.")
    ],
    report: Annotated[Path | None, typer.Option(help="Write a report with plots to this HTML file.")] = None,
    as_json: AsJson = False,
    *,
    options: Options,
) -> None:
    """Run past logs through the daemon: how well it forecasts each result, and when it raises alarms."""
    from daemon.backtest import run
    from daemon.backtest.report import report as as_html
    from daemon.backtest.summary import as_text, summary
    from daemon.config.reading import read_toml

    tables, files = read_toml(config), [(str(log), read_bytes(log)) for log in logs]
    if report:
        check_target(report, sources=(config, *logs))
        if report.suffix.lower() in PLOT_FORMATS:
            raise Refused(f"--report: the report is a page of HTML, so name it {report.with_suffix('.html')}")
    with progress_bar("Backtesting") as progress:
        replayed = run.backtest(tables, files, options, progress)
    if report:
        with refusing_os_errors(f"cannot write {report}"):
            report.write_text(as_html(replayed), encoding="utf-8")
    found = summary(replayed)
    print(json.dumps(found, indent=2) if as_json else as_text(found, replayed.units))
