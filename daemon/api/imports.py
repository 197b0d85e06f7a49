"""The routes that take in a lab file, and keep the answers that were given for it."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from daemon.api.context import ApiContext, Plant, Technician
from daemon.api.problems import Problem
from daemon.errors import Refused
from daemon.labfiles.options import Options, Unreadable
from daemon.labfiles.preview import Preview, preview
from daemon.labfiles.reader import read_lab_file
from daemon.labfiles.results import LabFile
from daemon.service.file_intake import Changed, check_count, take_in
from daemon.service.import_answers import AnswerStore, SavedAnswers, reusable

router = APIRouter(tags=["Lab"])

# One file at a time, so that uploads cannot add up to more memory or processor than the plant PC has.
_READING = ThreadPoolExecutor(1, "import")
_BODY = {
    "required": True,
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
}


class ImportQuery(Options):
    commit: bool = Field(False, description="Record the results. Otherwise they are only shown.")
    changed: Changed = Field(
        "correct",
        description="For a result that was imported before with another value or time: correct that one, "
        "add this one beside it, or skip this one.",
    )
    answers: str | None = Field(None, max_length=40, description="Read the file with these saved answers.")
    save_as: str | None = Field(
        None, pattern=r"^\w[\w .-]{0,39}$", description="With `commit`, save the answers under this name."
    )


class AllAnswers(BaseModel):
    answers: list[SavedAnswers]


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
    analytes, service = plant.setup.process.analytes, plant.service
    if not analytes:
        raise Refused("this process has no lab results")
    data = await request.body()

    try:
        loop = asyncio.get_running_loop()
        file, zone, to_save = await loop.run_in_executor(_READING, _read, data, query, plant, actor)
        receipt = await service.submit(actor, take_in, file, ZoneInfo(zone), query.changed, query.commit)
    except Unreadable as refusal:
        return _refusal(refusal)

    def answer() -> Response:
        taken, outcomes = receipt.answer
        saved_as = None
        if to_save:
            try:
                _store(plant).put(to_save.name, to_save)
                saved_as = to_save.name
            except Refused as refusal:  # the results are recorded, and the answer has to say so
                taken.notes.append(f"The answers were not saved: {refusal}.")
        seen = preview(taken, analytes, zone, outcomes, query.commit)
        body = Imported(
            **dict(seen) | {"saved_as": saved_as},
            feed_before_ml_min=receipt.feed_before_ml_min,
            feed_after_ml_min=receipt.feed_after_ml_min,
        )
        status = 201 if seen.committed and (seen.added or seen.corrected) else 200
        return Response(body.model_dump_json(), status, media_type="application/json")

    return await asyncio.to_thread(answer)


@router.get("/import-answers")
def list_import_answers(plant: Plant) -> AllAnswers:
    """The answers that imports have saved with `save_as`."""
    return AllAnswers(answers=_store(plant).all())


@router.delete("/import-answers/{name}", status_code=204)
def forget_import_answers(name: str, plant: Plant, actor: Technician) -> None:
    """The results that were imported with them stay."""
    _store(plant).put(_store(plant).get(name).name, None)


def _store(plant: ApiContext) -> AnswerStore:
    return AnswerStore(plant.service.config.service.state_dir)


def _read(
    data: bytes, query: ImportQuery, plant: ApiContext, actor: str
) -> tuple[LabFile, str, SavedAnswers | None]:
    """The file, the zone that it was read in, and the answers to save."""
    analytes = plant.setup.process.analytes
    saved = _store(plant).get(query.answers) if query.answers else None
    given = saved.under(query) if saved else Options(**query.model_dump(include=set(Options.model_fields)))
    zone = given.timezone or plant.setup.zone.key
    file = read_lab_file(data, analytes, given.model_copy(update={"timezone": zone}))
    check_count(file.results)
    if saved:
        saved.check_fits(given, file.headers)
    if not (query.commit and query.save_as):
        return file, zone, None
    options = reusable(given, data, file, analytes, zone)
    return file, zone, SavedAnswers(name=query.save_as, options=options, headers=file.headers, saved_by=actor)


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
