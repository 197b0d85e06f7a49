"""The parts of the status that a study adds: its phase, its doses, and gas in normal litres."""

from collections.abc import Mapping
from datetime import datetime

from pydantic import BaseModel, Field

from daemon.config.gas import GasMeter
from daemon.core.core import Core
from daemon.core.programme import Programme, ProgrammeStanding
from regulator.chemistry import NORMAL_GAS
from regulator.settings import DAY, MINUTE


class PhaseStatus(BaseModel):
    name: str
    standing: ProgrammeStanding
    waits_for: str

    @staticmethod
    def of(programme: Programme) -> "PhaseStatus | None":
        if programme.run is None:
            return None
        name = programme.run.phase.name
        return PhaseStatus(name=name, standing=programme.standing, waits_for=programme.waits_for())


class PulseStatus(BaseModel):
    pump_ml_min: float = Field(description="What the pump is told at this moment.")
    given_ml: float | None = Field(description="Of the dose that is under way, if one is.")
    dose_ml: float = Field(description="That dose, or else a whole one at the present feed.")
    next_at: datetime

    @staticmethod
    def of(core: Core) -> "PulseStatus | None":
        setup, pulses = core.setup, core.state.pulses
        if pulses is None:
            return None
        day_ml = core.state.decision.feed * setup.ml_min_per_feed * DAY / MINUTE
        return PulseStatus(
            pump_ml_min=core.command.ml_min,
            given_ml=pulses.dose.given_ml if pulses.dose else None,
            dose_ml=pulses.dose.most_ml if pulses.dose else day_ml / setup.context.pulses_per_day,
            next_at=datetime.fromtimestamp(pulses.next_due(setup), setup.zone),
        )


class NormalGas(BaseModel):
    biogas_nl_d: float
    methane_nl_d: float | None
    conditions: str = Field(NORMAL_GAS, description="What a normal litre stands for.")
    meter: str = Field(description="What the correction rests on.")

    @staticmethod
    def of(meter: GasMeter, readings: Mapping[str, float]) -> "NormalGas | None":
        if "gas_l_d" not in readings:
            return None
        biogas = readings["gas_l_d"] * meter.factor(readings)
        methane = biogas * readings["ch4_fraction"] if "ch4_fraction" in readings else None
        return NormalGas(biogas_nl_d=biogas, methane_nl_d=methane, meter=meter.describe(readings))
