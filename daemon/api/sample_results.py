"""The route that takes all the results of one sample at once."""

from fastapi import APIRouter, Response
from pydantic import Field

from daemon.api.context import Effect, Plant, Technician
from daemon.api.fields import Body, Moment, Name, Number, Text, seconds
from daemon.api.lab import Dilution, Replicate
from daemon.api.shapes import BOUNDS, Result, VialRange
from daemon.config.setup import pick
from daemon.core.core import Core
from daemon.core.events import Action
from daemon.core.intake import Claim, admit, past_time
from daemon.core.wording import capital
from daemon.errors import Refused
from daemon.service.lab_intake import Filed, LabIntake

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

    def file(intake: LabIntake, core: Core) -> tuple[Action | None, list[Filed]]:
        at = past_time(core, intake.sampling_time(body.sample_id, stated), "sampled_at")
        claims = [_claim(core, body, at, analysis) for analysis in body.results]
        if stated is None:
            for claim in claims:
                intake.check_label(claim)
        return intake.file(claims, revive=True)

    receipt = await plant.service.submit(actor, file)
    results = [FiledResult(**dict(Result.of(result, plant.setup)), new=new) for result, new in receipt.answer]
    response.status_code = 201 if any(result.new for result in results) else 200
    return RecordedSample(**dict(Effect.of(receipt)), results=results)


def _claim(core: Core, sample: AnalysedSample, at: float, analysis: Analysis) -> Claim:
    """A refusal names the analyte."""
    label = pick(core.setup.process.analytes, analysis.analyte, "analyte").label
    fields = analysis.model_dump(exclude={"range"})
    claim = Claim(at, bound=BOUNDS[analysis.range], sample_id=sample.sample_id, note=sample.note, **fields)
    try:
        admit(core, claim, 0)
    except Refused as refusal:
        raise Refused(f"{capital(label)} {refusal}. Nothing was recorded") from None
    return claim
