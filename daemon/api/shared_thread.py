"""One thread for a costly kind of answer, which those who ask the same at the same time share."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVarTuple

Question = TypeVarTuple("Question")


class SharedThread(Generic[*Question]):
    """An answer is shared only if work on it began after the request came, so none is ever stale."""

    def __init__(self, name: str, work: Callable[[*Question], str]) -> None:
        self._thread, self._work = ThreadPoolExecutor(1, name), work
        self._question: tuple[*Question] | None = None
        self._answer, self._began_at = "", 0.0

    async def ask(self, *question: *Question) -> str:
        asked_at = time.monotonic()

        def answer() -> str:
            if question != self._question or self._began_at <= asked_at:
                began_at = time.monotonic()
                self._answer = self._work(*question)
                self._question, self._began_at = question, began_at
            return self._answer

        return await asyncio.get_running_loop().run_in_executor(self._thread, answer)
