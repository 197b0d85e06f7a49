"""The answers that were given for a lab's sheet, saved under a name for its next import."""

from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from daemon.errors import Conflict, NotFound, Refused
from daemon.labfiles.headers import Analytes
from daemon.labfiles.options import Options, Unreadable, listed, pairs, quoted
from daemon.labfiles.reader import read_lab_file
from daemon.labfiles.results import LabFile
from daemon.labfiles.table import fits_an_option
from daemon.statedir import exclusively, read_whole, write_whole

MAX_SAVED = 50
_BY_KEY = ("column", "only", "unit")  # lists of KEY=VALUE


class SavedAnswers(BaseModel):
    name: str
    options: Options
    headers: list[str] = Field(description="Of the sheet that they were given for.")
    saved_by: str

    def under(self, given: Options) -> Options:
        """What is given now overrules what was saved."""
        options = self.options.model_dump()
        for name, value in given.model_dump(include=set(options), exclude_defaults=True).items():
            keys = {key for key, _ in pairs(value)} if name in _BY_KEY else None
            kept = [each for each in options[name] if pairs([each])[0][0] not in keys] if keys else []
            options[name] = [*kept, *value] if kept else value
        return Options(**options)

    def check_fits(self, options: Options, headers: list[str]) -> None:
        """A column that is known only by its number must not have moved."""
        for number in _numbers(self.options) & _numbers(options):
            up_to = max(number, 1)
            if headers[:up_to] != self.headers[:up_to] or len(headers) != len(self.headers):
                cause = f"the columns have changed since the answers {quoted(self.name)} were saved"
                raise Unreadable(f"{cause}. Import the file without them, and save them anew")


def _numbers(options: Options) -> set[int]:
    return {int(name) for name in options.named_columns if name.isdecimal()}


def reusable(given: Options, data: bytes, file: LabFile, analytes: Analytes, zone: str) -> Options:
    """Rows may be added and columns moved, so row numbers are dropped, and columns go by their headers."""

    def header(name: str) -> str:
        found = file.headers[int(name) - 1 :][:1] if name.isdecimal() else []
        return next((each for each in found if fits_an_option(each)), name)

    named = given.model_copy(
        update={
            "column": [f"{role}={header(name)}" for role, name in pairs(given.column)],
            "only": [f"{header(name)}={pattern}" for name, pattern in pairs(given.only)],
        }
    )
    with suppress(Refused):
        if (
            named != given
            and read_lab_file(data, analytes, named.model_copy(update={"timezone": zone})) == file
        ):
            given = named
    return given.model_copy(update={"skip_row": []})


class _AnswerFile(BaseModel):
    format: Literal[1] = 1
    answers: list[SavedAnswers] = []


class AnswerStore:
    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / "import-answers.json"

    def all(self) -> list[SavedAnswers]:
        return read_whole(self._path, _AnswerFile, "restore it, or move it away").answers

    def get(self, name: str) -> SavedAnswers:
        saved = self.all()
        if found := next((each for each in saved if each.name.casefold() == name.casefold()), None):
            return found
        there_are = f"There are {listed(each.name for each in saved)}" if saved else "None are saved yet"
        raise NotFound(f"no answers are saved as {quoted(name)}. {there_are}")

    def put(self, name: str, answers: SavedAnswers | None) -> None:
        """Replaces what is saved under that name. None forgets it."""
        with exclusively(self._path.parent, "import-answers.lock", wait=True):
            kept = [each for each in self.all() if each.name.casefold() != name.casefold()]
            if answers and len(kept) >= MAX_SAVED:
                raise Conflict(f"{MAX_SAVED} sets of answers are saved already; forget one first")
            file = _AnswerFile(answers=[*kept, answers] if answers else kept)
            write_whole(self._path, file.model_dump_json(indent=2))
