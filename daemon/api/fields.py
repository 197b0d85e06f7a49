"""The kinds of value that requests carry."""

import re
import unicodedata
from datetime import UTC, datetime
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import Query
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from daemon.errors import Refused

MAX_PAGE = 1000
_DATE_AND_TIME = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[Tt ][0-9]{2}:[0-9]{2}")


class Body(BaseModel):
    """Unknown keys, NaN and infinity are errors."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


def _printable(text: str) -> str:
    if any(unicodedata.category(letter) in ("Cc", "Cs") and letter not in "\n\r\t" for letter in text):
        raise ValueError("must not contain control characters")
    return text.strip()


def _filled(text: str) -> str:
    if not text:
        raise ValueError("must not be blank")
    return text


def _moment(text: object) -> datetime:
    if not isinstance(text, str) or not _DATE_AND_TIME.match(text):
        raise ValueError('must be a date and a time, such as "2026-03-02T08:00:00-06:00"')
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        raise ValueError("is not a real date and time in ISO 8601 (in a URL, write + as %2B)") from None
    if not 1970 <= moment.year <= 2200:
        raise ValueError(f"is {'too far in the future' if moment.year > 2200 else 'too old'}; check the year")
    return moment


Text = Annotated[str, Field(max_length=2000), AfterValidator(_printable)]
FilledText = Annotated[Text, AfterValidator(_filled)]
Name = Annotated[str, Field(max_length=200), AfterValidator(_printable), AfterValidator(_filled)]
Number = Annotated[float, Field(strict=True, ge=0, le=1e12)]
Moment = Annotated[
    datetime,
    BeforeValidator(_moment),
    Field(description="ISO 8601. With no offset, in the plant's time zone."),
]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE, description="How many to a page.")]
Offset = Annotated[int, Query(ge=0, le=10**9, description="How many to pass over.")]


def seconds(moment: datetime, zone: ZoneInfo, key: str) -> float:
    """UTC seconds. A time with no offset is refused where daylight saving makes it ambiguous."""
    if moment.tzinfo is None:
        moment, again = moment.replace(tzinfo=zone), moment.replace(tzinfo=zone, fold=1)
        if moment.utcoffset() != again.utcoffset():
            if moment.astimezone(UTC).astimezone(zone).time() != moment.time():
                raise Refused(f"{key}: the clocks in {zone} skipped {moment:%H:%M} that day; check the time")
            raise Refused(
                f"{key}: {moment:%H:%M} came twice that day in {zone}. "
                f"Is it {moment.isoformat()} or {again.isoformat()}?"
            )
    return moment.timestamp()


def period(start: datetime | None, end: datetime | None, zone: ZoneInfo) -> tuple[float, float]:
    """An end that is left out is open."""
    first = seconds(start, zone, "start") if start else float("-inf")
    last = seconds(end, zone, "end") if end else float("inf")
    if last < first:
        raise Refused("end: is before start")
    return first, last
