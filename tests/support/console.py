"""Using the console as a person does: by the words on the screen."""

import re

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

SCREENS = ["Lab", "Trends", "Control", "Study", "Files", "Log", "Overview"]
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
VIEWS = {"desk": {"viewport": {"width": 1280, "height": 900}}, "phone": PHONE}
MARKUP = '<img src=x onerror="document.title=1"><b>&amp;</b>'


def button(place, label):
    return place.get_by_role("button", name=label, exact=True)


def card(page, title):
    return page.get_by_role("region", name=title, exact=True)


def dialog(page):
    return page.get_by_role("dialog")


def notice(page):
    return page.locator("#notice")


def go(page, screen):
    page.get_by_role("navigation").get_by_role("link", name=screen).click()
    expect(page.locator("nav [aria-current]")).to_have_text(screen)


def settle(page):
    """Wait for the screen's charts and lists."""
    expect(page.locator("main > div, main > section")).to_be_attached()
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


def field(page, label):
    return dialog(page).get_by_label(label, exact=True)


def submit(page, verb, values=None):
    """Fill in the open dialog, by the labels of its fields, and press a button."""
    for label, value in (values or {}).items():
        entry = field(page, label)
        if entry.evaluate("element => element.tagName") == "SELECT":
            entry.select_option(value)
        else:
            entry.fill(value)
    button(dialog(page), verb).click()


def do(page, opener, verb, values=None):
    """Open a dialog, answer it, and wait until the daemon has accepted that."""
    button(page, opener).click()
    submit(page, verb, values)
    dialog(page).wait_for(state="detached")


def check_screen(page):
    """It fits the window, shows no inner name, and breaks none of axe's rules for WCAG 2.1 AA."""
    settle(page)
    assert page.locator("#scroller").evaluate("box => box.scrollWidth <= box.clientWidth")
    assert re.findall(r"undefined|NaN|null|\w+_\w+", page.locator("body").inner_text()) == []
    rules = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"], "resultTypes": ["violations"]}
    found = Axe().run(page, {"exclude": [".js-plotly-plot"]}, rules)
    assert found.violations_count == 0, found.generate_report()
