"""Pictures of the console, to look at and for the manual. They are not part of the test run.

SCREENSHOTS=/some/folder pytest tests/console/screenshots.py -k every_screen
SCREENSHOTS=docs/images pytest tests/console/screenshots.py -k manual
"""

import os
from pathlib import Path

import pytest

from tests.support.console import PHONE, SCREENS, VIEWS, button, field, go, settle
from tests.support.site import large_plant, merged, scenario

FOLDER = Path(os.environ["SCREENSHOTS"])
LOST = {"kind": "dropout", "signal": "ph", "at": "4.15d", "lasts": "3h"}
SOURED = {"kind": "stuck", "signal": "ph", "size": 6.3, "at": "4.4d"}
BENCH = {"reactor": {"volume_l": 5}, "control": {"start_feed": "2.35 L/d"}}
WAITS = {"new": "1h", "healthy": "4.05d", "blind": "3h", "tripped": "8h"}


@pytest.mark.parametrize("size", ["bench", "large"])
def test_every_screen(make_site, visit, size):
    tables = {
        "plant": {"faults": [LOST, SOURED]},
        "control": {"schedule": [{"after": "2d", "setpoint": "2.5 g/L"}]},
    }
    chosen = large_plant(**tables) if size == "large" else scenario(**merged(tables, BENCH))
    site = make_site(chosen, technician=True)
    for state, wait in WAITS.items():
        site.advance(wait)
        if state == "blind":
            for analyte, value in (("vfa", 600), ("alkalinity", 3200), ("cod", 25000)):
                site.post_result(value, analyte=analyte, unit="mg/L")
        for view, options in VIEWS.items():
            page = visit(site, **options)
            for screen in SCREENS:
                go(page, screen)
                settle(page)
                page.screenshot(path=FOLDER / f"{size}-{view}-{state}-{screen.lower()}.png")
            button(page, "New results").click()
            page.screenshot(path=FOLDER / f"{size}-{view}-{state}-form.png")
            page.close()
    (FOLDER / f"{size}-report.html").write_text(site.api.get("/report").text)


def test_the_pictures_of_the_manual(make_site, visit):
    plant = {"faults": [{"kind": "stuck", "signal": "temperature_c", "size": 45, "at": "21.2d"}]}
    schedule = [{"after": "8d", "setpoint": "2.5 g/L"}, {"after": "16d", "setpoint": "2 g/L"}]
    site = make_site(scenario(plant=plant, control={"schedule": schedule}), technician=True)
    site.advance("20.1d")
    page = visit(site, viewport={"width": 1280, "height": 958})
    settle(page)
    page.screenshot(path=FOLDER / "console.png")
    page.close()
    page = visit(site, "technician", **PHONE | {"viewport": {"width": 390, "height": 930}})
    button(page, "Enter results").click()
    field(page, "COD unit").select_option("mg/L")
    for label, value in {
        "COD": "1020",
        "COD dilution factor": "2",
        "VFA": "0.3",
        "Alkalinity": "3.1",
    }.items():
        field(page, label).fill(value)
    page.screenshot(path=FOLDER / "console-sample.png")
    page.close()
    page = visit(site, path="/api/v1/report", viewport={"width": 1000, "height": 1400})
    page.screenshot(path=FOLDER / "report.png")
    page.close()
    site.advance("28h")
    page = visit(site, viewport={"width": 1280, "height": 852})
    settle(page)
    page.screenshot(path=FOLDER / "console-trip.png")
