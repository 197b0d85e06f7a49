"""Turns a lab file's results into one event: the new ones, and corrections of those imported before."""

import re
from dataclasses import replace
from typing import Literal
from zoneinfo import ZoneInfo

from daemon.core import audit
from daemon.core.core import Core
from daemon.core.events import Action, LabResult, ResultsRecorded
from daemon.core.screening import CLOCK_SKEW_S, EARLIEST, ReportedResult
from daemon.errors import TooLarge
from daemon.journal.reader import Reader, ResultVersion
from daemon.labfiles.corrections import WIDEST_SHIFT_S, OnRecord, earlier_versions, swapped
from daemon.labfiles.dates import MONTHS_IN_A_YEAR
from daemon.labfiles.entries import Skipped
from daemon.labfiles.options import Unreadable, listed, ranges
from daemon.labfiles.preview import ImportOutcome
from daemon.labfiles.results import FileResult, LabFile, in_order, note_on_faults
from daemon.service.lab_intake import MAX_BATCH, LabIntake, RowRefused

Changed = Literal["correct", "add", "skip"]

# The journal's reason for an import. It tells a later one what came from a file, and in which zone.
_IMPORTED = "imported from a file"
_REASON = re.compile(rf"{_IMPORTED}(?: \((?P<zone>[\w/+-]+)\))?")


def check_count(results: list[FileResult]) -> None:
    if len(results) > MAX_BATCH:
        raise TooLarge(
            f"the file has {len(results):,} results: the limit is {MAX_BATCH:,}. Import it in parts"
        )


def take_in(
    intake: LabIntake, file: LabFile, zone: ZoneInfo, changed: Changed, commit: bool
) -> tuple[ResultsRecorded | None, tuple[LabFile, list[ImportOutcome]]]:
    """The event if it is to be committed, the file as it is taken, and what becomes of each result."""
    file = _without_impossible_times(intake.core, file, zone)
    results = file.results
    reason, records = f"{_IMPORTED} ({zone.key})", _on_record(intake.reader, results, zone)
    earlier = {} if changed == "add" else earlier_versions(results, records, zone)
    batch = [_reported(intake, result) for result in results]
    fresh = [n for n in range(len(results)) if n not in earlier]
    try:
        event, filed = intake.file([intake.as_recorded(batch[n]) for n in fresh], reason)
    except RowRefused as refusal:
        raise _refusal(str(refusal), [results[fresh[refusal.index]]], results) from None
    outcomes = {
        n: ImportOutcome("duplicate" if not new else "queried" if result.status == "queried" else "new")
        for n, (result, new) in zip(fresh, filed, strict=True)
    }
    events = [event]
    for n, record in earlier.items():
        if record.current.status == "retracted":
            outcomes[n] = ImportOutcome("duplicate")
        elif changed == "skip":
            outcomes[n] = ImportOutcome("skipped", record.current)
        else:
            correction, corrected = _correct(intake, record, batch[n], reason)
            events.append(correction)
            queried = corrected.status == "queried"
            outcomes[n] = (
                ImportOutcome("correction", record.current, queried)
                if correction
                else ImportOutcome("duplicate")
            )
    ordered = [outcomes[n] for n in range(len(results))]
    file = replace(file, notes=file.notes + _note_on_replicates(results, ordered, records))
    return _as_one(events) if commit else None, (file, ordered)


def _reported(intake: LabIntake, result: FileResult) -> ReportedResult:
    return ReportedResult(
        intake.sampling_time(result.sample_id, result.sampled_at.timestamp()),
        result.value,
        intake.core.setup.process.analytes[result.analyte].unit,
        result.analyte,
        bound=result.bound,
        sample_id=result.sample_id,
        note=result.note or "",
        imported=True,
    )


def _correct(
    intake: LabIntake, record: OnRecord, reported: ReportedResult, reason: str
) -> tuple[Action | None, LabResult]:
    """Only what changed in the file, so that a person's own correction of the rest stands."""
    changes: dict[str, object] = {}
    if reported.sampled_at != record.filed.sampled_at:
        changes["sampled_at"] = reported.sampled_at
    if reported.sample_id and record.filed.sample_id not in (None, reported.sample_id):
        changes["sample_id"] = reported.sample_id
    if (reported.value, reported.bound) != (record.filed.value, record.filed.bound):
        changes |= {"value": reported.value, "unit": reported.unit, "bound": reported.bound, "dilution": 1.0}
    return intake.correct(record.current.id, reason, note=reported.note or record.current.note, **changes)


def _as_one(events: list[Action | None]) -> ResultsRecorded | None:
    parts = [event for event in events if isinstance(event, ResultsRecorded)]
    if not parts:
        return None
    results = sorted((result for part in parts for result in part.results), key=lambda result: result.id)
    replaced = tuple(old for part in parts for old in part.replaces)
    return ResultsRecorded(parts[0].at, parts[0].actor, tuple(results), parts[0].reason, replaced)


def _on_record(reader: Reader, results: list[FileResult], zone: ZoneInfo) -> list[OnRecord]:
    times = [
        at
        for each in results
        for at in (each.sampled_at.timestamp(), swapped(each.sampled_at.timestamp(), zone))
    ]
    current = reader.results(min(times) - WIDEST_SHIFT_S, max(times) + WIDEST_SHIFT_S)
    return [_record(reader, version) for version in current]


def _record(reader: Reader, current: ResultVersion) -> OnRecord:
    versions = [current] if _REASON.fullmatch(current.reason) else reader.history_of(current.result.id)
    for version in reversed(versions):
        if reason := _REASON.fullmatch(version.reason):
            return OnRecord(current.result, version.result, _known_zone(reason["zone"]), version.at)
    return OnRecord(current.result)


def _known_zone(name: str | None) -> ZoneInfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):  # a person may type any reason
        return None


def _without_impossible_times(core: Core, file: LabFile, zone: ZoneInfo) -> LabFile:
    """A result from the future, or from before 1990, is left out.

    The file is refused if nothing remains, or if day and month seem to have changed places throughout.
    """
    now = core.state.history.now
    times = {result.sampled_at.timestamp() for result in file.results}
    wrong = {at for at in times if not EARLIEST <= at <= now + CLOCK_SKEW_S}
    if not wrong:
        return file

    def cause(result: FileResult) -> str:
        if (at := result.sampled_at.timestamp()) < EARLIEST:
            return "it is dated before 1990. Check the year"
        return (
            f"{audit.when(core.setup, at)} is in the future; the plant's time is "
            f"{audit.when(core.setup, now)}. Check the time zone and the order of day and month"
        )

    left_out = [result for result in file.results if result.sampled_at.timestamp() in wrong]
    kept = [result for result in file.results if result.sampled_at.timestamp() not in wrong]
    first = left_out[0]
    if not kept:
        raise Unreadable(cause(first), row=first.row, sheet=first.sheet)
    all_could_swap = all(
        result.sampled_at.astimezone(zone).day <= MONTHS_IN_A_YEAR for result in file.results
    )
    if len(wrong) > 1 and all_could_swap and all(EARLIEST <= swapped(at, zone) <= now for at in times):
        raise _refusal(cause(first), left_out, file.results)
    skipped = [Skipped(result.row, cause(result), result.sheet, faulty=True) for result in left_out]
    return replace(
        file,
        results=kept,
        skipped=in_order([*file.skipped, *skipped]),
        notes=[*file.notes, *note_on_faults(skipped)],
    )


def _refusal(cause: str, refused: list[FileResult], results: list[FileResult]) -> Unreadable:
    """--skip-row is offered only if it costs no result of another time, as on another sheet."""
    rows, times = {each.row for each in refused}, {each.sampled_at for each in refused}
    row, sheet = refused[0].row, refused[0].sheet
    if any(each.sampled_at not in times for each in results if each.row in rows):
        return Unreadable(cause, row=row, sheet=sheet)
    how = f"To leave {'those rows' if len(rows) > 1 else 'the row'} out, give --skip-row {ranges(rows)}"
    return Unreadable(f"{cause}. {how}", "skip_row", [ranges(rows)], row, sheet)


def _note_on_replicates(
    results: list[FileResult], outcomes: list[ImportOutcome], records: list[OnRecord]
) -> list[str]:
    corrected = {outcome.replaces.id for outcome in outcomes if outcome.replaces}
    standing = (each.current for each in records if each.current.id not in corrected)
    known = {(each.sampled_at, each.analyte) for each in standing if each.status != "retracted"}
    rows = [
        result.row
        for result, outcome in zip(results, outcomes, strict=True)
        if outcome.status in ("new", "queried") and (result.sampled_at.timestamp(), result.analyte) in known
    ]
    note = (
        f"Row {listed(dict.fromkeys(rows))}: another result is on record for the same time. Both will count, "
        "as replicates. If this is a correction, retract the old result."
    )
    return [note] if rows else []
