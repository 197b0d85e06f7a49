"""Lab files in, and records out."""

from playwright.sync_api import expect

from tests.support.console import MARKUP, button, card, dialog, do, field, go, submit
from tests.support.site import large_plant


def choose(page, content, name="lab.csv"):
    page.get_by_label("Lab file").set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})
    return card(page, "Import lab results")


def recorded(site):
    return [(r["sampled_at"][:16], r["value"]) for r in site.api.get("/lab-results").json()["results"]]


def test_a_file_is_previewed_and_then_imported_once(site, visit):
    content = (
        f"Fecha;DQO (g/L);Nota\n13/03/2024 08:00;1,52;{MARKUP.replace(';', '')}\n14/03/2024 08:00;1,6;\n"
    )
    page = visit(site, "technician", "/#files")
    importing = choose(page, content.encode("utf-16"))
    expect(importing).to_contain_text("2 new results")
    expect(importing).to_contain_text("<img src=x")
    assert recorded(site) == []

    button(importing, "Import 2 results").click()
    expect(importing).to_contain_text("Imported 2 results from lab.csv")
    assert recorded(site) == [("2024-03-14T08:00", 1.6), ("2024-03-13T08:00", 1.52)]
    choose(page, content.encode())
    expect(importing).to_contain_text("0 new results, 2 already recorded")


def test_what_a_file_leaves_open_is_asked_and_an_answer_can_be_taken_back(site, visit):
    page = visit(site, "technician", "/#files")
    importing = choose(page, b"Date,Outlet (mg/L),Spare\n03/04/2024,1520,7\n04/04/2024,1675,8\n")
    do(page, "Map a column", "Read again", {"Column": "2", "Holds": "cod"})
    button(importing, "Month first").click()
    do(page, "Give: usual sampling time", "Read again", {"Usual sampling time": "9:30"})
    expect(importing).to_contain_text("Mon 4 Mar 2024 09:30")
    button(importing, "Order of dates: Month first ✕").click()
    expect(importing.get_by_role("alert")).not_to_contain_text("--date-order")
    button(importing, "Day first").click()
    button(importing, "Import 2 results").click()
    expect(importing).to_contain_text("Imported")
    assert recorded(site) == [("2024-04-04T09:30", 1.675), ("2024-04-03T09:30", 1.52)]


def test_a_bad_cell_is_listed_and_an_oversized_file_is_refused(site, visit):
    page = visit(site, "technician", "/#files")
    importing = choose(page, b"Date,COD (mg/L)\n2024-03-13 08:00,1520\n2024-03-14 08:00,15x0\n")
    expect(importing).to_contain_text("Left out in row 3: '15x0'")
    choose(page, bytes(10 * 1024 * 1024 + 1), "huge.csv")
    expect(importing.get_by_role("alert")).to_contain_text("huge.csv is larger than the limit")
    assert recorded(site) == []


def test_answers_are_saved_and_tomorrows_sheet_is_one_click_with_its_correction(site, visit):
    sheet = "Date,Reactor,COD\n13/03/2024 08:00,R1,1520\n13/03/2024 08:00,R2,1900\n"
    page = visit(site, "technician", "/#files")
    importing = choose(page, sheet.encode())
    button(importing, "mg/L").click()
    button(importing, "Reactor=R1").click()
    do(page, "Import, and save the answers", "Import and save", {"Name": "Weekly"})
    expect(page.get_by_label("Read as Weekly")).to_be_attached()

    choose(page, (sheet.replace("1520", "1540") + "14/03/2024 08:00,R1,1600\n").encode())
    expect(importing).to_contain_text("Corrects 1.52 g/L")
    button(importing, "Import 1 result and 1 correction").click()
    expect(importing).to_contain_text("and corrected 1")
    assert recorded(site) == [("2024-03-14T08:00", 1.6), ("2024-03-13T08:00", 1.54)]


def test_a_period_is_exported_and_reported(site, visit):
    site.advance("2d")
    site.post_result(1.61, hours_ago=40)
    site.post_result(1.73, hours_ago=5)
    page = visit(site, "viewer", "/#files")
    button(page, "Day").click()
    with page.expect_download() as saving:
        page.get_by_role("listitem").filter(has_text="Lab results").get_by_role("link", name="csv").click()
    table = saving.value.path().read_text("utf-8-sig")
    assert ",1.73," in table
    assert ",1.61," not in table

    links = card(page, "Export and report").get_by_role("link")
    addresses = links.evaluate_all("links => links.map(link => link.href)")
    assert [page.request.get(address).status for address in addresses] == [200] * 12


def test_after_an_import_the_forms_stay_in_the_labs_unit(make_site, visit):
    site = make_site(large_plant())
    page = visit(site, "technician", "/#files")
    importing = choose(page, f"Date,COD (mg/L),TSS (mg/L)\n{site.time(-1)},1430,7\n".encode())
    expect(importing).to_contain_text("'TSS (mg/L)' was not read.")
    button(importing, "Import 1 result").click()
    expect(importing).to_contain_text("Imported")
    go(page, "Lab")
    button(page, "Open").click()
    expect(dialog(page)).to_contain_text("COD 1430 mg/L")
    expect(dialog(page)).not_to_contain_text("Typed")
    button(dialog(page), "Correct").click()
    expect(field(page, "COD")).to_have_value("1430")
    submit(page, "Save", {"Reason": "Only looked"})
    dialog(page).wait_for(state="detached")
    assert site.status()["last_result"]["entered"]["unit"] == "g/L"  # untouched, so not judged anew

    button(page, "New results").click()
    expect(field(page, "COD unit")).to_have_value("mg/L")
    submit(page, "Record", {"COD": "1.5", "COD unit": "g/L", "Sampled at": site.time(0)[:16]})
    dialog(page).wait_for(state="detached")
    expect(card(page, "Results")).to_contain_text("1500 mg/L")
    button(page, "New results").click()
    expect(field(page, "COD unit")).to_have_value("g/L")  # a person's own choice is kept


def test_an_imported_result_moved_to_another_analyte_is_saved_as_the_form_shows_it(site, visit):
    site.post_result(5, analyte="vfa", unit="meq/L").raise_for_status()
    page = visit(site, "technician", "/#files")
    importing = choose(page, f"Date,VFA (meq/L)\n{site.time(-120)},10\n".encode())
    button(importing, "Import 1 result").click()
    expect(importing).to_contain_text("Imported")
    go(page, "Lab")
    expect(button(page, "Open")).to_have_count(2)
    button(page, "Open").last.click()
    expect(dialog(page)).to_contain_text("VFA 10")
    button(dialog(page), "Correct").click()
    field(page, "Analyte").select_option("alkalinity")
    submit(page, "Save")
    dialog(page).wait_for(state="detached")
    assert site.status()["latest_results"]["alkalinity"]["value"] == 0.5004
