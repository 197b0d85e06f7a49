"""The whole simulated plant: a reactor with its pump, instruments, technician, changes and faults."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from regulator.settings import DAY, MINUTE, Table
from sim_plant.instruments import Instruments, scaled
from sim_plant.reactor import Model, Reactor
from sim_plant.scenario import Fault, Script
from sim_plant.technician import LabWork, Rota


@dataclass(frozen=True)
class RigLayout:
    """How the reactor is plumbed in."""

    volume_l: float
    ml_min_per_feed: float
    signals: Collection[str]
    rota: Rota
    safe_feed: float = 0.0  # what it gets when no order stands
    reading_s: float = MINUTE  # the time between two readings, over which the gas meter averages


@dataclass
class Snapshot:
    """Enough to resume a built-in reactor."""

    elapsed_s: float
    pumped_ml: float
    state: list[float]
    bench: LabWork
    readings: dict[str, float]


class Rig:
    """Its clock, `elapsed_s`, counts from the start of the run and moves only in `advance_to`."""

    def __init__(self, reactor: Reactor, script: Script, layout: RigLayout) -> None:
        self.reactor, self.script, self.layout = reactor, script, layout
        self.elapsed_s = 0.0
        self.pumped_ml = 0.0  # as the pump counts it, blocked tube or not
        self.bench = LabWork()
        self.faults: list[Fault] = []  # those at work
        self._instruments = Instruments(layout.signals, script, layout.reading_s)
        self._order = (0.0, 0.0)
        self._initial: Table | None = reactor.parameters if isinstance(reactor, Model) else None
        self._change_times = {change.at for change in script.changes}
        self._change_times |= {time for fault in script.faults for time in (fault.at, fault.ends)}
        self._next_change_s = 0.0
        self._do_what_is_due()

    @property
    def link_up(self) -> bool:
        return not any(fault.kind == "link_loss" for fault in self.faults)

    @property
    def ml_min(self) -> float:
        """What the pump is doing."""
        ml_min, until_s = self._order
        return ml_min if self.elapsed_s < until_s else self.layout.safe_feed * self.layout.ml_min_per_feed

    def order(self, ml_min: float, until_s: float) -> None:
        """Run the pump until then. An order that cannot get through is lost."""
        if self.link_up:
            self._order = (ml_min, until_s)

    def readings(self) -> dict[str, float]:
        """What the instruments report, by signal."""
        if not self.link_up:
            return {}
        sampled_s = self.layout.rota.last_draw_before(self.elapsed_s)
        return self._instruments.read(self.truth, self.elapsed_s, self.faults, sampled_s)

    def advance_to(self, elapsed_s: float) -> None:
        while self.elapsed_s < elapsed_s:
            expiry_s = self._order[1] if self._order[1] > self.elapsed_s else math.inf
            end = min(elapsed_s, expiry_s, self._next_change_s, self.bench.next_draw_s(self.layout.rota))
            seconds, ml_min = end - self.elapsed_s, self.ml_min
            self.reactor.step(self._share_delivered() * ml_min / self.layout.ml_min_per_feed, seconds / DAY)
            self.pumped_ml += ml_min * seconds / 60
            self.elapsed_s = end
            self._do_what_is_due()

    def _share_delivered(self) -> float:
        """Of what the pump counts, the share that reaches the reactor."""
        if any(fault.kind == "blocked_tube" for fault in self.faults):
            return 0.0
        habits = self.script.habits
        return math.pow(1 - habits.tubing_loss, self.elapsed_s / habits.tubing_time)

    def _do_what_is_due(self) -> None:
        now = self.elapsed_s
        if now >= self._next_change_s:
            self.faults = [fault for fault in self.script.faults if fault.at <= now < fault.ends]
            self._next_change_s = min((time for time in self._change_times if time > now), default=math.inf)
            self._apply_changes()
        self.truth: Mapping[str, float] = scaled(self.reactor.read(), self.layout.volume_l)
        while self.bench.next_draw_s(self.layout.rota) <= now:
            self.bench.draw(self.layout.rota, self.truth, self.script.seed, self.faults)

    def _apply_changes(self) -> None:
        """A user's own reactor owns its feed and its kinetics, so changes reach only the built-in ones."""
        if not isinstance(self.reactor, Model) or self._initial is None:
            return
        values = self._initial.model_dump()
        for change in sorted(self.script.changes, key=lambda change: change.at):
            if change.at <= self.elapsed_s:
                values |= change.model_extra or {}
        parameters, self.reactor.activity = self._initial.model_validate(values), 1.0
        for fault in self.faults:
            if fault.kind == "toxic_pulse":
                self.reactor.activity *= 1 - (fault.size or 0.0)
            elif fault.kind == "feed_shock":
                values["feed_cod_g_l"] *= fault.size
                parameters = parameters.model_copy(update={"feed_cod_g_l": values["feed_cod_g_l"]})
        self.reactor.parameters = parameters

    def snapshot(self) -> Snapshot:
        assert isinstance(self.reactor, Model)
        return Snapshot(
            self.elapsed_s, self.pumped_ml, self.reactor.state, self.bench, self._instruments.last
        )

    def resume(self, saved: Snapshot) -> None:
        assert isinstance(self.reactor, Model)
        self.elapsed_s, self.pumped_ml, self.bench = saved.elapsed_s, saved.pumped_ml, saved.bench
        self.reactor.state, self.reactor.day = saved.state, saved.elapsed_s / DAY
        self._instruments.last, self._next_change_s = saved.readings, 0.0
        self._do_what_is_due()
