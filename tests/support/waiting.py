"""Waiting for another thread or process, where no virtual clock can reach."""

import time


def wait_until(condition, seconds=60):
    """Returns the condition's first true value. The deadline is only there to end a test that has failed."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value
