"""The `digesterd` command: inside the test's process, which is quick, or as a process of its own."""

import io
import logging
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from unittest.mock import patch

from daemon.cli.main import main

COMMAND = [sys.executable, "-m", "daemon"]


def _raise(error):
    raise error


def digesterd(*words):
    """Returns a CompletedProcess. An exception that would be reported as an internal error is raised."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    handlers, level = logging.root.handlers[:], logging.root.level
    with (
        patch("sys.argv", ["digesterd", *map(str, words)]),
        patch("daemon.cli.main._unforeseen", _raise),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as end:
            status = end.code
        finally:  # some commands set up logging for the whole process
            logging.root.handlers[:] = handlers
            logging.root.setLevel(level)
    return subprocess.CompletedProcess(words, status, out.getvalue(), err.getvalue())


def refusal(*words):
    """The one line with which the command refuses."""
    done = digesterd(*words)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done
    return done.stderr


@contextmanager
def spawned(*words, **options):
    """Killed on the way out, if it is still there."""
    with subprocess.Popen([*COMMAND, *map(str, words)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()
