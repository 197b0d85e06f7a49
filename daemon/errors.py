"""Errors that are for people to read. The command line exits with 2; the API answers with `status`."""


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
