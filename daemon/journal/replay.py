"""Running recorded events through a new core."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

from daemon.core import events as e
from daemon.core.core import Core
from daemon.errors import Refused
from daemon.journal.reader import Reader

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class ReplayedEvent:
    seq: int
    event: e.Event
    recorded: e.Decision | None  # none for readings, or if the daemon was killed before it wrote one
    outcome: e.Outcome
    core: Core


_WHAT = {
    e.Readings: "a reading of the sensors",
    e.Tick: "an update of the pump",
    e.Started: "its start",
    e.ResultsRecorded: "the entry of a lab result",
}


def failure(event: e.Event, error: Exception) -> e.EventFailed:
    """What the core is told in place of an event that it failed on."""
    log.error("%s failed", type(event).__name__, exc_info=error)
    actor = event.actor if isinstance(event, e.Action) else None
    what = _WHAT.get(type(event), f"an order from {actor}" if actor else "a step of its work")
    stops = isinstance(event, e.ModeSet) and event.mode == "stopped"
    return e.EventFailed(event.at, what, f"{error!r:.200}", actor if stops else None)


def replay(
    reader: Reader, core: Core | None = None, after: int = 0, shadow: str | None = None
) -> Iterator[ReplayedEvent]:
    """From the beginning, or from a core that stands at event `after`.

    With `shadow`, that law runs beside the recorded one throughout. Its estimator sees the feed that was
    really delivered, so it shows what the law would have proposed, not how the reactor would have answered.
    """
    for seq, event, recorded in reader.events(after):
        if shadow:
            event = _with_shadow(event, shadow)
        if core is None:
            if not isinstance(event, e.Configured):
                raise Refused("the journal does not begin with a config")
            core = Core.begin(event)
            outcome = e.Outcome(None, {})
        else:
            try:
                outcome = core.reconfigure(event) if isinstance(event, e.Configured) else core.handle(event)
            except Exception as error:  # a stored event that meets a bug must not block every start
                outcome = core.handle(failure(event, error))
        yield ReplayedEvent(seq, event, recorded, outcome, core)


def _with_shadow(event: e.Event, law: str) -> e.Event:
    if isinstance(event, e.LawChosen):
        return replace(event, shadow=law)
    if isinstance(event, e.Configured) and law in event.tuned:
        return replace(event, config=event.config | {"control": event.config["control"] | {"shadow": law}})
    return event
