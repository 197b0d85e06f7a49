"""What a closed-loop run is judged by, and how the judgements are printed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daemon.simulation.loop import Run

SOUR_PH = 6.5


class Score(NamedTuple):
    iae: float
    move_percent: float  # the mean change of feed in a control step, over the mean feed
    in_band_percent: float
    lowest_ph: float
    souring_alarms: float
    sample_requests: float

    @classmethod
    def of(cls, run: Run) -> "Score":
        cod, feed, summary = run.column("cod_g_l"), run.column("dilution_per_day"), run.summary()
        inside = (run.column("estimate_low") <= cod) & (cod <= run.column("estimate_high"))
        move, alarms = np.abs(np.diff(feed)).mean() / feed.mean(), summary["alarms"]
        counts = alarms.get("souring", 0), alarms.get("sample_wanted", 0)
        return cls(summary["iae"], 100 * move, 100 * inside.mean(), summary["lowest_ph"], *counts)

    @classmethod
    def mean(cls, scores: Sequence["Score"]) -> "Score":
        """The pH is the lowest of all."""
        return cls(*np.mean(scores, axis=0))._replace(lowest_ph=min(score.lowest_ph for score in scores))


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def row(*cells: str | float) -> None:
    print("|", " | ".join(c if isinstance(c, str) else f"{c:.2f}" for c in cells), "|", flush=True)


def span_of(values: Sequence[float], digits: int = 2) -> str:
    return f"{np.mean(values):.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"
