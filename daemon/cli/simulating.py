"""Commands that need no hardware."""

from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.display import AsJson, show
from daemon.errors import Refused

ScenarioName = Annotated[str, typer.Argument(help="A built-in name, such as pilot, or a TOML file.")]
Seed = Annotated[int | None, typer.Option(min=0, max=2**32 - 1, help="Seed of the noise.")]
NoNoise = Annotated[bool, typer.Option("--no-noise", help="Exact lab results and readings.")]


def simulate(
    scenario: ScenarioName,
    law: Annotated[str | None, typer.Option(help="Use this law instead of the scenario's.")] = None,
    seed: Seed = None,
    no_noise: NoNoise = False,
    plant: Annotated[
        str | None, typer.Option(metavar="MODULE:FACTORY", help="A reactor of your own.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(help="Write every control step to this file.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the run in this PNG, SVG or PDF file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Run a scenario in closed loop, in one process."""
    from rich.console import Console
    from rich.progress import Progress

    from daemon.simulation import loop, output
    from daemon.simulation.scenario import OwnReactor, Scenario

    chosen = Scenario.load(scenario).varied(law, seed, noise=not no_noise)
    if csv:
        output.check_target(csv)
    if plot:
        output.check_target(plot, output.PLOT_FORMATS)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Simulating", total=1)
        run = loop.simulate(
            chosen, OwnReactor(plant) if plant else None, lambda n: bar.update(task, completed=n)
        )
    try:
        if csv:
            output.write_csv(run, csv)
        if plot:
            output.write_plot(run, plot)
    except OSError as error:
        raise Refused(f"cannot write {error.filename or csv or plot}: {error.strerror}") from None
    show(run.summary(), as_json)
