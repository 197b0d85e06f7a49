"""The day of each row, judged by its whole column: the order of day and month, and missing or wrong years."""

import re
from datetime import date, timedelta

from daemon.labfiles.dates import MONTHS_IN_A_YEAR, Stamp, day_or_none
from daemon.labfiles.grid import fold
from daemon.labfiles.options import DateOrder, Options, Unreadable

_ORDERS: dict[DateOrder, str] = {
    "dmy": r"\b(dd?\W?mm?\W?(y+|a+)|jj\W?mm|tt\W?mm|gg\W?mm|dd\Wmm)",
    "mdy": r"\b(mm?\W?dd?\W?(y+|a+)|mm\Wdd)",
    "ymd": r"\b(yy|aa|jj)\W?mm\W?(dd|tt)",
}
_DECISIVE_DATES = 3  # so many dates that show one order outweigh one that shows another
_CLOSE, _FAR = timedelta(days=31), timedelta(days=300)

Stamps = dict[int, Stamp]  # by row


def find_order(
    stamps: Stamps, shown: dict[int, str], header: str, beside: list[Stamp], notes: list[str]
) -> DateOrder:
    """`shown` has each row's cell for a message. `beside` are the file's other dates."""
    orders = _fitting_orders(stamps, shown)
    stamps = {number: stamp for number, stamp in stamps.items() if orders[0] in stamp.by_order}
    orders = [order for order in orders if re.search(_ORDERS[order], fold(header))][-1:] or orders
    orders = [order for order in orders if all(order in stamp.by_order for stamp in beside)] or orders
    for number, stamp in stamps.items():
        if len({stamp.by_order.get(order) for order in orders}) == 1:
            continue
        if orders == ["dmy", "mdy"] and all(each.mark in (".", "") for each in stamps.values()):
            notes.append(f"Dates with points, such as {shown[number]}, were read day first.")
            break
        form = "%-d %B" if stamp.yearless else "%-d %B %Y"
        days = " or ".join(f"{stamp.by_order[each]:{form}} (--date-order {each})" for each in orders)
        raise Unreadable(f"the date {shown[number]} is ambiguous: {days}", "date_order", orders, number)
    return orders[0]


def check_order(stamps: Stamps, shown: dict[int, str], order: DateOrder) -> None:
    """Refuses an order that the user gave, if another fits every date and it does not."""
    misfits = [number for number, stamp in stamps.items() if order not in stamp.by_order]
    better = [each for each in _ORDERS if all(each in stamp.by_order for stamp in stamps.values())]
    if misfits and better:
        cause = f"the date {shown[misfits[0]]} is not in the order {order}. Give --date-order {better[0]}"
        raise Unreadable(cause, "date_order", better, misfits[0])


def _span(days: list[date]) -> timedelta:
    return max(days) - min(days) if days else timedelta()


def _fitting_orders(stamps: Stamps, shown: dict[int, str]) -> list[DateOrder]:
    """The orders in which every date exists, or all but a stray one."""
    fits = {
        order: {number for number, stamp in stamps.items() if order in stamp.by_order} for order in _ORDERS
    }
    best = max(fits.values(), key=len)
    if misfits := [number for number in stamps if number not in best]:
        opposing = sorted(best - fits[next(iter(stamps[misfits[0]].by_order))]) or sorted(best)
        if len(opposing) < _DECISIVE_DATES * len(misfits):
            cause = f"the dates {shown[misfits[0]]} and {shown[opposing[0]]} (row {opposing[0]}) have day and"
            raise Unreadable(f"{cause} month in different orders. Write them all in one way", row=misfits[0])
    orders = [order for order in _ORDERS if fits[order] == best]
    spans = {order: _span([stamps[number].by_order[order] for number in best]) for order in orders}
    # 13/03/26 is seldom a day of 2013. The year counts as first only if the dates then span less time.
    if len(orders) > 1 and "ymd" in orders and 2 * spans["ymd"] >= min(spans[each] for each in orders[:-1]):
        orders.remove("ymd")
    return orders


def days_of(
    stamps: Stamps, shown: dict[int, str], order: DateOrder, options: Options, notes: list[str]
) -> dict[int, date]:
    """For the rows whose date exists in that order."""
    stamps = {number: stamp for number, stamp in stamps.items() if order in stamp.by_order}
    days = {number: stamp.by_order[order] for number, stamp in stamps.items()}
    # A spreadsheet converts what it takes for a date, and leaves the rest as it was typed.
    converted = [
        number for number, stamp in stamps.items() if not (stamp.mark or stamp.counted or stamp.yearless)
    ]
    typed = [days[number] for number, stamp in stamps.items() if stamp.mark]
    if converted and all(days[number].day <= MONTHS_IN_A_YEAR for number in converted):
        restored = {n: date(days[n].year, days[n].day, days[n].month) for n in converted}
        changed = [number for number in converted if restored[number] != days[number]]
        if changed and options.swapped_dates == "restore":
            notes.append(f"Day and month were swapped back in {len(changed)} dates.")
            days |= restored
        elif changed and not options.swapped_dates:
            _check_not_swapped(typed, [days[n] for n in converted], [*restored.values()], changed[0], notes)
    return _with_years(days, stamps, shown, options.year)


def _check_not_swapped(
    typed: list[date], converted: list[date], restored: list[date], row: int, notes: list[str]
) -> None:
    """A spreadsheet in another locale turns 11/03 into 3 November, and leaves 13/03 as text."""
    if (
        typed
        and all(day.day > MONTHS_IN_A_YEAR for day in typed)
        and _span(typed + restored) < _span(typed + converted)
    ):
        raise Unreadable(
            "the spreadsheet seems to have swapped day and month: it left the days after the 12th as text. "
            "Give --swapped-dates restore to swap them back, or --swapped-dates keep if they are right",
            "swapped_dates",
            ("restore", "keep"),
            row,
        )
    if (
        not typed
        and len(set(converted)) > 2
        and converted[0].day > 1
        and _span(restored) < timedelta(MONTHS_IN_A_YEAR)
    ):
        notes.append(
            f"Every date is day {converted[0].day} of a month. If a spreadsheet swapped day and month, give "
            "--swapped-dates restore."
        )


def _with_years(
    days: dict[int, date], stamps: Stamps, shown: dict[int, str], year: int | None
) -> dict[int, date]:
    """A date with no year gets the one that puts it nearest to the date above it."""
    found: dict[int, date] = {}
    above = None
    for number, day in days.items():
        if stamps[number].yearless and not above and not year:
            cause = f"the date {shown[number]} has no year. Give the first row's, as in --year 2026"
            raise Unreadable(cause, "year", row=number)
        if not stamps[number].yearless:
            above = found[number] = day
        elif near := _nearest(day, above) if above else day_or_none(year or 0, day.month, day.day):
            above = found[number] = near
    return found


def _nearest(day: date, other: date) -> date | None:
    days = filter(None, (day_or_none(other.year + step, day.month, day.day) for step in (0, 1, -1)))
    return min(days, key=lambda each: abs(each - other), default=None)


def mistyped_years(days: dict[int, date]) -> set[int]:
    """Rows far from all three of their neighbours, which in another year would be in line with them."""
    rows, found = list(days), set()
    for at, number in enumerate(rows if len(rows) > _DECISIVE_DATES else ()):
        first = min(max(at - 1, 0), len(rows) - _DECISIVE_DATES - 1)
        around = [days[each] for each in rows[first : first + _DECISIVE_DATES + 1] if each != number]
        alone = _span(around) < 3 * _CLOSE and all(abs(days[number] - each) > _FAR for each in around)
        if alone and any(abs((_nearest(days[number], day) or days[number]) - day) < _CLOSE for day in around):
            found.add(number)
    return found
