"""A programme, from the console."""

from playwright.sync_api import expect

from tests.support.console import MARKUP, button, card, dialog, do, submit
from tests.support.site import scenario


def test_a_programme_is_drafted_run_paused_and_moved_on(make_site, visit):
    site, name = make_site(scenario(control={"schedule": []})), MARKUP[:40]
    page = visit(site, path="/#study")
    button(page, "Add a phase").click()
    submit(page, "Put in the draft", {"Name": name, "Target": "90", "Ramp": "0,5"})
    expect(dialog(page)).to_contain_text("control.max_feed allow")
    submit(page, "Put in the draft", {"Target": "10"})
    dialog(page).wait_for(state="detached")
    do(page, "Add a phase", "Put in the draft", {"Name": "Next", "Target": "3", "Unit": "d"})
    expect(card(page, "Draft")).to_contain_text("In all about 18.0 days")
    assert site.status()["phase"] is None

    do(page, "Apply", "Run it")
    expect(card(page, "Programme")).to_contain_text(name)
    site.advance("1h")
    button(page, "Edit").first.click()
    submit(page, "Put in the draft", {"At least": "20"})
    button(page, "Apply").click()
    expect(dialog(page)).to_contain_text("goes on")
    submit(page, "Run it")
    button(page, "Pause").click()
    expect(card(page, "Programme")).to_contain_text("Paused")
    do(page, "End this phase", "End phase")
    expect(card(page, "Ended")).to_contain_text(f"{name} (ended early)")
    assert site.status()["phase"]["name"] == "Next"
    expect(button(visit(site, "viewer", path="/#study"), "Pause")).to_have_count(0)
