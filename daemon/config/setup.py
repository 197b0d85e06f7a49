"""A control config, checked against its process and reduced to plain numbers."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from daemon.config import amounts
from daemon.config.analytes import plant_analytes
from daemon.config.context import context_of
from daemon.config.control import ControlConfig, Pulses
from daemon.config.installed_laws import installed_laws
from daemon.config.programme import LOAD_LAW, Phase
from daemon.config.reading import parse
from daemon.config.signals import SignalLimits
from daemon.config.units import Units, plain
from daemon.errors import Refused
from regulator.interface import Monitor
from regulator.laws.load import Load, LoadSettings, LoadTarget
from regulator.processes import PROCESSES
from regulator.settings import DAY, MINUTE, Measure, SettingError, Table

V = TypeVar("V")
_FEWEST_UPDATES_PER_PULSE = 3
_KEEP_ALIVE_DIVISOR = 3  # by default, a third of the starting feed keeps a reactor alive


def pick(table: Mapping[str, V], name: str, key: str) -> V:
    if name not in table:
        raise Refused(f"{key}: {name!r:.60} is not one of: {', '.join(table) or '(there are none)'}")
    return table[name]


class Setup:
    """Raises Refused, naming the key, if the tables do not fit together."""

    def __init__(self, config: ControlConfig) -> None:
        control = config.control
        self.config = config
        self.zone = ZoneInfo(config.reactor.timezone)
        process = pick(PROCESSES, config.reactor.process, "reactor.process")
        analytes = plant_analytes(process, config.lab.analytes, config.lab.titration)
        named = (control.law, control.shadow, *config.laws)
        laws = {**process.laws, **installed_laws(config.reactor.process, process.laws, named)}
        self.process = process = replace(process, analytes=analytes, laws=laws)
        self.signals = {
            name: SignalLimits.of(pick(process.signals, name, "signals"), rule, control.poll_every)
            for name, rule in config.signals.items()
        }
        # The analyte that steers.
        self.analyte = next((n for n, q in process.analytes.items() if q == process.controlled), None)
        phases = config.programme.phases
        first_laws = [phase.law_in(process, None) for phase in phases[:1]]
        self.law = control.law or next((n for n in (*first_laws, *process.laws) if n in process.laws), None)
        for key, name in (("control.law", self.law), ("control.shadow", control.shadow)):
            if name is not None:
                pick(process.laws, name, key)
        self.needs_lab = self.needs_lab_under(self.law)
        self.horizon_s = config.lab.horizon or max(process.horizon_s, 2 * config.lab.delay * self.needs_lab)
        self._laws = {
            name: parse(pick(process.laws, name, "laws").Settings, table, f"laws.{name}")
            for name, table in config.laws.items()
        }
        monitor = process.monitor
        self._estimator = parse(monitor.Settings if monitor else Table, config.estimator, "estimator")
        if self.horizon_s <= config.lab.delay and self.needs_lab:
            raise Refused("lab.horizon: must be longer than lab.delay, or no result would ever steer")
        feed_vs_g_l = self.load_settings.feed_vs_g_l if self.load_settings else None
        self.context = context_of(config, process, self.law, feed_vs_g_l)
        for name in filter(None, (self.law, control.shadow)):
            self.check_law(name)
        self.ml_min_per_feed = process.ml_min_per_feed(self.context)
        self.units = Units(process, self.context, control, reported={})
        self.keep_alive_feed = self._keep_alive_feed() if process.feed else 0.0
        self.pulse_ml_min = self._pulse_flow(config.pulses) if config.pulses else 0.0
        self.weekly = bool(config.pulses and config.pulses.days_off)  # its feed repeats by the week
        if phases and control.schedule:
            raise Refused("control.schedule: cannot go with a programme; make each of its steps a phase")
        for number, phase in enumerate(phases):
            self.check_phase(phase, f"programme.phases.{number}")

    def needs_lab_under(self, law: str | None) -> bool:
        """An on-line analyser can stand in for the lab, but only under a law that reads it."""
        on_line = self.process.controlled.key in self.signals
        reads_it = law is not None and not self.process.laws[law].lab_only
        return bool(self.analyte and self.process.feed and not (on_line and reads_it))

    def follows_setpoint(self, law: str | None) -> bool:
        """Whether the reactor is meant to be at a set-point under this law."""
        return self.context.has_setpoint and (law is None or self.process.laws[law].needs_setpoint)

    @cached_property
    def setpoint_range(self) -> tuple[float, float] | None:
        """Over which the gains are verified."""
        verified = self.process.setpoint_range
        return verified(self.context) if verified and self.context.has_setpoint else None

    def check_law(self, name: str) -> None:
        if self.process.laws[name].needs_setpoint and not self.context.has_setpoint:
            raise Refused(f"control.setpoint: is required by the {name} law")

    def _keep_alive_feed(self) -> float:
        context, given = self.context, self.config.guards.keep_alive_feed
        feed = (
            self.feed(given, "guards.keep_alive_feed") if given else context.start_feed / _KEEP_ALIVE_DIVISOR
        )
        return min(max(feed, context.min_feed), context.max_feed)

    def _pulse_flow(self, pulses: Pulses) -> float:
        ml_min = self.feed(pulses.flow, "pulses.flow", bounded=False) * self.ml_min_per_feed
        if self.process.safe_feed:
            raise Refused("pulses: this process needs a feed that never stops")
        if pulses.shortest_gap_s < _FEWEST_UPDATES_PER_PULSE * self.config.control.update_every:
            raise Refused(f"pulses.at: must be at least {_FEWEST_UPDATES_PER_PULSE} pump updates apart")
        largest_ml = self.context.max_feed * self.ml_min_per_feed * DAY / MINUTE / len(pulses.at)
        if ml_min < (least := largest_ml * MINUTE / pulses.shortest_gap_s):
            raise Refused(
                f"pulses.flow: must be at least {self.units.flow.amount(least)}, or a dose at "
                f"control.max_feed ({plain(largest_ml, 4)} mL) would not be over before the next"
            )
        return ml_min

    def law_of(self, phase: Phase) -> str:
        return phase.law_in(self.process, self.law)

    def check_phase(self, phase: Phase, key: str) -> None:
        """Raise Refused, naming `key`, if this reactor cannot be set to run the phase."""
        if self.process.feed is None:
            raise Refused(f"{key}: this process is only watched, and has no feed to control")
        name, target = self.law_of(phase), phase.target
        law = pick(self.process.laws, name, f"{key}.law")
        if target is None:
            if law.needs_setpoint or name == LOAD_LAW:
                raise Refused(f"{key}.target: is required by the {name} law")
        elif law.needs_setpoint and (
            phase.law or amounts.is_level(self.process, target) or not self.load_settings
        ):
            self.setpoint(target, f"{key}.target")
        else:
            try:
                assert self.load_settings
                Load.usual_feed(LoadTarget.of(target), self.load_settings, self.context, f"{key}.target")
            except SettingError as error:  # the key may hold the phase's name, which stays as it is
                parts = str(error).split(f"{key}.target")
                raise Refused(f"{key}.target".join(map(self.units.text, parts))) from None
            except ValueError as error:
                hint = f", or a set-point in {self.units.level.name}" * (phase.law is None)
                raise Refused(f"{key}.target: {error}{hint}") from None

    @property
    def load_settings(self) -> LoadSettings | None:
        """None for a process that cannot be run at a load."""
        settings = self.law_settings(LOAD_LAW) if LOAD_LAW in self.process.laws else None
        return settings if isinstance(settings, LoadSettings) else None

    def feed(self, amount: Measure | None, key: str, bounded: bool = True) -> float:
        return amounts.feed(self.process, self.context, amount, key, bounded)

    def setpoint(self, amount: Measure | None, key: str) -> float:
        return amounts.setpoint(self.process, self.context, amount, key)

    def monitor(self) -> Monitor | None:
        return self.process.monitor(self._estimator, self.context) if self.process.monitor else None

    def law_settings(self, name: str) -> Table:
        return self._laws.get(name) or parse(self.process.laws[name].Settings, {}, f"laws.{name}")

    def chain(self, law: str | None) -> list[str]:
        """A law, and then those that stand behind it."""
        names: list[str] = []
        while law and law in self.process.laws and law not in names:
            names.append(law)
            law = self.process.laws[law].fallback
        return names

    def tune(self, also: Iterable[str] = ()) -> dict[str, dict[str, Any]]:
        """Settings with every gain filled in, by law.

        The configured laws, their fallbacks and the shadow must work. Those in `also` are left out if not.
        """
        laws = [self.law, *map(self.law_of, self.config.programme.phases)]
        needed = [name for law in laws for name in self.chain(law)]
        needed += filter(None, [self.config.control.shadow])
        step_back = [LOAD_LAW] if self.config.programme.phases and self.load_settings else []
        tuned = {}
        for name in dict.fromkeys([*needed, *step_back, *also]):
            try:
                self.check_law(name)
                settings = self.process.laws[name].tune(self.law_settings(name), self.context)
                tuned[name] = settings.model_dump(mode="json")
            except (SettingError, Refused) as error:
                if name in needed:
                    raise Refused(self.units.text(str(error))) from None
            except Exception as error:  # a law may come from another package
                if name in needed:
                    raise Refused(f"model: no gains for {name} can be designed on it ({error})") from None
        return tuned
