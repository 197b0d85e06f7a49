"""`digesterd import`: lab results from a file, shown first and then sent to the daemon."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from zoneinfo import ZoneInfo

import typer

from daemon.cli.display import AsJson
from daemon.cli.lab_file import read_bytes, with_file_options
from daemon.errors import Refused
from daemon.labfiles.options import Options, flag, ranges
from drivers.pump import cause_of

if TYPE_CHECKING:
    from daemon.labfiles.preview import Preview, ShownResult

_SHOWN_RESULTS = 40
_SHOWN_ROWS = 10
_TIMEOUT_S = 300
_SIGNS = {"exact": "", "above": ">", "below": "<"}


@with_file_options
def import_(
    file: Annotated[Path, typer.Argument(help="CSV, TSV, xlsx, xls, ods, or a Hach photometer's log.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show what it holds. Needs no daemon, but for --answers.")
    ] = False,
    process: Annotated[str, typer.Option(help="The kind of reactor, for a dry run.")] = "digester",
    url: Annotated[str, typer.Option(envvar="DIGESTERD_URL", help="The daemon.")] = "http://127.0.0.1:8080",
    token: Annotated[str | None, typer.Option(envvar="DIGESTERD_TOKEN", help="A technician's token.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask before importing.")] = False,
    answers: Annotated[
        str | None, typer.Option(metavar="NAME", help="Read it with the answers that were saved as NAME.")
    ] = None,
    save_as: Annotated[
        str | None, typer.Option(metavar="NAME", help="Save the options given here, for --answers NAME.")
    ] = None,
    changed: Annotated[
        str | None,
        typer.Option(help="For a result imported before with another value or time: correct, add or skip."),
    ] = None,
    as_json: AsJson = False,
    *,
    options: Options,
) -> None:
    """Import lab results from a file, each only once. What was edited since the last import is corrected."""
    data = read_bytes(file)
    if dry_run and save_as:
        raise Refused("--save-as: the daemon keeps the answers, so leave out --dry-run")
    if dry_run and not answers:
        return _show(_read_here(data, process, options), as_json)
    others = {"answers": answers, "save_as": save_as, "changed": changed}
    query = options.model_dump(mode="json", exclude_defaults=True)
    query |= {name: value for name, value in others.items() if value}
    if options.skip_row:
        query["skip_row"] = ranges(options.skip_row)
    at_once = not dry_run and (yes or as_json or not sys.stdin.isatty())
    found = _post(url, token, data, query | {"commit": at_once})
    _show(found, as_json)
    would_change = found.added or found.corrected or save_as
    if would_change and not (at_once or dry_run) and typer.confirm("Import them?"):
        print(_totals(_post(url, token, data, query | {"commit": True})))
    return None


def _read_here(data: bytes, process: str, options: Options) -> "Preview":
    from daemon.config.setup import pick
    from daemon.labfiles.preview import preview
    from daemon.labfiles.reader import read_lab_file
    from daemon.service.file_intake import check_count
    from regulator.processes import PROCESSES

    analytes = pick(PROCESSES, process, "--process").analytes
    file = read_lab_file(data, analytes, options)
    check_count(file.results)
    return preview(file, analytes, options.timezone)


def _post(url: str, token: str | None, data: bytes, query: dict[str, Any]) -> "Preview":
    import httpx

    from daemon.labfiles.preview import Preview

    try:
        response = httpx.post(
            f"{url.rstrip('/')}/api/v1/imports",
            content=data,
            params=query,
            headers={"Content-Type": "application/octet-stream"}
            | ({"Authorization": f"Bearer {token.strip()}"} if token else {}),
            timeout=httpx.Timeout(_TIMEOUT_S, connect=5),
            trust_env=False,
        )
        if response.is_success:
            return Preview.model_validate_json(response.content)
        hint = ". Give a technician's token in DIGESTERD_TOKEN" if response.status_code in (401, 403) else ""
        raise Refused(f"{response.json()['detail']}{hint}")
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise Refused(
            f"no answer from a daemon at {url} ({cause_of(error)}). Give its --url, or --dry-run to only "
            "read the file. It is safe to import the file again"
        ) from None
    except (ValueError, KeyError, TypeError):
        raise Refused(f"what answers at {url} is not digesterd, or the token is not one") from None


def _show(found: "Preview", as_json: bool) -> None:
    if as_json:
        print(json.dumps(found.model_dump(mode="json"), indent=2))
        return
    zone = ZoneInfo(found.timezone or "UTC")
    results = sorted([*found.results, *found.other_results], key=lambda result: result.sampled_at)
    lines = ["Columns: " + ", ".join(f"{header!r} as {role}" for header, role in found.columns.items()), ""]
    lines += [f"  Row  {f'Sampled ({zone})':<32} {'Analyte':<13} {'Result':>14}"]
    rows = [_line(result, zone) for result in results]
    changes = [row for row, result in zip(rows, results, strict=True) if result.replaces]
    if len(rows) > _SHOWN_RESULTS:
        half = _SHOWN_RESULTS // 2
        rows[half:-half] = [f"       ... {len(rows) - 2 * half} more, which --json lists"]
        rows += ["", "Changed since an earlier import:", *changes[:_SHOWN_RESULTS]] * bool(changes)
    notes = [note for note in found.notes if not note.startswith("Left out")]
    lines += [*rows, "", *notes, *_skipped(found), _totals(found)]
    print("\n".join(lines))


def _line(result: "ShownResult", zone: ZoneInfo) -> str:
    amount = f"{_SIGNS[result.bound]}{result.value:.6g} {result.unit}"
    old = result.replaces
    was = ""
    if old:
        was = f"(was {_SIGNS[old.bound]}{old.value:.6g} at {old.sampled_at.astimezone(zone):%d %b %H:%M})"
    remarks = "  ".join(filter(None, (result.status, was, result.sample_id, result.note)))
    when = f"{result.sampled_at.astimezone(zone):%a %d %b %Y %H:%M}"
    return f"{result.row:>5}  {when:<32} {result.analyte:<13} {amount:>14}  {remarks}".rstrip()


def _skipped(found: "Preview") -> list[str]:
    rows: dict[str, list[str]] = {}
    for skipped in sorted(found.skipped, key=lambda each: not each.faulty):
        rows.setdefault(skipped.reason, []).append(str(skipped.row))
    lines = [
        f"Left out in row {', '.join(numbers[:_SHOWN_ROWS])}"
        + (f" and {len(numbers) - _SHOWN_ROWS} more" if numbers[_SHOWN_ROWS:] else "")
        + f": {reason}."
        for reason, numbers in rows.items()
    ]
    return lines[:_SHOWN_ROWS] + ["More rows were left out, which --json lists."] * bool(lines[_SHOWN_ROWS:])


def _totals(found: "Preview") -> str:
    if found.added is None:
        return (
            f"Results found: {len(found.results) + len(found.other_results)}. This dry run imported nothing."
        )
    totals = f"{'Imported' if found.committed else 'New'}: {found.added}. Already known: {found.duplicates}."
    if found.corrected and found.committed:
        totals += f" Corrected: {found.corrected}."
    elif found.corrected:
        totals += f" Corrections: {found.corrected}; to keep the old results too, give --changed add."
    if found.saved_as:
        totals += f" Next time, give {flag('answers', found.saved_as)}."
    if found.queried:
        totals += f" Surprising: {found.queried}, which will not steer until confirmed in the console."
    return totals
