"""A whole daemon whose config has no set-point."""

from playwright.sync_api import expect

from tests.support.console import button, card, go
from tests.support.site import scenario


def test_nothing_shows_or_takes_a_setpoint(make_site, visit):
    control = {"law": "max-load", "setpoint": None, "schedule": []}
    site = make_site(scenario(control=control), technician=True)
    site.advance("8h")

    status, process = site.status(), site.api.get("/process").json()
    assert (status["setpoint"], status["follows_setpoint"], process["setpoint_range"]) == (None, False, None)
    assert status["reason"].startswith("max-load: ")
    assert sorted(process["laws"]) == ["load", "max-load"]
    assert "digesterd_setpoint" not in site.api.get(f"{site.url}/metrics").raise_for_status().text
    assert "setpoint" not in site.api.get("/trends").json()["series"]
    assert "set-point" not in site.api.get("/report").raise_for_status().text
    site.api.get("/export").raise_for_status()
    refusal = site.api.put("/setpoint", json={"value": 2, "unit": "g/L"})
    assert refusal.is_client_error
    assert "control.setpoint" in refusal.text
    assert site.api.put("/law", json={"law": "pi"}).is_client_error

    page = visit(site)
    expect(card(page, "Reactor")).not_to_contain_text("Set-point")
    go(page, "Control")
    expect(card(page, "Law")).to_contain_text("Maximum-load")
    expect(button(page, "Change set-point")).to_have_count(0)

    site.api.put("/law", json={"law": "load"}).raise_for_status()
    site.advance("3h")
    assert site.status()["reason"] == "load: 12.7 g COD/L/d"
