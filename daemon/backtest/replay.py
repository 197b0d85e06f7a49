"""Runs the core through a log, in the place of the instruments, the operator and the technician.

An entry takes effect at its own time and no earlier, so nothing that the core says rests on the future.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count, groupby

from daemon.backtest.log import LONGEST_LOG_S, LONGEST_STEP_S, Log
from daemon.backtest.readings import HeldReadings
from daemon.config.setup import Setup
from daemon.config.units import Units
from daemon.core import events as e
from daemon.core.core import Core
from daemon.core.screening import ReportedResult, admit
from daemon.core.wording import alarm_title, units_of
from daemon.errors import Refused
from daemon.labfiles.log_columns import FEED, GAS
from daemon.labfiles.results import FileResult
from regulator.interface import Bound
from regulator.settings import HOUR, MINUTE

# The kinds of alarm that speak of the reactor or its results. The others speak of the daemon's own
# instruments, pump, law and routine, of which a log says nothing.
JUDGED_ALARMS = ("trip", "limit", "ph_low", "souring", "vfa_high", "no_gas", "result_queried")
_ACTOR = "backtest"
_SHORTEST_STEP_S = 10 * MINUTE
_MUCH_MORE_FEED = 2.0  # times the feed before it, as after a weekend without any
_GAS_RESPONDS_S = 30 * HOUR  # by then the next day's reading has come
_GUESS_FACTOR = 4.0  # with no estimate, a result is expected within this factor of the last one
_USUAL_REMOVAL = 0.9  # with no result and no set-point: the band is then from none removed to 99 %
_LAST_ALARMS_S = 3 * HOUR  # run on after the last entry, for an alarm that waits before it is raised


@dataclass(frozen=True)
class Forecast:
    """A COD result, and what was expected of it."""

    result_id: int
    sampled_at: float
    value: float
    bound: Bound
    expected: float
    low: float
    high: float


@dataclass
class RaisedAlarm:
    at: float
    name: str
    title: str
    message: str
    until: float | None = None


@dataclass
class Replayed:
    setup: Setup
    log: Log
    forecasts: list[Forecast] = field(default_factory=list)
    alarms: list[RaisedAlarm] = field(default_factory=list)
    results: dict[int, e.LabResult] = field(default_factory=dict)  # as they stood in the end, by id
    estimates: list[tuple[float, float, float, float]] = field(default_factory=list)  # time, value, low, high
    notes: list[str] = field(default_factory=list)

    @property
    def units(self) -> Units:
        return units_of(self.setup, self.results.values())


class _Replay:
    def __init__(self, setup: Setup, log: Log) -> None:
        self.replayed = Replayed(setup, log, notes=list(log.notes))
        self._setup = setup
        began = log.entries[0].sampled_at.timestamp()
        self._core = Core.begin(e.Configured(began, _ACTOR, setup.config.model_dump(mode="json"), tuned={}))
        self._feed = self._manual_feed = setup.context.start_feed
        self._fed_until, self._delivered_ml = began, 0.0
        self._readings = HeldReadings(setup.signals)
        self._awaiting_results: deque[tuple[float, dict[int, FileResult]]] = (
            deque()
        )  # samples, and results by id
        self._ids = count(1)
        self._queried: dict[str, list[e.LabResult]] = {}  # by analyte
        self._last_values: dict[str, float] = {}  # accepted, by analyte
        self._active_alarms: dict[str, RaisedAlarm] = {}
        # This guard would take a log with few COD results for a lab that has stopped.
        self._handle(e.GuardBypassed(began, _ACTOR, "lab_lapsed", until=began + LONGEST_LOG_S))

    def take(self, at: float, entries: list[FileResult]) -> None:
        """All that was logged for one moment. Its COD is forecast before any of it is seen."""
        analytes = self._setup.process.analytes
        results = {next(self._ids): entry for entry in entries if entry.analyte in analytes}
        self.run_to(at, exactly=bool(results))
        if cod := [each for each in results.items() if each[1].analyte == self._setup.analyte]:
            self._report_results(drawn_by=at)
            self.replayed.forecasts += [self._forecast(*each) for each in cod]
        if results := {
            id_: each for id_, each in results.items() if each not in self.replayed.log.implausible
        }:
            self._awaiting_results.append((at, results))
        exact = {entry.analyte: entry.value for entry in entries if entry.bound == "exact"}
        if FEED in exact:
            if exact[FEED] > _MUCH_MORE_FEED * self._feed and self._readings.is_by_hand(GAS):
                # The gas was read before this feed began, and would pass for gas that does not respond to it.
                self._handle(e.GuardBypassed(self._core.now, _ACTOR, "no_gas", until=at + _GAS_RESPONDS_S))
            self._pump_until(at)
            self._feed = exact[FEED]
        if readings := self._readings.take(at, exact):
            self._core.apply(e.Readings(at, readings))

    def run_to(self, at: float, exactly: bool) -> None:
        while at - self._core.now > LONGEST_STEP_S:
            self._tick(self._core.now + LONGEST_STEP_S)
        if at > self._core.now and (exactly or at - self._core.now >= _SHORTEST_STEP_S):
            self._tick(at)

    def _pump_until(self, at: float) -> None:
        self._delivered_ml += self._feed * self._setup.ml_min_per_feed * (at - self._fed_until) / MINUTE
        self._fed_until = at

    def _tick(self, at: float) -> None:
        core = self._core
        if self._feed != self._manual_feed:
            self._manual_feed = self._feed
            self._handle(e.ModeSet(core.now, _ACTOR, "manual", self._feed))
        if held := self._readings.standing(core.now):
            core.apply(e.Readings(at, held))
        self._pump_until(at)
        self._handle(e.Tick(at, self._delivered_ml))
        self._delivered_ml = 0.0
        self._report_results(drawn_by=at - self._setup.config.lab.delay)
        # The logged feed went on, so each trip is reset as soon as its cause has gone.
        for name in core.state.board.trips():
            if not core.state.board.alarms[name].present:
                self._handle(e.TripReset(at, _ACTOR, name))
        if (estimate := core.laws.estimate) and estimate.result_band:
            self.replayed.estimates.append((at, estimate.value, *estimate.result_band))

    def _handle(self, event: e.Event) -> None:
        self._core.apply(event)
        board = self._core.state.board
        active = [name for name in board.active() if name.partition(".")[0] in JUDGED_ALARMS]
        for name in self._active_alarms.keys() - active:
            self._active_alarms.pop(name).until = event.at
        for name in active:
            if name not in self._active_alarms:
                title = alarm_title(self._setup.process, name)
                self._active_alarms[name] = RaisedAlarm(event.at, name, title, board.alarms[name].message)
                self.replayed.alarms.append(self._active_alarms[name])

    def _forecast(self, result_id: int, entry: FileResult) -> Forecast:
        context = self._setup.context
        if (estimate := self._core.laws.estimate) and estimate.result_band:
            expected, (low, high) = estimate.value, estimate.result_band
        elif entry.analyte in self._last_values or context.has_setpoint:
            expected = self._last_values.get(entry.analyte) or context.setpoint
            low, high = expected / _GUESS_FACTOR, expected * _GUESS_FACTOR
        else:
            high = self._last_values.get("influent_cod") or context.model.feed_cod_g_l
            expected, low = high * (1 - _USUAL_REMOVAL), high * (1 - _USUAL_REMOVAL) ** 2
        return Forecast(
            result_id, entry.sampled_at.timestamp(), entry.value, entry.bound, expected, low, high
        )

    def _report_results(self, drawn_by: float) -> None:
        """Those of one sample arrive together."""
        while self._awaiting_results and self._awaiting_results[0][0] <= drawn_by:
            _, entries = self._awaiting_results.popleft()
            for entry in entries.values():
                self._settle_query(entry)
            self._record([result for each in entries.items() if (result := self._admitted(*each))])

    def _admitted(self, result_id: int, entry: FileResult) -> e.LabResult | None:
        unit = self._setup.process.analytes[entry.analyte].unit
        reported = ReportedResult(
            entry.sampled_at.timestamp(), entry.value, unit, entry.analyte, bound=entry.bound
        )
        try:
            result = admit(self._core, reported, result_id)
        except Refused as refusal:
            self.replayed.notes.append(f"The daemon would have refused row {entry.row}: {refusal}.")
            return None
        # The first result can be judged only against the config, which may be far from an old log.
        return result if entry.analyte in self._last_values else replace(result, status="accepted")

    def _settle_query(self, following: FileResult) -> None:
        """Nobody can be asked, so a queried result is confirmed or retracted when the next sample comes.

        It is a typing error if it was far out, and the next sample lies nearer to what was expected.
        """
        queried = self._queried.get(following.analyte, [])
        if not queried or queried[0].sampled_at == following.sampled_at.timestamp():
            return
        for result in self._queried.pop(following.analyte):
            expected, ratio = result.expected or 0.0, self._setup.config.lab.surprise_ratio
            far_out = not expected / ratio <= result.value <= expected * ratio
            midway = math.sqrt(result.value * expected)
            borne_out = (following.value > midway) == (result.value > midway)
            self._record([replace(result, status="retracted" if far_out and not borne_out else "accepted")])

    def _record(self, results: list[e.LabResult]) -> None:
        for result in results:
            self.replayed.results[result.id] = result
            if result.status == "queried":
                self._queried.setdefault(result.analyte, []).append(result)
            elif result.status == "accepted":
                self._last_values[result.analyte] = result.value
        self._handle(e.ResultsRecorded(self._core.now, _ACTOR, tuple(results)))


def replay(setup: Setup, log: Log, progress: Callable[[float], None] | None = None) -> Replayed:
    """`progress` is told the share that is done, every so often."""
    running = _Replay(setup, log)
    start, end = (log.entries[index].sampled_at.timestamp() for index in (0, -1))
    for at, entries in groupby(log.entries, lambda entry: entry.sampled_at.timestamp()):
        running.take(at, list(entries))
        if progress and at > start:
            progress((at - start) / (end - start))
    running.run_to(end + setup.config.lab.delay + _LAST_ALARMS_S, exactly=True)
    return running.replayed
