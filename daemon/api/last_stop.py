"""An order that was begun before somebody's stop must not undo it."""

import secrets

from daemon.errors import Conflict

HEADER = "Digesterd-Last-Stop"


class LastStop:
    """Every answer carries `mark`. An operator's request that gives back an older one is refused."""

    def __init__(self) -> None:
        self.note("the daemon was restarted")

    def note(self, what_happened: str) -> None:
        self.mark, self._what_happened = secrets.token_hex(8), what_happened

    def check(self, mark: str | None) -> None:
        if mark is not None and mark != self.mark:
            raise StoppedMeanwhile(
                f"nothing was changed, because {self._what_happened}, after this order was begun"
            )


class StoppedMeanwhile(Conflict):
    status = 412
