"""Drivers that other packages offer by entry point. One is imported only when a config names it."""

from importlib.metadata import entry_points
from typing import Any

PUMPS_GROUP, SENSORS_GROUP = "digesterd.pumps", "digesterd.sensors"


def installed_names(group: str) -> list[str]:
    return sorted(entry_points(group=group).names)


def load_installed(group: str, name: str) -> type[Any] | None:
    """None if no package offers it. Raises ValueError, in words for the user, if it cannot be used."""
    offers = {point.value: point for point in entry_points(group=group, name=name)}
    if not offers:
        return None
    if len(offers) > 1:
        raise ValueError(f"{name} is offered by both {' and '.join(sorted(offers))}: uninstall one")
    [point] = offers.values()
    try:
        driver = point.load()
    except Exception as error:
        raise ValueError(f"{name} is installed as {point.value}, which cannot be loaded: {error}") from error
    if not isinstance(driver, type):
        raise ValueError(f"{name} is installed as {point.value}, which is not a class")
    return driver
