"""What the demo says in the terminal. It has the daemon's status, and the scenario's changes."""

import json
import math
from collections.abc import Iterator, Sequence
from datetime import timedelta

from daemon.api.status import Status
from daemon.host.runner import Running
from daemon.simulation.narration import Narrator
from regulator.settings import DAY, HOUR, MINUTE
from sim_plant.scenario import Change

_ROW_INTERVALS_S = (10, MINUTE, 10 * MINUTE, HOUR, 6 * HOUR, DAY)
_BETWEEN_ROWS_S = 5  # of real time between lines, where the speed allows
_HEADING_EVERY_S = 7 * DAY  # the sampling time in the curl line grows old
_WIDTH = 25  # of the scale, in characters
_LEGEND = "o now, | set-point"


def _say(line: str = "") -> None:
    print(line, flush=True)


def _scale(value: float, setpoint: float) -> str:
    """From zero to three times the set-point, which is the bar."""
    cells = ["."] * _WIDTH
    cells[_WIDTH // 3] = "|"
    cells[max(min(round(value / setpoint * (_WIDTH // 3)), _WIDTH - 1), 0)] = "o"
    return "".join(cells)


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _label(daemon: Running) -> str:
    return daemon.service.recorder.core.setup.process.controlled.label


class Commentary:
    def __init__(
        self, speed: float, began_at: float | None, unpaced_days: float, changes: Sequence[Change]
    ) -> None:
        self._unpaced_s, self._changes = unpaced_days * DAY, changes
        self._speed, self._began_at = speed, began_at
        self._row_every_s = next((each for each in _ROW_INTERVALS_S if each >= _BETWEEN_ROWS_S * speed), DAY)
        self._opened_s = self._heading_at_s = 0.0
        self._last_row = -1
        self._narrator: Narrator | None = None
        self._narrated_s = 0.0

    def _elapsed_s(self, status: Status) -> float:
        self._began_at = self._began_at or status.now.timestamp()
        return status.now.timestamp() - self._began_at

    async def open(self, daemon: Running) -> None:
        status = await daemon.status.get()
        self._opened_s = self._elapsed_s(status)
        paces = {1: "in real time", math.inf: "as fast as it can"}
        pace = paces.get(self._speed, f"at {self._speed:g} times real time")
        _say(f"A simulated plant, {status.name}, is running {pace}. Ctrl-C ends the demo.")
        _say(f"\nConsole: {daemon.url}/")
        if self._opened_s < self._unpaced_s:
            _say(f"\nIts first {self._unpaced_s / DAY:g} days pass at once, to fill the charts ...")
        else:
            self._begin(daemon, status)

    def _begin(self, daemon: Running, status: Status) -> None:
        self._narrator, self._narrated_s = Narrator(status, _label(daemon)), self._elapsed_s(status)
        self._print_heading(daemon, status)

    def _print_heading(self, daemon: Running, status: Status) -> None:
        self._heading_at_s = self._elapsed_s(status)
        body = {
            "sampled_at": (status.now - timedelta(minutes=30)).isoformat(timespec="seconds"),
            "value": round(status.estimate.value if status.estimate else status.setpoint or 1, 2),
            "unit": status.unit,
        }
        _say("\nPost a lab result of your own:")
        url = f"{daemon.url}/api/v1/lab-results"
        _say(f"  curl {url} -H 'Content-Type: application/json' -d '{json.dumps(body)}'")
        _say(f"\n{'':>8}{f'{_label(daemon)} ({status.unit})':^28}{'feed':>36}")
        _say(f"{'day':>7} {'lab':>8} {'estimate':>9} {'set-point':>9}  {_LEGEND:{_WIDTH}} {'mL/min':>8}  why")

    async def update(self, daemon: Running) -> None:
        elapsed_s = daemon.service.now() - (self._began_at or 0.0)
        due = elapsed_s // self._row_every_s > self._last_row
        if elapsed_s < self._unpaced_s or (self._speed == math.inf and not due):
            return
        status = await daemon.status.get()
        if self._narrator is None:
            self._begin(daemon, status)
        else:
            for line in (*self._plant_news(elapsed_s), *self._narrator.news(status)):
                _say(f"{elapsed_s / DAY:7.2f}  * {line}")
        if due:
            self._last_row = int(elapsed_s // self._row_every_s)
            self._row(daemon, status)

    def _plant_news(self, elapsed_s: float) -> Iterator[str]:
        since_s, self._narrated_s = self._narrated_s, elapsed_s
        for change in self._changes:
            if since_s < change.at <= elapsed_s and (strength := getattr(change, "feed_cod_g_l", None)):
                yield f"Plant: a new batch of feed holds {strength:g} g COD/L. Nobody tells the daemon."

    def _row(self, daemon: Running, status: Status) -> None:
        if self._elapsed_s(status) >= self._heading_at_s + _HEADING_EVERY_S and self._speed < math.inf:
            self._print_heading(daemon, status)
        lab = status.last_result.value if status.last_result else None
        estimate = status.estimate.value if status.estimate else None
        level = lab if estimate is None else estimate
        scale = _scale(level, status.setpoint) if level is not None and status.setpoint else ""
        _say(
            f"{self._elapsed_s(status) / DAY:7.2f} {_figure(lab):>8} {_figure(estimate):>9} "
            f"{_figure(status.setpoint):>9}  {scale:{_WIDTH}} {status.feed_ml_min:8.3f}  {status.explanation}"
        )

    async def close(self, daemon: Running) -> None:
        status = await daemon.status.get()
        elapsed_s, last = self._elapsed_s(status), status.last_result
        _say(f"\nSummary: ran {(elapsed_s - self._opened_s) / DAY:.2f} days, to day {elapsed_s / DAY:.2f}.")
        levels = {
            "last lab result": last and last.value,
            "estimate": status.estimate and status.estimate.value,
        }
        for name, value in (levels | {"set-point": status.setpoint}).items():
            if value is not None:
                _say(f"  {f'{_label(daemon)}, {name}':<28} {value:.2f} {status.unit}")
        _say(f"  {'feed':<28} {status.feed_ml_min:.3f} mL/min ({status.explanation})")
        _say(f"  {'fed in all':<28} {status.totals['feed_total_l']:.2f} L")
        _say(f"  {'active alarms':<28} {', '.join(a.title for a in status.alarms if a.active) or 'none'}")
