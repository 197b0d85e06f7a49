"""What laws and estimators are told of the plant, from a control config."""

from dataclasses import replace
from typing import Protocol, get_args, runtime_checkable

from daemon.config import amounts
from daemon.config.control import ControlConfig, Weekday
from daemon.config.reading import parse
from daemon.errors import Refused
from regulator.interface import Context
from regulator.process import Process
from regulator.settings import DAY, Table


@runtime_checkable
class OpenModel(Protocol):
    """A [model] table that may leave parameters out, to have them worked out from the rest of the config."""

    def completed(self, context: Context) -> Table: ...


def context_of(
    config: ControlConfig, process: Process, law: str | None, feed_vs_g_l: float | None
) -> Context:
    pulses = config.pulses
    context = Context(
        model=parse(process.model, config.model, "model"),
        volume_l=config.reactor.volume_l,
        setpoint=0.0,
        start_feed=0.0,
        min_feed=0.0,
        max_feed=0.0,
        period_s=config.lab.period,
        delay_s=config.lab.delay,
        lab_noise=config.lab.noise,
        signals=frozenset(config.signals),
        has_setpoint=config.control.setpoint is not None and process.feed is not None,
        update_s=config.control.update_every,
        law=law,
        pulses_per_day=len(pulses.at) if pulses else 0,
        feed_vs_g_l=feed_vs_g_l,
        days_off=frozenset(map(get_args(Weekday).index, pulses.days_off if pulses else ())),
        timezone=config.reactor.timezone,
    )
    if process.feed:
        context = _with_setpoints(config, process, _with_feeds(config, process, context))
    if isinstance(context.model, OpenModel):
        context = replace(context, model=context.model.completed(context))
    return context


def _with_feeds(config: ControlConfig, process: Process, context: Context) -> Context:
    control, guards = config.control, config.guards
    start = amounts.feed(process, context, control.start_feed, "control.start_feed")
    least = amounts.feed(process, context, control.min_feed, "control.min_feed") if control.min_feed else 0.0
    most = amounts.feed(process, context, control.max_feed, "control.max_feed")
    if not least <= start <= most or least == most:
        raise Refused("control.start_feed: must lie between control.min_feed and a larger control.max_feed")
    rise = (guards.rise_step * most, most * DAY / guards.rise_time) if guards.enabled else None
    return replace(context, start_feed=start, min_feed=least, max_feed=most, rise=rise)


def _with_setpoints(config: ControlConfig, process: Process, context: Context) -> Context:
    control = config.control
    if control.setpoint is None and process.presumed_level and not control.schedule:
        return replace(context, setpoint=process.presumed_level(context))
    planned = {"control.setpoint": control.setpoint}
    planned |= {f"control.schedule.{n}.setpoint": step.setpoint for n, step in enumerate(control.schedule)}
    planned |= {
        f"programme.phases.{n}.target": phase.target
        for n, phase in enumerate(config.programme.phases)
        if phase.target and amounts.is_level(process, phase.target)
    }
    first, *later = (amounts.level(process, amount, key) for key, amount in planned.items())
    context = replace(context, setpoint=first, scheduled=tuple(later))
    for key, amount in planned.items():
        amounts.setpoint(process, context, amount, key)
    return context
