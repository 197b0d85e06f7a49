"""Running a process's main coroutine until it ends or is told to."""

import asyncio
import signal
import sys
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any


def run_until_signalled(main: Coroutine[Any, Any, None], also_at_end_of_input: bool = False) -> None:
    """SIGTERM, SIGINT and SIGHUP cancel it, once: a second signal must not cut short the stop of the pump."""

    async def supervise() -> None:
        task = asyncio.create_task(main)

        def stop() -> None:
            if not task.cancelling():
                task.cancel()

        loop = asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            loop.add_signal_handler(number, stop)
        if also_at_end_of_input:  # a pipe from a parent that writes nothing, and so ends when the parent does
            loop.add_reader(sys.stdin, stop)
        with suppress(asyncio.CancelledError):
            await task

    asyncio.run(supervise())
