"""A programme's phases, as people write them in a config or send them to the API."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from regulator.laws.load import LoadTarget
from regulator.process import Process
from regulator.settings import DAY, HOUR, Amount, Duration, Table

Until = Literal["steady", "reached", "operator"]
MAX_PHASES = 50
LOAD_LAW = "load"
_LONGEST_S = 3660 * DAY


def _plain(name: str) -> str:
    if not name.isprintable() or not name.strip():
        raise ValueError("must be one line of text")
    return name.strip()


class Phase(Table):
    """It ends once `duration`, `retentions` and `until` are all met. Give at least one of them."""

    name: Annotated[str, AfterValidator(_plain)] = Field(
        max_length=40, description="A phase is known by its name, and is run only once."
    )
    law: str | None = Field(
        None, max_length=40, description="Default: `load`, or for a set-point the configured law."
    )
    target: Amount | None = Field(
        None,
        description='A load (`"4 g COD/L/d"`, `"2 g VS/L/d"`), a retention time (`"10 d"`) or a set-point '
        '(`"1.5 g/L"`). `max-load` needs none, and takes one as the most that it may feed.',
    )
    ramp: Duration = Field(
        0.0, le=_LONGEST_S, description="The time over which the target is approached from what went before."
    )
    duration: Annotated[Duration, Field(gt=0, le=_LONGEST_S)] | None = Field(
        None, description="The phase lasts at least this long, its ramp included."
    )
    retentions: float | None = Field(
        None, gt=0, le=1000, description="At least so many reactor volumes are fed after the ramp."
    )
    until: Until | None = Field(
        None, description="It ends when steady, after a day at its load, or when an operator says so."
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        timed = self.duration is not None or self.retentions is not None
        if not timed and self.until is None:
            raise ValueError("say when it ends, with `duration`, `retentions` or `until`")
        if timed and self.until == "operator":
            raise ValueError("a phase that an operator ends takes no `duration` or `retentions`")
        if self.target is None and (self.law is None or self.ramp):
            raise ValueError("give it a `target`")
        if self.until == "reached" and self.load is None:
            raise ValueError('`until = "reached"` needs a load or a retention time as its `target`')
        if self.duration is not None and self.duration < self.ramp:
            raise ValueError("`duration` includes the ramp, so it cannot be shorter than `ramp`")
        return self

    @property
    def load(self) -> LoadTarget | None:
        """Its target, if that is a load or a retention time."""
        try:
            return LoadTarget.of(self.target) if self.target else None
        except ValueError:
            return None

    def law_in(self, process: Process, configured: str | None) -> str:
        """Its own law, or else the one that suits its target."""
        if self.law or self.load:
            return self.law or LOAD_LAW
        laws = [name for name, law in process.laws.items() if law.needs_setpoint]
        return configured if configured in laws else next(iter(laws), "")


def _distinct(phases: tuple[Phase, ...]) -> tuple[Phase, ...]:
    names = [phase.name for phase in phases]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise ValueError(f"two phases are called {twice!r}")
    return phases


Phases = Annotated[tuple[Phase, ...], Field(max_length=MAX_PHASES), AfterValidator(_distinct)]


class SteadyRule(Table):
    """When a phase is steady, for `until = "steady"` and for the report's table."""

    retentions: float = Field(3.0, ge=0, le=100, description="Reactor volumes to be fed after the ramp.")
    days: int = Field(7, ge=3, le=28, description="The length of the steady window.")
    tolerance: float = Field(
        0.1,
        ge=0.01,
        le=0.5,
        description="The most that daily feed, daily methane and the effluent may scatter or drift in it, "
        "as a share of their mean.",
    )


class ProgrammeTable(Table):
    """A study's phases are [[programme.phases]] tables, in order."""

    phases: Phases = ()
    steady: SteadyRule = SteadyRule()
    step_back_after: Duration = Field(
        12 * HOUR,
        ge=HOUR,
        le=30 * DAY,
        description="A phase steps back once the pH, VFA or souring alarms have stood this long in it, or at "
        "once if it sours to a trip.",
    )
