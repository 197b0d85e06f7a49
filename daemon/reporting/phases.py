"""When each phase of a study ran, from the audit trail."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from daemon.config.setup import Setup
from daemon.config.units import Units
from daemon.core.programme import PHASE, RAMP
from daemon.core.wording import capital, entry_in_units
from daemon.journal.reader import Reader, StoredEntry
from daemon.reporting import records
from regulator.settings import DAY

MOST_PHASES = 60  # the latest
_ORDERS = "kind = 'change' AND subject IN ('set-point', 'law', 'mode')"


@dataclass(frozen=True)
class PhaseSpan:
    name: str
    description: str
    start: float
    end: float
    ramped_at: float  # its start, if it had no ramp


def programme_phases(reader: Reader, start: float, end: float) -> list[PhaseSpan]:
    """Those that reach into the period. Each has its own start, but ends with the period at the latest."""
    lines = list(records.entries(reader, 0, end, f"kind = 'change' AND subject IN ('{PHASE}', '{RAMP}')"))
    ramp_ends = [line.at for line in lines if line.entry.subject == RAMP]
    changes = [line for line in lines if line.entry.subject == PHASE]
    spans = []
    for line, until in zip(changes, [*(later.at for later in changes[1:]), end], strict=False):
        if line.entry.new and until > max(start, line.at):
            ramped_at = next((at for at in ramp_ends if line.at < at <= until), line.at)
            spans.append(PhaseSpan(line.entry.new, line.entry.text, line.at, until, ramped_at))
    return spans[-MOST_PHASES:]


def _between_orders(
    units: Units, orders: list[StoredEntry], start: float, end: float
) -> Iterator[tuple[float, float, str]]:
    described = {start: "As at the start"} | {
        line.at: f"{capital(line.entry.subject)}: {entry_in_units(units, line.entry).new}" for line in orders
    }
    for first, last in pairwise([*described, end]):
        yield first, last, described[first]


def table_phases(reader: Reader, setup: Setup, start: float, end: float) -> list[PhaseSpan]:
    """Without a programme, each week or more with one set-point, law and mode stands for a phase."""
    if spans := programme_phases(reader, start, end):
        return spans
    start, least_s = max(start, reader.time_of(1)), setup.config.programme.steady.days * DAY
    stretches = _between_orders(setup.units, list(records.entries(reader, start, end, _ORDERS)), start, end)
    long_enough = [(first, last, text) for first, last, text in stretches if last - first >= least_s]
    return [
        PhaseSpan(f"Period {number}", text, first, last, first)
        for number, (first, last, text) in enumerate(long_enough[-MOST_PHASES:], 1)
    ]
