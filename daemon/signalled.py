"""Running a process's main coroutine until it ends or is told to, and logging which it was."""

import asyncio
import logging
import signal
import sys
from collections.abc import Coroutine
from typing import Any

from daemon.errors import Refused

log = logging.getLogger(__name__)

# Left to themselves, all of these would end the process with the pump still running.
_ENDINGS = {
    signal.SIGTERM: "it was told to stop",
    signal.SIGINT: "it was interrupted, as by Ctrl-C",
    signal.SIGHUP: "its terminal hung up; under nohup or systemd it would go on",
    signal.SIGQUIT: "it was told to quit",
    signal.SIGXCPU: "it has used up its limit of processor time",
    signal.SIGUSR1: "it has no other use for that signal",
    signal.SIGUSR2: "it has no other use for that signal",
}


def run_until_signalled(main: Coroutine[Any, Any, None], also_at_end_of_input: bool = False) -> None:
    """A signal cancels it, once: a second must not cut short the stop of the pump.

    A hang-up that was being ignored, as under nohup, still is.
    """

    async def supervise() -> None:
        task = asyncio.create_task(main)

        def stop(why: str) -> None:
            if not task.cancelling():
                task.cancel()
                log.info("ending on %s", why)

        loop = asyncio.get_running_loop()
        for number, meaning in _ENDINGS.items():
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                loop.add_signal_handler(number, stop, f"{number.name}: {meaning}")
        if also_at_end_of_input:  # a pipe from a parent that writes nothing, and so ends when the parent does
            loop.add_reader(sys.stdin, stop, "the end of its parent")
        try:
            await task
        except asyncio.CancelledError:
            log.info("ended")
        except Refused:  # the command line gives the cause
            raise
        except Exception as error:
            log.critical("ending on an internal error: %r", error)
            raise

    asyncio.run(supervise())
