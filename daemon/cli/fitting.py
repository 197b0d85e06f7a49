"""`digesterd fit`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.arguments import PLOT_FORMATS, check_target, state_dir_of
from daemon.cli.display import AsJson
from daemon.cli.lab_file import read_bytes, with_file_options
from daemon.errors import Refused
from daemon.labfiles.options import Options


@with_file_options
def fit(
    source: Annotated[
        Path, typer.Argument(help="The service's TOML file or state directory, or a table of feed and COD.")
    ],
    days: Annotated[int, typer.Option(min=2, max=1500, help="How many of the latest days to fit.")] = 365,
    volume_l: Annotated[
        float | None, typer.Option(help="The reactor's volume, for a file that gives the feed as a flow.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Plot the fit to this PNG, SVG or PDF file.")] = None,
    as_json: AsJson = False,
    *,
    options: Options,
) -> None:
    """Estimate the digester's model from its feed and lab results, and print config to paste."""
    from daemon.fitting.sources import from_file, from_journal
    from daemon.fitting.summary import as_text, summary
    from regulator.fitting.fit import fit as fit_model

    if plot:
        check_target(plot, PLOT_FORMATS)
    if volume_l is not None and not 0.001 <= volume_l <= 1e9:
        raise Refused("--volume-l: must be a number of litres above 0")
    if source.is_dir() or source.suffix.lower() == ".toml":
        data = from_journal(state_dir_of(source), days).latest(days)
    else:
        data = from_file(read_bytes(source), options, volume_l).latest(days)
    try:
        fitted = fit_model(data.cod, data.dilution, data.influent, data.model, data.lab_noise)
    except (ArithmeticError, ValueError):
        raise Refused("no digester behaves like these data. Check the columns and their units") from None
    found = summary(fitted, data)
    print(json.dumps(found, indent=2) if as_json else as_text(found, data.cod_unit).rstrip())
    if plot:
        from daemon.fitting.plot import write_plot

        write_plot(fitted, data, plot)
