"""How the console's files are served, and the API reference."""

import json
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.support.console import button


@pytest.mark.parametrize("path", ["/", "/docs", "/console/main.js", "/console/plotly.min.js"])
def test_pages_need_a_token(site, path):
    assert site.client().get(site.url + path).status_code == 401
    assert site.client("viewer").get(site.url + path).status_code == 200


@pytest.mark.parametrize("name", ["..%2Fapi%2Fpages.py", "kit", "nothing.js", "%00"])
def test_only_the_consoles_own_files_are_served(site, name):
    assert site.api.get(f"{site.url}/console/{name}").status_code == 404


def test_the_chart_script_is_cached_and_its_package_is_never_imported():
    script = (
        "import asyncio, sys; from daemon.api.pages import chart_library;"
        "print(asyncio.run(chart_library()).headers['cache-control'], 'plotly' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed == "private, max-age=604800 False\n"


def test_the_reference_lists_every_route_and_sends_requests(site, visit):
    paths = site.api.get(f"{site.url}/openapi.json").json()["paths"]
    page = visit(site, "technician", "/docs")
    expect(page.locator(".method")).to_have_count(sum(map(len, paths.values())))

    def opened(route):
        entry = page.locator("details.card").filter(has=page.get_by_text(route, exact=True))
        entry.locator("summary").first.click()
        return entry

    posting = opened("Post Result")
    button(posting, "Send to the running plant").click()
    expect(posting).to_contain_text("201 Created")

    reading = opened("Get Result")
    reading.get_by_label("result_id").fill("1")
    button(reading, "Send").click()
    expect(reading).to_contain_text(f"curl -X GET '{site.url}/api/v1/lab-results/1'")
    assert json.loads(reading.locator("pre").last.inner_text())["value"] == 1.52

    ordering = opened("Set Setpoint")
    button(ordering, "Send to the running plant").click()
    expect(ordering).to_contain_text("403 Forbidden")
