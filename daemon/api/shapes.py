"""The things that several routes answer with. Times carry the plant's UTC offset."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from daemon.config.setup import Setup
from daemon.config.units import Units
from daemon.core.events import LabResult, ResultStatus
from regulator.interface import Bound

VialRange = Literal["within", "over", "under"]
BOUNDS: dict[VialRange, Bound] = {"within": "exact", "over": "above", "under": "below"}
_RANGES = {bound: name for name, bound in BOUNDS.items()}


class Entered(BaseModel):
    value: float
    unit: str
    dilution: float


class Result(BaseModel):
    id: int
    sampled_at: datetime
    sample_id: str | None
    analyte: str
    value: float = Field(description="In `unit`, with the dilution factor applied.")
    unit: str
    range: VialRange
    replicate: int
    status: ResultStatus = Field(description="A queried result may lower the feed, but never raise it.")
    expected: float | None = Field(description="What it was judged against, in `unit`.")
    steers: bool = Field(description="False if it was older than `lab.horizon` when it came.")
    entered: Entered | None = Field(description="As it was typed.")
    note: str
    imported: bool = Field(description="It first came from a file, whose values are entered in `unit`.")

    @staticmethod
    def of(result: LabResult, setup: Setup) -> "Result":
        typed = result.entered
        return Result(
            id=result.id,
            sampled_at=datetime.fromtimestamp(result.sampled_at, setup.zone),
            sample_id=result.sample_id,
            analyte=result.analyte,
            value=result.value,
            unit=setup.process.analytes[result.analyte].unit,
            range=_RANGES[result.bound],
            replicate=result.replicate,
            status=result.status,
            expected=result.expected,
            steers=result.steers,
            entered=Entered(value=typed[0], unit=typed[1], dilution=typed[2]) if typed else None,
            note=result.note,
            imported=result.imported,
        )


class Sample(BaseModel):
    sample_id: str
    drawn_at: datetime


class ShownUnit(BaseModel):
    unit: str
    size: float = Field(description="In the unit in which the API gives the number.")


class ShownUnits(BaseModel):
    """In which people read each number. The API's texts are in them, and its numbers are not."""

    series: dict[str, ShownUnit] = Field(description="By their names in the trends.")
    analytes: dict[str, ShownUnit]

    @staticmethod
    def of(units: Units) -> "ShownUnits":
        series, analytes = (
            {key: ShownUnit(unit=name, size=size) for key, (name, size) in table.items()}
            for table in (units.series, units.analytes)
        )
        return ShownUnits(series=series, analytes=analytes)
