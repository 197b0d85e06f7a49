"""What the command line prints and the API answers about a file."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel, Field

from daemon.core.events import LabResult
from daemon.labfiles.entries import Skipped
from daemon.labfiles.headers import Analytes, main_analyte
from daemon.labfiles.results import FileResult, LabFile
from regulator.interface import Bound
from regulator.process import Quantity

ImportStatus = Literal["new", "queried", "duplicate", "correction", "skipped"]


@dataclass(frozen=True)
class ImportOutcome:
    status: ImportStatus
    replaces: LabResult | None = None
    surprising: bool = False  # of a correction


class Replaced(BaseModel):
    id: int
    sampled_at: datetime
    value: float
    bound: Bound


class ShownResult(BaseModel):
    sampled_at: datetime
    value_g_l: float | None = Field(description="Null only for an analyte that is not weighed.")
    bound: Bound = Field(description='"above" or "below" if the value is only a bound on the true one.')
    analyte: str
    value: float
    unit: str
    sample_id: str | None
    note: str | None
    row: int
    sheet: str
    status: ImportStatus | None = Field(
        description="What the daemon makes of it. Null if no daemon was asked."
    )
    replaces: Replaced | None = Field(None, description="The result that an earlier import gave for it.")


class Preview(BaseModel):
    results: list[ShownResult] = Field(description="Of the process's first analyte, in order of sampling.")
    other_results: list[ShownResult] = Field(description="Of its other analytes, in order of sampling.")
    skipped: list[Skipped] = Field(description="Rows that gave no result, and why.")
    notes: list[str] = Field(description="Whatever had to be inferred, and columns that were left out.")
    columns: dict[str, str] = Field(description="The role of each column that was read, by header.")
    headers: list[str]
    timezone: str | None
    committed: bool = False
    added: int | None = Field(None, description="Results that are new, including the queried.")
    queried: int | None = Field(None, description="Results that are surprising, and wait for a person.")
    duplicates: int | None = Field(None, description="Results that the journal already has.")
    corrected: int | None = Field(None, description="Results that correct one imported before.")
    saved_as: str | None = Field(None, description="The name under which the answers were saved.")


def preview(
    file: LabFile,
    analytes: Analytes,
    timezone: str | None,
    outcomes: list[ImportOutcome] | None = None,
    committed: bool = False,
) -> Preview:
    """`outcomes` has an item for each result."""
    statuses = [outcome.status for outcome in outcomes or ()]
    shown = [
        _shown(result, analytes[result.analyte], outcomes[n] if outcomes else None)
        for n, result in enumerate(file.results)
    ]
    main = main_analyte(analytes)
    return Preview(
        results=[result for result in shown if result.analyte == main],
        other_results=[result for result in shown if result.analyte != main],
        skipped=file.skipped,
        notes=file.notes,
        columns=file.columns,
        headers=file.headers,
        timezone=timezone,
        committed=committed,
        added=statuses.count("new") + statuses.count("queried") if statuses else None,
        queried=sum(each.status == "queried" or each.surprising for each in outcomes) if outcomes else None,
        corrected=statuses.count("correction") if statuses else None,
        duplicates=statuses.count("duplicate") if statuses else None,
    )


def _replaced(old: LabResult) -> Replaced:
    at = datetime.fromtimestamp(old.sampled_at, UTC)
    return Replaced(id=old.id, sampled_at=at, value=old.value, bound=old.bound)


def _shown(result: FileResult, quantity: Quantity, outcome: ImportOutcome | None) -> ShownResult:
    old = outcome.replaces if outcome else None
    gram_per_litre = quantity.units.get("g/L")
    return ShownResult(
        sampled_at=result.sampled_at,
        value_g_l=float(f"{result.value / gram_per_litre:.12g}") if gram_per_litre else None,
        bound=result.bound,
        analyte=result.analyte,
        value=result.value,
        unit=quantity.unit,
        sample_id=result.sample_id,
        note=result.note,
        row=result.row,
        sheet=result.sheet,
        status=outcome.status if outcome else None,
        replaces=_replaced(old) if old else None,
    )
