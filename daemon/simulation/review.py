"""The config that `design` and `programme` review."""

from pathlib import Path

from daemon.config.reading import read_toml
from daemon.config.service import load_control
from daemon.config.setup import Setup
from daemon.simulation.scenario import Scenario, built_in


def setup_of(config: str) -> Setup:
    """`config` is a service config, a scenario file or a built-in scenario."""
    if config in built_in() or "plant" in read_toml(Path(config)):
        return Scenario.load(config).build()[1]
    return Setup(load_control(Path(config)))
