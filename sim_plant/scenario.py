"""The [plant] table of a scenario: the truth, which no controller gets to see."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from regulator.settings import DAY, Duration, Table

Deviation = Annotated[float, Field(ge=0, le=1e6)]
FaultKind = Literal[
    "drift",
    "freeze",
    "dropout",
    "stuck",
    "blocked_tube",
    "toxic_pulse",
    "feed_shock",
    "missed_results",
    "late_results",
    "mistyped_results",
    "link_loss",
]
_SENSOR_FAULTS = ("drift", "freeze", "dropout", "stuck")
_SIZED_FAULTS = ("drift", "stuck", "toxic_pulse", "feed_shock", "late_results", "mistyped_results")


class Change(Table):
    """Any key of [plant.parameters] may stand beside `at`, and holds from then on."""

    model_config = ConfigDict(extra="allow")

    at: Duration = Field(description="When, from the start of the run.")


class Fault(Table):
    kind: FaultKind = Field(description="What goes wrong; see simulation.md.")
    at: Duration = Field(description="When it begins, from the start of the run.")
    lasts: Duration | None = Field(None, description="Default: to the end of the run.")
    signal: str | None = Field(None, description="The signal that a sensor fault affects.")
    size: float | None = Field(None, ge=-1e6, le=1e6, description="How bad it is, in the kind's own terms.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.signal is None) == (self.kind in _SENSOR_FAULTS):
            raise ValueError(f"`signal` goes with {', '.join(_SENSOR_FAULTS)}, and only with them")
        if (self.size is None) == (self.kind in _SIZED_FAULTS):
            raise ValueError(f"`size` goes with {', '.join(_SIZED_FAULTS)}, and only with them")
        most = 1 if self.kind == "toxic_pulse" else 1000
        if self.size is not None and self.signal is None and not 0 <= self.size <= most:
            raise ValueError(f"the size of {self.kind} must lie between 0 and {most}")
        return self

    @property
    def ends(self) -> float:
        return float("inf") if self.lasts is None else self.at + self.lasts


class Noise(Table):
    """Standard deviations."""

    lab: float = Field(0.03, ge=0, le=0.5, description="Of each lab result, relative.")
    relative: dict[str, Deviation] = Field({"gas_l_d": 0.03}, description="Of each reading, by signal.")
    absolute: dict[str, Deviation] = Field(
        {"ph": 0.005, "temperature_c": 0.05, "pressure_kpa": 0.01, "ch4_fraction": 0.005},
        description="The same, in the signal's unit.",
    )


class Routine(Table):
    """The simulated technician, who draws the first sample at the start of the run."""

    analytes: tuple[str, ...] | None = Field(
        None, description="What is measured. Default: the controlled variable, unless it is measured on line."
    )
    period: Duration | None = Field(None, ge=1, description="Default: `lab.period`.")
    delay: Duration | None = Field(None, description="Default: `lab.delay`.")


class Script(Table):
    """[plant.parameters] and [plant.start] are checked by the model."""

    model: str = Field("two-state", description="The reactor model.")
    duration: Duration = Field(70 * DAY, gt=0, le=3660 * DAY, description="The length of a simulation.")
    seed: int = Field(0, ge=0, lt=2**32, description="Seeds the noise.")
    without: tuple[str, ...] = Field(
        (), description="Signals that the model offers but that are not wired up."
    )
    parameters: dict[str, Any] = Field(default_factory=dict)
    start: dict[str, Any] = Field(default_factory=dict)
    changes: tuple[Change, ...] = Field((), max_length=1000)
    faults: tuple[Fault, ...] = Field((), max_length=100)
    noise: Noise = Noise()
    technician: Routine = Routine()
