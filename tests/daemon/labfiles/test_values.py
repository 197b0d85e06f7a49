"""A result's value: its decimal mark, unit, bound and dilution, and what a photometer adds to it."""

import pytest

from tests.support.lab_files import left_out, read, refusal, values
from tests.support.sheets import COD, hach, table


@pytest.mark.parametrize(
    "cell",
    [
        "1520",
        "1520.0",
        "1 520",
        "1\u00a0520,0",
        "1'520",
        "1.520,00",
        "1,520.00",
        "1,52E+03",
        "+1520",
        "1.52 g/L",
        "'1520",
    ],
)
def test_numbers(cell):
    assert values(table("COD mg/L", cell)) == COD


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        *(
            (cell, "not a number")
            for cell in ("approx 1520", "15 20", "1,52,0", "1520-1600", "1520?", "inf", "#REF!")
        ),
        *(("12%", "not a number"), ("1520²", "not a number"), ("-5", "negative"), ("0", "too little")),
        *(
            ("1,52", "too little"),
            ("1520 g/L", "cannot exceed"),
            ("1e999", "cannot exceed"),
            ("5 ug/L", "not a unit"),
        ),
    ],
)
def test_what_cannot_be_a_result_costs_that_cell_alone(cell, cause):
    text = table("COD mg/L;VFA mg/L", "1500;300", f"{cell};310")
    assert values(text) == [("cod", 1.5), ("vfa", 0.3), ("vfa", 0.31)]
    assert cause in left_out(text)[3]


def test_a_mark_before_three_digits():
    assert values(table("COD mg/L", "1.520")) == values(table("COD g/L", "1.520")) == COD
    assert values(table("COD mg/L", "1,520")) == values(table("COD g/L", "1,520")) == COD
    open_ = table("COD mg/L", "12.500", separator="\t")
    assert refusal(open_).choices == ["point", "comma"]
    assert values(open_, decimal="comma") == [("cod", 12.5)]
    assert values(open_, decimal="point") == [("cod", 0.0125)]
    assert values(table("pH\tCOD mg/L", "7,1\t12.500", separator="\t")) == [("cod", 12.5)]
    assert refusal(table("pH;COD mg/L", "7.1;1.520")).option == "decimal"
    assert refusal(table("COD mg/L", "3,200")).option == "decimal"
    assert (
        values(table("COD mg/L", "3,200", "980"))[0] == values(table("COD mg/L", "3.200"))[0] == ("cod", 3.2)
    )


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("COD g/L", "1,52"),
        ("COD g/L,Note", "1,52"),
        ("COD g/L,pH", "1,52,"),
        ("pH,COD g/L", "7,1,2"),
        ("COD mg/L,", "12,500"),
    ],
)
def test_a_number_split_by_its_comma_is_refused(header, row):
    assert "split at its comma" in refusal(table(header, row, separator=",")).cause


def test_where_a_unit_may_stand():
    assert values(table("COD;Unit", "1520;mg/l")) == COD
    assert values("All results in mg/L\n" + table("COD", "1520")) == COD
    assert values(table("COD mg/L", "1520"), unit=["g/L"]) == COD
    assert values(table("COD mg/L", "1,52"), unit=["cod=g/L"]) == COD
    assert refusal("Set-point 1.5 g/L\n" + table("COD", "15")).option == "unit"
    assert refusal(table("COD mg/L;Unit", "15;g/L")).option == "unit"


@pytest.mark.parametrize(
    ("text", "value", "bound"),
    [
        (table("COD mg/L", ">1500"), 1.5, "above"),
        (table("COD mg/L", "≥ 1.500"), 1.5, "above"),
        (table("COD mg/L", "<20"), 0.02, "below"),
        (table("Qualifier;COD mg/L", "<;20"), 0.02, "below"),
        (hach("1890", "Over measuring range"), 1.5, "above"),
        (hach("1890", "+++"), 1.5, "above"),
        (hach("1890,mg/L,COD,", ",mg/L,COD,Overrange!"), 1.5, "above"),
        (hach("1890,mg/L,COD,", "1890,mg/L,COD,Over Measuring Range"), 1.89, "above"),
        (hach("1890,mg/L,COD,", "-4,mg/L,COD,Underrange"), 0.02, "below"),
        (hach("1890,mg/L,COD,", "0,mg/L,COD,Messbereich unterschritten"), 0.02, "below"),
    ],
)
def test_bounds(text, value, bound):
    result = read(text).results[-1]
    assert (result.value, result.bound) == (value, bound)


def test_a_bound_needs_a_number():
    text = table("COD mg/L", "over range")
    assert refusal(text).option == "vial_range"
    assert values(text, vial_range="200-15000") == [("cod", 15)]


def test_an_over_range_of_unknown_vials_costs_that_cell_alone():
    text = table("COD mg/L", "1400", "over range")
    assert values(text) == [("cod", 1.4)]
    assert "--vial-range" in left_out(text)[3]
    assert any("cannot lower the feed" in note for note in read(text).notes)


def test_another_error_of_the_photometer_costs_that_result():
    assert "Lamp failure" in left_out(hach("COD,,", "COD,Lamp failure,"))[4]


def test_a_photometer_log_holds_other_tests_and_blanks():
    assert len(read(hach("COD HR", "Phosphate", "mg/L,COD", "mg/L,PO4")).results) == 3
    assert len(read(hach("E-4", "BLANK", "1890", "0")).results) == 3
    assert len(read(hach("COD HR", "LCK514")).results) == 4


@pytest.mark.parametrize("factor", ["10", "10.0", "1:10", "1/10", "x10", "1+9"])
def test_a_dilution_needs_a_setting(factor):
    text = hach("435,1,", f"435,{factor},")
    assert (refusal(text).option, refusal(text).row) == ("dilution", 4)
    assert values(text, dilution="included")[-1] == ("cod", 1.89)
    assert values(text, dilution="multiply")[-1] == ("cod", 18.9)


def test_ids_and_notes_stay_text():
    (result,) = read(table("Muestra;DQO mg/L;Observaciones", '=1+1;1520;"<b>a;b</b>\n\x1b[31mc\0"')).results
    assert (result.sample_id, result.note) == ("=1+1", "<b>a;b</b> c")


def test_rows_that_are_not_results_are_listed():
    rows = ["Exported:;2026-03-20", "COD log;sorted by date", table("COD mg/L", "1520", "pending")]
    rows += ["Date;COD mg/L", "2026-03-11 08:00;1520", "Average;1520", "Signed: Ana"]
    file = read("\n".join(rows))
    assert [result.row for result in file.results] == [4]
    assert sorted(skipped.row for skipped in file.skipped) == [5, 6, 7, 8, 9]
