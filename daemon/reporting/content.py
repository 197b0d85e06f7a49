"""Everything that a report says, read from the journal."""

from collections import deque
from dataclasses import dataclass

from daemon.config.setup import Setup
from daemon.config.units import Units
from daemon.core.events import LabResult
from daemon.core.wording import units_of
from daemon.journal import trends
from daemon.journal.reader import Reader, StoredEntry
from daemon.reporting import derived, figures, gas, overlay, records
from daemon.reporting.alarms import AlarmTally, tally_alarms
from daemon.reporting.phase_table import PhaseRow, phase_rows
from daemon.reporting.phases import PhaseSpan, programme_phases
from daemon.reporting.series import FEED_TOTAL

MOST_LISTED = 200
_POINTS = 900
_CHANGES = "kind NOT IN ('alarm', 'lab') AND NOT (subject = 'dose' AND new = 'given')"


@dataclass(frozen=True)
class ReportContent:
    setup: Setup
    units: Units
    start: float
    end: float
    band: float  # as a share of the set-point, each way
    chart: trends.Chart
    summaries: dict[str, trends.StepSummary]
    results: list[LabResult]
    marks: list[overlay.Mark]
    phases: list[PhaseSpan]
    phase_rows: list[PhaseRow]
    alarms: list[AlarmTally]
    changes: list[StoredEntry]  # the latest
    change_count: int
    time_in_band: figures.InBand
    results_in_band: figures.InBand
    balance: figures.Removal | None
    feed_l: float | None
    feed_counted_from: float  # imported results may begin the period long before the daemon first ran
    gas_l: float | None

    @classmethod
    def of(cls, reader: Reader, start: float, end: float, band: float) -> "ReportContent":
        setup, results = reader.setup(), overlay.standing_results(reader, start, end)
        units = units_of(setup, results)
        lines = records.entries(reader, start, end, _CHANGES)
        latest = deque(enumerate(lines, 1), MOST_LISTED)
        chart = gas.chart_with_normal_gas(setup, trends.chart(reader, setup, start, end, _POINTS))
        return cls(
            setup,
            units,
            start,
            end,
            band,
            chart=derived.chart_with_load(reader, setup, chart),
            summaries=trends.summarize(reader, start, end),
            results=results,
            marks=overlay.marks(reader, setup, units, start, end),
            phases=programme_phases(reader, start, end),
            phase_rows=phase_rows(reader, setup, start, end),
            alarms=tally_alarms(reader, start, end),
            changes=[line for _, line in latest],
            change_count=latest[-1][0] if latest else 0,
            time_in_band=figures.time_in_band(reader, setup, start, end, band),
            results_in_band=figures.results_in_band(reader, results, setup.analyte, band),
            balance=figures.balance(reader, setup, results, start, end),
            feed_l=figures.added(reader, FEED_TOTAL, start, end),
            feed_counted_from=max(start, reader.time_of(1)),
            gas_l=figures.added(reader, figures.GAS_TOTAL, start, end),
        )
