"""A control config, checked against its process and reduced to plain numbers."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Protocol, TypeVar, get_args, runtime_checkable
from zoneinfo import ZoneInfo

from daemon.config.analytes import plant_analytes
from daemon.config.control import ControlConfig, Pulses, Weekday
from daemon.config.installed_laws import installed_laws
from daemon.config.programme import LOAD_LAW, Phase
from daemon.config.reading import parse
from daemon.config.signals import SignalLimits
from daemon.errors import Refused
from regulator.interface import Context, Monitor
from regulator.laws.load import Load, LoadSettings, LoadTarget
from regulator.processes import PROCESSES
from regulator.settings import DAY, MINUTE, Measure, SettingError, Table

V = TypeVar("V")
_ML_MIN = {"mL/min": 1.0, "mL/h": 1 / 60, "L/d": 1000 / 1440, "L/h": 1000 / 60, "m3/d": 1e6 / 1440}
_PILOT_SCALE_ML_MIN = 10_000
_FEWEST_UPDATES_PER_PULSE = 3


@runtime_checkable
class OpenModel(Protocol):
    """A [model] table that may leave parameters out, to have them worked out from the rest of the config."""

    def completed(self, context: Context) -> Table: ...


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
            name: SignalLimits.of(pick(self.process.signals, name, "signals"), rule, control.poll_every)
            for name, rule in config.signals.items()
        }
        # The analyte that steers.
        self.analyte = next(
            (n for n, q in self.process.analytes.items() if q == self.process.controlled), None
        )
        phases = config.programme.phases
        first_laws = [phase.law_in(process, None) for phase in phases[:1]]
        self.law = control.law or next((n for n in (*first_laws, *process.laws) if n in process.laws), None)
        for key, name in (("control.law", self.law), ("control.shadow", control.shadow)):
            if name is not None:
                pick(self.process.laws, name, key)
        self.needs_lab = self.needs_lab_under(self.law)
        self.horizon_s = config.lab.horizon or max(
            self.process.horizon_s, 2 * config.lab.delay * self.needs_lab
        )
        self._laws = {
            name: parse(pick(self.process.laws, name, "laws").Settings, table, f"laws.{name}")
            for name, table in config.laws.items()
        }
        monitor = self.process.monitor
        self._estimator = parse(monitor.Settings if monitor else Table, config.estimator, "estimator")
        self.context = Context(
            model=parse(self.process.model, config.model, "model"),
            volume_l=config.reactor.volume_l,
            setpoint=0.0,
            start_feed=0.0,
            min_feed=0.0,
            max_feed=0.0,
            period_s=config.lab.period,
            delay_s=config.lab.delay,
            lab_noise=config.lab.noise,
            signals=frozenset(self.signals),
            has_setpoint=control.setpoint is not None and self.process.feed is not None,
            update_s=control.update_every,
            law=self.law,
            pulses_per_day=len(config.pulses.at) if config.pulses else 0,
            feed_vs_g_l=self.load_settings.feed_vs_g_l if self.load_settings else None,
            days_off=frozenset(map(get_args(Weekday).index, config.pulses.days_off if config.pulses else ())),
            timezone=config.reactor.timezone,
        )
        self.ml_min_per_feed = self.process.ml_min_per_feed(self.context)
        self.keep_alive_feed = 0.0
        if self.process.feed:
            self._read_feeds()
            self._read_setpoints()
        if isinstance(self.context.model, OpenModel):
            self.context = replace(self.context, model=self.context.model.completed(self.context))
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

    def check_law(self, name: str) -> None:
        if self.process.laws[name].needs_setpoint and not self.context.has_setpoint:
            raise Refused(f"control.setpoint: is required by the {name} law")

    def _read_feeds(self) -> None:
        control, keep_alive = self.config.control, self.config.guards.keep_alive_feed
        start = self.feed(control.start_feed, "control.start_feed")
        least = self.feed(control.min_feed, "control.min_feed") if control.min_feed else 0.0
        most = self.feed(control.max_feed, "control.max_feed")
        if not least <= start <= most or least == most:
            raise Refused(
                "control.start_feed: must lie between control.min_feed and a larger control.max_feed"
            )
        guards = self.config.guards
        rise = (guards.rise_step * most, most * DAY / guards.rise_time) if guards.enabled else None
        self.context = replace(self.context, start_feed=start, min_feed=least, max_feed=most, rise=rise)
        floor = self.feed(keep_alive, "guards.keep_alive_feed") if keep_alive else start / 3
        self.keep_alive_feed = min(max(floor, least), most)

    def _read_setpoints(self) -> None:
        control = self.config.control
        if self.horizon_s <= self.config.lab.delay and self.needs_lab:
            raise Refused("lab.horizon: must be longer than lab.delay, or no result would ever steer")
        if control.setpoint is None and self.process.presumed_level and not control.schedule:
            for name in filter(None, (self.law, control.shadow)):
                self.check_law(name)
            self.context = replace(self.context, setpoint=self.process.presumed_level(self.context))
            return
        planned = {"control.setpoint": control.setpoint}
        planned |= {
            f"control.schedule.{n}.setpoint": step.setpoint for n, step in enumerate(control.schedule)
        }
        planned |= {
            f"programme.phases.{n}.target": phase.target
            for n, phase in enumerate(self.config.programme.phases)
            if phase.target and self._is_level(phase.target)
        }
        first, *later = (self._level(amount, key) for key, amount in planned.items())
        self.context = replace(self.context, setpoint=first, scheduled=tuple(later))
        for key, amount in planned.items():
            self.setpoint(amount, key)

    def _pulse_flow(self, pulses: Pulses) -> float:
        ml_min = self.feed(pulses.flow, "pulses.flow", bounded=False) * self.ml_min_per_feed
        if self.process.safe_feed:
            raise Refused("pulses: this process needs a feed that never stops")
        if pulses.shortest_gap_s < _FEWEST_UPDATES_PER_PULSE * self.config.control.update_every:
            raise Refused(f"pulses.at: must be at least {_FEWEST_UPDATES_PER_PULSE} pump updates apart")
        largest_ml = self.context.max_feed * self.ml_min_per_feed * DAY / MINUTE / len(pulses.at)
        if ml_min < (least := largest_ml * MINUTE / pulses.shortest_gap_s):
            raise Refused(
                f"pulses.flow: must be at least {least:.3g} mL/min, or a dose at control.max_feed "
                f"({largest_ml:.4g} mL) would not be over before the next"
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
        elif law.needs_setpoint and (phase.law or self._is_level(target) or not self.load_settings):
            self.setpoint(target, f"{key}.target")
        else:
            try:
                assert self.load_settings
                Load.usual_feed(LoadTarget.of(target), self.load_settings, self.context, f"{key}.target")
            except SettingError as error:
                raise Refused(str(error)) from None
            except ValueError as error:
                hint = f", or a set-point in {self.process.controlled.unit}" * (phase.law is None)
                raise Refused(f"{key}.target: {error}{hint}") from None

    @property
    def load_settings(self) -> LoadSettings | None:
        """None for a process that cannot be run at a load."""
        settings = self.law_settings(LOAD_LAW) if LOAD_LAW in self.process.laws else None
        return settings if isinstance(settings, LoadSettings) else None

    def _is_level(self, amount: Measure) -> bool:
        try:
            self.process.controlled.convert(*amount)
        except ValueError:
            return False
        return True

    @property
    def flow_unit(self) -> tuple[str, float]:
        """The unit in which people see the feed, and its size in mL/min: the config's, if that is a flow."""
        control = self.config.control
        written = [amount.unit for amount in (control.start_feed, control.max_feed) if amount]
        same = (unit for text in written for unit in _ML_MIN if unit.lower() == text.lower().replace(" ", ""))
        large = self.context.max_feed * self.ml_min_per_feed > _PILOT_SCALE_ML_MIN
        if large and self.process.feed and self.process.feed.unit in written:
            return self.process.feed.unit, self.ml_min_per_feed
        unit = next(same, "m3/d" if large else "mL/min")
        return unit, _ML_MIN[unit]

    def feed(self, amount: Measure | None, key: str, bounded: bool = True) -> float:
        """A feed in the process's own unit, from that unit or from a pump flow."""
        quantity = self.process.feed
        if quantity is None:
            raise Refused(f"{key}: this process is only watched, and has no feed")
        if amount is None:
            raise Refused(f"{key}: is required")
        flows = {unit: ml_min / self.ml_min_per_feed for unit, ml_min in _ML_MIN.items()}
        try:
            feed = replace(quantity, units={**flows, **quantity.units}).convert(*amount)
        except ValueError as error:
            raise Refused(f"{key}: {error}") from None
        if bounded and not 0 <= feed <= quantity.most:
            raise Refused(f"{key}: {amount} is outside 0 to {quantity.most:g} {quantity.unit}")
        return feed

    def _level(self, amount: Measure | None, key: str) -> float:
        if amount is None:
            raise Refused(f"{key}: is required")
        quantity = self.process.controlled
        try:
            level = quantity.convert(*amount)
        except ValueError as error:
            raise Refused(f"{key}: {error}") from None
        if not 1e-6 * quantity.most <= level <= quantity.most:
            raise Refused(f"{key}: {amount} is not a possible {quantity.label}")
        return level

    def setpoint(self, amount: Measure | None, key: str) -> float:
        """A set-point in the process's own unit, provided that the gains were verified there."""
        level = self._level(amount, key)
        if not self.context.has_setpoint:
            raise Refused(f"{key}: this reactor runs without a set-point. To use one, give control.setpoint")
        if self.process.setpoint_range:
            low, high = self.process.setpoint_range(self.context)
            if not low * 0.999 <= level <= high * 1.001:
                raise Refused(
                    f"{key}: {amount} is outside {low:.3g} to {high:.3g} {self.process.controlled.unit}, "
                    "over which the gains are verified. Widen the set-point range in [model.ranges]"
                )
        return level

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
                    raise Refused(str(error)) from None
            except Exception as error:  # a law may come from another package
                if name in needed:
                    raise Refused(f"model: no gains for {name} can be designed on it ({error})") from None
        return tuned
