"""The operator's routes, through the real daemon."""

import pytest

from tests.support.site import scenario


def put(site, route, **body):
    return site.api.put(route, json=body)


def trail(site, kind):
    entries = site.api.get("/audit", params={"kind": kind}).json()["entries"]
    return [(entry["actor"], entry["subject"], entry["old"], entry["new"]) for entry in entries]


def test_it_starts_from_the_feed_that_the_reactor_was_getting(site):
    status = site.status()
    assert (status["mode"], status["reason"]) == ("automatic", "regulator")
    assert status["feed_ml_min"] == pytest.approx(0.47 * 2800 / 1440)
    assert (status["dilution_per_day"], status["retention_d"]) == pytest.approx((0.47, 1 / 0.47))


def test_it_logs_the_signals_and_their_totals(site):
    site.advance("12h")
    status = site.status()
    assert {name: signal["quality"] for name, signal in status["signals"].items()} == dict.fromkeys(
        ["ph", "temperature_c", "pressure_kpa", "gas_l_d"], "good"
    )
    assert status["totals"]["feed_total_l"] == pytest.approx(site.rig.pumped_ml / 1000)
    assert status["totals"]["gas_total_l"] == pytest.approx(site.rig.truth["gas_l_d"] / 2, rel=0.2)


def test_modes_change_without_a_bump(make_site):
    site = make_site(technician=True)
    site.advance("30h")
    held = put(site, "/mode", mode="manual").json()
    assert held["feed_after_ml_min"] == held["feed_before_ml_min"]
    assert put(site, "/mode", mode="manual", feed_ml_min=0.4).json()["feed_after_ml_min"] == pytest.approx(
        0.4
    )
    site.advance("1d")
    assert put(site, "/mode", mode="automatic").json()["feed_after_ml_min"] == pytest.approx(0.4)
    site.advance("3h")
    assert site.status()["feed_ml_min"] > 0.45
    assert trail(site, "change")[0] == ("operator", "mode", "manual, 0.4 mL/min", "automatic")


def test_a_technician_can_stop_the_pump_but_only_an_operator_starts_it(site):
    technician = site.client("technician")
    assert technician.post("/stop").json()["feed_after_ml_min"] == 0
    site.advance("1h")
    assert (site.rig.pumped_ml, site.status()["retention_d"]) == (0, None)
    assert technician.put("/mode", json={"mode": "automatic"}).status_code == 403
    put(site, "/mode", mode="automatic")
    site.advance("3h")
    assert site.rig.pumped_ml > 0


def test_a_new_setpoint_and_a_schedule(site):
    put(site, "/setpoint", value=1800, unit="mg/L")
    put(site, "/schedule", steps=[{"at": site.time(2), "value": 2.2, "unit": "g/L"}])
    site.restart()
    assert (site.status()["setpoint"], len(site.status()["schedule"])) == (1.8, 1)
    site.advance("2h")
    assert (site.status()["setpoint"], site.status()["schedule"]) == (2.2, [])
    changes = [change for change in trail(site, "change") if change[1] == "set-point"]
    assert changes == [
        (None, "set-point", "1.8 g/L", "2.2 g/L"),
        ("operator", "set-point", "1.5 g/L", "1.8 g/L"),
    ]


def test_a_law_runs_as_shadow_and_then_takes_over_without_a_bump(make_site):
    site = make_site(technician=True)
    put(site, "/law", law="regulator", shadow="pi")
    site.advance("6h")
    status = site.status()
    assert status["shadow_ml_min"] != pytest.approx(status["feed_ml_min"])
    assert put(site, "/law", law="pi").json()["feed_after_ml_min"] == pytest.approx(status["feed_ml_min"])
    site.advance("3h")
    assert site.status()["reason"] == "pi"


def test_every_change_of_feed_has_its_reason(site):
    site.post_result(2.5)
    put(site, "/mode", mode="manual", feed_ml_min=0.5)
    site.api.post("/stop")
    changes = site.api.get("/feed-changes").json()["changes"]
    assert [change["reason"] for change in changes] == ["stopped", "manual", "regulator", "regulator"]
    assert [change["feed_ml_min"] for change in changes[:2]] == [0, 0.5]


def test_batches_chores_and_notes_are_recorded(make_site):
    site = make_site(scenario(upkeep={"tank_l": 20}))
    site.api.post("/feed-batches", json={"starts_at": site.time(24), "value": 34000, "unit": "mg/L"})
    site.api.post("/chores", json={"chore": "tank", "volume_l": 12})
    site.api.post("/notes", json={"text": "'); DROP TABLE events; --"})
    assert [change[3] for change in trail(site, "change")] == ["12.0 L", "34 g/L from 2026-01-06 08:00+00:00"]
    assert site.status()["tank_l"] == 12
    assert site.api.get("/audit").json()["entries"][0]["text"] == "'); DROP TABLE events; --"


def test_orders_that_cannot_be_carried_out_are_refused_with_the_cause(site):
    before, step = site.status(), {"at": site.time(1), "value": 2, "unit": "g/L"}
    for answer, cause in [
        (put(site, "/mode", mode="manual", feed_ml_min=50), "above control.max_feed"),
        (put(site, "/mode", mode="automatic", feed_ml_min=1), "only with manual"),
        (put(site, "/mode", mode="off"), "mode"),
        (put(site, "/setpoint", value=20, unit="g/L"), "the range that the config allows"),
        (put(site, "/setpoint", value=1500, unit="g/L"), "not a possible COD"),
        (put(site, "/schedule", steps=[step | {"at": site.time(-1)}]), "must be in the future"),
        (put(site, "/schedule", steps=[step, step]), "steps.1.at"),
        (put(site, "/law", law="fuzzy"), "is not one of"),
        (site.api.post("/feed-batches", json={"value": 34000, "unit": "g/L"}), "Check the unit"),
        (site.api.post("/feed-batches", json={"value": 34}), "unit: is required"),
        (site.api.post("/notes", json={"text": "  "}), "blank"),
    ]:
        assert (answer.status_code, cause in answer.json()["detail"]) == (422, True), answer.text
    assert site.status() == before


def test_the_forecast_follows_a_result_the_feed_and_the_time(site):
    def end():
        return site.status()["forecast"][-1]

    put(site, "/mode", mode="manual", feed_ml_min=0.9)
    site.advance("6h")
    assert site.status()["forecast"] == []
    site.post_result(1.5)
    first = end()
    site.post_result(1.9, hours_ago=1)
    higher = end()
    put(site, "/mode", mode="manual", feed_ml_min=0.5)
    lower = end()
    site.advance("1h")
    assert first["value"] < higher["value"] > lower["value"]
    assert end()["at"] > lower["at"]
