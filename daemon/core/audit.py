"""Words for the audit trail."""

import json
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

from daemon.config.setup import Setup
from daemon.config.units import plain
from daemon.core.events import AuditEntry, Configured, LabResult, ResultsRecorded
from regulator.settings import DAY, HOUR, MINUTE

_BOUNDS = {"exact": "", "above": "> ", "below": "< "}
_MOST_RESULTS_LISTED = 10
_TIME_UNITS = ((DAY, "days"), (HOUR, "h"), (MINUTE, "min"))


def when(setup: Setup, at: float) -> str:
    return datetime.fromtimestamp(at, setup.zone).isoformat(" ", "minutes")


def duration(seconds: float) -> str:
    size, unit = next((each for each in _TIME_UNITS if seconds >= 2 * each[0]), (1.0, "s"))
    return f"{plain(seconds / size)} {unit}"


def level(setup: Setup, value: float) -> str:
    return f"{value:g} {setup.process.controlled.unit}"


def flow(setup: Setup, feed: float) -> str:
    return setup.units.flow.amount(feed * setup.ml_min_per_feed, 4)


def schedule(setup: Setup, steps: Iterable[tuple[float, float]]) -> str:
    return "; ".join(f"{level(setup, value)} from {when(setup, at)}" for at, value in steps) or "none"


def result(setup: Setup, result: LabResult) -> str:
    quantity = setup.process.analytes[result.analyte]
    value = f"{_BOUNDS[result.bound]}{plain(result.value, 4)} {quantity.unit}"
    return f"{quantity.label} {value}, sampled {when(setup, result.sampled_at)}, {result.status}"


def results(setup: Setup, event: ResultsRecorded) -> list[AuditEntry]:
    if len(event.results) > _MOST_RESULTS_LISTED:
        ids = f"results {event.results[0].id} to {event.results[-1].id}"
        return [AuditEntry("lab", ids, event.reason, new=f"{len(event.results)} results")]
    before = {old.id: result(setup, old) for old in event.replaces}
    return [
        AuditEntry("lab", f"result {r.id}", event.reason, before.get(r.id), result(setup, r))
        for r in event.results
    ]


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, value if isinstance(value, str) else json.dumps(value)


def config_changes(before: Configured, after: Configured) -> list[AuditEntry]:
    """One entry for each key that differs, designed gains included."""
    old, new = (
        dict(_flat(c.config | {"laws": c.tuned, "version": c.version})) | dict(_flat(c.wiring))
        for c in (before, after)
    )
    keys = sorted(key for key in old.keys() | new.keys() if old.get(key) != new.get(key))
    return [AuditEntry("config", key, old=old.get(key), new=new.get(key)) for key in keys]
