import itertools
import threading

import httpx
import pytest

from daemon.reporting.export import Export
from tests.support.commands import digesterd
from tests.support.site import scenario


def test_a_viewer_downloads_what_the_command_writes(make_site, tmp_path):
    site = make_site(scenario(reactor={"name": 'R"1\r\nX: é/../y'}))
    site.advance("2h")
    viewer = site.client("viewer")
    for path, name, media_type in (
        ("export", "R-1-X-y_trends_2026-01-05_2026-01-05.csv", "text/csv"),
        ("report", "R-1-X-y_report_2026-01-05_2026-01-05.html", "text/html"),
    ):
        answer = viewer.get(f"/{path}").raise_for_status()
        assert answer.headers["content-disposition"].endswith(f'; filename="{name}"')
        assert answer.headers["content-type"] == f"{media_type}; charset=utf-8"
        assert digesterd(path, site.state_dir, "-o", tmp_path / name).returncode == 0
        assert (tmp_path / name).read_bytes() == answer.content
        assert site.client().get(f"/{path}").status_code == 401


@pytest.mark.parametrize("query", ["table=results", "table=results&format=xlsx"])
def test_importing_an_export_adds_nothing(site, query):
    site.advance("6h")
    site.post_result(2.1, sample_id="=S1", note="-cloudy").raise_for_status()
    site.post_result(2.2, hours_ago=4.0002, replicate=2).raise_for_status()  # at a fraction of a second
    site.post_result(21, analyte="influent_cod").raise_for_status()
    file = site.api.get(f"/export?{query}").raise_for_status().content
    answer = site.api.post("/imports?commit=true", content=file).json()
    assert (answer["added"], answer["duplicates"]) == (0, 3)


def test_a_bad_request_is_refused_before_the_first_byte(site):
    for query, cause in {
        "export?step=7min": "divide a day",
        "export?step=0s": "divide a day",
        "export?step=often": "not a duration",
        "export?step=1h&table=audit": "only the trends",
        "export?format=pdf": "format",
        "export?end=2020-01-01T00:00": "the journal runs from 2026-01-05 08:00",
        "report?start=2030-01-01T00:00": "nothing is on record",
        "report?band=nan": "band",
    }.items():
        answer = site.api.get(f"/{query}")
        assert (answer.status_code, cause in answer.json()["detail"]) == (422, True), query


@pytest.fixture
def ended(monkeypatch):
    """Makes the next export endless. The event is set once the daemon has let go of it."""
    event = threading.Event()

    def endless():
        try:
            yield from itertools.repeat(b"x" * 30_000)
        finally:
            event.set()

    made = Export("endless.csv", endless())
    monkeypatch.setattr("daemon.api.exports.export", lambda *_: made)
    return event


def test_control_goes_on_during_a_download_and_hanging_up_ends_it(site, ended, monkeypatch):
    monkeypatch.setattr("daemon.api.exports.MOST_DOWNLOADS", 1)
    with site.client("viewer").stream("GET", "/export"):
        site.advance("1h")
        assert site.api.post("/stop").json()["feed_after_ml_min"] == 0
        assert site.api.get("/report").status_code == 200
        assert site.api.get("/export").status_code == 429
        assert not ended.is_set()
    assert ended.wait(20)


def test_a_client_that_takes_nothing_is_cut_off_and_can_tell(site, ended, monkeypatch):
    monkeypatch.setattr("daemon.api.exports._TIMEOUT_S", 0.2)
    with site.api.stream("GET", "/export") as download:
        assert ended.wait(20)
        with pytest.raises(httpx.RemoteProtocolError):
            download.read()
