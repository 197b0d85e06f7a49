"""A row's sampling time in UTC: its day, the time of day, the zone and daylight saving."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from daemon.labfiles import days, words
from daemon.labfiles.dates import Clock, parse_clock, parse_stamp
from daemon.labfiles.grid import Row, fold
from daemon.labfiles.options import Options, Unreadable, flag, quoted
from daemon.labfiles.timing import TimeColumns, Timing
from regulator.settings import MINUTE, parse_duration

_OFFSET = re.compile(r"(?:utc|gmt|z)? ?(?:([-+])(\d\d?):?([0-5]\d)?)?")


class TimeReader:
    """Reads the times of `rows`. What one row leaves open, such as its date order, the others may show."""

    def __init__(
        self, timing: Timing, rows: list[Row], others: list[Row], options: Options, notes: list[str]
    ) -> None:
        """`others` give no result, but their dates may show the order of day and month."""
        self._timing, self._options, self._notes = timing, options, notes
        whens = [when for when in (timing.drawn, timing.analysed) if when]
        self._stamps = {
            when: {row.number: stamp for row in rows if (stamp := when.stamp(row, options.start))}
            for when in whens
        }
        shown = {when: {row.number: quoted(when.date_cell(row)) for row in rows} for when in whens}
        first, stamps = whens[0], self._stamps[whens[0]]
        if order := options.date_order:
            days.check_order(stamps, shown[first], order)
        else:
            beside = [stamp for when in whens[1:] for stamp in self._stamps[when].values()]
            beside += filter(None, (first.stamp(row, options.start) for row in others))
            order = days.find_order(stamps, shown[first], first.dates[0].header, beside, notes)
        self._days = {first: days.days_of(stamps, shown[first], order, options, notes)}
        for when in whens[1:] if options.delay else ():
            self._days[when] = days.days_of(self._stamps[when], shown[when], order, options, notes)
        self._mistyped = days.mistyped_years(
            {n: d for n, d in self._days[first].items() if not stamps[n].counted}
        )
        timed = any(stamp.clock not in (None, Clock(0)) for stamp in stamps.values())
        # A photometer, or a column of bare dates saved with times, writes midnight for "unknown".
        self._midnight_is_unknown = not timed or any(not when.dates[0].doubtful for when in whens[1:])
        self._usual = parse_clock(options.time_of_day or "")
        if any(stamp.counted for stamp in stamps.values()) and (timed or not self._usual):
            self._usual = Clock(0)  # between day 11.5 and day 12.5, day 12 is at midnight

    def drawn_at(self, row: Row) -> datetime:
        """A refusal that names no option is about this row alone."""
        drawn, analysed, options = self._timing.drawn, self._timing.analysed, self._options
        day, clock = self._read(drawn, row)
        if drawn and day and (clock := clock or self._usual):
            return self._in_utc(day, clock, drawn, row)
        if analysed and options.delay:
            read_on, read_at = self._read(analysed, row)
            if read_on and (read_at := read_at or self._usual):
                delay = timedelta(seconds=parse_duration(options.delay))
                return self._in_utc(read_on, read_at, analysed, row) - delay
            drawn, day = (drawn, day) if day else (analysed, read_on)
        if drawn and day:
            cause = f"{quoted(drawn.date_cell(row))} gives no time of day for the sample"
            midnight = " (midnight stands for unknown)" if "00:00" in str(drawn.date_cell(row)) else ""
            how = " ".join(["Give the usual one, as in --time-of-day 08:00.", *self._timing.other_clocks])
            raise Unreadable(f"{cause}{midnight}. {how.rstrip('.')}", "time_of_day")
        if analysed and analysed.date_cell(row) != "" and not (drawn and self._days[drawn]):
            raise Unreadable(
                f"there is no sampling date and time: {quoted(analysed.dates[0].name)} is when it was "
                "analysed. Say how long after sampling that was, as in --delay 5h",
                "delay",
            )
        raise Unreadable("the result has no sampling date")

    def _read(self, when: TimeColumns | None, row: Row) -> tuple[date | None, Clock | None]:
        if not when or when not in self._days or when.date_cell(row) == "":
            return None, None
        stamp, shown = self._stamps[when].get(row.number), quoted(when.date_cell(row))
        if not stamp:
            raise Unreadable(f"{shown} is not a date and time that exists. Write it like 2026-03-11 08:00")
        if not (day := self._days[when].get(row.number)):
            raise Unreadable(f"{shown} is not a date in the order of the others")
        if row.number in self._mistyped:
            raise Unreadable(f"the year of {shown} seems mistyped, beside the dates around it")
        own = None if stamp.clock == Clock(0) and (self._midnight_is_unknown or when.clocks) else stamp.clock
        cell = when.clock_cell(row)
        if cell == "" or fold(str(cell)) in words.NO_VALUE:
            return day, own
        whole = parse_stamp(cell)
        clock = parse_clock(cell) or (whole.clock if whole else None)
        if not clock and not (own or self._options.time_of_day):
            cause = f"{quoted(cell)} is not a time of day"
            raise Unreadable(
                f"{cause}. Write it like 08:00, or give the usual one, as in --time-of-day 08:00"
            )
        if not clock:
            self._notes.append(f"Cells of {quoted(when.clocks[0].name)} that are not times were passed over.")
        elif own and abs(own.seconds - clock.seconds) >= MINUTE:
            how = flag("column", f"ignore={when.clocks[0].name}")
            raise Unreadable(
                f"{shown} and {quoted(cell)} give different times. To go by the first, give {how}"
            )
        return day, own or clock

    def _in_utc(self, day: date, clock: Clock, when: TimeColumns, row: Row) -> datetime:
        local = datetime.combine(day, time()) + timedelta(seconds=clock.seconds)
        written = clock.zone or (row.text(self._timing.zone.index) if self._timing.zone else "")
        zone = _written_zone(written or _header_zone(when))
        if not zone and not self._options.timezone:
            cause = "the times have no time zone. Give the lab's, as in --timezone America/Mexico_City"
            raise Unreadable(cause, "timezone")
        plant = zone or ZoneInfo(self._options.timezone or "")
        moments = [local.replace(tzinfo=plant, fold=second) for second in (0, 1)]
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


def _header_zone(when: TimeColumns) -> str:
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
