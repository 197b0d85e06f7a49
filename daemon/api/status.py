"""The state of the plant at a glance, as the API, the metrics and the telemetry all give it."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from daemon.api.shapes import Result, Sample, ShownUnits
from daemon.api.study_status import NormalGas, PhaseStatus, PulseStatus
from daemon.config.control import Mode
from daemon.core import supervisor
from daemon.core.alarms import AlarmState
from regulator.alarm import Priority
from regulator.guard import Verdict

PlantStanding = Literal[supervisor.Standing, "stopping"]


class Level(BaseModel):
    at: datetime
    value: float


class Band(Level):
    """The controlled variable, with its 90 % band."""

    low: float
    high: float


class SignalStatus(BaseModel):
    value: float | None = Field(description="The latest believable reading; null once the signal is lost.")
    quality: str = Field(description="`good`, `bypassed`, or what is wrong with the latest reading.")


class AlarmStatus(BaseModel):
    name: str
    title: str = Field(description="For people.")
    priority: Priority
    state: AlarmState
    active: bool
    latched: bool = Field(description="A trip, which holds the feed off until it is reset.")
    resettable: bool = Field(description="A trip whose cause has gone.")
    message: str
    advice: str
    raised_at: datetime | None
    shelved_until: datetime | None


class BypassStatus(BaseModel):
    guard: str
    until: datetime
    reason: str


class GuardStatus(BaseModel):
    name: str
    label: str
    verdict: Verdict | Literal["off"] = Field(description="Off if it is bypassed or disabled.")
    evidence: str
    evidence_at: datetime | None
    allows_ml_min: float | None = Field(description="What it leaves of the feed asked for, if it cuts that.")


class Status(BaseModel):
    now: datetime = Field(description="The plant's time.")
    name: str
    mode: Mode = Field(description="What the operator chose.")
    state: PlantStanding = Field(
        description="The mode, or `tripped`; `stopping` in place of `stopped` while the pump may still run."
    )
    feed_ml_min: float = Field(description="With pulses, the steady flow that the doses stand for.")
    reason: str = Field(description="Why the feed is what it is.")
    explanation: str = Field(description="The same, for people.")
    organic_load_g_l_d: float | None = Field(description="COD fed per litre of reactor and day.")
    feed_strength_assumed: bool = Field(description="That load rests on the config, and on no measurement.")
    dilution_per_day: float
    retention_d: float | None = Field(description="Hydraulic retention time; null with the feed off.")
    law: str | None
    shadow: str | None
    shadow_ml_min: float | None = Field(description="What the shadow law would feed.")
    unit: str = Field(description="Of the set-point, the schedule, the estimate and the forecast.")
    setpoint: float | None = Field(description="Null where the config gives none.")
    follows_setpoint: bool = Field(description="Whether the chosen law steers to it.")
    schedule: list[Level]
    estimate: Band | None
    estimated: dict[str, float] = Field(description="What else the estimator knows. Names carry their units.")
    forecast: list[Band] = Field(description="If the feed stays as it is.")
    signals: dict[str, SignalStatus]
    normal_gas: NormalGas | None
    phase: PhaseStatus | None = Field(description="Of a programme that is under way.")
    pulses: PulseStatus | None
    totals: dict[str, float]
    last_result: Result | None = Field(description="The newest accepted one of the controlled variable.")
    latest_results: dict[str, Result] = Field(description="The newest accepted one of each analyte.")
    removal_percent: float | None
    next_sample_due: datetime | None
    awaited: list[Sample] = Field(description="Samples that were drawn and have no result yet.")
    queried: list[Result]
    alarms: list[AlarmStatus] = Field(description="The most urgent first.")
    asked_ml_min: float | None = Field(description="By the law or the operator, before the guards.")
    asked_reason: str | None
    asked_explanation: str | None
    manual_ml_min: float = Field(description="The feed that was last set by hand.")
    usual_ml_min: float = Field(description="The mean feed of about a day, from which holds are measured.")
    guards: list[GuardStatus] = Field(description="In the order in which they act.")
    bypasses: list[BypassStatus]
    tubing_l: float = Field(description="Pumped through the present tubing.")
    tank_l: float | None = Field(description="Left in the feed tank.")
    shown_units: ShownUnits
