"""What the command line prints and the API answers about a file."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from daemon.labfiles.entries import Skipped
from daemon.labfiles.headers import Analytes
from daemon.labfiles.results import LabFile, Result
from regulator.interface import Bound
from regulator.process import Quantity

Fate = Literal["new", "queried", "duplicate"]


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
    status: Fate | None = Field(description="What the daemon makes of it. Null if no daemon was asked.")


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
    queried: int | None = Field(None, description="New results that are surprising, and wait for a person.")
    duplicates: int | None = Field(None, description="Results that the journal already has.")


def preview(
    file: LabFile,
    analytes: Analytes,
    timezone: str | None,
    fates: list[Fate] | None = None,
    committed: bool = False,
) -> Preview:
    """`fates` has an item for each result."""
    shown = [
        _shown(result, analytes[result.analyte], fates[n] if fates else None)
        for n, result in enumerate(file.results)
    ]
    main = next(iter(analytes))
    return Preview(
        results=[result for result in shown if result.analyte == main],
        other_results=[result for result in shown if result.analyte != main],
        skipped=file.skipped,
        notes=file.notes,
        columns=file.columns,
        headers=file.headers,
        timezone=timezone,
        committed=committed,
        added=len(fates) - fates.count("duplicate") if fates else None,
        queried=fates.count("queried") if fates else None,
        duplicates=fates.count("duplicate") if fates else None,
    )


def _shown(result: Result, quantity: Quantity, fate: Fate | None) -> ShownResult:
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
        status=fate,
    )
