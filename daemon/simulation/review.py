"""What `design` finds out about a law."""

from pathlib import Path
from typing import Any

from daemon.config.reading import read_toml
from daemon.config.service import load_service
from daemon.config.setup import Setup, pick
from daemon.errors import Refused
from daemon.simulation.scenario import Scenario, built_in
from regulator.settings import SettingError


def review_law(config: str, law: str | None) -> dict[str, Any]:
    """`config` is a service config, a scenario file or a built-in scenario. `law` defaults to its own."""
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
    return {"law": name, **review}
