"""A row's sampling time in UTC: the order of day and month, the time of day, the zone and its odd hours."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from daemon.labfiles.dates import Clock, Stamp, parse_clock, parse_stamp
from daemon.labfiles.grid import Row, fold
from daemon.labfiles.options import DateOrder, Options, Unreadable, quoted
from daemon.labfiles.timing import Timing, When
from regulator.settings import parse_duration

_ORDERS: dict[DateOrder, str] = {
    "dmy": r"\b(dd?\W?mm?\W?(y+|a+)|jj\W?mm|tt\W?mm|dd\Wmm)",
    "mdy": r"\b(mm?\W?dd?\W?(y+|a+)|mm\Wdd)",
    "ymd": r"\b(yy|aa|jj)\W?mm\W?(dd|tt)",
}
_OFFSET = re.compile(r"(?:utc|gmt|z)? ?(?:([-+])(\d\d?):?([0-5]\d)?)?")


class Times:
    """Reads the times of `rows`, which settle between them what one row would leave open."""

    def __init__(
        self, timing: Timing, rows: list[Row], others: list[Row], options: Options, notes: list[str]
    ) -> None:
        """`others` give no result, but their dates may show the order of day and month."""
        self._timing = timing
        self._options = options
        self._notes = notes
        whens = [when for when in (timing.drawn, timing.analysed) if when]
        self._stamps = {
            when: {row.number: parse_stamp(when.date_cell(row), options.start) for row in rows}
            for when in whens
        }
        self._order = options.date_order or self._find_order(whens[0], rows, others)
        stamps = [stamp for stamp in self._stamps[whens[0]].values() if stamp]
        # A photometer, or a column of bare dates saved with times, writes midnight for "unknown".
        self._midnight_is_unknown = not options.start and (
            len(whens) > 1 or all(stamp.clock in (None, Clock(0)) for stamp in stamps)
        )

    def drawn_at(self, row: Row) -> datetime:
        drawn, analysed, options = self._timing.drawn, self._timing.analysed, self._options
        day, clock = self._read(drawn, row)
        if drawn and day and (clock := clock or parse_clock(options.time_of_day or "")):
            return self._in_utc(day, clock, drawn, row)
        if analysed and options.delay:
            read_on, read_at = self._read(analysed, row)
            if read_on and read_at:
                return self._in_utc(read_on, read_at, analysed, row) - timedelta(
                    0, parse_duration(options.delay)
                )
        if drawn and day:
            cause = f"{quoted(drawn.date_cell(row))} gives no time of day for the sample"
            midnight = " (midnight stands for unknown)" if "00:00" in str(drawn.date_cell(row)) else ""
            raise Unreadable(
                f"{cause}{midnight}. Give the usual one, as in --time-of-day 08:00", "time_of_day"
            )
        if analysed and analysed.date_cell(row) != "":
            raise Unreadable(
                f"there is no sampling date and time: {quoted(analysed.dates[0].name)} is when it was "
                "analysed. Say how long after sampling that was, as in --delay 5h",
                "delay",
            )
        raise Unreadable("the result has no sampling date")

    def _read(self, when: When | None, row: Row) -> tuple[date | None, Clock | None]:
        if not when or when.date_cell(row) == "":
            return None, None
        stamp, shown = self._stamps[when][row.number], quoted(when.date_cell(row))
        if not stamp:
            raise Unreadable(f"{shown} is not a date and time that exists. Write it like 2026-03-11 08:00")
        if self._order not in stamp.readings:
            raise Unreadable(
                f"the date {shown} is not in the order {self._order}", "date_order", stamp.readings
            )
        own = None if stamp.clock == Clock(0) and (self._midnight_is_unknown or when.clocks) else stamp.clock
        cell = when.clock_cell(row)
        if cell == "":
            return stamp.readings[self._order], own
        whole = parse_stamp(cell)
        clock = parse_clock(cell) or (whole and whole.clock)
        if not clock:
            raise Unreadable(f"{quoted(cell)} is not a time of day. Write it like 08:00")
        if own and abs(own.seconds - clock.seconds) >= 60:
            cause = f"{shown} and {quoted(cell)} give different times"
            raise Unreadable(f"{cause}. Leave one out with --column ignore=HEADER", "column")
        return stamp.readings[self._order], own or clock

    def _find_order(self, when: When, rows: list[Row], others: list[Row]) -> DateOrder:
        stamps = {number: stamp for number, stamp in self._stamps[when].items() if stamp}
        cells = {row.number: quoted(when.date_cell(row)) for row in rows if row.number in stamps}
        orders = _fitting_orders(stamps, cells)
        _check_not_swapped(stamps, cells, orders[0])
        header = fold(when.dates[0].header)
        beside = [stamp for column in self._stamps.values() for stamp in column.values() if stamp]
        beside += filter(None, (parse_stamp(when.date_cell(row)) for row in others))
        orders = [order for order in orders if re.search(_ORDERS[order], header)][-1:] or orders
        orders = [order for order in orders if all(order in stamp.readings for stamp in beside)] or orders
        for number, stamp in stamps.items():
            if len({stamp.readings[order] for order in orders}) == 1:
                continue
            if orders == ["dmy", "mdy"] and all(each.mark in (".", "") for each in stamps.values()):
                self._notes.append(f"Dates with points, such as {cells[number]}, were read day first.")
                break
            days = " or ".join(f"{stamp.readings[each]:%-d %B %Y} (--date-order {each})" for each in orders)
            raise Unreadable(f"the date {cells[number]} is ambiguous: {days}", "date_order", orders, number)
        return orders[0]

    def _in_utc(self, day: date, clock: Clock, when: When, row: Row) -> datetime:
        local = datetime.combine(day, time()) + timedelta(seconds=clock.seconds)
        written = clock.zone or (row.text(self._timing.zone.index) if self._timing.zone else "")
        zone = _written_zone(written or _header_zone(when))
        if not zone and not self._options.timezone:
            cause = "the times have no time zone. Give the lab's, as in --timezone America/Mexico_City"
            raise Unreadable(cause, "timezone")
        plant = zone or ZoneInfo(self._options.timezone or "")
        moments = [local.replace(tzinfo=plant, fold=fold) for fold in (0, 1)]
        if moments[0].astimezone(UTC).astimezone(plant).replace(tzinfo=None) != local:
            raise Unreadable(
                f"the time {local:%Y-%m-%d %H:%M} does not exist in {plant}: the clocks skipped it"
            )
        if written and not zone:
            moments = [moment for moment in moments if fold(moment.tzname() or "") == fold(written)]
            if not moments:
                cause = f"{quoted(written.upper())} is not the time zone of {plant} on that day"
                raise Unreadable(f"{cause}. Give the zone of the file with --timezone", "timezone")
        if moments[0].utcoffset() != moments[-1].utcoffset() and not self._options.repeated_hour:
            raise Unreadable(
                f"the time {local:%Y-%m-%d %H:%M} is ambiguous: it came twice in {plant}, as daylight saving "
                "ended. Choose with --repeated-hour first or --repeated-hour second",
                "repeated_hour",
                ("first", "second"),
            )
        return moments[-1 if self._options.repeated_hour == "second" else 0].astimezone(UTC)


def _span(days: list[date]) -> timedelta:
    return max(days) - min(days) if days else timedelta()


def _fitting_orders(stamps: dict[int, Stamp], cells: dict[int, str]) -> list[DateOrder]:
    """The orders in which every date exists."""
    orders, witness = list(_ORDERS), 0
    for number, stamp in stamps.items():
        fitting = [order for order in orders if order in stamp.readings]
        if not fitting:
            cause = f"the dates {cells[number]} and {cells[witness]} (row {witness}) have day and month in"
            raise Unreadable(f"{cause} different orders. Write them all in one way", row=number)
        orders, witness = fitting, number if fitting != orders else witness
    spans = {order: _span([stamp.readings[order] for stamp in stamps.values()]) for order in orders}
    # 13/03/26 is seldom a day of 2013. The year is taken to be first only if that draws the dates together.
    if len(orders) > 1 and "ymd" in orders and 2 * spans["ymd"] >= min(spans[each] for each in orders[:-1]):
        orders.remove("ymd")
    return orders


def _check_not_swapped(stamps: dict[int, Stamp], cells: dict[int, str], order: DateOrder) -> None:
    """A spreadsheet in another locale turns 11/03 into 3 November, and leaves 13/03 as text."""
    typed = [stamp.readings[order] for stamp in stamps.values() if stamp.mark]
    turned = {number: stamp.readings[order] for number, stamp in stamps.items() if not stamp.mark}
    if not typed or any(day.day <= 12 for day in typed) or any(day.day > 12 for day in turned.values()):
        return
    swapped = [date(day.year, day.day, day.month) for day in turned.values()]
    if _span(typed + swapped) < _span([*typed, *turned.values()]):
        number = next(number for number, day in turned.items() if day.day != day.month)
        raise Unreadable(
            f"the spreadsheet seems to have swapped day and month in the date {cells[number]}: it left the "
            f"days after the 12th as text. Correct the dates, or keep them with --date-order {order}",
            "date_order",
            [order],
            number,
        )


def _header_zone(when: When) -> str:
    found = (re.search(r"(?<![a-z])(utc|gmt)( ?[-+][\d:]+)?", fold(each.header)) for each in when.columns)
    return next((match[0] for match in found if match), "")


def _written_zone(text: str) -> tzinfo | None:
    """An offset or a zone's full name. An abbreviation such as CST means several zones, so it gives None."""
    if text and (match := _OFFSET.fullmatch(fold(text))):
        offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset) if offset <= timedelta(hours=14) else None
    try:
        return ZoneInfo(text) if "/" in text else None
    except (KeyError, ValueError, OSError):
        return None
