"""Running a device or a connection beside the code that uses it."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import Any


async def cancel_and_wait(task: asyncio.Task[Any]) -> None:
    """Returns once the task has cleaned up, as by stopping its pump. Nothing that it raised is passed on."""
    task.cancel()
    await asyncio.wait([task])


@asynccontextmanager
async def in_background(job: Coroutine[Any, Any, None]) -> AsyncIterator[asyncio.Task[None]]:
    """The job runs for the length of the block."""
    task = asyncio.create_task(job)
    try:
        yield task
    finally:
        await cancel_and_wait(task)
