"""Commands for setting up a plant, and for stopping its pump with no daemon."""

import math
import time
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.arguments import Config
from daemon.errors import Refused

if TYPE_CHECKING:
    from daemon.hardware.checkup import CheckResult


def check(
    config: Config,
    probe: Annotated[bool, typer.Option(help="Stop the pump and read the sensors.")] = True,
    watch: Annotated[bool, typer.Option("--watch", help="Probe again every 2 s, until Ctrl-C.")] = False,
) -> None:
    """Check a config, and probe each device without feeding. Exits with 1 if a device is not in order."""
    from daemon.config.service import load_service
    from daemon.config.setup import Setup
    from daemon.hardware import checkup
    from daemon.host import notifier, web

    loaded = load_service(config)
    Setup(loaded).tune()
    web.check_tls(loaded.service)
    if loaded.notify.urls:
        notifier.Notifier(loaded.notify, loaded.reactor)
    in_order = _report([checkup.CheckResult("config", f"{config} is valid"), *checkup.survey(loaded)])
    if probe:
        in_order &= _report(checkup.probe(loaded))
    while probe and watch:
        time.sleep(2)
        print()
        _report(checkup.probe(loaded))
    raise typer.Exit(0 if in_order else 1)


def _report(findings: Iterable["CheckResult"]) -> bool:
    in_order = True
    for finding in findings:
        print(f"{finding.verdict:<6}{finding.subject:<15} {finding.text}", flush=True)
        in_order &= finding.verdict != "FAULT"
    return in_order


def calibrate(
    config: Config,
    ml_min: Annotated[float | None, typer.Option(help="The flow. Default: control.start_feed.")] = None,
    duration: Annotated[str, typer.Option(help="How long to pump.")] = "5min",
    density: Annotated[float, typer.Option(help="Of the liquid, in g/mL.")] = 0.998,
) -> None:
    """Calibrate the pump by weighing what it delivers."""
    from rich.progress import Progress

    from daemon.config.pump import DrivenPumpTable
    from daemon.config.service import load_service
    from daemon.config.setup import Setup
    from daemon.config.units import plain
    from daemon.hardware import calibration, weighing
    from daemon.hardware.claim import claim
    from daemon.hardware.links import build_links
    from daemon.statedir import exclusively

    loaded = load_service(config)
    table, setup, seconds = loaded.pump, Setup(loaded), _seconds(duration)
    if not isinstance(table, DrivenPumpTable):
        raise Refused("only a serial, DAQ or Modbus pump can be calibrated from here")
    link, drive = next((link, link.pump.drive) for link in build_links(loaded) if link.pump)
    most = drive.most * calibration.nominal_flow(table)
    if ml_min is None:
        ml_min = (setup.context.start_feed or setup.context.max_feed / 2) * setup.ml_min_per_feed
    if not 0 < ml_min <= most * (1 + 1e-9):
        raise Refused(f"--ml-min: must be above 0, and at most the pump's {plain(most)} mL/min")
    if not 0.5 <= density <= 2:
        raise Refused("--density: must be from 0.5 to 2 g/mL")
    with exclusively(loaded.service.state_dir), claim(link.claims, link.port):
        print("Take the outlet OFF the reactor. Fill the tubing, and put its end in a tared beaker.")
        typer.confirm(f"Pump about {plain(ml_min * seconds / 60)} mL over {duration}?", abort=True)
        with Progress(transient=True) as bar:
            task = bar.add_task("Pumping", total=seconds)
            ml = weighing.dispense(link, table, ml_min, seconds, lambda s: bar.update(task, completed=s))
        factor = _weigh(ml * density, calibration.PLAUSIBLE)
        path = calibration.store(table, factor, loaded.service.state_dir)
    print(f"The pump delivers {factor:.3f} times its nominal flow. Stored in {path}.")
    print("Put the outlet back on the reactor.")


def _seconds(duration: str) -> float:
    from regulator.settings import HOUR, parse_duration

    try:
        seconds = parse_duration(duration)
    except ValueError as error:
        raise Refused(f"--duration: {error}") from None
    if not 1 <= seconds <= 2 * HOUR:
        raise Refused("--duration: must be from 1s to 2h")
    return seconds


def _weigh(expected_g: float, plausible: tuple[float, float]) -> float:
    """Weighed over expected. After a typing error it asks again, as the run took minutes."""
    while True:
        typed = typer.prompt("Grams collected")
        try:
            factor = float(typed.strip().removesuffix("g").replace(",", ".")) / expected_g
        except ValueError:
            factor = math.nan
        if plausible[0] <= factor <= plausible[1]:
            return factor
        print(
            f"About {expected_g:.1f} g was expected. If {typed[:20]} is right, look for air or a leak, "
            "or press Ctrl-C and correct the nominal flow in [pump]."
        )


def safe_stop(
    config: Config,
    unless_in_use: Annotated[
        bool, typer.Option("--unless-in-use", help="Leave the pump alone if a live daemon is driving it.")
    ] = False,
) -> None:
    """Stop the pump directly, with no daemon. Exits with 1 if the stop cannot be confirmed."""
    from daemon.hardware import safe_stop as stopping

    outcome = stopping.safe_stop(config, unless_in_use)
    typer.echo(outcome.message, err=not outcome.confirmed)
    raise typer.Exit(0 if outcome.confirmed else 1)
