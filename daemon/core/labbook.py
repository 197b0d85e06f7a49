"""The lab results that can still steer, and the samples that wait for one."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from math import fsum
from typing import get_args

from daemon.config.control import Weekday
from daemon.config.setup import Setup
from daemon.core.events import LabResult
from regulator.interface import Bound, Measurement
from regulator.settings import HOUR

# Results this close together describe the same liquid, so their ratio means something.
_SAME_SAMPLE_S = 6 * HOUR


def merged(results: Iterable[LabResult]) -> list[Measurement]:
    """Replicates become their mean. The outcome does not depend on the order of `results`."""
    groups: dict[tuple[float, str, Bound], list[float]] = defaultdict(list)
    for result in results:
        groups[result.sampled_at, result.analyte, result.bound].append(result.value)
    return [
        Measurement(at, analyte, fsum(values) / len(values), bound, len(values))
        for (at, analyte, bound), values in sorted(groups.items())
        # A vial that was over range and was then run again, diluted, has nothing more to say.
        if bound == "exact" or (at, analyte, "exact") not in groups
    ]


@dataclass(slots=True)
class LabBook:
    results: dict[int, LabResult] = field(default_factory=dict)
    awaited: dict[str, float] = field(default_factory=dict)  # sample id, and when it was drawn
    batches: list[Measurement] = field(default_factory=list)
    # The newest accepted result of each analyte among those that have passed the horizon.
    older: dict[str, LabResult] = field(default_factory=dict)

    def record(self, result: LabResult) -> None:
        self.results.pop(result.id, None)
        self.older = {analyte: old for analyte, old in self.older.items() if old.id != result.id}
        self.awaited = {
            sample: drawn_at
            for sample, drawn_at in self.awaited.items()
            if sample != result.sample_id and drawn_at != result.sampled_at
        }
        if result.steers and result.status != "retracted":
            self.results[result.id] = result

    def forget_before(self, at: float) -> None:
        for result in self.series(None):
            if result.sampled_at < at:
                del self.results[result.id]
                if result.status == "accepted":
                    self.older[result.analyte] = result
        self.awaited = {sample: drawn_at for sample, drawn_at in self.awaited.items() if drawn_at >= at}
        self.batches = [batch for batch in self.batches[:-1] if batch.at_s >= at] + self.batches[-1:]

    def series(self, analyte: str | None) -> list[LabResult]:
        """The results of one analyte, or of all, in order of sampling."""
        chosen = [result for result in self.results.values() if analyte in (None, result.analyte)]
        return sorted(chosen, key=lambda result: (result.sampled_at, result.value))

    def queried(self) -> list[LabResult]:
        return [result for result in self.series(None) if result.status == "queried"]

    def measurements(self, doubted: Iterable[LabResult] = ()) -> list[Measurement]:
        """What the estimators get: the accepted results and the feed batches, with any `doubted` results."""
        accepted = [result for result in self.results.values() if result.status == "accepted"]
        return sorted([*self.batches, *merged([*accepted, *doubted])], key=lambda m: m.at_s)

    def trusted(self, analyte: str | None) -> list[Measurement]:
        older = [result for result in self.older.values() if result.analyte == analyte]
        return merged(
            [*older, *(r for r in self.results.values() if r.analyte == analyte and r.status == "accepted")]
        )

    def latest(self, analyte: str | None) -> Measurement | None:
        return next(reversed(self.trusted(analyte)), None)

    def vfa_ratio(self) -> tuple[float, float] | None:
        """The newest (sampling time, VFA over alkalinity). A queried value counts if it makes that worse."""
        worst: dict[float, float] = {}
        for vfa in (self.trusted("vfa"), merged(self.series("vfa"))):
            for alkalinity in (self.trusted("alkalinity"), merged(self.series("alkalinity"))):
                for acid in vfa[-1:]:
                    base = min(alkalinity, key=lambda m: abs(m.at_s - acid.at_s), default=None)
                    if base and abs(base.at_s - acid.at_s) <= _SAME_SAMPLE_S:
                        worst[acid.value / max(base.value, 1e-3)] = acid.at_s
        return (worst[max(worst)], max(worst)) if worst else None

    def removal_percent(self) -> float | None:
        """100 (Sin - S) / Sin, from the latest effluent and influent results."""
        effluent, influent = self.latest("cod"), self.latest("influent_cod")
        if effluent is None or influent is None or influent.value <= 0:
            return None
        return 100 * (1 - effluent.value / influent.value)

    def next_sample_due(self, setup: Setup, began_at: float) -> float:
        """A period after the last sample, passing over the lab's days off."""
        known = [*self.results.values(), *self.older.values()]
        drawn = [*self.awaited.values(), *(r.sampled_at for r in known if r.analyte == setup.analyte)]
        lab = setup.config.lab
        due = datetime.fromtimestamp(max(drawn) + lab.period if drawn else began_at, setup.zone)
        while get_args(Weekday)[due.weekday()] in lab.days_off:
            due += timedelta(days=1)
        return due.timestamp()
