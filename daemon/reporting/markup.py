"""HTML as a tree, so that text cannot become markup; and numbers as people read them."""

from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo
from xml.etree.ElementTree import Element

from daemon.config.units import plain
from regulator.settings import DAY, HOUR, MINUTE

Child = Element | str | None


def tag(name: str, /, *children: Child, **attributes: object) -> Element:
    """`class_` is written `class`, and `aria_label` `aria-label`."""
    element = Element(name, {key.strip("_").replace("_", "-"): str(v) for key, v in attributes.items()})
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + child
        elif child:
            element.text = (element.text or "") + child
    return element


def table(columns: Sequence[tuple[str, str]], rows: Iterable[Sequence[Child]]) -> Element:
    """Each column is its heading and its class."""
    head = tag("tr", *(tag("th", heading, class_=style) for heading, style in columns))
    body = (
        tag("tr", *(tag("td", cell, class_=style) for cell, (_, style) in zip(row, columns, strict=True)))
        for row in rows
    )
    return tag("div", tag("table", tag("thead", head), tag("tbody", *body)), class_="scrolls")


def number(value: float) -> str:
    """Three significant digits, or every whole one."""
    rounded = float(f"{value:.3g}")
    if abs(rounded) >= 100:
        return f"{value:,.0f}".replace(",", "\N{NARROW NO-BREAK SPACE}")
    return f"{rounded:#.3g}" if abs(rounded) >= 1e-4 else plain(rounded)


def amount(value: float, unit: str) -> str:
    return f"{number(value)}\N{NO-BREAK SPACE}{unit}"


def volume(litres: float) -> str:
    return amount(litres / 1000, "m3") if litres >= 10_000 else amount(litres, "L")


def local_time(at: float, zone: tzinfo) -> str:
    return f"{datetime.fromtimestamp(at, zone):%Y-%m-%d %H:%M}"


def duration(seconds: float) -> str:
    for unit, size, least in (("d", DAY, 2), ("h", HOUR, 1)):
        if seconds / size >= least - 0.001:
            return f"{seconds / size:.1f}".removesuffix(".0") + f" {unit}"
    return f"{seconds / MINUTE:.0f} min" if seconds >= MINUTE else f"{seconds:.0f} s"
