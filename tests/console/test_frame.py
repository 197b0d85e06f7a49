"""What holds on every screen: signing in, roles, lost contact, and any process at any width."""

import re

import pytest
from playwright.sync_api import expect

from daemon.service.tokens import Tokens
from tests.support.console import PHONE, SCREENS, button, card, dialog, go, notice, settle, submit


def test_signing_in_and_out(site, visit):
    page = visit(site, None, "/#lab")
    page.get_by_label("Your token").fill("not-it")
    button(page, "Sign in").click()
    expect(page.get_by_role("alert")).to_contain_text("not known here")
    page.get_by_label("Your token").fill(f" {site.tokens['viewer']} ")
    button(page, "Sign in").click()
    expect(card(page, "Results")).to_be_visible()
    button(page, "Sign out").click()
    expect(page.get_by_label("Your token")).to_be_visible()


def test_a_phone_signs_in_with_the_code_on_a_colleagues_screen(site, visit):
    desk = visit(site, path="/#control")
    button(desk, "Sign in a phone").click()
    submit(desk, "Show the code", {"Its role": "technician"})
    expect(desk.get_by_alt_text("The sign-in code")).not_to_have_js_property("naturalWidth", 0)
    phone = visit(site, None, dialog(desk).locator(".written").inner_text(), **PHONE)
    button(phone, "Sign this phone in").tap()
    expect(phone.get_by_text("Signed in as operator phone 1 (technician)")).to_be_attached()
    assert "code" not in phone.url
    again = site.api.post("/sign-in-codes", json={"address": site.url, "role": "viewer"}).json()["link"]
    phone.goto(f"{site.url}/#code=code_spent")
    expect(dialog(phone)).to_contain_text("is signed in as operator phone 1 (technician)")
    button(phone, "Use the code").tap()
    expect(dialog(phone).get_by_role("alert")).to_contain_text("has been used or has run out")
    phone.goto(again)
    button(phone, "Use the code").tap()
    expect(phone.get_by_text("Signed in as operator phone 2 (viewer)")).to_be_attached()


def test_a_revoked_token_is_signed_out(site, visit):
    page = visit(site, "viewer")
    expect(card(page, "Pump")).to_be_visible()
    Tokens(site.state_dir).revoke("viewer", "test")
    expect(page.get_by_label("Your token")).to_be_visible()


@pytest.mark.parametrize(
    ("role", "offered"),
    [("viewer", []), ("technician", ["Stop feed", "Tank refilled", "New tubing"])],
)
def test_a_role_is_offered_only_what_it_may_do(site, visit, role, offered):
    page = visit(site, role, "/#control")
    expect(page.get_by_role("button")).to_have_text([*offered, "Sign in a phone", "Sign out"])


def test_lost_contact_is_unmistakable_and_mends_itself(site, visit):
    page = visit(site, path="/#control")
    expect(card(page, "Mode")).to_be_visible()
    site.stop()
    warning = page.get_by_text("No contact with the daemon")
    expect(warning).to_be_in_viewport()
    expect(page).to_have_title(re.compile("^NO CONTACT"))
    expect(page.locator(".figure strong")).to_have_css("text-decoration-line", "line-through")
    button(page, "Stop feed").click()
    expect(notice(page)).to_contain_text("The stop is NOT confirmed")
    site.start()
    expect(warning).to_have_count(0)


def test_a_daemon_that_hangs_or_stalls_is_not_taken_for_live(site, visit):
    page = visit(site, path="/#control")
    page.route("/healthz", lambda route: route.fulfill(status=503))
    expect(page.get_by_text("The control loop has stalled")).to_be_in_viewport()
    page.unroute("/healthz")
    page.route("/api/v1/status", lambda route: None)
    expect(page.get_by_text("No contact with the daemon")).to_be_in_viewport()


@pytest.mark.parametrize("name", ["pilot", "zone", "biofilter", "batch", "activated-sludge"])
def test_every_screen_of_every_process_fits_a_phone(make_site, visit, name):
    site = make_site(name, technician=True)
    site.advance("2h")
    process = site.api.get("/process").json()
    page = visit(site, **PHONE)
    expect(card(page, "Reactor")).to_contain_text(process["controlled"]["label"], ignore_case=True)
    expect(button(page, "Stop feed")).to_have_count(1 if process["feed"] else 0)
    for screen in SCREENS:
        go(page, screen)
        settle(page)
        expect(page.locator(".complaint")).to_have_count(0)
        expect(page.get_by_role("main")).not_to_contain_text(re.compile("undefined|NaN|null|false|object"))
        assert page.locator("#scroller").evaluate("box => box.scrollWidth <= box.clientWidth"), screen
