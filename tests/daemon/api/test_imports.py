"""Lab files into the real daemon, through the API and the command line."""

import json
import subprocess
import sys

from daemon.labfiles.grid import MAX_BYTES
from tests.support.lab_files import SAMPLES, ZONE, workbook


def table(site, *values):
    """A result every two hours, the last of them two hours ago."""
    rows = [f"{site.time(2 * (n - len(values)))},{value},E-{n}" for n, value in enumerate(values)]
    return "\n".join(["Sampled,COD (mg/L),Sample ID", *rows])


def send(site, content, **query):
    return site.api.post("/imports", content=content, params=query)


def recorded(site):
    return [result["value"] for result in site.api.get("/lab-results").json()["results"]]


def command(*arguments):
    program = [sys.executable, "-c", "from daemon.cli.main import main; main()", "import"]
    return subprocess.run([*program, *arguments], capture_output=True, text=True, stdin=subprocess.DEVNULL)


def test_a_preview_changes_nothing_an_import_steers_and_a_second_adds_nothing(site):
    file = table(site, 2200, 2400)
    seen = send(site, file)
    assert (seen.status_code, seen.json()["added"], seen.json()["committed"]) == (200, 2, False)
    assert recorded(site) == []

    done = send(site, file, commit=True)
    assert (done.status_code, recorded(site)) == (201, [2.4, 2.2])
    assert done.json()["feed_after_ml_min"] < done.json()["feed_before_ml_min"]

    site.restart()
    again = send(site, file.replace(",", ";").encode("utf-16"), commit=True)
    assert (again.status_code, again.json()["added"], again.json()["duplicates"]) == (200, 0, 2)
    assert recorded(site) == [2.4, 2.2]


def test_a_growing_log_adds_only_what_is_new_and_brings_back_nothing_retracted(site):
    typed = site.post_result(1.6, hours_ago=6).json()
    site.api.post(f"/lab-results/{typed['id']}/retract").raise_for_status()
    answer = send(site, table(site, 1600, 1700, 30_000), commit=True).json()
    assert [result["status"] for result in answer["results"]] == ["duplicate", "new", "queried"]
    assert site.api.get(f"/lab-results/{typed['id']}").json()["status"] == "retracted"


def test_a_value_that_was_edited_in_the_file_is_pointed_out(site):
    assert send(site, table(site, 1600, 1700), commit=True).json()["notes"] == []
    assert send(site, table(site, 1600, 1750)).json()["notes"][0].startswith("Row 3: another result")


def test_a_result_from_the_future_stops_the_whole_file_until_it_is_left_out(site):
    file = table(site, 1600) + f"\n{site.time(48)},1500\n{site.time(-1)},spilt"
    answer = send(site, file, commit=True)
    problem = answer.json()
    assert (answer.status_code, problem["row"], recorded(site)) == (422, 3, [])
    assert "future" in problem["detail"]
    assert send(site, file, commit=True, **{problem["option"]: problem["choices"]}).status_code == 201


def test_a_workbook_is_in_the_plants_zone_and_its_text_stays_text(make_site):
    site = make_site(reactor={"volume_l": 2.8, "timezone": ZONE})
    note = "=1+1 <b>'; --"
    file = workbook({"Lab": [["Fecha", "DQO g/L", "Nota"], ["2020-03-11 08:00", 1.52, note]]})
    assert send(site, file, commit=True).json()["results"][0]["sampled_at"] == "2020-03-11T14:00:00Z"
    assert site.api.get("/lab-results").json()["results"][0]["note"] == note


def test_who_and_what_is_turned_away(site):
    assert site.client("viewer").post("/imports", content=table(site, 1600)).status_code == 403
    assert send(site, bytes(MAX_BYTES + 1)).status_code == 413
    assert "empty" in send(site, b"").json()["detail"]
    assert "timezone" in send(site, table(site, 1600), timezone="Mars").json()["detail"]
    assert "comit" in send(site, table(site, 1600), comit=True).json()["detail"]


def test_the_command_imports_and_passes_on_a_refusal(site, tmp_path):
    file = tmp_path / "lab.csv"
    file.write_text(table(site, 1600, 1700).replace(" (mg/L)", ""))
    to = [str(file), "--url", site.url, "--token", site.tokens["technician"]]
    refused = command(*to)
    assert (refused.returncode, recorded(site)) == (2, [])
    assert "--unit mg/L" in refused.stderr
    assert "Imported: 2. Already known: 0." in command(*to, "--unit", "mg/L").stdout
    assert recorded(site) == [1.7, 1.6]


def test_a_dry_run_needs_no_daemon():
    done = command(str(SAMPLES / "dr3900.csv"), "--timezone", ZONE, "--dry-run", "--json")
    found = [[result["sampled_at"], result["value_g_l"]] for result in json.loads(done.stdout)["results"]]
    assert found == json.loads((SAMPLES / "expected.json").read_text())["dr3900.csv"]
