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
from regulator.guard import Assay
from regulator.interface import Bound, Measurement


def replicate_means(results: Iterable[LabResult]) -> list[Measurement]:
    """Replicates become their mean. The outcome does not depend on the order of `results`."""
    groups: dict[tuple[float, str, Bound], list[float]] = defaultdict(list)
    for result in results:
        groups[result.sampled_at, result.analyte, result.bound].append(result.value)
    return [
        Measurement(at, analyte, fsum(values) / len(values), bound, len(values))
        for (at, analyte, bound), values in sorted(groups.items())
        # A bound is dropped once the sample has an exact result, as from a diluted second vial.
        if bound == "exact" or (at, analyte, "exact") not in groups
    ]


def newest_accepted(results: Iterable[LabResult]) -> dict[str, LabResult]:
    """By analyte."""
    ordered = sorted(results, key=lambda result: (result.sampled_at, result.id))
    return {result.analyte: result for result in ordered if result.status == "accepted"}


@dataclass(slots=True)
class LabBook:
    results: dict[int, LabResult] = field(default_factory=dict)
    awaited: dict[str, float] = field(default_factory=dict)  # sample id, and when it was drawn
    batches: list[Measurement] = field(default_factory=list)
    # Results that have passed the horizon and still stand: the newest firm one of each analyte,
    older: dict[str, LabResult] = field(default_factory=dict)
    # and the bounds and queried results that came after it.
    older_unsure: list[LabResult] = field(default_factory=list)

    def record(self, result: LabResult) -> None:
        known = self.results.pop(result.id, None) or any(
            old.id == result.id for old in (*self.older.values(), *self.older_unsure)
        )
        self.older = {analyte: old for analyte, old in self.older.items() if old.id != result.id}
        self.older_unsure = [old for old in self.older_unsure if old.id != result.id]
        self.awaited = {
            sample: drawn_at
            for sample, drawn_at in self.awaited.items()
            if sample != result.sample_id and drawn_at != result.sampled_at
        }
        if result.status == "retracted":
            return
        if result.steers:
            self.results[result.id] = result
        elif known:  # it was corrected after it had passed the horizon
            self._keep_if_it_stands(result)

    def forget_before(self, at: float) -> None:
        for result in self.series(None):
            if result.sampled_at < at:
                del self.results[result.id]
                self._keep_if_it_stands(result)
        self.awaited = {sample: drawn_at for sample, drawn_at in self.awaited.items() if drawn_at >= at}
        # The last known strength stands until another is known.
        standing = [batch for batch in self.batches if batch.at_s < at and batch.value][-1:]
        self.batches = standing + [batch for batch in self.batches if batch.at_s >= at]

    def _keep_if_it_stands(self, result: LabResult) -> None:
        firm = self.older.get(result.analyte)
        if firm and firm.sampled_at > result.sampled_at:
            return
        others = [old for old in self.older_unsure if old.analyte != result.analyte]
        own = [old for old in self.older_unsure if old.analyte == result.analyte]
        if result.status == "accepted" and result.bound == "exact":
            self.older[result.analyte] = result
            own = [old for old in own if old.sampled_at >= result.sampled_at]
        else:  # only the lowest and the highest can matter to a guard
            own = sorted([*own, result], key=lambda old: old.value)
            del own[1:-1]
        self.older_unsure = others + own

    def series(self, analyte: str | None) -> list[LabResult]:
        """The results of one analyte, or of all, in order of sampling."""
        chosen = [result for result in self.results.values() if analyte in (None, result.analyte)]
        return sorted(chosen, key=lambda result: (result.sampled_at, result.value))

    def standing(self) -> list[LabResult]:
        """In no order. It may be called from any thread."""
        return [*self.older.values(), *self.results.values()]

    def queried(self) -> list[LabResult]:
        return [result for result in (*self.older_unsure, *self.series(None)) if result.status == "queried"]

    def measurements(self, queried: Iterable[LabResult] = ()) -> list[Measurement]:
        """What the estimators get: the accepted results and the feed batches, with any `queried` results."""
        accepted = [result for result in self.results.values() if result.status == "accepted"]
        return sorted(
            [*self.batches, *replicate_means([*self.older.values(), *accepted, *queried])],
            key=lambda m: m.at_s,
        )

    def trusted(self, analyte: str | None) -> list[Measurement]:
        older = [result for result in self.older.values() if result.analyte == analyte]
        return replicate_means(
            [*older, *(r for r in self.results.values() if r.analyte == analyte and r.status == "accepted")]
        )

    def latest(self, analyte: str | None) -> Measurement | None:
        return next(reversed(self.trusted(analyte)), None)

    def assays(self, analyte: str, surprise_ratio: float) -> list[Assay]:
        """What the guards get. Firm replicates become their mean, and come before their sample's others."""
        firm: dict[float, list[LabResult]] = defaultdict(list)
        unsure: list[LabResult] = []
        for result in (*self.older.values(), *self.older_unsure, *self.results.values()):
            if result.analyte == analyte:
                is_firm = result.status == "accepted" and result.bound == "exact"
                (firm[result.sampled_at] if is_firm else unsure).append(result)
        assays = [
            Assay(at, fsum(r.value for r in group) / len(group), results=tuple(sorted(r.id for r in group)))
            for at, group in firm.items()
        ]
        for result in unsure:
            # A bound is dropped once the sample has an exact result, as from a diluted second vial.
            if result.bound == "exact" or result.sampled_at not in firm:
                queried, credible = result.status == "queried", None
                if queried and result.expected:
                    least, most = result.expected / surprise_ratio, result.expected * surprise_ratio
                    credible = min(max(result.value, least), most)
                assays.append(
                    Assay(result.sampled_at, result.value, result.bound, queried, (result.id,), credible)
                )
        return sorted(assays, key=lambda assay: (assay.at_s, not assay.firm, assay.value, assay.results))

    def removal_percent(self) -> float | None:
        """100 (Sin - S) / Sin, from the latest effluent and influent results."""
        effluent, influent = self.latest("cod"), self.latest("influent_cod")
        if effluent is None or influent is None or influent.value <= 0:
            return None
        return 100 * (1 - effluent.value / influent.value)

    def next_sample_due(self, setup: Setup, began_at: float) -> float:
        """A period after the last sample, passing over the lab's days off."""
        known = [*self.results.values(), *self.older.values()]
        routine = {setup.analyte} if setup.follows_setpoint(setup.law) else {setup.analyte, "vfa"}
        drawn = [*self.awaited.values(), *(r.sampled_at for r in known if r.analyte in routine)]
        lab = setup.config.lab
        due = datetime.fromtimestamp(max(drawn) + lab.period if drawn else began_at, setup.zone)
        while get_args(Weekday)[due.weekday()] in lab.days_off:
            due += timedelta(days=1)
        return due.timestamp()
