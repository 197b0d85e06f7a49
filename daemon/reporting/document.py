"""The frame of every report: one page of HTML, with no script and nothing to fetch."""

from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import tostring

from daemon.release import VERSION
from daemon.reporting.markup import Child, tag

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"
_STYLE = Path(__file__).with_name("report.css")


def header(
    title: str, period: str, about: Iterable[str], figures: Iterable[tuple[str, str, str]]
) -> list[Child]:
    """The top of a report. Each of its main figures has a name, a number, and what that rests on."""
    subtitle = tag("p", tag("b", period), tag("span", " · ".join(about), class_="quiet"))
    tiles = (tag("div", tag("dt", name), tag("dd", tag("b", n), basis)) for name, n, basis in figures)
    return [tag("header", tag("h1", title), subtitle), tag("dl", *tiles)]


def document(title: str, content: Iterable[Child], footnotes: Iterable[Child]) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=POLICY),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        tag("style", _STYLE.read_text("utf-8")),
    )
    footer = tag("footer", *footnotes, tag("p", f"Made by digesterd {VERSION}."))
    page = tag("html", head, tag("body", *content, footer), lang="en")
    return f"<!doctype html>\n{tostring(page, 'unicode', method='html')}\n"
