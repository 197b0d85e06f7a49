"""Pictures of the console, to look at and for the manual. They are not part of the test run.

SCREENSHOTS=/some/folder pytest tests/console/screenshots.py
"""

import os
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.console import PHONE, SCREENS, button, go, settle
from tests.support.site import scenario

FOLDER = Path(os.environ["SCREENSHOTS"])
VIEWS = {"desktop": {"viewport": {"width": 1280, "height": 935}}, "phone": PHONE}
SOURED = {"kind": "stuck", "signal": "ph", "size": 6.3, "at": "9.2d"}


@pytest.mark.parametrize("view", VIEWS)
def test_take_screenshots(make_site, visit, view):
    schedule = [{"after": "5d", "setpoint": "2.5 g/L"}]
    site = make_site(scenario(plant={"faults": [SOURED]}, control={"schedule": schedule}), technician=True)
    site.advance("9.1d")
    page = visit(site, **VIEWS[view])

    def shoot(name):
        settle(page)
        page.screenshot(path=FOLDER / f"{view}-{name}.png")

    for screen in SCREENS:
        go(page, screen)
        shoot(screen.lower())
    button(page, "New result").click()
    shoot("form")
    site.advance("5h")
    page.reload()
    shoot("alarm")
    site.stop()
    expect(page.get_by_text("No contact with the daemon")).to_be_visible()
    shoot("disconnected")
