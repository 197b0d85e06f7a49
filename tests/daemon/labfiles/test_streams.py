"""Other reactors, fractions and sampling points in a sheet are kept out of this reactor's results."""

from datetime import date

import pytest

from tests.support.lab_files import advised, following, read, refusal, values, workbook
from tests.support.sheets import AT_EIGHT, R1, R1_FED, R1_VFA, rows, sheet, shown

MIXED = {
    "a column of reactors": "Date,Reactor,COD mg/L / @11,1,1500 / @11,2,1510 / @12,1,1550 / @12,2,1540",
    "named only once": "Reactor,Date,COD mg/L / A,@11,1500 / ,@12,1550 / B,@11,1510 / ,@12,1560",
    "on other days": "Date,Which,COD mg/L / @11,R1,1500 / @12,R1,1550 / @13,R10,1510 / @14,R10,1560",
    "in ids": "Date,ID,COD mg/L / @11,R1-07,1500 / @11,R2-07,1510 / @12,R1-08,1550 / @12,R2-08,1540",
    "in letters": "Date,ID,COD mg/L / @11,A07,1500 / @11,AB07,1900 / @12,A08,1550 / @12,AB08,2000",
    "by words": "Date,Mix,COD mg/L / @11,it's [a],1500 / @11,char,1900 / @12,it's [a],1550 / @12,char,2000",
    "by a number": "Date,No.,COD mg/L / @11,1,1500 / @11,2,1900 / @12,1,1550 / @12,2,2000",
    "by nothing": "Date,COD mg/L / @11,1500 / @11,1900 / @12,1550 / @12,2000",
    "in columns": "Date,COD R1 mg/L,Effluent COD R2 mg/L / @11,1500,1510 / @12,1550,1540",
    "as replicates": "Date,R1 COD rep 1 mg/L,R2 COD rep 1 mg/L / @11,1500,1510 / @12,1550,1540",
    "side by side": "Date,COD mg/L,,Date,COD mg/L / @11,1500,,@13,1510 / @12,1550,,@14,1540",
    "under titles": "Date,COD mg/L / Reactor 1 / @11,1500 / @12,1550 / Reactor 2 / @13,1510 / @14,1540",
    "stacked": "Control / Date,COD mg/L / @11,1500 / @12,1550 /  / Biochar / Date,COD mg/L / @13,1510",
    "turned": "Date,@11,@12 / R1 COD mg/L,1500,1550 / R2 COD mg/L,1510,1540",
    "under the analyte": "COD (mg/L) / Date,R1,R2 / @11,1500,1510 / @12,1550,1540",
    "under numbers": "Date,COD mg/L, / ,1,2 / @11,1500,1510 / @12,1550,1540",
    "as units": "Date,Unit,COD mg/L / @11,R1,1500 / @11,R2,1510 / @12,R1,1550 / @12,R2,1540",
    "as samples": "Date,Sample,COD mg/L / @11,Top,1500 / @12,Top,1550 / @13,Port,1510 / @14,Port,1540",
    "one fraction marked": "Date,Kind,COD mg/L / @11,,1500 / @11,filtered,1450 / @12,,1550",
    "fractions": "Date,Fraction,COD mg/L / @11,total,1500 / @11,soluble,1450 / @12,total,1550",
    "fraction columns": "Date,tCOD rep 1 mg/L,sCOD rep 1 mg/L / @11,1500,1450 / @12,1550,1500",
}


@pytest.mark.parametrize("text", MIXED.values(), ids=MIXED)
def test_reactors_and_fractions_are_never_merged(text):
    file, typed = following(sheet(text).replace("it's", "its"), **AT_EIGHT)
    assert (shown(file), len(typed)) == (R1, 1)
    problem = refusal(sheet(text), **AT_EIGHT)
    assert shown(read(sheet(text), **AT_EIGHT, **{problem.option: problem.choices[:1]})) == R1


@pytest.mark.parametrize(
    ("text", "right"),
    [
        (
            "Date,Point,COD mg/L / @11,Influent,27000 / @11,R1,1500 / @11,R2,1510 / @12,Influent,28000 / "
            "@12,R1,1550 / @12,R2,1540",
            R1_FED,
        ),
        (
            "Date,Sample,COD mg/L / @11,R1 in,27000 / @11,R1 out,1500 / @11,R2 in,20000 / @11,R2 out,1510 / "
            "@12,R1 in,28000 / @12,R1 out,1550",
            R1_FED,
        ),
        (
            "Date,Parameter,Result,Unit / @11,COD,1500,mg/L / @11,sCOD,1400,mg/L / @11,VFA,0.3,g/L / "
            "@12,COD,1550,mg/L / @12,VFA,0.31,g/L",
            R1_VFA,
        ),
        (
            ",Reactor 1,,Reactor 2, / Date,COD mg/L,VFA mg/L,COD mg/L,VFA mg/L / @11,1500,300,1510,400 / "
            "@12,1550,310,1540,410",
            R1_VFA,
        ),
        (
            "Date,Reactor,COD in g/L,COD out g/L / @11,,27, / @11,R1,,1.5 / @11,R2,,1.6 / @12,,28, / "
            "@12,R1,,1.55",
            R1_FED,
        ),
        ("Date,COD R1 mg/L,VFA R2 mg/L / @11,1500,400 / @12,1550,410", R1),
    ],
)
def test_choosing_a_reactor_keeps_its_other_results_and_only_those(text, right):
    assert shown(following(sheet(text), **AT_EIGHT)[0]) == right


@pytest.mark.parametrize(
    "text",
    [
        "Date,Replicate,COD mg/L / @11,R1,1500 / @11,R2,1540 / @12,R1,1550 / @12,R2,1530",
        "Date,ID,COD mg/L / @11,S1-R1,1500 / @11,S1-R2,1540 / @12,S2-R1,1550 / @12,S2-R2,1530",
        "Date,ID,COD mg/L / @11,R1,1500 / @12,R2,1540 / @13,R3,1550 / @14,R4,1530",
        "Date,Tank,Job,COD mg/L / @11,9.5,,1500 / @12,8.5,filtered twice,1540 / @13,7,,1550 / @14,6,fed,1530",
        "Date,Phase,COD mg/L / @11,I,1500 / @12,I,1540 / @13,II,3550 / @14,II,3530",
        "Date,COD mg/L / March / @11,1500 / @12,1540 / Page 2 of 2 / Date,COD mg/L / @13,1550 / @14,1530",
        "Date,COD mg/L / @11,1500 / @12,1540 / Reactor 1 was cleaned / @13,1550 / @14,1530 / n = 4",
    ],
)
def test_what_only_looks_like_several_reactors_is_read(text):
    assert len(values(sheet(text), **AT_EIGHT)) == 4


def test_the_user_may_know_that_it_is_one_reactor():
    text = sheet(MIXED["by nothing"])
    assert advised(refusal(text, **AT_EIGHT))[-1] == ("reactors", "one")
    assert "replicates" in read(text, reactors="one", **AT_EIGHT).notes[0]


def test_sheets_of_months_or_of_sampling_points_go_together():
    march, feed = rows("COD mg/L", 1500, 1550), rows("COD mg/L", 27_000, 28_000)
    months = {"Week 10": march[:2], "Week 11": march[::2], "Week 12": march[:1]}
    assert shown(read(workbook(months), **AT_EIGHT)) == R1
    file, typed = following(
        workbook({"Feed": feed, "R1": march, "R2": rows("COD mg/L", 1510, 1540)}), **AT_EIGHT
    )
    assert (shown(file), typed) == (R1_FED, [("sheet", "Feed|R1")])


def test_a_sheet_for_each_analyte_with_a_column_for_each_reactor():
    def page(*cells):
        return [["Date", "R1", "R2"], *([date(2026, 3, 11 + n), cell, 900] for n, cell in enumerate(cells))]

    file = workbook({"COD (mg per L)": page(1500, 1550), "VFA (mg per L)": page(300, 310)})
    assert shown(following(file, **AT_EIGHT)[0]) == R1_VFA


def labelled(header, own, other, later="08:00", factor=0.92):
    """R1's results under the label `own`, each beside another under `other`."""
    rows = [
        f"@{day} 08:00,{own.format(day)},{cod} / @{day} {later},{other.format(day)},{round(cod * factor)}"
        for day, cod in ((11, 1500), (12, 1550), (13, 1520))
    ]
    return sheet(" / ".join([f"Date,{header},COD mg/L", *rows]))


@pytest.mark.parametrize(
    "text",
    [
        labelled("Filtered", "no", "yes"),
        labelled("Filtered?", "", "x"),
        labelled("Fraction", "T", "S", "16:00"),
        labelled("Preparation", "not filtered", "filtered"),
        labelled("Notes", "total", "soluble"),
        labelled("Notes", "", "filtered"),
        labelled("Comments", "R1", "R2", "09:00"),
        labelled("Unit", "1", "2", "08:10", 1.7),
        labelled("Stage", "Methanogenic", "Acidogenic", "09:00", 10),
        labelled("Sample ID", "2603{}-A", "2603{}-B", "08:10", 1.7),
        labelled("Vial", "", "", "08:05", 1.7),
        labelled("Parameter", "COD", "COD sludge", "16:00", 20).replace("COD mg/L", "Result mg/L"),
        labelled("Sample", "Treated", "Raw", "07:30", 15),
        labelled("Comments", "effluent", "influent", "08:20", 15),
        labelled("Sample ID", "Effluent", "Effluent spike", "08:10", 1.3),
        labelled("Sample ID", "E-{}", "KHP 500", "08:10", 0.33),
        labelled("Type", "E", "I", "07:00", 15),
        labelled("Sample", "E{}", "Inoculum", "16:00", 20),
        sheet(
            "Date,COD mg/L / Mesophilic / @11 08:00,1500 / @12 08:00,1550 / @13 08:00,1520 / "
            "Thermophilic / @11 09:00,1600 / @12 09:00,1650"
        ),
        sheet("Date,COD mg/L / @11 08:00,1500 / @12 08:00,1550 / @13 08:00,1520 / Soluble / @11 08:00,1400"),
        labelled("Valid", "yes", "no", "16:00"),
        labelled("Status", "ok", "discarded", "16:00"),
    ],
    ids=lambda text: text.splitlines()[0] + text.splitlines()[2][16:],
)
def test_what_is_not_this_reactors_total_cod_is_kept_out_of_it(text):
    file, _ = following(text, timezone="UTC")
    assert [each.value for each in file.results if each.analyte == "cod"] == [1.5, 1.55, 1.52]


@pytest.mark.parametrize(
    "text",
    [
        labelled("Notes", "new influent batch", "filter changed", "16:00"),
        labelled("Notes", "no", "none", "16:00"),
        labelled("Sample ID", "2603{}-A", "2603{}-B", "08:05"),
        labelled("Soluble", "900", "", "16:00"),
    ],
)
def test_remarks_and_replicates_ask_nothing(text):
    assert [analyte for analyte, _ in values(text)] == ["cod"] * 6


def test_a_sheets_name_or_title_may_show_that_it_is_not_this_reactors_effluent():
    def rows(day, *title):
        return [title, ["Date", "COD mg/L"], [f"2026-03-{day} 08:00", 25000]]

    assert following(workbook({"Substrate": rows(11)}))[0].results[0].analyte == "influent_cod"
    months = {"March": rows(11, "Reactor: North"), "April": rows(12, "Reactor: South")}
    assert refusal(workbook(months)).choices == ["March", "April"]


def test_an_analysers_log_with_gaps_is_not_taken_for_several_reactors():
    rows = [f"@{day} {8 + n // 6}:{n % 6}0,{1000 + 30 * n}" for day in (11, 12, 13) for n in range(24)]
    assert len(values(sheet(" / ".join(["Date,COD mg/L", *rows])))) == 72
