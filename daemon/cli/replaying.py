"""`digesterd replay`."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daemon.cli.arguments import Source, check_target, state_dir_of
from daemon.cli.display import AsJson, show
from daemon.errors import Refused, refusing_os_errors
from daemon.release import VERSION

if TYPE_CHECKING:
    from daemon.core.events import Decision
    from daemon.journal.replay import ReplayedEvent


@dataclass
class _ReplayCounts:
    events: int = 0
    decisions: int = 0
    differing: int = 0
    first_difference: dict[str, Any] | None = None
    other_releases: set[str] = field(default_factory=set)
    proposals: int = 0
    feed_sum: float = 0.0
    shadow_sum: float = 0.0
    widest_gap: float = 0.0

    def count(self, step: "ReplayedEvent") -> None:
        self.events += 1
        if (version := step.core.state.configured.version) != VERSION:
            self.other_releases.add(version)
        self.decisions += step.recorded is not None
        if step.recorded and step.recorded != step.outcome.decision:
            self.differing += 1
            self.first_difference = self.first_difference or {
                "event": step.seq,
                "at": _utc(step.event.at),
                "recorded_by_version": version,
                "recorded": _words(step.recorded),
                "replayed": _words(step.outcome.decision),
            }
        if (shadow := step.outcome.values.get("shadow_ml_min")) is not None:
            feed = step.outcome.values["feed_ml_min"]
            self.proposals += 1
            self.feed_sum, self.shadow_sum = self.feed_sum + feed, self.shadow_sum + shadow
            self.widest_gap = max(self.widest_gap, abs(shadow - feed))

    def _explanation(self) -> str:
        if self.other_releases:
            return (
                f"Release {', '.join(sorted(self.other_releases))} wrote part of this journal. This one, "
                f"{VERSION}, has corrected guards and estimators, and would have decided otherwise. The "
                "record is whole, and shows what the pump was really told."
            )
        return "This release wrote the whole journal, so there should be no difference. Please report it."

    def summary(self, law: str | None) -> dict[str, Any]:
        summary: dict[str, Any] = {
            "events": self.events,
            "decisions": self.decisions,
            "differing": self.differing,
        }
        if self.first_difference:
            summary["first_difference"] = self.first_difference
            summary["explanation"] = self._explanation()
        if law and not self.proposals:
            summary[law] = "it cannot work with the configs in this journal"
        elif law:
            summary[law] = {
                "mean_proposal_ml_min": self.shadow_sum / self.proposals,
                "mean_recorded_ml_min": self.feed_sum / self.proposals,
                "widest_gap_ml_min": self.widest_gap,
            }
        return summary


def _words(decision: "Decision | None") -> str:
    return f"a feed of {decision.feed!r} ({decision.reason})" if decision else "no decision"


def _utc(at: float) -> str:
    return datetime.fromtimestamp(at, UTC).isoformat()


def _written(steps: Iterable["ReplayedEvent"], path: Path, law: str | None) -> Iterator["ReplayedEvent"]:
    """The same steps, while each one's decision goes to a CSV file."""
    with refusing_os_errors(f"cannot write {path}"), path.open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(["time_utc", "feed_ml_min", "reason", *([f"{law}_ml_min"] if law else [])])
        for step in steps:
            if decision := step.outcome.decision:
                values = step.outcome.values
                other = [values.get("shadow_ml_min")] if law else []
                rows.writerow([_utc(step.event.at), values.get("feed_ml_min"), decision.reason, *other])
            yield step


def replay(
    source: Source,
    law: Annotated[str | None, typer.Option(help="Also show what this law would have proposed.")] = None,
    csv_file: Annotated[Path | None, typer.Option("--csv", help="Write every decision to this file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Run the journal through the core again. Exits with 1 if any decision differs from the record."""
    from rich.console import Console
    from rich.progress import track

    from daemon.config.setup import pick
    from daemon.journal.reader import read_journal
    from daemon.journal.replay import replay as replay_journal

    if csv_file:
        check_target(csv_file, sources=[source])
    state_dir, tally, console = state_dir_of(source), _ReplayCounts(), Console(stderr=True)
    if csv_file and csv_file.exists() and csv_file.suffix != ".csv" and csv_file.parent.samefile(state_dir):
        raise Refused(f"--csv: {csv_file} is part of the state directory")
    with read_journal(state_dir) as reader:
        laws = reader.setup().process.laws
        if law:
            pick(laws, law, "--law")
        steps, quiet = replay_journal(reader, shadow=law), not console.is_terminal
        if csv_file:
            steps = _written(steps, csv_file, law)
        for step in track(steps, "", reader.last_seq(), console=console, transient=True, disable=quiet):
            tally.count(step)
    show(tally.summary(law), as_json)
    if tally.differing:
        raise typer.Exit(1)
