"""The route that takes in a lab file."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from daemon.api.context import Plant, Technician
from daemon.api.problems import Problem
from daemon.core.core import Core
from daemon.core.events import Action
from daemon.core.intake import Claim
from daemon.errors import Refused
from daemon.labfiles.options import Options, Unreadable, listed
from daemon.labfiles.preview import Fate, Preview, preview
from daemon.labfiles.reader import read_lab_file
from daemon.labfiles.results import Result
from daemon.service.lab_intake import Filed, LabIntake, RowRefused

router = APIRouter(tags=["Lab"])

# One file at a time, so that uploads cannot add up to more memory or processor than the plant PC has.
_READING = ThreadPoolExecutor(1, "import")
_BODY = {
    "required": True,
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
}


class ImportQuery(Options):
    commit: bool = Field(False, description="Record the results. Otherwise they are only shown.")


class FileProblem(Problem):
    """Nothing was imported."""

    option: str | None = Field(None, description="The query parameter that would settle it.")
    choices: list[str] = Field([], description="Values to offer for that parameter, if they are known.")
    row: int | None = None
    sheet: str = ""
    headers: list[str] = Field([], description="The table's columns, if it was found.")


class Imported(Preview):
    feed_before_ml_min: float
    feed_after_ml_min: float


@router.post(
    "/imports",
    response_model=Imported,
    responses={201: {"model": Imported, "description": "Recorded"}, 422: {"model": FileProblem}},
    openapi_extra={"requestBody": _BODY},
)
async def import_file(
    query: Annotated[ImportQuery, Query()], request: Request, plant: Plant, actor: Technician
) -> Response:
    """Show what a lab file holds or, with `commit=true`, record all of it or none. The body is the file.

    Results that the journal already has count once. Times are in the plant's zone unless `timezone` is given.
    """
    analytes, loop = plant.setup.process.analytes, asyncio.get_running_loop()
    if not analytes:
        raise Refused("this process has no lab results")
    options = query.model_copy(update={"timezone": query.timezone or plant.setup.zone.key})
    data = await request.body()
    try:
        file = await loop.run_in_executor(_READING, read_lab_file, data, analytes, options)
        receipt = await plant.service.submit(
            actor, lambda intake, core: _file(intake, core, file.results, query.commit)
        )
    except Unreadable as refusal:
        return _refusal(refusal)

    def answer() -> Response:
        fates, notes = receipt.answer
        seen = preview(
            replace(file, notes=file.notes + notes), analytes, options.timezone, fates, query.commit
        )
        body = Imported(
            **dict(seen),
            feed_before_ml_min=receipt.feed_before_ml_min,
            feed_after_ml_min=receipt.feed_after_ml_min,
        )
        status = 201 if seen.committed and seen.added else 200
        return Response(body.model_dump_json(), status, media_type="application/json")

    return await asyncio.to_thread(answer)


def _file(
    intake: LabIntake, core: Core, results: list[Result], commit: bool
) -> tuple[Action | None, tuple[list[Fate], list[str]]]:
    analytes = core.setup.process.analytes
    claims = [
        Claim(
            intake.sampling_time(result.sample_id, result.sampled_at.timestamp()),
            result.value,
            analytes[result.analyte].unit,
            result.analyte,
            bound=result.bound,
            sample_id=result.sample_id,
            note=result.note or "",
        )
        for result in results
    ]
    try:
        event, filed = intake.file([*map(intake.as_recorded, claims)], "imported from a file")
    except RowRefused as refusal:
        result = results[refusal.index]
        cause = f"{refusal}. To leave the row out, give --skip-row {result.row}"
        problem = Unreadable(cause, "skip_row", [str(result.row)], result.row)
        problem.sheet = result.sheet
        raise problem from None
    return event if commit else None, ([_fate(each) for each in filed], _rivals(core, results, filed))


def _rivals(core: Core, results: list[Result], filed: list[Filed]) -> list[str]:
    """A value that was corrected in the file does not replace the one that was imported before."""
    known = {(r.sampled_at, r.analyte) for r in core.state.book.results.values() if r.status != "retracted"}
    rows = [
        result.row
        for result, (claimed, new) in zip(results, filed, strict=True)
        if new and (claimed.sampled_at, claimed.analyte) in known
    ]
    note = (
        f"Row {listed(dict.fromkeys(rows))}: another result is on record for the same time. Both will count, "
        "as replicates. If this is a correction, retract the old result."
    )
    return [note] if rows else []


def _fate(filed: Filed) -> Fate:
    if not filed.new:
        return "duplicate"
    return "queried" if filed.result.status == "queried" else "new"


def _refusal(refusal: Unreadable) -> Response:
    body = FileProblem(
        detail=str(refusal),
        option=refusal.option,
        choices=refusal.choices,
        row=refusal.row,
        sheet=refusal.sheet,
        headers=refusal.headers,
    )
    return Response(body.model_dump_json(), refusal.status, media_type="application/json")
