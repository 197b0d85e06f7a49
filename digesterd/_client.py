"""A running daemon's REST API, as methods."""

import os
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self
from urllib.parse import quote

from daemon.errors import Refused
from digesterd._connection import ApiConnection

Json = dict[str, Any]
Moment = datetime | str  # without an offset, in the plant's time zone

_API = "/api/v1"
_PAGE = 1000


def _given(fields: Mapping[str, Any]) -> Json:
    return {
        name: value.isoformat() if isinstance(value, datetime) else value
        for name, value in fields.items()
        if value is not None
    }


def _segment(name: str | int) -> str:
    """A name as one part of a path, which no slash or dot in it can leave."""
    return quote(str(name), safe="").replace(".", "%2E")


class Client:
    """Answers are the API's JSON. Further keyword arguments are the route's other fields.

    A refusal raises Refused, with the cause and the HTTP `status`. A request is tried again only where that
    cannot make it count twice; otherwise a lost answer raises OutcomeUnknown. The token defaults to
    DIGESTERD_TOKEN, and `ca_file` is for a daemon with a certificate of your own.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8080",
        token: str | None = None,
        *,
        timeout_s: float = 30.0,
        retries: int = 5,
        ca_file: str | os.PathLike[str] | None = None,
    ) -> None:
        token = os.environ.get("DIGESTERD_TOKEN", "") if token is None else token
        self._connection = ApiConnection(url, token.strip(), timeout_s, retries, ca_file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def get(self, path: str, /, **query: Any) -> Json:
        """Any route under /api/v1 that reads."""
        return dict(self._connection.send("GET", _API + path, True, params=_given(query)).json())

    def send(self, method: Literal["POST", "PUT", "PATCH", "DELETE"], path: str, /, **fields: Any) -> Json:
        """Any route under /api/v1 that changes something."""
        response = self._connection.send(method, _API + path, False, json=_given(fields))
        return dict(response.json()) if response.content else {}

    def _newest(self, path: str, key: str, limit: int | None, query: Json) -> list[Json]:
        """Page after page. A row that is added meanwhile pushes one onto the next page, which counts once."""
        rows: dict[str, Json] = {}
        offset = 0
        while limit is None or len(rows) < limit:
            page = self.get(path, limit=min(limit or _PAGE, _PAGE), offset=offset, **query)[key]
            rows |= {str(row.get("id", row)): row for row in page}
            offset += len(page)
            if len(page) < _PAGE:
                break
        return list(rows.values())[:limit]

    def status(self) -> Json:
        return self.get("/status")

    def process(self) -> Json:
        """Labels, units, limits, laws and guards."""
        return self.get("/process")

    def session(self) -> Json:
        """The token's name and role."""
        return self.get("/session")

    def results(self, limit: int | None = None, **query: Any) -> list[Json]:
        """Newest first; by default all. Takes `start`, `end` and `analyte`."""
        return self._newest("/lab-results", "results", limit, query)

    def result(self, result_id: int) -> Json:
        """With its earlier versions."""
        return self.get(f"/lab-results/{_segment(result_id)}")

    def audit(self, limit: int | None = None, **query: Any) -> list[Json]:
        """Newest first; by default all. Takes `start`, `end` and `kind`."""
        return self._newest("/audit", "entries", limit, query)

    def feed_changes(self, limit: int | None = 100) -> list[Json]:
        return self._newest("/feed-changes", "changes", limit, {})

    def trends(self, start: Moment | None = None, end: Moment | None = None, **query: Any) -> Json:
        return self.get("/trends", start=start, end=end, **query)

    def export(self, start: Moment | None = None, end: Moment | None = None, **query: Any) -> bytes:
        """A CSV file, or with `format="xlsx"` a workbook."""
        params = _given({"start": start, "end": end, **query})
        return self._connection.send("GET", f"{_API}/export", True, params=params).content

    def report(self, start: Moment | None = None, end: Moment | None = None, **query: Any) -> str:
        """A page of HTML."""
        params = _given({"start": start, "end": end, **query})
        return self._connection.send("GET", f"{_API}/report", True, params=params).text

    def metrics(self) -> str:
        """In Prometheus's text format."""
        return self._connection.send("GET", "/metrics", True).text

    def post_result(self, value: float, unit: str, sampled_at: Moment | None = None, **fields: Any) -> Json:
        """Give `sampled_at`, or the `sample_id` of a drawn sample. The daemon counts a repeat once."""
        body = _given({"value": float(value), "unit": unit, "sampled_at": sampled_at, **fields})
        return dict(self._connection.send("POST", f"{_API}/lab-results", True, json=body).json())

    def import_file(self, path: str | os.PathLike[str], commit: bool = False, **options: Any) -> Json:
        """Shows what a lab file holds, and with `commit` records it. The daemon counts a repeat once."""
        try:
            content = Path(path).read_bytes()
        except OSError as error:
            raise Refused(f"cannot read {path}: {error.strerror}") from None
        params = _given({"commit": commit, **options})
        return dict(
            self._connection.send("POST", f"{_API}/imports", True, params=params, content=content).json()
        )

    def correct_result(self, result_id: int, **fields: Any) -> Json:
        return self.send("PATCH", f"/lab-results/{_segment(result_id)}", **fields)

    def confirm_result(self, result_id: int, reason: str = "") -> Json:
        return self.send("POST", f"/lab-results/{_segment(result_id)}/confirm", reason=reason)

    def retract_result(self, result_id: int, reason: str = "") -> Json:
        return self.send("POST", f"/lab-results/{_segment(result_id)}/retract", reason=reason)

    def draw_sample(self, sample_id: str | None = None, **fields: Any) -> Json:
        return self.send("POST", "/samples", sample_id=sample_id, **fields)

    def discard_sample(self, sample_id: str) -> None:
        self.send("DELETE", f"/samples/{_segment(sample_id)}")

    def add_note(self, text: str) -> Json:
        return self.send("POST", "/notes", text=text)

    def record_chore(self, chore: str, **fields: Any) -> Json:
        """Such as new `tubing`, or a refilled `tank`."""
        return self.send("POST", "/chores", chore=chore, **fields)

    def stop(self) -> Json:
        """Stop the feed. It is repeated until it is answered, since stopping twice does no harm."""
        return dict(self._connection.send("POST", f"{_API}/stop", True).json())

    def set_mode(
        self, mode: Literal["automatic", "manual", "stopped"], feed_ml_min: float | None = None
    ) -> Json:
        return self.send("PUT", "/mode", mode=mode, feed_ml_min=feed_ml_min)

    def set_setpoint(self, value: float, unit: str) -> Json:
        return self.send("PUT", "/setpoint", value=float(value), unit=unit)

    def set_schedule(self, steps: Iterable[tuple[Moment, float, str]]) -> Json:
        """Replace the coming set-points. Each is a time, a value and a unit."""
        listed = [_given({"at": at, "value": float(value), "unit": unit}) for at, value, unit in steps]
        return self.send("PUT", "/schedule", steps=listed)

    def choose_law(self, law: str, shadow: str | None = None, **fields: Any) -> Json:
        return self.send("PUT", "/law", law=law, shadow=shadow, **fields)

    def announce_batch(self, value: float | None = None, unit: str | None = None, **fields: Any) -> Json:
        """A new feed, with its COD if that is known; from now, or from `starts_at`."""
        return self.send("POST", "/feed-batches", value=value, unit=unit, **fields)

    def acknowledge(self, alarm: str) -> Json:
        return self.send("POST", f"/alarms/{_segment(alarm)}/acknowledge")

    def reset_trip(self, alarm: str) -> Json:
        return self.send("POST", f"/alarms/{_segment(alarm)}/reset")

    def shelve(self, alarm: str, hours: float, reason: str) -> Json:
        return self.send("POST", f"/alarms/{_segment(alarm)}/shelve", hours=hours, reason=reason)

    def unshelve(self, alarm: str) -> Json:
        return self.send("POST", f"/alarms/{_segment(alarm)}/unshelve")

    def bypass(self, guard: str, hours: float, reason: str) -> Json:
        return self.send("PUT", f"/bypasses/{_segment(guard)}", hours=hours, reason=reason)

    def end_bypass(self, guard: str) -> Json:
        return self.send("DELETE", f"/bypasses/{_segment(guard)}")

    def recalibrated(self, signal: str) -> Json:
        """Say that its instrument has a new zero."""
        return self.send("POST", f"/signals/{_segment(signal)}/recalibrated")

    def programme(self) -> Json:
        return self.get("/programme")

    def check_programme(self, phases: Iterable[Json]) -> Json:
        """Its likely length and feed. Nothing is changed."""
        return self.send("POST", "/programme/check", phases=list(phases))

    def set_programme(self, phases: Iterable[Json]) -> Json:
        return self.send("PUT", "/programme", phases=list(phases))

    def pause_programme(self) -> Json:
        return self.send("POST", "/programme/pause")

    def resume_programme(self) -> Json:
        return self.send("POST", "/programme/resume")

    def skip_phase(self, phase: str) -> Json:
        """`phase` is the present one's name."""
        return self.send("POST", "/programme/skip", phase=phase)
