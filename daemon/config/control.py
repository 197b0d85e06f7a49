"""The tables that the control core reads. Service configs and scenario files both contain them."""

import re
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, AwareDatetime, Field, model_validator

from daemon.config.analytes import MAX_OWN_ANALYTES, AnalyteName, OwnAnalyte, Titration
from daemon.config.gas import GasMeter
from daemon.config.programme import ProgrammeTable
from daemon.config.signals import SignalRule
from daemon.config.zones import zone_name
from regulator import guards
from regulator.settings import DAY, HOUR, MINUTE, Amount, Duration, Table

Mode = Literal["automatic", "manual", "stopped"]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
MAX_SCHEDULE = 200


class ReactorTable(Table):
    name: str = Field("digester", min_length=1, max_length=60, description="Shown in the console and alarms.")
    process: str = Field("digester", description="The kind of reactor.")
    volume_l: float = Field(ge=0.001, le=1e9, description="Liquid volume.")
    timezone: Annotated[str, AfterValidator(zone_name)] = Field(
        "UTC", description="The plant's time zone, in which people see and type times."
    )


class ScheduledSetpoint(Table):
    """Give either `at` or `after`."""

    at: AwareDatetime | None = Field(None, description="When, with its UTC offset.")
    after: Duration | None = Field(None, description="When, counted from the daemon's very first start.")
    setpoint: Amount = Field(description="The set-point from then on.")

    @model_validator(mode="after")
    def _one_time(self) -> Self:
        if (self.at is None) == (self.after is None):
            raise ValueError("give either `at` or `after`")
        return self


class Control(Table):
    """Feeds may be written as `"0.9 mL/min"`, `"1.3 L/d"` or, as a dilution rate, `"0.47 /d"`."""

    law: str | None = Field(None, description="The control law. Default: the process's first.")
    shadow: str | None = Field(None, description="A second law, whose proposal is shown but not used.")
    setpoint: Amount | None = Field(
        None, description='Such as `"1.5 g/L"`. Every law needs one but `load` and `max-load`.'
    )
    schedule: tuple[ScheduledSetpoint, ...] = Field((), max_length=MAX_SCHEDULE)
    start_feed: Amount | None = Field(None, description="The feed that the reactor is already getting.")
    min_feed: Amount | None = Field(None, description="The least that a law may ask for. Default: none.")
    max_feed: Amount | None = Field(None, description="The most that anyone may ask for.")
    start_mode: Mode = Field("automatic", description="The mode at the very first start.")
    update_every: Duration = Field(MINUTE, ge=0.05, le=HOUR, description="How often the pump is updated.")
    poll_every: Duration = Field(10.0, ge=0.05, le=HOUR, description="How often the sensors are read.")
    handover: Duration = Field(
        2 * HOUR, le=2 * DAY, description="How long the feed takes to blend into a new mode, law or gains."
    )
    law_deadline: Duration = Field(
        2.0, gt=0, description="A law that takes longer gives way to its fallback."
    )


class Lab(Table):
    period: Duration = Field(DAY, ge=1, le=30 * DAY, description="The usual time between samples.")
    delay: Duration = Field(5 * HOUR, le=30 * DAY, description="The usual time from a sample to its result.")
    days_off: tuple[Weekday, ...] = Field((), max_length=6, description="Days on which no sample falls due.")
    horizon: Annotated[Duration, Field(ge=MINUTE, le=60 * DAY)] | None = Field(
        None, description="An older result is recorded, but does not steer. Default: 14 days for a digester."
    )
    noise: float = Field(0.03, ge=0.001, le=0.5, description="Relative standard deviation of a result.")
    surprise_ratio: float = Field(
        3.0, ge=1.5, description="A result this many times above or below the nearest one is queried."
    )
    effluent_cod: Literal["soluble", "total"] = Field(
        "soluble", description="Whether `cod` is of filtered effluent, or includes its solids."
    )
    titration: Titration = Titration()
    analytes: dict[AnalyteName, OwnAnalyte] = Field(default_factory=dict, max_length=MAX_OWN_ANALYTES)


def _clock_times(times: tuple[str, ...]) -> tuple[str, ...]:
    for text in times:
        if not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", text):
            raise ValueError(f'{text!r:.20} is not a time of day: write it like "08:00" or "16:30"')
    written = sorted(text.zfill(5) for text in times)
    if len(set(written)) < len(written):
        raise ValueError("a time is given twice")
    return tuple(written)


class Pulses(Table):
    """With this table, each day's feed is given in equal doses at clock times, in place of a steady flow."""

    at: Annotated[tuple[str, ...], AfterValidator(_clock_times)] = Field(
        min_length=1, max_length=48, description='By the plant\'s clocks, as `["08:00", "16:00"]`.'
    )
    flow: Amount = Field(description='The pump\'s flow during a dose, such as `"20 mL/min"`.')
    days_off: tuple[Weekday, ...] = Field(
        (), max_length=6, description="Days with no feed. It is not made up on other days."
    )
    late: Duration = Field(
        2 * HOUR,
        le=12 * HOUR,
        description="A dose that cannot begin within this time, or half of that to the next, is left out.",
    )

    @property
    def minutes(self) -> list[int]:
        """Of each, after midnight."""
        return [60 * int(text[:2]) + int(text[3:]) for text in self.at]

    @property
    def shortest_gap_s(self) -> float:
        minutes = self.minutes
        return MINUTE * min(later - one for one, later in pairwise([*minutes, minutes[0] + DAY / MINUTE]))

    @property
    def fed_share(self) -> float:
        """Of the week's days."""
        return 1 - len(set(self.days_off)) / 7


class _Supervision(Table):
    enabled: bool = Field(True, description="If false, only `min_feed` and `max_feed` restrain the feed.")
    long_outage: Duration = Field(
        HOUR, gt=0, description="A longer outage alarms, and the feed ramps up anew."
    )


# A table that extends another must come before it.
_GUARD_OPTIONS = sorted(dict.fromkeys(guard.Options for guard in guards.ALL), key=lambda t: -len(t.__mro__))


class Guards(_Supervision, *_GUARD_OPTIONS):  # type: ignore[misc]
    """Trip limits belong to each signal: see [signals.NAME]."""


class Upkeep(Table):
    tubing_life_l: float | None = Field(None, gt=0, description="The volume after which tubing is replaced.")
    tank_l: float | None = Field(None, gt=0, description="The volume of a full feed tank.")


class ControlConfig(Table):
    """[model], [estimator] and [laws.NAME] are checked by the process and the law that they belong to."""

    reactor: ReactorTable
    control: Control = Control()
    lab: Lab = Lab()
    model: dict[str, Any] = Field(default_factory=dict)
    estimator: dict[str, Any] = Field(default_factory=dict)
    laws: dict[str, dict[str, Any]] = Field(default_factory=dict)
    guards: Guards = Guards()
    upkeep: Upkeep = Upkeep()
    programme: ProgrammeTable = ProgrammeTable()
    pulses: Pulses | None = None
    gas_meter: GasMeter = GasMeter()
    signals: dict[str, SignalRule] = Field(default_factory=dict)
