"""Pictures of the console, to look at and for the manual. They are not part of the test run.

SCREENSHOTS=/some/folder pytest tests/console/screenshots.py
"""

import os
from pathlib import Path

from tests.support.console import SCREENS, VIEWS, button, go, settle
from tests.support.site import scenario

FOLDER = Path(os.environ["SCREENSHOTS"])
LOST = {"kind": "dropout", "signal": "ph", "at": "4.15d", "lasts": "3h"}
SOURED = {"kind": "stuck", "signal": "ph", "size": 6.3, "at": "4.4d"}
WAITS = {"new": "1h", "healthy": "4.05d", "blind": "3h", "tripped": "8h"}


def test_take_screenshots(make_site, visit):
    schedule = [{"after": "2d", "setpoint": "2.5 g/L"}]
    plant = {"faults": [LOST, SOURED]}
    site = make_site(scenario(plant=plant, control={"schedule": schedule}), technician=True)
    for state, wait in WAITS.items():
        site.advance(wait)
        if state == "blind":
            for analyte, value in (("vfa", 0.6), ("alkalinity", 3.2), ("cod", 25)):
                site.post_result(value, analyte=analyte)
        for view, options in VIEWS.items():
            page = visit(site, **options)
            for screen in SCREENS:
                go(page, screen)
                settle(page)
                page.screenshot(path=FOLDER / f"{view}-{state}-{screen.lower()}.png")
            button(page, "New results").click()
            page.screenshot(path=FOLDER / f"{view}-{state}-form.png")
            page.close()
    (FOLDER / "report.html").write_text(site.api.get("/report").text)
