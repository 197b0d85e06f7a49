"""Routes that hand over a period as a file."""

import asyncio
from collections.abc import AsyncIterator, Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Annotated, TypeVar

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import HTMLResponse, StreamingResponse
from starlette.types import Message, Receive, Scope, Send

from daemon.api.context import Plant
from daemon.api.fields import Moment, period
from daemon.reporting import page, workbook
from daemon.reporting.export import Format, export
from daemon.reporting.tables import TableName

T = TypeVar("T")
router = APIRouter(tags=["Records"])

_MEDIA_TYPES = {"csv": "text/csv", "xlsx": workbook.MEDIA_TYPE}
# Downloads take turns on one thread, a piece at a time, so that no number of them crowds out control.
_THREAD = ThreadPoolExecutor(1, "exports")
MOST_DOWNLOADS = 8  # each has the journal open
_TIMEOUT_S = 300  # with a client that takes nothing


async def _in_turn(work: Callable[[], T]) -> T:
    return await asyncio.get_running_loop().run_in_executor(_THREAD, work)


class _Download(StreamingResponse):
    """It makes no more than the client has taken, and lets go of the journal when the client goes."""

    under_way = 0

    def __init__(self, chunks: Generator[bytes, None, None], media_type: str, name: str) -> None:
        self._chunks = chunks
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        super().__init__(self._pieces(), headers=headers, media_type=media_type)

    async def _pieces(self) -> AsyncIterator[bytes]:
        while (chunk := await _in_turn(lambda: next(self._chunks, None))) is not None:
            yield chunk

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_in_time(message: Message) -> None:
            async with asyncio.timeout(_TIMEOUT_S):
                await send(message)

        if _Download.under_way >= MOST_DOWNLOADS:
            raise HTTPException(429, f"{MOST_DOWNLOADS} exports are under way", {"Retry-After": "10"})
        _Download.under_way += 1
        try:
            with suppress(TimeoutError):
                await super().__call__(scope, receive, send_in_time)
        finally:
            _Download.under_way -= 1
            _THREAD.submit(self._chunks.close)


@router.get(
    "/export",
    response_class=StreamingResponse,
    responses={200: {"content": {media_type: {} for media_type in _MEDIA_TYPES.values()}}},
)
async def export_period(
    plant: Plant,
    start: Moment | None = None,
    end: Moment | None = None,
    form: Annotated[Format, Query(alias="format")] = "csv",
    table: Annotated[
        TableName | None, Query(description="Default: trends, and in a workbook results and audit too.")
    ] = None,
    step: Annotated[str | None, Query(description="Between rows of the trends. Default: `10min`.")] = None,
) -> StreamingResponse:
    """A period as CSV or xlsx, with units in the headers. By default all that is on record."""
    state_dir, asked = plant.service.config.service.state_dir, period(start, end, plant.setup.zone)
    made = await _in_turn(lambda: export(state_dir, form, table, *asked, step))
    return _Download(made.chunks, _MEDIA_TYPES[form], made.file_name)


@router.get("/report", response_class=Response, responses={200: {"content": {"text/html": {}}}})
async def report_period(
    plant: Plant,
    start: Moment | None = None,
    end: Moment | None = None,
    band: Annotated[float, Query(ge=0.1, le=100, description="Percent of the set-point, each way.")] = 10,
) -> HTMLResponse:
    """One self-contained page: plots, time in band, removal, gas yield, feed used, alarms and changes."""
    state_dir, asked = plant.service.config.service.state_dir, period(start, end, plant.setup.zone)
    made = await _in_turn(lambda: page.report(state_dir, *asked, band))
    return HTMLResponse(made.html, headers={"Content-Disposition": f'inline; filename="{made.file_name}"'})
