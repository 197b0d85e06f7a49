"""A technician's day and an operator's bad night, on a phone and at a desk."""

import pytest
from playwright.sync_api import expect

from tests.support.console import VIEWS, button, card, check_screen, dialog, do, field, go, notice, submit
from tests.support.site import scenario

LOST_PROBE = {"kind": "dropout", "signal": "ph", "at": "1h", "lasts": "2h"}
OVERHEATED = {"kind": "stuck", "signal": "temperature_c", "size": 45, "at": "4h", "lasts": "1h"}


@pytest.mark.parametrize("view", VIEWS)
def test_a_technicians_day(site, visit, view):
    page = visit(site, "technician", **VIEWS[view])
    expect(card(page, "Reactor")).to_contain_text("No result yet")
    for place in (card(page, "Reactor"), card(page, "Pump"), page.get_by_text("Draw a sample now")):
        expect(place).to_be_in_viewport()
    button(page, "Sample drawn").click()
    expect(notice(page)).to_contain_text("Write S-1 on the bottle")
    site.advance("5h")

    button(page, "Enter results").click()
    expect(dialog(page)).to_contain_text("Alkalinity as CaCO3")
    typed = {"COD": "2,400", "COD unit": "mg/L", "VFA": "0.3", "Alkalinity": "3"}
    submit(page, "Record", typed | {"Influent COD": "1.25", "Influent COD dilution factor": "20"})
    expect(dialog(page).get_by_role("alert")).to_contain_text("COD can be read in two ways")
    check_screen(page)
    button(page, "2400 mg/L").click()
    submit(page, "Record", {"COD dilution factor": "0"})
    expect(dialog(page).get_by_role("alert")).to_have_text("The dilution factor must be at least 1")
    submit(page, "Record", {"COD dilution factor": "1"})
    expect(notice(page)).to_contain_text("COD 2.4 g/L, influent COD 25 g/L, VFA 0.3 g/L, alkalinity 3 g/L")
    expect(notice(page)).to_contain_text("The feed fell")
    expect(card(page, "Reactor")).to_contain_text("above the set-point")
    expect(card(page, "COD removal")).to_contain_text("90.4 %")

    go(page, "Lab")
    check_screen(page)
    button(page, "New results").click()
    expect(field(page, "COD unit")).to_have_value("mg/L")
    expect(field(page, "Influent COD dilution factor")).to_have_value("20")


@pytest.mark.parametrize("view", VIEWS)
def test_an_operators_bad_night(make_site, visit, view):
    site = make_site(scenario(plant={"faults": [LOST_PROBE, OVERHEATED]}))
    site.advance("2.5h")
    page = visit(site, **VIEWS[view])
    expect(card(page, "Reactor")).to_contain_text("pH signal lost")
    expect(card(page, "pH")).to_contain_text("No reading")
    steps = card(page, "Why this feed").get_by_role("listitem")
    expect(steps).to_contain_text(["Robust regulator law", "Vital signalsallows", "Sent to the pump"])

    site.advance("2h")
    site.post_result(15, hours_ago=1).raise_for_status()
    expect(card(page, "Reactor")).to_contain_text("Temperature trip")
    expect(card(page, "Alarms")).to_contain_text("Result queried")
    expect(card(page, "Reactor")).not_to_contain_text("at this feed")
    expect(page.locator(".chart") if view == "desk" else card(page, "Alarms")).to_be_in_viewport()
    check_screen(page)
    button(card(page, "Alarms"), "Review").click()
    submit(page, "Correct it")
    submit(page, "Save", {"COD": "1.5"})
    expect(notice(page)).to_contain_text("Corrected to COD 1.5 g/L")

    go(page, "Control")
    expect(card(page, "Mode")).to_contain_text("not yet safe to reset")
    check_screen(page)
    site.advance("1h")
    button(page, "Reset trip").click()
    expect(notice(page)).to_contain_text("The trip is reset")
    do(page, "Manual feed", "Set feed", {"Feed": "0.4"})
    button(page, "Stop feed").click()
    go(page, "Overview")
    button(page, "Resume").click()
    submit(page, "Feed by hand")
    expect(field(page, "Feed")).to_have_value("0.4")


def test_a_missing_guard_is_said(make_site, visit):
    site = make_site(scenario(plant={"without": ["ph"]}))
    expect(card(visit(site, "viewer"), "Reactor")).to_contain_text("No pH guard: no sensor is set up")


def test_a_plant_that_thinks_in_milligrams_sours_and_is_stopped(make_site, visit):
    site = make_site(scenario(control={"setpoint": "1500 mg/L"}))
    site.advance("6h")
    page = visit(site)
    expect(card(page, "Reactor")).to_contain_text("Set-point1500 mg/L")
    do(
        page,
        "New results",
        "Record",
        {"COD": "1600", "VFA": "3000", "Alkalinity": "3000", "Sampled at": site.time(-1)[:16]},
    )
    expect(notice(page)).to_contain_text("Recorded COD 1600 mg/L, VFA 3000 mg/L")
    expect(page.locator(".chart")).to_contain_text("COD (mg/L; soluble)")
    assert page.locator(".js-plotly-plot").evaluate("plot => plot.layout.yaxis2.range[1]") > 1500
    report = site.api.get("/report").text
    assert "COD (mg/L)" in report
    assert "1600 mg/L" in report

    expect(card(page, "To do")).to_contain_text("Draw an extra sample")
    button(page, "Stop feed").click()
    expect(page.locator("header")).to_contain_text("Stopped and tripped")
    button(page, "Resume").click()
    expect(dialog(page)).to_contain_text("The feed stays off until the trip is reset")
