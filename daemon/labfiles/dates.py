"""The spellings of dates and times of day, one cell at a time."""

import re
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache

from daemon.labfiles.grid import Cell, as_text, fold
from daemon.labfiles.months import MONTHS
from daemon.labfiles.options import DateOrder
from regulator.settings import DAY

MONTHS_IN_A_YEAR = 12
_LONGEST = 80  # characters
_YEARS = range(1970, 2200)
_MONTH = "(?<![a-z])(?P<m>" + "|".join(sorted(MONTHS, key=len, reverse=True)) + r")(?![a-z])\.?"
_YEAR = r"(?P<y>\d{4}(?!\d)|\d\d(?![\d:]))"
_DAY = r"(?<![\d:])(?P<d>\d\d?)(?:st|nd|rd|th|er|o)?"
_GAP = r"[-/.,' ]*(?:(?:de|del|of) )?"
_DATES = [  # in the order in which they are tried
    re.compile(pattern)
    for pattern in (
        # 2026-03-11, and 2026-Mar-11
        r"(?<!\d)(?P<y>\d{4})(?P<mark>[-/._]) ?(?P<m>\d\d?)(?P=mark) ?(?P<d>\d\d?)(?!\d)",
        rf"(?<!\d)(?P<y>\d{{4}})[-/. ]{_MONTH}[-/. ](?P<d>\d\d?)(?![\d:])",
        # 11/03/2026, in any order
        r"(?<![\d:])(?P<a>\d\d?)(?P<mark>[-/.]|(?<=^\d\d) (?=\d\d \d{4})) ?(?P<b>\d\d?)(?P=mark) ?" + _YEAR,
        # 11 March 2026, March 11, 2026, and 20260311
        _DAY + _GAP + _MONTH + _GAP + _YEAR,
        _MONTH + _GAP + _DAY + "[-/., ]+" + _YEAR,
        r"^(?P<y>(?:19|20)\d\d)(?P<m>[01]\d)(?P<d>[0-3]\d)(?=$|\D|\d{4}$|\d{6}$)",
    )
]
_YEARLESS = re.compile(
    r"(?P<a>\d\d?)(?P<mark>[-/.])(?P<b>\d\d?)\.?(?= |$)"
    rf"|\d\d?(?:st|nd|rd|th|er|o)?{_GAP}[^\W\d]{{3,12}}\.?(?= |$)"
    r"|[^\W\d]{3,12}[-/. ]+\d\d?(?:st|nd|rd|th)?(?= |$)"
)
_LEAP_YEAR = 2000  # stands in for a missing year, so that 29 February exists
_IDEOGRAPHS = str.maketrans({"年": "-", "月": "-", "日": " ", "時": ":", "时": ":", "分": ""})
# After a date: its weekday, or the Polish or Russian abbreviation of "year".
_AFTERWORD = re.compile(
    r"^[ ,]*(?:\([^\W\d]{1,12}\.?\)|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|[r\u0433]\.?(?= |$))"
)
_YEAR_LAST = re.compile(r"(?<=\d )(\d\d:\d\d:\d\d(?: [a-z]{3,5})?) (\d{4})$")  # Wed Mar 11 08:00:00 2026
_BEFORE_CLOCK = re.compile(r"^[ ,.:_@-]*(?:t(?=\d)|(?:at|a las?|as|a|um) )?")
_CLOCK = re.compile(
    r"(?P<h>\d\d?)(?:(?: ?[:h] ?|\.|(?=\d\d(?:\d\d)?(?!\d)))(?P<min>[0-5]\d)"
    r"(?:[:.]?(?P<s>[0-5]\d)(?:[.,]\d+)?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?|uhr|horas|h(?:rs?|s)?\b\.?|min)?"
    r" ?\(?(?P<zone>(?:utc|gmt)? ?[-+]\d\d?(?::?[0-5]\d)?|z|[a-z]{3,5})?\)?"
)
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_SERIAL_DAYS = (30_000, 73_050)  # 1982 to 2099
_UNIX_SECONDS = (1e9, 4e9)


@dataclass(frozen=True, slots=True)
class Clock:
    seconds: int  # since midnight
    zone: str = ""  # as written


@dataclass(frozen=True, slots=True)
class Stamp:
    """A date as written. `by_order` has the day that it is under each order of day and month that fits."""

    by_order: dict[DateOrder, date]
    clock: Clock | None = None
    mark: str = ""  # between the numbers of a date whose order is not certain
    counted: bool = False  # in days from a start
    yearless: bool = False


@lru_cache(maxsize=256)
def parse_stamp(cell: Cell, start: date | None = None) -> Stamp | None:
    """A date, perhaps with its time. With `start`, a bare number counts days from then."""
    text = fold(as_text(cell))
    if len(text) > _LONGEST or not re.search(r"\d", text):
        return None
    text = re.sub(r"^(day|dia|jour|tag|d) ?(?=\d+$)", "", text) if start else text
    if re.fullmatch(r"\d+([.,]\d+)?(e[-+]?\d\d?)?", text) and (stamp := _counted(text, start)):
        return stamp
    text = _YEAR_LAST.sub(r"\2 \1", text.translate(_IDEOGRAPHS))
    for pattern in _DATES:
        if match := pattern.search(text):
            return _with_clock(_written(match), text[: match.start()], text[match.end() :])
    return None


def parse_day_and_month(cell: Cell) -> Stamp | None:
    """A date with no year, as a spreadsheet shows it: 11-Mar, March 11 or 11/03."""
    text = fold(cell) if isinstance(cell, str) else ""
    if not (match := _YEARLESS.match(text)) or parse_stamp(cell):
        return None
    stamp = parse_stamp(f"{match[0].rstrip('.')}{match['mark'] or ' '}{_LEAP_YEAR}{text[match.end() :]}")
    return stamp and replace(stamp, yearless=True)


def parse_clock(cell: Cell) -> Clock | None:
    """A time of day by itself: 8:15, 8h15, 08.15 Uhr, 0815, 8:15 a. m., or a fraction of a day."""
    text = fold(as_text(cell))
    if re.fullmatch(r"0[.,]\d+", text):
        return Clock(_seconds_of(text))
    if isinstance(cell, float) and not cell.is_integer():
        return None  # 8.3 may be 08:30 or 08:18
    if re.fullmatch(r"\d\d?:\d\d ?- ?\d\d?:\d\d", text):
        return None  # a period, which would pass for a time with its offset
    return _clock(re.sub(r"^(1899-12-3[01]|1900-01-0[01]|1904-01-01)[ t]", "", text))


def _clock(text: str) -> Clock | None:
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, minute, second = (int(match[part] or 0) for part in ("h", "min", "s"))
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds = 3600 * hour + 60 * minute + second
    if seconds > DAY or (match["half"] == "a" and hour > 12):
        return None
    return Clock(seconds, match["zone"] or "")


def _written(match: re.Match[str]) -> Stamp:
    parts = match.groupdict()
    year = int(parts["y"])
    if "a" not in parts:
        return _certain(day_or_none(year, MONTHS.get(parts["m"]) or int(parts["m"]), int(parts["d"])))
    a, b = int(parts["a"]), int(parts["b"])
    days: dict[DateOrder, date | None] = {"dmy": day_or_none(year, b, a), "mdy": day_or_none(year, a, b)}
    days["ymd"] = day_or_none(a, b, year) if len(parts["y"]) == len(parts["a"]) else None
    return Stamp({order: day for order, day in days.items() if day}, mark=parts["mark"])


def day_or_none(year: int, month: int, day: int) -> date | None:
    """None if there is no such day. A year may have two digits."""
    if year < 100:
        year += 1900 if year >= 70 else 2000
    try:
        return date(year, month, day) if year in _YEARS else None
    except ValueError:
        return None


def _certain(day: date | None, clock: Clock | None = None) -> Stamp:
    return Stamp({"dmy": day, "mdy": day, "ymd": day} if day else {}, clock)


def _with_clock(stamp: Stamp, before: str, after: str) -> Stamp | None:
    if not stamp.by_order:
        return None
    after = _AFTERWORD.sub("", after)
    # Words before a date are its weekday.
    rest = _BEFORE_CLOCK.sub("", f"{before if re.search('[0-9]', before) else ''}{after}".strip(" ,"))
    if not rest:
        return stamp
    clock = None if re.fullmatch(r"\d\d?", rest) else _clock(rest)
    return replace(stamp, clock=clock) if clock else None


def _counted(text: str, start: date | None) -> Stamp | None:
    """Days from `start`, a spreadsheet's serial number, or Unix time."""
    number = float(text.replace(",", "."))
    if start and number < _SERIAL_DAYS[0] and 1970 <= start.year < 2100:
        clock = Clock(round(number % 1 * DAY)) if number % 1 else None
        return replace(_certain(start + timedelta(int(number)), clock), counted=True)
    if _SERIAL_DAYS[0] <= number <= _SERIAL_DAYS[1]:
        clock = Clock(_seconds_of(text)) if number % 1 else None
        return _certain(_SPREADSHEET_EPOCH + timedelta(int(number)), clock)
    if re.fullmatch(r"1\d{12}", text):  # in milliseconds
        number //= 1000
    if _UNIX_SECONDS[0] <= number <= _UNIX_SECONDS[1] and not re.fullmatch(r"20\d{8}", text):
        return _certain(date(1970, 1, 1) + timedelta(number // DAY), Clock(int(number % DAY), "z"))
    return None


def _seconds_of(text: str) -> int:
    """A fraction of a day, as a whole minute if that is within the rounding of its last digit."""
    seconds = float(text.replace(",", ".")) % 1 * DAY
    rounding = DAY / 10 ** len(re.split("[.,]", text)[-1])
    minute = 60 * round(seconds / 60)
    return minute if abs(minute - seconds) <= rounding else round(seconds)
