"""The [plant] table of a scenario: the truth, which no controller gets to see."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from regulator.settings import DAY, HOUR, MINUTE, Duration, Table

Deviation = Annotated[float, Field(ge=0, le=1e6)]
FaultKind = Literal[
    "drift",
    "freeze",
    "dropout",
    "stuck",
    "wrong_scale",
    "gas_leak",
    "growing_gas_leak",
    "blocked_tube",
    "toxic_pulse",
    "feed_shock",
    "missed_results",
    "late_results",
    "mistyped_results",
    "link_loss",
]
_SENSOR_FAULTS = ("drift", "freeze", "dropout", "stuck", "wrong_scale")
_SHARE_FAULTS = ("gas_leak", "growing_gas_leak", "toxic_pulse")
_SIZED_FAULTS = (
    "drift",
    "stuck",
    "wrong_scale",
    *_SHARE_FAULTS,
    "feed_shock",
    "late_results",
    "mistyped_results",
)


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
        most = 1 if self.kind in _SHARE_FAULTS else 1000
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


class Habits(Table):
    """What healthy instruments do besides noise. All are off by default; see simulation.md for real sizes."""

    gas_swing: float = Field(0.0, ge=0, le=1, description="Relative amplitude of a daily swing in the gas.")
    ph_swing: float = Field(0.0, ge=0, le=2, description="Amplitude of a daily swing in the pH.")
    swing_peak: Duration = Field(
        6 * HOUR, le=DAY, description="When both swings first peak, from the start of the run."
    )
    mixer_period: Duration | None = Field(
        None, ge=MINUTE, le=DAY, description="A mixer runs for a quarter of this, and most gas leaves then."
    )
    gas_bursts: float = Field(0.0, ge=0, le=1, description="Relative standard deviation of bursts of gas.")
    burst_length: Duration = Field(30 * MINUTE, ge=1, le=30 * DAY, description="How long a burst lasts.")
    gas_line_open: Duration = Field(
        0.0, le=DAY, description="For this long after each sample, no gas reaches the meter."
    )
    counter_reset_every: Duration | None = Field(
        None, ge=HOUR, description="The gas counter returns to zero, which gives one large negative flow."
    )
    ph_spikes_per_day: float = Field(0.0, ge=0, le=100, description="Single pH readings that are 0.3 off.")
    steps: dict[str, Annotated[float, Field(ge=1e-9, le=1e6)]] = Field(
        {}, description="By signal: readings are rounded to a multiple of this."
    )
    held_for: dict[str, Annotated[Duration, Field(ge=1)]] = Field(
        {}, description="By signal: the reading is renewed this often, and held in between."
    )
    tubing_loss: float = Field(
        0.0, ge=0, lt=1, description="The share of its flow that the pump loses, unnoticed, in `tubing_time`."
    )
    tubing_time: Duration = Field(70 * DAY, ge=HOUR, description="The time in which it loses that.")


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
    habits: Habits = Habits()
    technician: Routine = Routine()
