"""Routes for samples and lab results."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Path, Response
from pydantic import BaseModel, Field

from daemon.api.context import ApiContext, Effect, Plant, Technician
from daemon.api.fields import Body, Limit, Moment, Name, Number, Offset, Text, period, seconds
from daemon.api.shapes import BOUNDS, Result, Sample, VialRange
from daemon.config.setup import pick
from daemon.core.events import LabResult, ResultStatus
from daemon.errors import NotFound, Refused
from daemon.journal.reader import ResultVersion
from daemon.service.lab_intake import LabIntake
from daemon.service.service import Receipt

router = APIRouter(tags=["Lab"])

ResultId = Annotated[int, Path(ge=1, le=2**62)]
Dilution = Annotated[Number, Field(ge=1, le=1e6, description="10 for a sample that was diluted 1 in 10.")]
Replicate = Annotated[int, Field(strict=True, ge=1, le=100, description="Tells equal replicates apart.")]


class NewResult(Body):
    sampled_at: Moment | None = Field(
        None, description="May be left out if `sample_id` names a drawn sample."
    )
    value: Number = Field(examples=[1520])
    unit: Name = Field(examples=["mg/L"])
    sample_id: Name | None = None
    analyte: Name | None = Field(None, description="Default: the controlled variable.", examples=["cod"])
    dilution: Dilution = 1
    range: VialRange = Field("within", description="If `over` or `under`, `value` is the vial's limit.")
    replicate: Replicate = 1
    note: Text = ""


class Reason(Body):
    reason: Text = ""


class Correction(Reason):
    """What is left out stays as it was entered. A value needs its unit."""

    sampled_at: Moment | None = None
    value: Number | None = None
    unit: Name | None = None
    sample_id: Name | None = None
    analyte: Name | None = None
    dilution: Dilution | None = None
    range: VialRange | None = None
    replicate: Replicate | None = None
    note: Text | None = None


class NewSample(Body):
    sample_id: Name | None = Field(None, description="Default: the next of S-1, S-2 and so on.")
    drawn_at: Moment | None = Field(None, description="Default: now.")
    note: Text = ""


class Recorded(Result):
    """A result that is on disk, with the feed before and after it."""

    feed_before_ml_min: float
    feed_after_ml_min: float


class Revision(Result):
    recorded_at: datetime
    recorded_by: str
    reason: str


class ResultPage(BaseModel):
    results: list[Revision]


class ResultHistory(Revision):
    earlier: list[Revision] = Field(description="The versions before this one, newest first.")


def _recorded(plant: ApiContext, result: LabResult, receipt: Receipt[object]) -> Recorded:
    return Recorded(**dict(Result.of(result, plant.setup)), **dict(Effect.of(receipt)))


def _revision(plant: ApiContext, version: ResultVersion) -> Revision:
    fields = dict(Result.of(version.result, plant.setup))
    return Revision(
        **fields, recorded_at=plant.time(version.at), recorded_by=version.actor, reason=version.reason
    )


def _reported(plant: ApiContext, body: NewResult | Correction) -> dict[str, Any]:
    """The fields that were given, as those of a ReportedResult."""
    fields = body.model_dump(exclude_none=True, exclude={"reason", "range"})
    if body.sampled_at:
        fields["sampled_at"] = seconds(body.sampled_at, plant.setup.zone, "sampled_at")
    return fields | ({"bound": BOUNDS[body.range]} if body.range else {})


@router.post("/lab-results", status_code=201, responses={200: {"model": Recorded, "description": "Known"}})
async def post_result(body: NewResult, plant: Plant, actor: Technician, response: Response) -> Recorded:
    """Record a result. It counts at its sampling time. The same result again is 200, and counts once."""
    fields = _reported(plant, body)
    sample_id, sampled_at = fields.pop("sample_id", None), fields.pop("sampled_at", None)
    receipt = await plant.service.submit(actor, LabIntake.report, sample_id, sampled_at, [fields])
    result, new = receipt.answer[0]
    response.status_code = 201 if new else 200
    return _recorded(plant, result, receipt)


@router.get("/lab-results")
def list_results(
    plant: Plant,
    start: Moment | None = None,
    end: Moment | None = None,
    analyte: Name | None = None,
    limit: Limit = 100,
    offset: Offset = 0,
) -> ResultPage:
    """Newest first by sampling time, retracted ones included."""
    if analyte:
        pick(plant.setup.process.analytes, analyte, "analyte")
    with plant.journal() as journal:
        versions = journal.results(*period(start, end, plant.setup.zone), analyte, limit, offset)
    return ResultPage(results=[_revision(plant, version) for version in versions])


@router.get("/lab-results/{result_id}")
def get_result(result_id: ResultId, plant: Plant) -> ResultHistory:
    """One result, with its history."""
    with plant.journal() as journal:
        revisions = [_revision(plant, version) for version in reversed(journal.history_of(result_id))]
    if not revisions:
        raise NotFound(f"there is no result {result_id}")
    return ResultHistory(**dict(revisions[0]), earlier=revisions[1:])


@router.patch("/lab-results/{result_id}")
async def correct_result(result_id: ResultId, body: Correction, plant: Plant, actor: Technician) -> Recorded:
    """Correct a result. Control goes on as if the mistake had never been made, and the history is kept."""
    if body.value is not None and body.unit is None:
        raise Refused("unit: is required with a value")
    fields = _reported(plant, body)
    receipt = await plant.service.submit(actor, LabIntake.correct, result_id, body.reason, **fields)
    return _recorded(plant, receipt.answer, receipt)


async def _set_status(
    plant: ApiContext, actor: str, result_id: int, status: ResultStatus, body: Reason | None
) -> Recorded:
    reason = body.reason if body else ""
    receipt = await plant.service.submit(actor, LabIntake.set_status, result_id, status, reason)
    return _recorded(plant, receipt.answer, receipt)


@router.post("/lab-results/{result_id}/confirm")
async def confirm_result(
    result_id: ResultId, plant: Plant, actor: Technician, body: Reason | None = None
) -> Recorded:
    """Stand by a queried result, or bring back a retracted one."""
    return await _set_status(plant, actor, result_id, "accepted", body)


@router.post("/lab-results/{result_id}/retract")
async def retract_result(
    result_id: ResultId, plant: Plant, actor: Technician, body: Reason | None = None
) -> Recorded:
    """Withdraw a result. It stays on record, and no longer steers."""
    return await _set_status(plant, actor, result_id, "retracted", body)


@router.post("/samples", status_code=201)
async def draw_sample(plant: Plant, actor: Technician, body: NewSample | None = None) -> Sample:
    """Say that a sample has been drawn. Its result then needs only the id that this gives."""
    new = body or NewSample()
    at = seconds(new.drawn_at, plant.setup.zone, "drawn_at") if new.drawn_at else None
    drawn = (await plant.service.submit(actor, LabIntake.draw, new.sample_id, at, new.note)).answer
    return Sample(sample_id=drawn.sample_id, drawn_at=plant.time(drawn.drawn_at))


@router.delete("/samples/{sample_id:path}", status_code=204)
async def discard_sample(sample_id: str, plant: Plant, actor: Technician) -> None:
    """Stop waiting for a sample's result."""
    await plant.service.submit(actor, LabIntake.discard, sample_id)
