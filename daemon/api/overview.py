"""Routes that say how the plant is, and what kind of plant it is."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from daemon.api.context import Plant
from daemon.api.status import Status
from daemon.core import guarding, wording
from daemon.release import VERSION
from regulator import process
from regulator.guards.vfa_ratio import VfaRatio

router = APIRouter(tags=["Overview"])


class QuantityDescription(BaseModel):
    key: str = Field(description="Its name in trends.")
    label: str
    unit: str
    units: dict[str, float] = Field(
        description="Every unit that it may be given in, with its size in `unit`."
    )
    most: float = Field(description="Anything above it is impossible.")
    basis: str = Field(description="Such as `as CaCO3` or `soluble`, where labs differ.")

    @staticmethod
    def of(q: process.Quantity, basis: str = "") -> "QuantityDescription":
        return QuantityDescription(
            key=q.key,
            label=q.label,
            unit=q.unit,
            units={q.unit: 1.0, **q.units},
            most=q.most,
            basis=basis or q.basis,
        )


class LawDescription(BaseModel):
    title: str
    description: str


class SensorDescription(BaseModel):
    label: str
    unit: str
    alarm: tuple[float, float] | None
    trip: tuple[float, float] | None


class MissingSensor(BaseModel):
    label: str
    vital: bool = Field(description="The chief guards depend on it.")


class ProcessDescription(BaseModel):
    """It changes only when the daemon restarts."""

    version: str
    process: str
    timezone: str
    volume_l: float
    controlled: QuantityDescription
    feed: QuantityDescription | None = Field(description="Null for a process that is only watched.")
    ml_min_per_feed: float = Field(description="The pump flow for a feed of 1 in the process's own unit.")
    min_feed_ml_min: float
    max_feed_ml_min: float
    setpoint_range: tuple[float, float] | None
    takes_batches: bool
    signals: dict[str, SensorDescription]
    missing_sensors: list[MissingSensor] = Field(description="Each would give this plant a guard more.")
    analytes: dict[str, QuantityDescription] = Field(description="The first is the default.")
    laws: list[str] = Field(description="Those that can work with this config.")
    law_descriptions: dict[str, LawDescription]
    guards: list[str] = Field(description="Those that can be bypassed.")
    guard_labels: dict[str, str] = Field(description="Of those among them that this plant has.")
    vfa_ratio_limits: tuple[float, float] | None = Field(description="Of its alarm, and of its trip.")


@router.get("/status")
async def status(plant: Plant) -> Status:
    """What the reactor and the pump are doing, and what needs attention."""
    return await plant.status.get()


@router.get("/process")
async def describe_process(plant: Plant) -> ProcessDescription:
    """Labels, units, limits and choices."""
    setup, kind, context = plant.setup, plant.setup.process, plant.setup.context
    state = plant.service.recorder.core.state
    bases = {"cod": setup.config.lab.effluent_cod}
    present = {*setup.signals, *(guard.bypass for guard in kind.guards)}
    return ProcessDescription(
        version=VERSION,
        process=setup.config.reactor.process,
        timezone=setup.config.reactor.timezone,
        volume_l=context.volume_l,
        controlled=QuantityDescription.of(kind.controlled, bases.get(setup.analyte or "", "")),
        feed=QuantityDescription.of(kind.feed) if kind.feed else None,
        ml_min_per_feed=setup.ml_min_per_feed,
        min_feed_ml_min=context.min_feed * setup.ml_min_per_feed,
        max_feed_ml_min=context.max_feed * setup.ml_min_per_feed,
        setpoint_range=setup.setpoint_range,
        takes_batches=kind.feed_strength is not None,
        signals={
            n: SensorDescription(
                label=s.label, unit=s.unit, alarm=s.alarm, trip=s.trip_for(state.signals[n].first)
            )
            for n, s in setup.signals.items()
        },
        missing_sensors=[
            MissingSensor(label=signal.label, vital=signal.vital)
            for name, signal in kind.signals.items()
            if name not in setup.signals and (signal.trip or any(g.signal == name for g in kind.guards))
        ],
        analytes={
            name: QuantityDescription.of(quantity, bases.get(name, ""))
            for name, quantity in kind.analytes.items()
        },
        laws=list(state.configured.tuned),
        law_descriptions={
            name: LawDescription(title=wording.law_title(kind, name), description=law.description)
            for name, law in kind.laws.items()
        },
        guards=guarding.bypassable(setup),
        guard_labels={n: wording.guard_label(kind, n) for n in guarding.bypassable(setup) if n in present},
        vfa_ratio_limits=setup.config.guards.vfa_ratio if VfaRatio in kind.guards else None,
    )
