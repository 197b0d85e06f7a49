"""Lab results as labs really produce them, through the real API and journal."""

import pytest

from tests.support.site import scenario


def results(site, **query):
    return site.api.get("/lab-results", params=query).json()["results"]


def feed(site):
    return site.status()["feed_ml_min"]


def test_a_high_result_lowers_the_feed_and_reaches_the_pump(site):
    answer = site.post_result(2400, unit="mg/L", sample_id="E-41")
    result = answer.json()
    assert answer.status_code == 201
    assert (result["value"], result["unit"], result["status"]) == (2.4, "g/L", "accepted")
    assert result["feed_after_ml_min"] < result["feed_before_ml_min"]
    site.advance("10min")
    assert site.rig.pumped_ml == pytest.approx(10 * result["feed_after_ml_min"])


def test_the_same_result_counts_once_in_any_unit_and_after_a_restart(site):
    first = site.post_result(2.4).json()
    site.restart()
    again = site.post_result(2400, unit="mg/L")
    assert (again.status_code, again.json()["id"]) == (200, first["id"])
    assert again.json()["feed_before_ml_min"] == again.json()["feed_after_ml_min"]
    assert len(results(site)) == 1


def test_a_note_leaves_a_confirmed_result_confirmed_however_its_unit_is_spelled(site):
    assert site.post_result(15200, unit="mg/l").json()["status"] == "queried"
    site.api.post("/lab-results/1/confirm").raise_for_status()
    noted = site.api.patch("/lab-results/1", json={"value": 15200, "unit": "mg/L", "note": "foam"}).json()
    assert (noted["status"], noted["note"]) == ("accepted", "foam")


def test_replicates_act_as_their_mean(make_site):
    twice, once = make_site(), make_site()
    assert [twice.post_result(value).status_code for value in (2.0, 2.4)] == [201, 201]
    once.post_result(2.2)
    assert feed(twice) == pytest.approx(feed(once))
    assert twice.post_result(2.0, replicate=2).status_code == 201


def test_dilution_and_the_vials_range(site):
    before = feed(site)
    site.post_result(1.0, range="over")
    assert feed(site) == pytest.approx(before), "over 1 g/L is what was expected anyway"
    diluted = site.post_result(250, unit="mg/L", dilution=10).json()
    assert diluted["value"] == 2.5
    assert diluted["entered"] == {"value": 250, "unit": "mg/L", "dilution": 10}
    assert feed(site) < before


def test_a_sample_is_drawn_now_and_its_value_comes_later(site):
    sample = site.api.post("/samples").json()
    assert site.status()["awaited"] == [sample]
    assert site.status()["next_sample_due"] == site.time(24).replace("+00:00", "Z")
    site.advance("5h")
    result = site.api.post("/lab-results", json={"sample_id": sample["sample_id"], "value": 2, "unit": "g/L"})
    assert result.json()["sampled_at"] == sample["drawn_at"]
    assert site.status()["awaited"] == []


def test_a_spilt_sample_is_discarded(site):
    site.api.post("/samples", json={"sample_id": "A/1 <b>"})
    assert site.api.post("/samples", json={"sample_id": "A/1 <b>"}).status_code == 409
    assert site.api.delete("/samples/A%2F1%20%3Cb%3E").status_code == 204
    assert site.api.delete("/samples/A%2F1%20%3Cb%3E").status_code == 404
    assert site.status()["awaited"] == []


def test_a_correction_is_as_if_the_mistake_had_never_been_made(make_site):
    slipped, right = make_site(), make_site()
    number = slipped.post_result(2.9).json()["id"]
    slipped.api.patch(f"/lab-results/{number}", json={"value": 1.9, "unit": "g/L", "reason": "misread"})
    right.post_result(1.9)
    assert feed(slipped) == feed(right)
    history = slipped.api.get(f"/lab-results/{number}").json()
    assert (history["value"], history["reason"], history["recorded_by"]) == (1.9, "misread", "operator")
    assert [version["value"] for version in history["earlier"]] == [2.9]


def test_a_retracted_result_stays_on_record_but_stops_steering(site):
    posted = site.post_result(2.9).json()
    retracted = site.api.post(f"/lab-results/{posted['id']}/retract", json={"reason": "wrong vial"}).json()
    assert retracted["feed_after_ml_min"] == pytest.approx(posted["feed_before_ml_min"])
    assert [result["status"] for result in results(site)] == ["retracted"]


def test_a_surprising_result_may_lower_the_feed_but_not_raise_it(make_site):
    high, low = make_site(), make_site()
    before = feed(low)
    assert high.post_result(15).json()["status"] == "queried"
    assert feed(high) < before
    queried = low.post_result(0.15).json()
    assert (queried["status"], queried["feed_after_ml_min"]) == ("queried", before)
    assert low.alarms()["result_queried"] == "unacknowledged"
    assert low.api.post(f"/lab-results/{queried['id']}/confirm").json()["feed_after_ml_min"] > before


def test_a_result_older_than_the_horizon_is_recorded_but_does_not_steer(site):
    result = site.post_result(3, hours_ago=15 * 24).json()
    assert not result["steers"]
    assert result["feed_after_ml_min"] == result["feed_before_ml_min"]
    assert len(results(site)) == 1


def test_removal_comes_from_influent_and_effluent(site):
    site.post_result(2)
    site.post_result(25, analyte="influent_cod")
    assert site.post_result(5, analyte="vfa", unit="mmol/L").json()["value"] == pytest.approx(0.30025)
    assert site.status()["removal_percent"] == pytest.approx(92)


IMPOSSIBLE = [
    ({"value": -1}, "value"),
    ({"value": "1.5"}, "value"),
    ({"value": True}, "value"),
    ({"value": None}, "value"),
    ({"value": 1730}, "Check the unit"),
    ({"unit": None}, "unit"),
    ({"unit": "ppt"}, "not a unit of COD"),
    ({"sampled_at": "2036-01-01T00:00:00Z"}, "in the future"),
    ({"sampled_at": "2026-01-04"}, "a date and a time"),
    ({"sampled_at": "2025-02-30T08:00:00Z"}, "not a real date"),
    ({"sampled_at": "0026-01-04T08:00:00Z"}, "check the year"),
    ({"sampled_at": 1767500000}, "a date and a time"),
    ({"sampled_at": None}, "sampled_at: is required"),
    ({"sampled_at": None, "sample_id": "S-9"}, "no sample is called S-9"),
    ({"dilution": 0.1}, "dilution"),
    ({"analyte": "bod"}, "is not one of: cod"),
    ({"sample_id": "a\0b"}, "control characters"),
    ({"valeu": 2}, "valeu: unknown key"),
]
MALFORMED = [
    (b'{"sampled_at": "2026-01-04T08:00:00Z", "value": NaN, "unit": "g/L"}', "finite"),
    (b'{"sampled_at": "2026-01-04T08:00:00Z", "value": 1e999, "unit": "g/L"}', "finite"),
    (b'{"sampled_at": "2026-01-04T08:00:00Z", "value": 2}', "unit: is required"),
    (b'{"sampled_at": "2026-01-04T08:00:00Z", "value": 2, "unit": "g/L", "note": "\\ud800"}', "note"),
    (b'{"value": 1,5}', "not valid JSON"),
    (b"[]", "JSON object"),
    (b"", "JSON object"),
    (b"[" * 30_000, "pars"),
    (b"\xff\xfe{", "pars"),
]


def test_impossible_input_is_refused_with_its_cause_and_changes_nothing(site):
    before, good = site.status(), {"sampled_at": site.time(-5), "value": 2, "unit": "g/L"}
    answers = [(site.api.post("/lab-results", json=good | fields), cause) for fields, cause in IMPOSSIBLE]
    for body, cause in MALFORMED:
        headers = {"Content-Type": "application/json"}
        answers.append((site.api.post("/lab-results", content=body, headers=headers), cause))
    for answer, cause in answers:
        assert answer.status_code in (400, 422)
        assert cause in answer.json()["detail"]
    assert results(site) == []
    assert site.status() == before


def test_a_time_without_an_offset_is_the_plants_and_the_repeated_hour_is_queried(make_site):
    site = make_site(scenario(reactor={"timezone": "Europe/Madrid"}))
    assert (
        site.post_result(2, sampled_at="2026-01-05 08:30").json()["sampled_at"] == "2026-01-05T08:30:00+01:00"
    )
    twice = site.post_result(2, sampled_at="2025-10-26T02:30:00").json()["detail"]
    assert "02:30:00+02:00 or 2025-10-26T02:30:00+01:00" in twice
    assert "skipped 02:30" in site.post_result(2, sampled_at="2025-03-30T02:30:00").json()["detail"]


def test_the_list_is_newest_first_and_a_hundred_to_a_page(site):
    for number in range(105):
        site.post_result(1.5, hours_ago=400 + number * 37 % 105)
    first, rest = results(site), results(site, offset=100)
    times = [result["sampled_at"] for result in first + rest]
    assert (len(first), len(rest)) == (100, 5)
    assert times == sorted(times, reverse=True)
    assert len(results(site, start=site.time(-402.5))) == 3
    assert site.api.get("/lab-results", params={"limit": 1001}).status_code == 422
