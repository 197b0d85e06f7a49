"""What `design` finds out about a law."""

from pathlib import Path
from typing import Any

from daemon.config.reading import read_toml
from daemon.config.review import review
from daemon.config.service import load_control
from daemon.config.setup import Setup
from daemon.simulation.scenario import Scenario, built_in


def review_law(config: str, law: str | None) -> dict[str, Any]:
    """`config` is a service config, a scenario file or a built-in scenario. `law` defaults to its own."""
    if config in built_in() or "plant" in read_toml(Path(config)):
        _, setup = Scenario.load(config).build()
    else:
        setup = Setup(load_control(Path(config)))
    return review(setup, law)
