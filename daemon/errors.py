"""Errors that are for people to read. The command line exits with 2; the API answers with `status`."""

from collections.abc import Iterator
from contextlib import contextmanager


class Refused(Exception):
    """The input cannot be used, and nothing was changed. The message names the cause."""

    status = 422


class NotFound(Refused):
    status = 404


class Conflict(Refused):
    """The input is sound, but clashes with what is already so."""

    status = 409


class TooLarge(Refused):
    status = 413


class NotStored(Refused):
    """The journal cannot be written, so nothing can be acknowledged."""

    status = 507


class Failed(Refused):
    """The daemon met a fault of its own, and undid what it had begun."""

    status = 500


@contextmanager
def refusing_os_errors(what: str) -> Iterator[None]:
    """`what` is such as "cannot write run.csv". The system's own reason is added to it."""
    try:
        yield
    except OSError as error:
        raise Refused(f"{what}: {error.strerror}") from None
