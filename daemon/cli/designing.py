"""`digesterd design`."""

from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.display import AsJson, show
from daemon.errors import Refused


def design(
    config: Annotated[str, typer.Argument(help="A service config, a scenario file or a built-in scenario.")],
    law: Annotated[str | None, typer.Option(help="Review this law instead of the configured one.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show a law's gains and whether they are stable. Exits with 1 if they are not."""
    from daemon.config.reading import read_toml
    from daemon.config.service import load_service
    from daemon.config.setup import Setup, pick
    from daemon.simulation.scenario import Scenario, built_in
    from regulator.settings import SettingError

    if config in built_in() or "plant" in read_toml(Path(config)):
        _, setup = Scenario.load(config).build()
    else:
        setup = Setup(load_service(Path(config)))
    name = law or setup.law
    if name is None:
        raise Refused("this process is only watched, so there is no law to design")
    kind = pick(setup.process.laws, name, "--law")
    setup.check_law(name)
    try:
        review = kind.review(setup.law_settings(name), setup.context)
    except SettingError as error:
        raise Refused(str(error)) from None
    except (ArithmeticError, ValueError) as error:
        raise Refused(f"model: no gains for {name} can be designed on it ({error})") from None
    show({"law": name, **review}, as_json)
    if review.get("stable") is False:
        raise typer.Exit(1)
