"""The operator's side of guards and alarms, through the real API, journal and plant link."""

import re

import pytest

from tests.support.site import scenario
from tests.support.trial import fault


@pytest.fixture
def tripped(make_site):
    """The pH read 6.3 for the second hour, and is still doing so."""
    site = make_site(scenario(plant=fault("stuck", "1h", "2h", signal="ph", size=6.3)))
    site.advance("2h")
    return site


def pumped_in(site, duration):
    before = site.rig.pumped_ml
    site.advance(duration)
    return site.rig.pumped_ml - before


def alarm(site, name):
    return next(alarm for alarm in site.status()["alarms"] if alarm["name"] == name)


def trail(site, subject):
    entries = reversed(site.api.get("/audit").json()["entries"])
    return [(entry["actor"], entry["text"], entry["new"]) for entry in entries if entry["subject"] == subject]


def test_a_trip_outlasts_acknowledging_manual_mode_and_restarts(tripped):
    site, first = tripped, tripped.status()["alarms"][0]
    assert (first["name"], first["latched"], first["resettable"]) == ("trip.ph", True, False)
    assert "reset the trip" in first["advice"]
    refused = site.api.post("/alarms/trip.ph/reset")
    assert (refused.status_code, "6.3" in refused.json()["detail"]) == (409, True)
    site.api.post("/alarms/trip.ph/acknowledge").raise_for_status()
    site.api.put("/mode", json={"mode": "manual", "feed_ml_min": 0.5}).raise_for_status()
    site.restart("10min")
    assert pumped_in(site, "2h") == 0
    site.restart()
    assert (site.status()["state"], alarm(site, "trip.ph")["resettable"]) == ("tripped", True)
    assert site.api.post("/alarms/trip.ph/reset").json()["feed_after_ml_min"] > 0
    assert (site.status()["state"], "trip.ph" in site.alarms()) == ("manual", False)
    assert [(who, new) for who, _, new in trail(site, "trip.ph")] == [
        (None, "unacknowledged"),
        ("operator", "acknowledged"),
        ("operator", "normal"),
    ]


def test_a_restart_is_no_way_round_the_cause_of_a_trip(tripped):
    tripped.restart("20min")
    assert tripped.api.post("/alarms/trip.ph/reset").status_code == 409


def test_only_an_operator_answers_alarms_and_only_real_ones(tripped):
    timed, technician = {"hours": 1, "reason": "why"}, tripped.client("technician")
    for verb, route, body, status in [
        ("POST", "/alarms/trip.nothing/acknowledge", None, 404),
        ("POST", "/alarms/nothing/reset", None, 404),
        ("POST", "/alarms/trip.ph/reset", None, 409),
        ("POST", "/alarms/trip.ph/shelve", timed | {"hours": 169}, 422),
        ("PUT", "/bypasses/everything", timed, 422),
        ("PUT", "/bypasses/ph", timed | {"hours": 25}, 422),
        ("PUT", "/bypasses/ph", timed | {"reason": " "}, 422),
    ]:
        assert technician.request(verb, route, json=body).status_code == 403
        assert tripped.api.request(verb, route, json=body).status_code == status


def test_a_shelved_alarm_keeps_its_guard_and_its_place_across_a_restart(make_site):
    site = make_site(scenario(plant=fault("dropout", "10min", signal="ph")))
    name, usual = "vital_signal_lost.ph", site.status()["feed_ml_min"]
    site.advance("1h")
    site.api.post(f"/alarms/{name}/shelve", json={"hours": 2, "reason": "new probe ordered"})
    site.restart()
    assert site.alarms()[name] == "shelved"
    assert pumped_in(site, "1h") == pytest.approx(60 * usual / 2)
    site.api.post(f"/alarms/{name}/unshelve")
    assert site.alarms()[name] == "unacknowledged"
    assert "new probe ordered" in trail(site, name)[1][1]


def test_a_bypass_is_named_timed_and_recorded(make_site):
    site = make_site(scenario(plant=fault("stuck", "10min", signal="ph", size=4.0)))
    site.api.put("/bypasses/ph", json={"hours": 1, "reason": "calibrating"}).raise_for_status()
    site.advance("30min")
    site.restart()
    status = site.status()
    assert (status["state"], status["signals"]["ph"]["quality"]) == ("automatic", "bypassed")
    assert [(bypass["guard"], bypass["reason"]) for bypass in status["bypasses"]] == [("ph", "calibrating")]
    site.advance("1h")
    assert (site.status()["state"], site.status()["bypasses"]) == ("tripped", [])
    assert [entry[:2] for entry in trail(site, "guard ph")] == [
        ("operator", "calibrating"),
        (None, "The bypass ran out"),
    ]


def test_the_guards_hold_in_manual_mode(make_site):
    site = make_site(scenario(plant=fault("stuck", "1h", signal="ph", size=6.55)))
    effect = site.api.put("/mode", json={"mode": "manual", "feed_ml_min": 2.5}).json()
    assert effect["feed_before_ml_min"] < effect["feed_after_ml_min"] < 1.5
    site.advance("90min")
    assert pumped_in(site, "1h") == pytest.approx(60 * 0.02 * 2800 / 1440)


def test_a_spike_is_stored_and_flagged(make_site):
    site = make_site(scenario(plant=fault("stuck", "1h", "10min", signal="ph", size=4.0)))
    site.advance("1h")
    assert site.status()["signals"]["ph"] == {"value": pytest.approx(7.2, abs=0.03), "quality": "spike"}
    site.advance("1h")
    assert site.alarms() == {}
    rows = site.api.get("/export", params={"table": "readings"}).text.splitlines()
    assert [re.search(r",4(\.0)?,", row) is not None for row in rows if "spike" in row] == [True]


def test_a_short_outage_resumes_without_a_bump(make_site):
    site = make_site(technician=True)
    site.advance("8h")
    before, alarms = site.status()["feed_ml_min"], site.alarms()
    site.restart("30min")
    assert (site.status()["feed_ml_min"], site.alarms()) == (pytest.approx(before, rel=0.01), alarms)


def test_a_long_outage_alarms_and_the_feed_ramps_up(site):
    usual = site.status()["feed_ml_min"]
    site.restart("9h")
    assert "9.0 h" in alarm(site, "outage")["message"]
    assert pumped_in(site, "1h") < 60 * usual / 2
    site.advance("6h")
    assert site.status()["feed_ml_min"] == pytest.approx(usual, rel=0.3)
    assert site.alarms()["outage"] == "cleared"


@pytest.mark.parametrize("outage", ["0s", "3d"])
def test_a_stop_stays_stopped(site, outage):
    site.api.post("/stop")
    site.restart(outage, control={"setpoint": "2 g/L"})
    assert (site.status()["state"], pumped_in(site, "2h")) == ("stopped", 0)


def test_tubing_and_tank_are_counted_across_restarts_and_remind_early(make_site):
    site = make_site(scenario(upkeep={"tubing_life_l": 0.5, "tank_l": 0.8}))
    site.advance("4h")
    site.restart("20min")
    assert site.alarms() == {}
    site.advance("270min")
    status, pumped_l = site.status(), site.rig.pumped_ml / 1000
    assert set(site.alarms()) == {"tubing", "tank"}
    assert (status["tubing_l"], status["tank_l"]) == pytest.approx((pumped_l, 0.8 - pumped_l))
    assert pumped_l < 0.5
    for chore in ("tubing", "tank"):
        site.api.post("/chores", json={"chore": chore})
    assert site.alarms() == {"tubing": "cleared", "tank": "cleared"}
