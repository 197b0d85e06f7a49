"""Signals end a process in good order, and it says which one did."""

import signal
import subprocess
import sys

import pytest

PROGRAM = """
import asyncio, logging
from daemon.signalled import run_until_signalled

async def main():
    try:
        print("running", flush=True)
        await asyncio.Future()
    finally:
        print("pump stopped")

logging.basicConfig(level=logging.INFO)
run_until_signalled(main())
"""


@pytest.mark.parametrize(("prefix", "cause"), [([], "SIGHUP"), (["nohup"], "SIGTERM")])
def test_a_hang_up_ends_it_unless_under_nohup_and_the_log_names_the_cause(prefix, cause):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [*prefix, sys.executable, "-c", PROGRAM],
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
        **pipes,
    ) as process:
        assert process.stdout.readline() == "running\n"
        process.send_signal(signal.SIGHUP)
        if prefix:
            process.terminate()
        out, log = process.communicate(timeout=60)
    assert (process.returncode, out) == (0, "pump stopped\n")
    assert f"ending on {cause}" in log
