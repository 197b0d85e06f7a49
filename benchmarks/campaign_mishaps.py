"""The campaign's faults of people, of the PC and of the pump's counter, which no scenario file can hold."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from random import Random

from daemon.core import events as e
from daemon.simulation.loop import Loop
from regulator.settings import DAY, HOUR


@dataclass(frozen=True)
class Mishap:
    name: str
    begins_s: float
    ends_s: float
    size: float  # from 0 to 1


class MishapLoop(Loop):
    """The closed loop, in which each mishap may change what the core is told."""

    mishaps: tuple[Mishap, ...] = ()

    def handle(self, event: e.Event) -> e.Outcome:
        outcome, events = e.Outcome(None, {}), [event]
        for mishap in self.mishaps:
            if mishap.begins_s <= self.rig.elapsed_s < mishap.ends_s:
                events = [told for each in events for told in MISHAPS[mishap.name][0](self, mishap, each)]
        for each in events:
            outcome = super().handle(each)
        return outcome

    def is_first_tick(self, mishap: Mishap, event: e.Event) -> bool:
        step_s = self.core.setup.config.control.update_every
        return isinstance(event, e.Tick) and self.rig.elapsed_s - step_s < mishap.begins_s

    def is_last_tick(self, mishap: Mishap, event: e.Event) -> bool:
        step_s = self.core.setup.config.control.update_every
        return isinstance(event, e.Tick) and self.rig.elapsed_s + step_s >= mishap.ends_s


Told = Iterator[e.Event]


def _power_cut(loop: MishapLoop, mishap: Mishap, event: e.Event) -> Told:
    """The daemon hears nothing, and its last order runs out."""
    if loop.is_last_tick(mishap, event):
        yield e.Started(event.at)
    elif isinstance(event, e.Tick):
        loop.core.state.decision = e.Decision(0.0, "the power is off")
    elif isinstance(event, e.ResultsRecorded):
        yield event


def _mistyped_manual_feed(loop: MishapLoop, mishap: Mishap, event: e.Event) -> Told:
    yield event
    if loop.is_first_tick(mishap, event):
        yield e.ModeSet(event.at, "operator", "manual", loop.core.setup.context.max_feed)
    elif loop.is_last_tick(mishap, event) and loop.core.state.orders.mode == "manual":
        yield e.ModeSet(event.at, "operator", "automatic")


def _forgotten_stop(loop: MishapLoop, mishap: Mishap, event: e.Event) -> Told:
    """Only the alarm brings anybody back to it."""
    yield event
    if loop.is_first_tick(mishap, event):
        yield e.ModeSet(event.at, "technician", "stopped")


def _over_range(loop: MishapLoop, mishap: Mishap, event: e.Event) -> Told:
    """The test kit ends near the set-point, and nobody dilutes."""
    if isinstance(event, e.ResultsRecorded):
        top = loop.core.state.history.setpoint * (0.8 + 0.7 * mishap.size)
        over = [r.analyte == "cod" and r.value > top for r in event.results]
        results = (
            replace(r, value=top, bound="above", status="accepted") if is_over else r
            for r, is_over in zip(event.results, over, strict=True)
        )
        event = replace(event, results=tuple(results))
    yield event


def _stray_count(loop: MishapLoop, mishap: Mishap, event: e.Event) -> Told:
    """A counter jumps, and the driver books all that the pump could have given, with a fault."""
    if isinstance(event, e.Tick):
        setup = loop.core.setup
        most_ml = setup.context.max_feed * setup.ml_min_per_feed * setup.config.control.update_every / 60
        event = replace(event, delivered_ml=most_ml, troubles={"pump": "Its counter jumped"})
    yield event


def _slow_law(loop: MishapLoop, mishap: Mishap, event: e.Event) -> Told:
    yield event
    if isinstance(event, e.Tick) and loop.core.state.controller.source == loop.core.state.orders.law:
        yield e.LawOverran(event.at, 9.0)


def _setpoint_out_of_reach(loop: MishapLoop, mishap: Mishap, event: e.Event) -> Told:
    yield event
    if loop.is_first_tick(mishap, event):
        yield e.SetpointSet(event.at, "operator", 0.4)


# By name: what it does to an event, and the shortest and longest that it lasts, in seconds.
MISHAPS: dict[str, tuple[Callable[[MishapLoop, Mishap, e.Event], Told], float, float]] = {
    "power cut": (_power_cut, 2 * HOUR, 2 * DAY),
    "mistyped manual feed": (_mistyped_manual_feed, 2 * HOUR, DAY),
    "forgotten stop": (_forgotten_stop, 2 * HOUR, 2 * HOUR),
    "results over range": (_over_range, 3 * DAY, 8 * DAY),
    "stray pump count": (_stray_count, HOUR, 2 * HOUR),
    "law too slow": (_slow_law, DAY, 5 * DAY),
    "set-point out of reach": (_setpoint_out_of_reach, 2 * HOUR, 2 * HOUR),
}


def draw(name: str, dice: Random, begins_d: Callable[[float], float]) -> Mishap:
    """`begins_d` chooses the day on which a fault of some length, in days, begins."""
    lasts_s = dice.uniform(*MISHAPS[name][1:])
    begins_s = begins_d(lasts_s / DAY) * DAY
    return Mishap(name, begins_s, begins_s + lasts_s, dice.random())
