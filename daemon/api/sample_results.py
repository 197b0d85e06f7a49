"""The route that takes all the results of one sample at once."""

from fastapi import APIRouter, Response
from pydantic import Field

from daemon.api.context import Effect, Plant, Technician
from daemon.api.fields import Body, Moment, Name, Number, Text, seconds
from daemon.api.lab import Dilution, Replicate
from daemon.api.shapes import BOUNDS, Result, VialRange
from daemon.config.setup import pick
from daemon.core.wording import capital
from daemon.errors import Refused
from daemon.service.lab_intake import LabIntake, RowRefused

router = APIRouter(tags=["Lab"])
_MOST_ANALYSES = 100


class Analysis(Body):
    analyte: Name = Field(examples=["cod"])
    value: Number = Field(examples=[1520])
    unit: Name = Field(examples=["mg/L"])
    dilution: Dilution = 1
    range: VialRange = Field("within", description="If `over` or `under`, `value` is the vial's limit.")
    replicate: Replicate = 1


class AnalysedSample(Body):
    sampled_at: Moment | None = Field(
        None, description="May be left out if `sample_id` names a drawn sample."
    )
    sample_id: Name | None = None
    note: Text = ""
    results: list[Analysis] = Field(min_length=1, max_length=_MOST_ANALYSES)


class FiledResult(Result):
    new: bool = Field(description="False if it was on record already.")


class RecordedSample(Effect):
    results: list[FiledResult] = Field(description="In the order given.")


@router.post(
    "/sample-results", status_code=201, responses={200: {"model": RecordedSample, "description": "All known"}}
)
async def post_sample_results(
    body: AnalysedSample, plant: Plant, actor: Technician, response: Response
) -> RecordedSample:
    """Record every result of one sample, or none if one is refused. The feed moves once, on all of them."""
    stated = seconds(body.sampled_at, plant.setup.zone, "sampled_at") if body.sampled_at else None
    analyses = [
        each.model_dump(exclude={"range"}) | {"bound": BOUNDS[each.range], "note": body.note}
        for each in body.results
    ]
    labels = [pick(plant.setup.process.analytes, each.analyte, "analyte").label for each in body.results]
    try:
        receipt = await plant.service.submit(actor, LabIntake.report, body.sample_id, stated, analyses)
    except RowRefused as refusal:
        raise Refused(f"{capital(labels[refusal.index])} {refusal}. Nothing was recorded") from None
    results = [FiledResult(**dict(Result.of(result, plant.setup)), new=new) for result, new in receipt.answer]
    response.status_code = 201 if any(result.new for result in results) else 200
    return RecordedSample(**dict(Effect.of(receipt)), results=results)
