import asyncio
import itertools
import threading
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.api.shared_thread import SharedThread
from daemon.api.trends import _rounded
from tests.support.site import scenario


def test_a_days_chart_has_its_series_results_marks_and_gap(make_site):
    sour = {"kind": "stuck", "signal": "ph", "size": 6.2, "at": "9h", "lasts": "1h"}
    site = make_site(scenario(plant={"faults": [sour]}))
    site.advance("6h")
    sampled_at = site.time(-5)
    site.post_result(2.1, sample_id="S-1").raise_for_status()
    slip = site.post_result(2.4, hours_ago=4).json()["id"]
    site.api.post(f"/lab-results/{slip}/retract", json={"reason": "wrong vial"}).raise_for_status()
    site.api.put("/setpoint", json={"value": 2, "unit": "g/L"}).raise_for_status()
    site.api.post("/notes", json={"text": "<b>foam</b>"}).raise_for_status()
    site.restart("2h", upkeep={"tank_l": 20, "tubing_life_l": 500})
    site.advance("3h")
    site.api.post("/stop").raise_for_status()

    chart = site.client("viewer").get("/trends").raise_for_status().json()
    hours = [(at - chart["times"][0]) / 3600 for at in chart["times"]]
    temperature = chart["series"]["temperature_c"]
    assert (chart["step_s"], hours[-1], temperature["unit"]) == (600, 11, "°C")
    gap = [hour for hour, value in zip(hours, temperature["mean"], strict=True) if value is None]
    assert (gap[0], gap[-1]) == pytest.approx((6 + 1 / 6, 8 - 1 / 6))
    (result,) = chart["results"]
    assert datetime.fromisoformat(result["sampled_at"]) == datetime.fromisoformat(sampled_at)
    marks = {mark["kind"]: mark for mark in chart["marks"]}
    assert [mark["kind"] for mark in chart["marks"]] == [
        "setpoint",
        "note",
        "alarm",
        "config",
        "trip",
        "mode",
    ]
    assert (marks["setpoint"]["text"], marks["setpoint"]["actor"]) == (
        "Set-point: 1.5 g/L → 2 g/L",
        "operator",
    )
    assert (marks["note"]["text"], marks["config"]["count"]) == ("<b>foam</b>", 2)

    decade = site.api.get("/trends", params={"start": "2016-02-01T00:00", "points": 50}).json()
    assert len(decade["times"]) <= 50
    assert decade["series"]["ph"]["min"][-1] == 6.2


def test_odd_periods_are_empty_or_refused(site):
    for query in (
        "start=2100-01-01T00:00",
        "end=1970-01-01T00:00",
        "start=2001-01-01T00:00&end=2001-01-01T00:00",
    ):
        assert site.api.get(f"/trends?{query}").raise_for_status().json()["series"] == {}
    for query, cause in {
        "start=2026-01-02T00:00&end=2026-01-01T00:00": "end: is before start",
        "points=2001": "points",
        "start=yesterday": "start",
    }.items():
        answer = site.api.get(f"/trends?{query}")
        assert (answer.status_code, cause in answer.json()["detail"]) == (422, True)


@given(st.floats(1e-12, 1e7) | st.floats(-1e7, -1e-12) | st.just(0.0))
def test_a_charts_numbers_have_seven_digits(value):
    (shown,) = _rounded(np.array([value])).tolist()
    assert (shown, float(f"{shown:.7g}")) == (pytest.approx(value, rel=5.1e-7, abs=0), shown)


def test_requests_that_wait_together_share_an_answer_but_none_gets_one_begun_before_it():
    working, may_finish, count = threading.Event(), threading.Event(), itertools.count(1)

    def work(question):
        working.set()
        may_finish.wait(10)
        return f"{question}{next(count)}"

    async def crowd():
        thread = SharedThread("test", work)
        first = asyncio.create_task(thread.ask("a"))
        await asyncio.to_thread(working.wait, 10)
        others = asyncio.gather(*map(thread.ask, "aab"))
        await asyncio.sleep(0)
        may_finish.set()
        return [await first, *await others, await thread.ask("b")]

    assert asyncio.run(crowd()) == ["a1", "a2", "a2", "b3", "b4"]
