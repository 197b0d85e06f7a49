"""Lab files into the real daemon, through the API and the command line."""

import json
import subprocess
import sys
from datetime import datetime

import pytest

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


def statuses(answer):
    return [result["status"] for result in answer.json()["results"]]


def test_a_value_that_was_edited_is_a_correction_each_time_but_undoes_nobodys_own(site):
    send(site, table(site, 1600, 1700), commit=True)
    offer = send(site, table(site, 1600, 1750))
    assert (statuses(offer), recorded(site)) == (["duplicate", "correction"], [1.7, 1.6])
    old = offer.json()["results"][1]["replaces"]
    assert old["value"] == 1.7
    assert statuses(send(site, table(site, 1600, 1750), commit=True, changed="skip"))[1] == "skipped"
    for value in (1750, 1700):
        assert send(site, table(site, 1600, value), commit=True).status_code == 201
        assert recorded(site) == [value / 1000, 1.6]
    site.api.patch(f"/lab-results/{old['id']}", json={"value": 1.8, "unit": "g/L"}).raise_for_status()
    assert send(site, table(site, 1600, 1700), commit=True).status_code == 200
    assert "replicates" in send(site, table(site, 1600, 1790), changed="add").json()["notes"][-1]
    assert statuses(send(site, table(site, 1600, 1790), commit=True, changed="add")) == ["duplicate", "new"]
    site.restart()
    assert sorted(recorded(site)) == [1.6, 1.79, 1.8]


def days(*values, first=1, clock=" 08:00"):
    return "\n".join(["Date,COD mg/L", *(f"{first + n:02}/03/2020{clock},{v}" for n, v in enumerate(values))])


def test_a_corrected_zone_order_or_usual_time_moves_what_was_imported(site):
    answers = {"date_order": "mdy", "time_of_day": "08:00", "timezone": "UTC"}
    send(site, days(1500, 1600, 1700, clock=""), commit=True, **answers)
    for change in ({"date_order": "dmy"}, {"time_of_day": "09:30"}, {"timezone": ZONE}):
        answers |= change
        done = send(site, days(1500, 1600, 1700, clock=""), commit=True, **answers).json()
        assert (done["added"], recorded(site)) == (0, [1.7, 1.6, 1.5])
    both = send(site, days(1500, 1650, 1700, 1800), commit=True, date_order="dmy", timezone="Europe/Madrid")
    assert statuses(both) == [*["correction"] * 3, "new"]
    times = [result["sampled_at"][:16] for result in site.api.get("/lab-results").json()["results"]]
    assert times == [f"2020-03-0{day}T07:00" for day in (4, 3, 2, 1)]


def test_an_equal_value_is_another_sample_unless_the_zone_or_the_sheet_says_otherwise(site):
    send(site, days(1500, first=13), commit=True)
    assert statuses(send(site, days(1500, first=14))) == ["new"]
    assert statuses(send(site, days(1500, first=13, clock=" 16:00"))) == ["new"]
    assert statuses(send(site, days(1500, first=13), timezone=ZONE)) == ["correction"]
    send(site, days(1500, 1600, first=13), commit=True)
    send(site, sheet := days(1500, 1600, 1700, 1800, first=13), commit=True)
    assert statuses(send(site, sheet.replace("16/03/2020 08", "16/03/2020 18")))[-1] == "correction"


def test_saved_answers_read_tomorrows_sheet_though_its_columns_moved(site):
    today = "Date,Total COD,Soluble COD\n01/03/2020,1900,1500\n02/03/2020,1950,9999"
    answers = {"column": "cod=3", "unit": "mg/L", "date_order": "dmy", "time_of_day": "08:00", "skip_row": 3}
    assert send(site, today, save_as="Lab A", **answers).json()["saved_as"] is None
    assert send(site, today, save_as="Lab A", commit=True, **answers).json()["saved_as"] == "Lab A"
    site.restart()
    tomorrow = "Date,pH,Total COD,Soluble COD\n01/03/2020,7,1900,1500\n02/03/2020,7,1950,1550"
    assert statuses(send(site, tomorrow, answers="lab a", commit=True)) == ["duplicate", "new"]
    assert recorded(site) == [1.55, 1.5]
    assert send(site, tomorrow, answers="Lab A", column="cod=3").json()["results"][0]["value"] == 1.9
    assert "'Lab A'" in send(site, tomorrow, answers="Lab B").json()["detail"]
    assert site.client("viewer").delete("/import-answers/Lab A").status_code == 403
    site.api.delete("/import-answers/Lab A").raise_for_status()
    assert site.api.get("/import-answers").json() == {"answers": []}


def test_saved_answers_are_refused_if_a_column_known_by_number_may_have_moved(site):
    sheet = "Date,{}COD mg/L,COD mg/L\n2020-03-01 08:00,{}1900,1500"
    send(site, sheet.format("", ""), column="cod=3", save_as="twins", commit=True)
    assert "columns have changed" in send(site, sheet.format("TSS,", "90,"), answers="twins").json()["detail"]


@pytest.mark.parametrize("hours", [2, 48])
def test_a_result_from_the_future_costs_its_row_alone(site, hours):
    cause = "in the future"
    answer = send(site, table(site, 1600) + f"\n{site.time(hours)},1500", commit=True)
    assert (answer.status_code, recorded(site)) == (201, [1.6])
    assert [(each["row"], cause in each["reason"]) for each in answer.json()["skipped"]] == [(3, True)]
    assert any(cause in note for note in answer.json()["notes"])
    assert cause in send(site, f"Date,COD mg/L\n{site.time(hours)},1500").json()["detail"]


def test_dates_that_are_only_past_with_day_and_month_swapped_refuse_the_file(site):
    now = datetime.fromisoformat(site.time(0))
    site.advance(f"{max(10 - now.day, 1)}d")
    rows = [f"{now.month}/{day}/{now.year} 08:00,{1500 + day}" for day in (1, 8, 9)]
    file = "\n".join(["Date,COD mg/L", *rows])
    assert "order of day and month" in send(site, file, date_order="dmy").json()["detail"]
    assert send(site, file, date_order="mdy").json()["added"] == 3


def test_rows_that_were_numbered_anew_are_corrected_and_not_doubled(site):
    send(site, table(site, 1600, 1700), commit=True)
    longer = table(site, 1500, 1600, 1700)
    assert statuses(send(site, longer, commit=True)) == ["new", "correction", "correction"]
    assert recorded(site) == [1.7, 1.6, 1.5]
    assert statuses(send(site, longer)) == ["duplicate"] * 3


def test_a_workbook_is_in_the_plants_zone_and_its_text_stays_text(make_site):
    site = make_site(reactor={"volume_l": 2.8, "timezone": ZONE})
    note = "=1+1 <b>'; --"
    file = workbook({"Lab": [["Fecha", "DQO g/L", "Nota"], ["2020-03-11 08:00", 1.52, note]]})
    assert send(site, file, commit=True).json()["results"][0]["sampled_at"] == "2020-03-11T14:00:00Z"
    assert site.api.get("/lab-results").json()["results"][0]["note"] == note


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_the_daemons_own_export_is_read_back_with_its_midnight(site, form):
    send(site, "Date,COD mg/L\n2020-03-11 16:00,1500\n2020-03-12 00:00,1550", commit=True)
    period = {"start": "2020-01-01T00:00:00Z", "end": "2020-04-01T00:00:00Z"}
    export = site.api.get("/export", params={"table": "results", "format": form} | period).raise_for_status()
    assert statuses(send(site, export.content)) == ["duplicate"] * 2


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
    assert "Imported: 2. Already known: 0." in command(*to, "--unit", "mg/L", "--save-as", "lab").stdout
    file.write_text(file.read_text().replace("1700", "1750"))
    assert "Corrected: 1." in command(*to, "--answers", "lab").stdout
    assert recorded(site) == [1.75, 1.6]


def test_a_dry_run_needs_no_daemon():
    done = command(str(SAMPLES / "dr3900.csv"), "--timezone", ZONE, "--dry-run", "--json")
    found = [[result["sampled_at"], result["value_g_l"]] for result in json.loads(done.stdout)["results"]]
    assert found == json.loads((SAMPLES / "expected.json").read_text())["dr3900.csv"]
