"""A programme and pulses in the real daemon."""

import json

import pytest

from tests.support.commands import digesterd
from tests.support.site import scenario
from tests.support.study import phase

PHASES = [
    phase("Low", 10, duration="1h"),
    phase("High", 14, ramp="1d", until="steady"),
    phase("Rest", "5 d", until="operator"),
]


def test_a_programme_is_checked_run_and_changed_and_outlives_a_restart(make_site):
    site = make_site(scenario(control={"schedule": []}))
    api, viewer = site.api, site.client("viewer")
    plan = api.post("/programme/check", json={"phases": PHASES}).raise_for_status().json()
    assert [each["days"] for each in plan["phases"]] == [pytest.approx(1 / 24), 8, None]
    assert plan["feed_l"] == pytest.approx(2.8 * (10 / 24 + 14 * 8 - 2) / 27)
    assert viewer.put("/programme", json={"phases": PHASES}).status_code == 403
    assert api.post("/programme/pause").json()["detail"] == "no programme is under way"
    refused = api.put("/programme", json={"phases": [phase("A", 99, until="steady")]})
    assert (refused.status_code, refused.json()["detail"][:15]) == (422, "phase A.target:")

    api.put("/programme", json={"phases": PHASES}).raise_for_status()
    site.advance("2h")
    api.post("/programme/pause").raise_for_status()
    before = api.get("/programme").json()
    site.restart("20min")
    after = api.get("/programme").json()
    assert (after["standing"], after["ended"], after["present"]) == (
        "paused",
        before["ended"],
        before["present"],
    )
    assert site.status()["phase"]["name"] == "High"

    api.post("/programme/resume").raise_for_status()
    assert [api.post("/programme/skip", json={"phase": "High"}).status_code for _ in range(2)] == [200, 409]
    site.advance("10min")
    assert site.status()["retention_d"] == pytest.approx(5)
    lines = reversed(api.get("/audit", params={"kind": "change"}).json()["entries"])
    assert [(line["actor"], line["new"][:12]) for line in lines] == [
        *(("operator", "Low (load at"), ("operator", "Low"), (None, "High")),
        *(
            ("operator", "paused"),
            ("operator", "running"),
            ("operator", "High skipped"),
            ("operator", "Rest"),
        ),
    ]
    assert [each["name"] for each in api.get("/trends").json()["phases"]] == ["Low", "High", "Rest"]
    assert json.loads(digesterd("replay", site.state_dir, "--json").stdout)["differing"] == 0


def test_a_dose_goes_on_after_a_restart_and_is_not_given_unrecorded(make_site, monkeypatch):
    pulses = {"at": ["08:30", "10:30"], "flow": "20 mL/min"}
    site = make_site(scenario(control={"start_mode": "manual"}, pulses=pulses))
    site.advance("160min")
    status, first_ml = site.status(), 0.47 * 2800 / 2 * 0.5 / 22
    assert (status["pulses"]["pump_ml_min"], status["dilution_per_day"]) == pytest.approx((20, 0.47))
    site.restart()
    site.advance("1h")
    assert site.rig.pumped_ml == pytest.approx(first_ml + 0.47 * 2800 / 2)
    assert site.status()["pulses"]["next_at"] == "2026-01-06T08:30:00Z"

    site.advance("20h")
    monkeypatch.setattr(site.daemon.service.recorder.journal, "flush", lambda: False)
    site.advance("80min")
    assert site.rig.pumped_ml == pytest.approx(first_ml + 0.47 * 2800 / 2)


def test_the_lab_enters_titration_volumes_and_analytes_of_its_own(make_site):
    site = make_site(scenario(lab={"analytes": {"sulfate": {"unit": "mg/L"}}}))
    tac = site.post_result(12, analyte="alkalinity", unit="mL to pH 5.0").json()
    site.post_result(3.1, analyte="vfa", unit="mL to pH 4.4").raise_for_status()
    assert (tac["value"], tac["entered"]["value"]) == (3, 12)
    assert "trip.vfa_ratio" in site.alarms()
    site.post_result(0.8, analyte="sulfate").raise_for_status()
    assert ",800.0," in site.api.get("/export?table=results").text
    gas = site.status()["normal_gas"]
    assert gas["biogas_nl_d"] == pytest.approx(
        0.9103 * site.status()["signals"]["gas_l_d"]["value"], rel=1e-4
    )

    site.scenario = scenario()
    site.restart()
    for path in ("/lab-results", "/report", "/trends", "/export?table=results"):
        assert site.api.get(path).status_code == 200


def test_the_command_line_checks_and_rehearses_a_config(tmp_path):
    plan = json.loads(digesterd("programme", "study", "--json").stdout)
    assert [each["days"] for each in plan["phases"]] == [14, 17, 13, 10, 21]
    pytest.importorskip("bsm2_python")
    config = tmp_path / "plant.toml"
    config.write_text(
        'reactor.volume_l = 5\ncontrol = {start_feed = "0.1 /d", max_feed = "1 /d"}\n'
        'programme.phases = [{name = "A", target = "8 d", duration = "1d"}]'
    )
    run = json.loads(digesterd("simulate", config, "--json").stdout)
    assert run["phases"] == [{"name": "A", "from_d": 0, "to_d": 1}]
