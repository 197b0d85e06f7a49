"""Commands that need no hardware."""

import gc
import math
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.arguments import PLOT_FORMATS, check_target
from daemon.cli.display import AsJson, paragraphs, progress_bar, show
from daemon.errors import Refused, refusing_os_errors

_MOST_DAYS = 36500

Seed = Annotated[int | None, typer.Option(min=0, max=2**32 - 1, help="Seed of the noise.")]
Days = Annotated[float | None, typer.Option(help="End after this many days of the plant's time.")]
NoNoise = Annotated[bool, typer.Option("--no-noise", help="Exact lab results and readings.")]


def simulate(
    scenario: Annotated[
        str, typer.Argument(help="A built-in scenario such as pilot, a scenario file, or your own config.")
    ],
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
    """Run a scenario in closed loop, or try a config on reactors that agree with it."""
    gc.set_threshold(100_000)  # a run keeps nearly all that it makes, so collecting often only costs time
    from daemon.config.reading import read_toml
    from daemon.config.service import load_control
    from daemon.simulation import loop, output
    from daemon.simulation.programme_scenario import programme_scenario
    from daemon.simulation.scenario import OwnReactor, Scenario, built_in

    if csv:
        check_target(csv, sources=[Path(scenario)])
    if plot:
        check_target(plot, PLOT_FORMATS)
    if scenario not in built_in() and Path(scenario).exists() and "plant" not in read_toml(Path(scenario)):
        config = load_control(Path(scenario))
        if law or not config.programme.phases:
            if plant or csv:
                raise Refused(f"--plant and --csv need a scenario, and {scenario} has no [plant] table")
            return _simulate_config(Path(scenario), law, seed or 0, not no_noise, plot, as_json)
        chosen = programme_scenario(Path(scenario).stem, config)
    else:
        chosen = Scenario.load(scenario)
    chosen = chosen.varied(law, seed, noise=not no_noise)
    with progress_bar("Simulating") as progress:
        run = loop.simulate(chosen, OwnReactor(plant) if plant else None, progress)
    for path, write in ((csv, output.write_csv), (plot, output.write_plot)):
        if path:
            with refusing_os_errors(f"cannot write {path}"):
                write(run, path)
    show(run.summary() if as_json else output.summary_for_people(run), as_json)
    gc.freeze()  # spares the garbage collection at exit
    return None


def _simulate_config(
    path: Path, law: str | None, seed: int, noise: bool, plot: Path | None, as_json: bool
) -> None:
    from daemon.config.service import load_control
    from daemon.simulation.config_runs import run_config
    from daemon.simulation.config_verdict import verdict, write_plot

    with progress_bar("Simulating") as progress:
        runs = run_config(path.stem, load_control(path), law, seed, noise, progress)
    found = verdict(runs)
    if as_json:
        show(found, as_json)
    else:
        paragraphs(found["summary"], runs.setup.units.text)
    if plot:
        with refusing_os_errors(f"cannot write {plot}"):
            write_plot(runs, plot)


def _speed(text: str) -> float:
    try:
        speed = math.inf if text == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 0.001:
        raise Refused(f"--speed: {text!r:.40} is neither a positive number nor max")
    return speed


def _days(days: float | None) -> float | None:
    if days is not None and not 0 < days <= _MOST_DAYS:
        raise Refused(f"--days: must be above 0, and at most {_MOST_DAYS}")
    return days


def demo(
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="Default: 8080, if it is free.")] = None,
    state_dir: Annotated[
        Path | None, typer.Option(help="Keep the run here, and resume it from here.")
    ] = None,
    speed: Annotated[
        str | None, typer.Option(help="Times real time, or max. Default: 3600; 120 with no technician.")
    ] = None,
    days: Days = None,
    no_technician: Annotated[
        bool, typer.Option("--no-technician", help="Post the results yourself.")
    ] = False,
    scenario: Annotated[
        str | None, typer.Option(help="A built-in name or a TOML file. Default: pilot.")
    ] = None,
) -> None:
    """Run the real daemon against a simulated plant, on this PC alone.

    With no option but --port, it gives a one-minute tour: a late result, a stronger feed and a lost probe.
    """
    import logging
    from tempfile import TemporaryDirectory

    from daemon.service.systemd import set_up_logging
    from daemon.signalled import run_until_signalled
    from daemon.simulation.demo import TOUR, Demo, run_demo

    set_up_logging(logging.ERROR)
    pace = _speed(speed or ("120" if no_technician else "3600"))
    scenario = scenario or ("pilot" if any((state_dir, speed, days, no_technician)) else TOUR)
    with nullcontext(state_dir) if state_dir else TemporaryDirectory(prefix="digesterd-demo-") as folder:
        chosen = Demo(scenario, port, Path(folder).absolute(), pace, _days(days), not no_technician)
        run_until_signalled(run_demo(chosen))


def plant(
    scenario: Annotated[
        str | None,
        typer.Argument(help="A built-in name or a TOML file. --emulate can do without one."),
    ] = None,
    broker: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="The MQTT broker.")] = None,
    emulate: Annotated[
        Path | None, typer.Option(metavar="CONFIG", help="In place of MQTT, emulate this config's devices.")
    ] = None,
    prefix: Annotated[str, typer.Option(help="The start of the topics.")] = "digesterd/plant",
    speed: Annotated[
        str | None, typer.Option(help="Run in lock-step, at this many times real time, or max.")
    ] = None,
    days: Days = None,
    daemon: Annotated[str | None, typer.Option(metavar="URL", help="Post the lab results here.")] = None,
    token: Annotated[str | None, typer.Option(envvar="DIGESTERD_TOKEN", help="A technician's token.")] = None,
    state: Annotated[
        Path | None, typer.Option(help="Keep the plant in this file, and resume from it.")
    ] = None,
    seed: Seed = None,
    no_noise: NoNoise = False,
    unpaced_days: Annotated[float, typer.Option(hidden=True, help="The first days pass at once.")] = 0.0,
    tethered: Annotated[bool, typer.Option(hidden=True, help="End when standard input does.")] = False,
) -> None:
    """Run the simulated plant alone, behind MQTT or behind device emulators."""
    import logging

    from daemon.service.systemd import set_up_logging
    from daemon.signalled import run_until_signalled
    from daemon.simulation import serving
    from daemon.simulation.scenario import Scenario

    chosen = Scenario.load(scenario).varied(seed=seed, noise=not no_noise) if scenario else None
    set_up_logging(logging.ERROR if tethered else logging.INFO)
    if emulate:
        from daemon.simulation.rehearsal import rehearse

        if any((broker, speed, days, daemon, state)):
            raise Refused(
                "--emulate runs in real time, and takes no --broker, --speed, --days, --daemon or --state"
            )
        return run_until_signalled(rehearse(chosen, emulate))
    if chosen is None or broker is None:
        raise Refused("give a scenario and --broker HOST:PORT, or --emulate CONFIG")
    if state:
        check_target(state)
    link, poster = serving.link_to(broker, prefix), serving.poster_to(daemon, token)
    main = serving.serve_plant(
        chosen, link, poster, _speed(speed) if speed else None, _days(days), state, unpaced_days
    )
    return run_until_signalled(main, also_at_end_of_input=tethered)
