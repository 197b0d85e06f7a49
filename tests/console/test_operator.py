"""An operator's orders."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.console import PHONE, button, card, dialog, do, field, go, notice, submit
from tests.support.site import scenario

OVERHEATED = {"kind": "stuck", "signal": "temperature_c", "size": 45, "at": "1h", "lasts": "2h"}


def test_the_feed_is_stopped_with_one_tap_even_from_under_a_form(site, visit):
    page = visit(site, "technician", **PHONE)
    button(page, "New results").click()
    field(page, "COD").fill("1.4")
    expect(button(page, "Stop feed")).to_be_in_viewport(ratio=1)
    button(page, "Stop feed").tap()
    expect(page.get_by_role("banner")).to_contain_text("Stopped")
    site.advance("10min")
    assert site.rig.ml_min == 0
    expect(field(page, "COD")).to_have_value("1.4")

    do(visit(site, "operator"), "Resume", "Go to automatic")
    assert site.status()["mode"] == "automatic"


def test_a_stop_is_not_called_done_while_the_pump_has_a_fault(site, visit):
    status = site.status()
    fault = {
        "name": "pump",
        "title": "Pump fault",
        "priority": "high",
        "state": "acknowledged",
        "active": True,
        "message": "No reply",
    }
    page = visit(site, "technician")
    page.route("/api/v1/status", lambda route: route.fulfill(json=status | {"alarms": [fault]}))
    expect(card(page, "Pump")).to_contain_text("The pump may not be obeying")
    button(page, "Stop feed").click()
    expect(notice(page)).to_contain_text("The stop is NOT confirmed")
    assert site.status()["mode"] == "stopped"
    page.unroute("/api/v1/status")
    expect(notice(page)).to_contain_text("Now confirmed")


def test_orders_take_effect_and_are_in_the_audit_trail(site, visit):
    page = visit(site, path="/#control")
    do(page, "Manual feed", "Set feed", {"Feed": "0,25", "Unit": "1/d"})
    expect(card(page, "Mode")).to_contain_text("0.486 mL/min")
    do(page, "Change set-point", "Set", {"Set-point": "2000", "Unit": "mg/L"})
    do(page, "Change law", "Change law", {"Law": "pi", "Shadow": "regulator"})
    do(page, "New feed batch", "Record batch", {"Its COD": "31"})
    status = site.status()
    assert (status["mode"], status["dilution_per_day"]) == ("manual", pytest.approx(0.25))
    assert (status["setpoint"], status["law"], status["shadow"]) == (2, "pi", "regulator")

    go(page, "Log")
    page.get_by_label("Show").select_option("Changes")
    rows = card(page, "Audit trail").locator("tbody tr")
    expect(rows).to_contain_text(["31 g/L from", "→ PI", "operatorSet-point1.5 g/L → 2 g/L", "→ manual"])
    expect(card(page, "Feed changes")).to_contain_text("Set by hand")


def test_the_schedule_is_edited_a_step_at_a_time(site, visit):
    _, second = site.status()["schedule"]
    page = visit(site, path="/#control")
    button(page, "Schedule a step").click()
    submit(page, "Schedule", {"Set-point": "40", "From": site.time(48)[:16]})
    expect(dialog(page).get_by_role("alert")).to_contain_text("40")
    submit(page, "Schedule", {"Set-point": "1,8"})
    expect(card(page, "Set-point").get_by_role("listitem")).to_have_count(3)
    button(page, "Remove").nth(1).click()
    submit(page, "Remove")
    expect(card(page, "Set-point").get_by_role("listitem")).to_have_count(2)
    added, kept = site.status()["schedule"]
    assert (added["at"][:16], added["value"], kept) == (site.time(48)[:16], 1.8, second)


def test_a_trip_is_acknowledged_shelved_and_reset_once_its_cause_has_gone(make_site, visit):
    site = make_site(scenario(plant={"faults": [OVERHEATED]}))
    page = visit(site)
    site.advance("2h")
    trip = card(page, "Alarms").get_by_role("listitem").filter(has_text="Trip,")
    expect(trip).to_contain_text("not yet safe to reset")
    expect(card(page, "Pump")).to_contain_text("Off until the trip is reset")
    expect(card(page, "Temperature")).to_contain_text("Too high")
    assert "alarm" in page.title()
    expect(button(trip, "Reset trip")).to_have_count(0)

    button(trip, "Acknowledge").click()
    expect(button(trip, "Acknowledge")).to_have_count(0)
    assert site.alarms()["trip.temperature_c"] == "acknowledged"
    button(trip, "Shelve").click()
    submit(page, "Shelve", {"Reason": "heater being repaired"})
    expect(trip).to_contain_text("shelved until")
    button(trip, "Unshelve").click()

    site.advance("3h")
    button(trip, "Reset trip").click()
    expect(notice(page)).to_contain_text("The trip is reset")
    assert site.status()["state"] == "automatic"


def test_a_guard_is_bypassed_and_restored(site, visit):
    page = visit(site, path="/#control")
    do(page, "Bypass a guard", "Bypass", {"Guard": "ph", "Hours": "1", "Reason": "calibrating"})
    expect(card(page, "Guards")).to_contain_text("pH is bypassed until")
    assert site.status()["signals"]["ph"]["quality"] == "bypassed"
    button(page, "End bypass").click()
    expect(card(page, "Guards")).to_contain_text("None is bypassed")
    do(page, "Sensor recalibrated", "Record", {"Sensor": "ph"})
    assert "pH sensor" in [entry["title"] for entry in site.api.get("/audit").json()["entries"]]


def test_a_long_log_comes_a_page_at_a_time(site, visit):
    for number in range(30):
        site.api.post("/notes", json={"text": f"note {number}"})
    page = visit(site, "viewer", "/#log")
    page.get_by_label("Show").select_option("Notes")
    trail = card(page, "Audit trail")
    expect(trail.locator(".written")).to_have_text([f"note {n}" for n in range(29, 4, -1)])
    button(trail, "Older").click()
    expect(trail.locator(".written")).to_have_text([f"note {n}" for n in range(4, -1, -1)])
    expect(button(trail, "Older")).to_have_count(0)


def test_no_weight_is_shown_beside_an_unreliable_estimate(site, visit):
    site.post_result(1.5)
    status, page = site.status(), visit(site)
    expect(card(page, "Weight of the model")).to_be_visible()
    alarm = {"name": "estimate_unreliable", "title": "Estimate unreliable", "priority": "medium"}
    alarm |= {"state": "acknowledged", "active": True, "message": "Little of the feed arrives"}
    page.route("/api/v1/status", lambda route: route.fulfill(json=status | {"alarms": [alarm]}))
    expect(card(page, "Capacity used")).to_contain_text("unreliable now")
    expect(page.locator("main")).not_to_contain_text("Weight of")


def test_an_alarms_advice_and_buttons_fit_what_has_happened_since(site, visit):
    def record(hours_ago, **values):
        for analyte, value in values.items():
            result = site.post_result(value, analyte=analyte, hours_ago=hours_ago).json()
            if result["status"] == "queried":
                site.api.post(f"/lab-results/{result['id']}/confirm").raise_for_status()

    record(5, alkalinity=2.5, vfa=0.15)
    record(3, alkalinity=2.1, vfa=2.4)
    alarms = card(visit(site), "Alarms")
    expect(alarms).to_contain_text(re.compile("VFA over alkalinity trip.*Souring suspected"))
    expect(alarms).not_to_contain_text(re.compile("easing down|pH probe recalibrated"))
    record(1, alkalinity=2.4, vfa=0.6)
    expect(alarms).to_contain_text(re.compile("Earlier: VFA of 2.4.*Nothing now stands against a reset"))


def test_a_guard_that_is_fine_without_the_gas_says_what_it_goes_by(site):
    site.advance("10min")
    (guard,) = (each for each in site.status()["guards"] if each["name"] == "inhibition")
    assert guard["evidence"] == "The gas cannot be judged, so this goes by the pH alone"
