"""Files that look simple, and that a plain reader would misread."""

import pytest

from tests.support.lab_files import advised, points, read, refusal, values

FIRST = ["2026-03-11T14:00:00Z", 1.52]


@pytest.mark.parametrize("header", ["COD (x1000 mg/L)", "Effluent COD (10^3 mg/L)", "DQO (10³ mg/L)"])
def test_a_multiplier_in_the_header_needs_the_unit(header):
    file = f"Date,{header}\n2026-03-11 08:00,1.52\n"
    assert "multiplier" in refusal(file).cause
    assert points(file, unit=["cod=g/L"]) == [FIRST]


@pytest.mark.parametrize(
    "file",
    [
        "Date,Effluent COD diluted 1:10 (mg/L)\n2026-03-11 08:00,152",
        "Date,COD (mg/L),Factor\n2026-03-11 08:00,152,10",
    ],
)
def test_other_ways_to_state_a_dilution(file):
    assert refusal(file).option == "dilution"
    assert points(file, dilution="multiply") == [FIRST]


@pytest.mark.parametrize("other", ["Effluent particulate COD (mg/L)", "Effluent BOD/COD"])
def test_a_part_or_a_ratio_of_cod_is_not_cod(other):
    assert points(f"Date,{other},COD (mg/L)\n2026-03-11 08:00,400,1520") == [FIRST]


def test_am_or_pm_in_a_column_of_its_own_is_not_someones_initials():
    file = "Date,Time,{},COD (mg/L)\n2026-03-11,8:00,PM,1520"
    assert points(file.format("AM/PM")) == [["2026-03-12T02:00:00Z", 1.52]]
    assert points(file.format("Analyst")) == [FIRST]


def test_a_nameless_result_under_the_title_of_another_test():
    file = "{} results\nDate,Result (mg/L)\n2026-03-11 08:00,1520"
    assert refusal(file.format("TSS")).option == "column"
    assert values(file.format("VFA"), column=refusal(file.format("VFA")).choices[:1]) == [("vfa", 1.52)]
    assert points(file.format("COD and TSS")) == [FIRST]


def test_a_unit_for_all_is_not_applied_to_a_column_that_cannot_be_in_it():
    file = "Date,COD in,COD out,Alkalinity\n2026-03-11 08:00,27,1520,4.2"
    assert values(file, unit=["mg/L"]) == [("cod", 1.52)]
    advice = [value for note in read(file, unit=["mg/L"]).notes for _, value in advised(note)[:1]]
    assert values(file, unit=["mg/L", *advice]) == [("cod", 1.52), ("influent_cod", 27), ("alkalinity", 4.2)]


def test_hours_are_not_counted_as_days():
    found = points("Time (h),COD (g/L)\n0,1.5\n36,1.6", start="2026-03-01", timezone="UTC")
    assert found == [["2026-03-01T00:00:00Z", 1.5], ["2026-03-02T12:00:00Z", 1.6]]


def test_a_row_that_awaits_its_result_shows_the_order_of_dates():
    assert points("Date,COD (mg/L)\n03/11/2026 08:00,1520\n03/13/2026 08:00,") == [FIRST]


@pytest.mark.parametrize(
    "file",
    [
        '"Date" "COD (mg/L)"\n"2026-03-11 08:00" 1520\n',
        "Date              COD (mg/L)\n2026-03-11 08:00  1520\n",
        'Date,COD (mg/L)\n="2026-03-11 08:00",="1520"\n',
        "Date,COD (mg/L)\nWed Mar 11 08:00:00 CST 2026,1520 ± 30\n",
    ],
)
def test_what_other_programs_write(file):
    assert points(file) == [FIRST]


def test_a_gap_between_spaces_does_not_shift_the_columns():
    file = "Date              COD (mg/L)  TSS (mg/L)\n2026-03-11 08:00              300\n"
    assert "only one column" in refusal(file).cause
