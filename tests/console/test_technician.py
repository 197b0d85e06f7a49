"""Lab results and upkeep, where they go wrong."""

from playwright.sync_api import expect

from tests.support.console import MARKUP, PHONE, button, card, dialog, do, field, go, notice, submit
from tests.support.site import scenario


def results(site):
    return site.api.get("/lab-results").json()["results"]


def test_a_sample_is_drawn_with_one_tap_and_its_result_moves_the_feed(site, visit):
    page = visit(site, "technician", **PHONE)
    expect(card(page, "To do")).to_contain_text("Draw a sample now")
    button(page, "Sample drawn").dblclick()
    expect(notice(page)).to_contain_text("Write S-1 on the bottle")
    (sample,) = site.status()["awaited"]

    site.advance("5h")
    expect(card(page, "To do")).to_contain_text("Next sample in 19 h")
    before = site.status()["feed_ml_min"]
    button(page, "Enter results").click()
    field(page, "COD").fill("2,4")
    expect(dialog(page)).to_contain_text("2.4 g/L")
    submit(page, "Record")

    expect(notice(page)).to_contain_text("Recorded COD 2.4 g/L")
    after = site.status()["feed_ml_min"]
    expect(notice(page)).to_contain_text(f"The feed fell from {before:.3f} to {after:.3f} mL/min")
    (result,) = results(site)
    assert (result["value"], result["sampled_at"]) == (2.4, sample["drawn_at"])
    assert (result["sample_id"], result["recorded_by"]) == ("S-1", "technician")
    expect(card(page, "To do")).not_to_contain_text("S-1")


def test_a_surprising_value_is_queried_then_corrected_retracted_and_brought_back(site, visit):
    page = visit(site, "technician", "/#lab")
    button(page, "Sample drawn").click()
    button(page, "Enter results").click()
    submit(page, "Record", {"COD": "15200", "COD unit": "mg/L"})
    expect(dialog(page)).to_contain_text("Is this result right?")
    expect(dialog(page)).to_contain_text("about 1.50 g/L")
    assert results(site)[0]["status"] == "queried"

    submit(page, "Correct it")
    expect(field(page, "COD unit")).to_have_value("mg/L")
    submit(page, "Save", {"COD": "1520", "Reason": "a zero too many"})
    expect(notice(page)).to_contain_text("Corrected to COD 1.52 g/L")
    assert [(r["value"], r["status"]) for r in results(site)] == [(1.52, "accepted")]

    button(page, "Open").click()
    expect(dialog(page)).to_contain_text("COD 15.2 g/L, queried")
    submit(page, "Retract")
    submit(page, "Retract", {"Reason": "cracked vial"})
    expect(card(page, "Results")).to_contain_text("Retracted")
    assert results(site)[0]["reason"] == "cracked vial"

    do(page, "Open", "Bring back")
    assert results(site)[0]["status"] == "accepted"


def test_a_unit_that_a_script_spelled_otherwise_is_kept_and_a_dilution_is_not_guessed(site, visit):
    site.post_result(45, analyte="vfa", unit="mg / l").raise_for_status()
    page = visit(site, "technician", "/#lab")
    button(page, "Open").click()
    submit(page, "Correct")
    submit(page, "Save", {"Reason": "checked"})
    expect(notice(page)).to_contain_text("Corrected to VFA")
    assert results(site)[0]["value"] == 0.045

    button(page, "New results").click()
    submit(page, "Record", {"VFA": "0.2", "VFA dilution factor": "1,000", "Sampled at": site.time(-1)[:16]})
    expect(dialog(page)).to_contain_text("write 1000 or 1.0000")
    submit(page, "Record", {"VFA dilution factor": "1000"})
    expect(card(page, "Results").get_by_role("button", name="Open")).to_have_count(2)
    assert results(site)[0]["value"] == 0.2


def test_a_result_of_an_analyte_that_left_the_config_says_why_it_cannot_be_corrected(make_site, visit):
    site = make_site(scenario(lab={"analytes": {"sulfate": {"unit": "mg/L"}}}))
    site.post_result(0.8, analyte="sulfate").raise_for_status()
    site.scenario = scenario()
    site.restart()
    page = visit(site, "technician", "/#lab")
    button(page, "Open").click()
    submit(page, "Correct")
    assert "no longer names this analyte" in dialog(page).inner_text()


def test_an_equal_replicate_is_not_dropped_in_silence(site, visit):
    page = visit(site, "technician")
    button(page, "New results").click()
    submit(page, "Record, then a replicate", {"COD": "1.5", "Sampled at": site.time(-5)[:16]})
    expect(notice(page)).to_contain_text("Recorded COD")
    expect(field(page, "Replicate number")).to_have_value("2")
    submit(page, "Record", {"COD": "1.5", "Replicate number": "1"})
    expect(dialog(page)).to_contain_text("already on record")
    submit(page, "Record", {"Replicate number": "2"})
    expect(dialog(page)).to_have_count(0)
    assert sorted(result["replicate"] for result in results(site)) == [1, 2]


def test_what_was_typed_survives_updates_refusals_and_an_outage(site, visit):
    page = visit(site, "technician")
    button(page, "Sample drawn").click()
    button(page, "Enter results").click()
    submit(page, "Record", {"COD": "1.520,5"})
    expect(dialog(page)).to_contain_text("COD must be a number")
    submit(page, "Record", {"COD": "1520"})
    expect(dialog(page)).to_contain_text("Check the unit")

    field(page, "COD").fill("1,")
    clock = page.locator("header time").inner_text()
    site.advance("1h")
    expect(page.locator("header time")).not_to_have_text(clock)
    page.keyboard.type("52")
    site.stop()
    page.keyboard.press("Enter")
    expect(dialog(page)).to_contain_text("The daemon did not answer")
    site.start()
    submit(page, "Record")
    expect(notice(page)).to_contain_text("Recorded COD 1.52 g/L")


def test_times_are_the_plants_even_when_its_clocks_change(make_site, visit):
    site = make_site(scenario(reactor={"timezone": "Europe/Madrid"}))
    page = visit(site, "technician")
    expect(page.locator("header time")).to_contain_text(site.status()["now"][11:16])

    button(page, "New results").click()
    submit(page, "Record", {"COD": "1.5", "Sampled at": "2024-03-31T02:30"})
    expect(dialog(page)).to_contain_text("the clocks skipped")
    submit(page, "Record", {"Sampled at": "2024-10-27T02:30"})
    expect(dialog(page)).to_contain_text("came twice that day")
    submit(page, "Record", {"Which of the two": "second"})
    expect(notice(page)).to_contain_text("too old to steer")
    assert results(site)[0]["sampled_at"] == "2024-10-27T02:30:00+01:00"


def test_markup_stays_text(site, visit):
    site.api.post("/samples", json={"sample_id": f"{MARKUP}/?#"}).raise_for_status()
    site.post_result(1.5, sample_id=MARKUP, note=MARKUP).raise_for_status()
    page = visit(site, "technician", "/#lab")
    expect(card(page, "To do")).to_contain_text(MARKUP)
    expect(card(page, "Results").get_by_text(MARKUP)).to_have_count(2)
    do(page, "Discard", "Discard")
    assert site.status()["awaited"] == []

    go(page, "Log")
    do(page, "Add a note", "Add note", {"Note": MARKUP})
    expect(card(page, "Audit trail").get_by_text(MARKUP, exact=True)).to_be_visible()
    expect(page.locator("img, b")).to_have_count(0)


def test_upkeep_is_recorded(make_site, visit):
    site = make_site(scenario(upkeep={"tank_l": 20}))
    site.advance("1d")
    page = visit(site, "technician", "/#control")
    do(page, "New tubing", "Record")
    do(page, "Tank refilled", "Record", {"Now in the tank": "12,5"})
    assert (site.status()["tubing_l"], site.status()["tank_l"]) == (0, 12.5)
