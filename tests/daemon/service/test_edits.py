"""Results that come twice, and configs that change between two starts, through the real daemon."""

from datetime import UTC, datetime

import pytest

from daemon.simulation.loop import EPOCH
from regulator.settings import HOUR
from tests.support.site import scenario
from tests.support.trial import HOURLY


def hourly(**control):
    return scenario(control=HOURLY | {"schedule": []} | control)


@pytest.mark.parametrize("mode", [{"mode": "manual", "feed_ml_min": 1.0}, {"mode": "automatic"}])
def test_a_corrected_volume_leaves_the_pump_as_it_is(make_site, mode):
    site = make_site(hourly())
    site.api.put("/mode", json=mode).raise_for_status()
    site.advance("3h")
    before = site.status()
    site.restart(reactor={"volume_l": 3.9})
    after = site.status()
    assert after["feed_ml_min"] == pytest.approx(before["feed_ml_min"])
    assert after["usual_ml_min"] == pytest.approx(before["usual_ml_min"])


@pytest.mark.parametrize(("kept", "setpoint"), [([], 1.5), ([2.2], 2.2)])
def test_a_step_that_fell_due_while_the_daemon_was_down_is_taken_as_the_config_now_has_it(
    make_site, kept, setpoint
):
    def steps(values):
        at = datetime.fromtimestamp(EPOCH + 2 * HOUR, UTC)
        return [{"at": at, "setpoint": f"{value} g/L"} for value in values]

    site = make_site(hourly(schedule=steps([2.0])))
    site.restart("3h", control={"schedule": steps(kept)})
    assert site.status()["setpoint"] == setpoint


def test_a_narrowed_range_that_excludes_the_operators_setpoint_alarms(make_site):
    site = make_site(hourly())
    site.api.put("/setpoint", json={"value": 2.4, "unit": "g/L"}).raise_for_status()
    site.restart(model={"ranges": {"setpoint_g_l": [1.0, 2.0]}})
    assert site.alarms()["setpoint_unverified"] == "unacknowledged"


def test_a_label_that_may_be_in_use_again_needs_a_time(make_site):
    site = make_site(hourly())
    site.post_result(1.5, sample_id="A1").raise_for_status()
    site.post_result(1.5, hours_ago=20 * 24, sample_id="B1").raise_for_status()

    def by_label(label, value, **more):
        return site.api.post("/lab-results", json={"sample_id": label, "value": value, "unit": "g/L", **more})

    assert by_label("A1", 1.5).status_code == 200
    assert by_label("A1", 0.3, analyte="vfa").status_code == 201
    assert by_label("A1", 1.6, replicate=2).status_code == 201
    for refused in (by_label("A1", 1.9), by_label("B1", 0.3, analyte="vfa")):
        assert (refused.status_code, "sampled_at: is required" in refused.text) == (422, True)


@pytest.mark.parametrize("undo", ["correct", "retract"])
def test_a_result_that_equals_a_withdrawn_one_is_recorded(make_site, undo):
    site = make_site(hourly())
    site.post_result(1.6)
    if undo == "correct":
        site.api.patch(
            "/lab-results/1", json={"value": 1.4, "unit": "g/L", "reason": "misread"}
        ).raise_for_status()
    else:
        site.api.post("/lab-results/1/retract").raise_for_status()
    again = site.post_result(1.6)
    assert (again.status_code, again.json()["id"], site.post_result(1.6).status_code) == (201, 2, 200)
