"""Laws that other packages offer by entry point."""

import logging
from collections.abc import Collection
from functools import cache

from daemon.errors import Refused
from drivers.plugins import installed_names, load_installed
from regulator.interface import Law

log = logging.getLogger(__name__)

LAWS_GROUP = "digesterd.laws"


@cache
def _offered() -> dict[str, type[Law] | str]:
    """Each law, or why it cannot be used."""
    found: dict[str, type[Law] | str] = {}
    for name in installed_names(LAWS_GROUP):
        try:
            law = load_installed(LAWS_GROUP, name)
            if not (law and issubclass(law, Law)):
                raise ValueError(f"{name} is installed as a law, but is not a subclass of Law")
            found[name] = law
        except ValueError as error:
            log.warning("a law is left out: %s", error)
            found[name] = str(error)
    return found


def installed_laws(
    process: str, built_in: Collection[str], needed: Collection[str | None]
) -> dict[str, type[Law]]:
    """None replaces a built-in law. One that is broken stands in the way only if it is needed."""
    laws = {}
    for name, law in _offered().items():
        if name in built_in:
            continue
        if isinstance(law, str):
            if name in needed:
                raise Refused(f"law: {law}")
        elif getattr(law, "process", "digester") == process:
            laws[name] = law
    return laws
