"""The report's plots, as inline SVG on one time axis.

Lines are drawn in a box that stretches to the page. Text and symbols are placed by percentages, so they keep
their size on a phone and on paper.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from xml.etree.ElementTree import Element
from zoneinfo import ZoneInfo

from daemon.config.units import Unit, plain
from daemon.core.events import LabResult
from daemon.journal.trends import StepSummary
from daemon.reporting.axes import time_ticks, value_range, value_ticks
from daemon.reporting.markup import local_time, tag
from daemon.reporting.overlay import Mark, MarkKind
from daemon.reporting.phases import PhaseSpan
from daemon.reporting.series import SeriesLabel

Limit = tuple[str, float]  # "alarm" or "trip", and its level

_TALL, _SHORT = 220, 100  # the heights of plots
_BOX = 1000  # the width and height of the box that lines are drawn in
_LANE, _PER_TICK = 16, 30  # the height of a lane of marks, and between ticks
_MANY_POINTS = 150  # of the lab, which are then drawn smaller
_FEW_MARKS = 12  # of a kind, which are then ruled through every plot
_ROOM_FOR_NAMES = 150  # the height of a plot that also names the phases
_BEYOND = {"above": "▲", "below": "▼"}
_LANES: dict[MarkKind, str] = {
    "trip": "trip",
    "alarm": "alarm",
    "setpoint": "set-point",
    "mode": "mode",
    "config": "config",
    "change": "other",
    "note": "note",
}


@dataclass(frozen=True)
class Trace:
    """Each step's lower and upper value. For a line they are the same."""

    style: str
    label: str
    spans: list[tuple[float, float] | None]
    filled: bool = False

    @staticmethod
    def line(style: str, label: str, steps: Sequence[StepSummary | None], scale: float = 1) -> "Trace":
        return Trace(style, label, [step and (step.mean * scale,) * 2 for step in steps])

    @staticmethod
    def peaks(steps: Sequence[StepSummary | None], scale: float = 1) -> "Trace":
        return Trace("peaks", "", [step and (step.low * scale, step.high * scale) for step in steps], True)


class Plotter:
    def __init__(
        self,
        start: float,
        end: float,
        times: range,
        zone: ZoneInfo,
        marks: list[Mark],
        phases: Sequence[PhaseSpan] = (),
    ) -> None:
        self._phases = phases
        self._start, self._end, self._times, self._zone = start, end, times, zone
        self._ticks = time_ticks(start, end, zone)
        self._marks = {kind: found for kind in _LANES if (found := [m for m in marks if m.kind == kind])}

    def _share(self, at: float) -> float:
        return min(max((at - self._start) / (self._end - self._start), 0), 1)

    def _x(self, at: float) -> str:
        return f"{self._share(at):.2%}"

    def _title(self, at: float, text: str) -> Element:
        return tag("title", f"{local_time(at, self._zone)}: {text}")

    def _vertical(self, at: float, style: str) -> Element:
        return tag("line", x1=self._x(at), x2=self._x(at), y1=0, y2="100%", class_=style)

    def _across(self, phase: PhaseSpan) -> dict[str, str]:
        return {
            "x": self._x(phase.start),
            "width": f"{self._share(phase.end) - self._share(phase.start):.2%}",
        }

    def _phase_names(self) -> Iterator[Element]:
        """Each is cut off at the end of its phase."""
        for phase in self._phases:
            name = tag("text", phase.name, self._title(phase.start, phase.description), x=3, y=12)
            yield tag("svg", name, **self._across(phase), height=16, class_="phase-name")

    def _time_axis(self, height: int) -> Iterator[Element]:
        for phase in self._phases[::2]:
            yield tag("rect", **self._across(phase), height=height, class_="phase")
        for number, (at, text) in enumerate(self._ticks):
            yield self._vertical(at, "grid")
            yield tag("text", text, x=self._x(at), y=height + 14, class_=f"time {'odd' * (number % 2)}")

    def _path(self, trace: Trace, low: float, high: float) -> Element:
        """Each run between gaps reaches from the start of its first step to the end of its last."""
        step, runs = self._times.step, []
        for known, run in groupby(zip(self._times, trace.spans, strict=True), lambda pair: bool(pair[1])):
            if known:
                spans = [(at + step / 2, span) for at, span in run if span]
                spans = [
                    (spans[0][0] - step / 2, spans[0][1]),
                    *spans,
                    (spans[-1][0] + step / 2, spans[-1][1]),
                ]
                points = [(at, upper) for at, (_, upper) in spans]
                points += [(at, lower) for at, (lower, _) in reversed(spans) if trace.filled]
                inside = ((self._share(at), min(max((high - y) / (high - low), 0), 1)) for at, y in points)
                drawn = (f"{x * _BOX:.1f} {y * _BOX:.0f}" for x, y in inside)
                runs.append(f"M{' '.join(drawn)}{'Z' * trace.filled}")
        return tag("path", d="".join(runs), class_=trace.style)

    def _point(self, result: LabResult, y: float, radius: float) -> Element:
        title, x = self._title(result.sampled_at, plain(result.value, 6)), self._x(result.sampled_at)
        if result.bound != "exact":
            return tag("text", _BEYOND[result.bound], title, x=x, y=f"{y:.1f}", class_="beyond")
        return tag("circle", title, cx=x, cy=f"{y:.1f}", r=radius, class_=result.status)

    def figure(
        self,
        title: str,
        traces: list[Trace],
        results: Sequence[LabResult],
        height: int = _SHORT,
        limits: Sequence[Limit] = (),
        whole: bool = False,
    ) -> Element:
        """A result that is off the scale stands at the edge, with its value beside it."""
        lines, shading = _values(traces, filled=False), _values(traces, filled=True)
        accepted = [result.value for result in results if result.status == "accepted"]
        values = lines + accepted or [result.value for result in results] or shading
        span = value_range(values, shading, [level for _, level in limits], whole)
        ticks = value_ticks(*span, height // _PER_TICK)
        low, high = ticks[0][0], ticks[-1][0]

        def y(value: float) -> float:
            return height * min(max((high - value) / (high - low), 0), 1)

        parts = list(self._time_axis(height))
        for value, text in ticks:
            parts.append(
                tag("line", x1=0, x2="100%", y1=f"{y(value):.1f}", y2=f"{y(value):.1f}", class_="grid")
            )
            parts.append(tag("text", text, x=-6, y=f"{y(value):.1f}", class_="value"))
        for kind in ("trip", "setpoint", "mode"):
            if len(marks := self._marks.get(kind, [])) <= _FEW_MARKS:
                parts += [self._vertical(mark.at, f"rule {kind}") for mark in marks]
        for name, level in (limit for limit in limits if low <= limit[1] <= high):
            at = f"{y(level):.1f}"
            parts.append(tag("line", x1=0, x2="100%", y1=at, y2=at, class_="limit"))
            parts.append(tag("text", f"{name} at {plain(level, 6)}", x=4, y=at, dy=-3, class_="limit-name"))
        paths = (self._path(trace, low, high) for trace in traces)
        parts.append(tag("svg", *paths, viewBox=f"0 0 {_BOX} {_BOX}", preserveAspectRatio="none"))
        parts += [
            self._point(each, y(each.value), 1.5 if len(results) > _MANY_POINTS else 2.8) for each in results
        ]
        for result in (each for each in results if not low <= each.value <= high):
            place = {"x": self._x(result.sampled_at), "y": y(result.value), "dx": 6}
            parts.append(tag("text", plain(result.value, 4), **place, class_="off-scale"))
        parts += self._phase_names() if height >= _ROOM_FOR_NAMES else ()
        remark = None
        if lines and not low <= min(lines) <= max(lines) <= high:
            remark = tag("span", f"off the scale in places: {plain(min(lines))} to {plain(max(lines))}")
        caption = tag("figcaption", tag("b", title), *_legend(traces, results), remark)
        return tag("figure", caption, tag("svg", *parts, height=height, role="img", aria_label=title))

    def analyte(
        self, label: str, unit: Unit, results: Sequence[LabResult], traces: Sequence[Trace] = ()
    ) -> Element:
        """The traces are in `unit` already. With any, the plot is tall."""
        points = [replace(each, value=each.value / unit.size) for each in results]
        return self.figure(
            SeriesLabel(label, unit.name).heading, list(traces), points, _TALL if traces else _SHORT
        )

    def events(self) -> Element | None:
        """A lane for each kind of mark."""
        if not self._marks:
            return None
        height = _LANE * len(self._marks)
        parts = list(self._time_axis(height))
        for lane, (kind, marks) in enumerate(self._marks.items()):
            y = _LANE * lane + _LANE // 2
            parts.append(tag("line", x1=0, x2="100%", y1=y, y2=y, class_="grid"))
            parts.append(tag("text", _LANES[kind], x=-6, y=y, class_="value"))
            for mark in marks:
                title = self._title(mark.at, mark.text + f" (and {mark.count - 1} more)" * (mark.count > 1))
                x = self._x(mark.at)
                parts.append(tag("line", title, x1=x, x2=x, y1=y - 5, y2=y + 5, class_=f"mark {kind}"))
        plot = tag("svg", *parts, height=height, role="img", aria_label="Events")
        return tag("figure", tag("figcaption", tag("b", "Events")), plot)


def _values(traces: list[Trace], filled: bool) -> list[float]:
    return [value for each in traces if each.filled == filled for span in each.spans for value in span or ()]


def _legend(traces: list[Trace], results: Sequence[LabResult]) -> Iterator[Element]:
    for trace in filter(lambda trace: trace.label, reversed(traces)):
        sample = tag("path", d="M0 1h18v8H0Z" if trace.filled else "M0 5h18", class_=trace.style)
        yield tag("span", tag("svg", sample, width=18, height=10), trace.label)
    for status, label in (("accepted", "lab result"), ("queried", "queried")):
        if any(result.status == status and result.bound == "exact" for result in results):
            sample = tag("circle", cx=5, cy=5, r=2.8, class_=status)
            yield tag("span", tag("svg", sample, width=10, height=10), label)
    for bound, label in (("above", "over range"), ("below", "under range")):
        if any(result.bound == bound for result in results):
            yield tag("span", f"{_BEYOND[bound]} {label}")
