"""A whole sample in one request, and what the charts make of it."""

import pytest

from daemon.reporting.axes import value_range


def post(site, **values):
    results = [{"analyte": analyte, "value": value, "unit": "g/L"} for analyte, value in values.items()]
    return site.api.post("/sample-results", json={"sampled_at": site.time(-1), "results": results})


def test_a_sample_is_recorded_whole_or_not_at_all(site):
    refusal = post(site, cod=1.6, vfa=900, alkalinity=3)
    assert refusal.status_code == 422
    assert refusal.json()["detail"].startswith("VFA value: 900 g/L is not a possible")
    assert site.api.get("/lab-results").json()["results"] == []

    assert post(site, cod=1.6, vfa=0.3).status_code == 201
    assert post(site, cod=1.6, vfa=0.3).status_code == 200
    assert [each["new"] for each in post(site, cod=1.6, alkalinity=3).json()["results"]] == [False, True]
    assert site.status()["latest_results"].keys() == {"cod", "vfa", "alkalinity"}


def test_trends_have_the_acid_ratio_and_the_load_at_the_strength_of_the_time(site):
    site.advance("3h")
    post(site, vfa=0.6, alkalinity=3, influent_cod=40).raise_for_status()
    trends = site.api.get("/trends").json()
    assert [ratio["value"] for ratio in trends["vfa_ratios"]] == [pytest.approx(0.2)]
    loads, feeds = (trends["series"][key]["mean"] for key in ("organic_load_g_l_d", "feed_ml_min"))
    assert [loads[n] / (feeds[n] * 1.44 / 2.8) for n in (1, -2)] == pytest.approx([27, 40], rel=1e-4)


def test_neither_a_wide_band_nor_an_outlier_flattens_an_axis():
    assert value_range([1, 2, 3, 2, 1, 150], [0.5, 120], []) == (0.5, 4)
    assert value_range([1, 1, 1, 1, 1, 150], [], [], whole=True) == (1, 150)
    assert value_range([7.0, 7.2], [], [6.5, 9]) == (6.5, 7.2)
