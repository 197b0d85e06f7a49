"""Which columns and rows are results, and what their values are."""

import pytest

from regulator.processes.batch import BATCH
from regulator.processes.biofilter import BIOFILTER
from tests.support.lab_files import SAMPLES, left_out, read, refusal, values

COD = [("cod", 1.52)]
BOTH = [("cod", 1.52), ("influent_cod", 27.0)]


def table(header, *rows, separator=";"):
    lines = [f"2026-03-{11 + n} 08:00{separator}{row}" for n, row in enumerate(rows)]
    return "\n".join([f"Date{separator}{header}", *lines])


def hach(*changes):
    """The sample log, with its newest row (row 4) changed."""
    lines = (SAMPLES / "dr3900.csv").read_text("utf-16").splitlines()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in lines[3]
        lines[3] = lines[3].replace(old, new)
    return "\n".join(lines)


@pytest.mark.parametrize(
    "header",
    [
        *(
            "COD (mg/L)",
            "cod_mg_l",
            "COD_mgL",
            "CodMgL",
            "COD, mg/l",
            "COD [mg O₂/L]",
            "COD (mg·L⁻¹)",
            "COD ppm",
        ),
        *(
            "COD (g/m³)",
            "COD (mg COD/L)",
            "COD mg/L as O2",
            "COD in mg/L",
            "COD in effluent (mg/L)",
            "sCOD mg L-1",
        ),
        *(
            "CODout (mg/L)",
            "C.O.D. (mg/L)",
            "Chemical Oxygen Demand (mg/L)",
            "COD R1 (mg/L)",
            "COD result, mg/L",
        ),
        *(
            "DQO del efluente (mg/L)",
            "Demanda química de oxígeno (mg/L)",
            "DQO saída (mg/L)",
            "DQOs (mgO2/L)",
        ),
        *(
            "DCO sortie (mg d'O2/L)",
            "CSB-Ablauf [mg/l]",
            "CSB in mg/l",
            "COD \uff08mg/L\uff09",
            '"COD\n(mg/L)"',
        ),
        *("Result (mg/L)", "value_mg_l", "Effluent (mg/L)", "COD (mg/dm3)"),
    ],
)
def test_headers_of_effluent_cod(header):
    assert values(table(header, "1520")) == COD


@pytest.mark.parametrize(
    "other",
    [
        *("COD removal (%)", "% DQO", "COD load (kg/d)", "COD (g/L/d)", "COD set-point (mg/L)", "BOD (mg/L)"),
        *(
            "Cód. muestra",
            "COD/BOD ratio",
            "Sludge COD (mg/L)",
            "COD limit mg/L",
            "Influent VFA (mg/L)",
            "VFA",
        ),
        *("Dilution rate (1/d)", "VFA/alkalinity", "Value", "Reactor pH", "Reactor temperature (°C)"),
    ],
)
def test_other_columns_are_not_taken_for_it(other):
    found = values(table(f"{other};COD (mg/L)", "90;1520", "91;1520"))
    assert found == 2 * COD


@pytest.mark.parametrize("header", ["HSW-COD_mgL", "COD secondary stage (mg/L)", "DQO efluente bruto (mg/L)"])
def test_the_cod_of_something_else_is_read_only_when_named(header):
    assert refusal(table(header, "1520")).choices == ["cod=2"]
    assert values(table(header, "1520"), column=[f"cod={header}"]) == COD


@pytest.mark.parametrize(
    "header",
    [
        "Influent COD (mg/L);Effluent COD (mg/L)",
        "cod_in_mg_l;cod_out_mg_l",
        "COD in (mg/L);COD out (mg/L)",
        "COD in mg/L;COD out mg/L",
        "Feed COD mg/L;COD mg/L",
        "DQO afluente (mg/L);DQO efluente (mg/L)",
        "DCO entrée (mg/L);DCO sortie (mg/L)",
        "CSB Zulauf in mg/l;CSB Ablauf in mg/l",
        "COD in;COD out\n;mg/L;mg/L",
        "COD (mg/L);\n;Influent;Effluent",
        "Influent;Effluent\n;COD (mg/L);COD (mg/L)",
        "Influent;Effluent\n;COD;COD\n;mg/L;mg/L",
    ],
)
def test_influent_and_effluent(header):
    assert values(table(header, "27000;1520")) == BOTH


def test_group_names_above_the_header():
    assert values(";Influent;;Effluent;\n" + table("pH;COD mg/L;pH;COD mg/L", "4;27000;7;1520")) == BOTH
    assert values("Group A;Group B\n" + table("COD mg/L", "1520")) == COD


def test_a_title_about_the_influent_is_heeded():
    text = "Influent samples, March\n" + table("COD mg/L", "27000")
    assert refusal(text).choices == ["influent_cod=2", "cod=2"]
    assert values(text, column=["influent_cod=2"]) == BOTH[1:]


def test_all_four_analytes_with_gaps():
    header = "DQO (g/L);DQO entrada (g/L);AGV (meq/L);Alcalinidad (mg CaCO3/L);pH"
    found = values(table(header, "1,52;27;10;4.500;7,1", "n/a;0;;-;7,2", "1,6;;;;"))
    assert found == [*BOTH, ("vfa", 0.6005), ("alkalinity", 4.5), ("cod", 1.6)]


def test_acids_as_cod_become_acetic_acid():
    assert values(table("VFA (mg COD/L)", "640")) == [("vfa", pytest.approx(0.6005))]


def test_a_column_that_is_left_out_is_reported():
    assert "--unit vfa=" in read(table("COD mg/L;VFA", "1520;300")).notes[0]
    assert ("vfa", 0.3) in values(table("COD mg/L;VFA", "1520;300"), unit=["vfa=mg/L"])


def test_rival_columns_are_asked_about_and_replicates_are_not():
    text = table("Total COD mg/L;Soluble COD mg/L", "1900;1520")
    assert refusal(text).choices == ["cod=2", "cod=3"]
    assert values(text, column=["cod=soluble cod"]) == COD
    assert values(table("COD rep 1 mg/L;COD rep 2 mg/L", "1520;1540")) == [*COD, ("cod", 1.54)]


def test_a_row_for_each_parameter():
    rows = ["Effluent;COD;1520;mg/L", "Influent;DQO;27;g/L", "Effluent;pH;7.1;", "Effluent;COD removal;94;%"]
    file = read(table("Point;Test;Result;Unit", *rows, "Blank;COD;0;mg/L"))
    assert [(result.analyte, result.value) for result in file.results] == BOTH
    assert [skipped.row for skipped in file.skipped] == [4, 5, 6]


@pytest.mark.parametrize("header", ["Sample", "Punto de muestreo", "Descripción"])
def test_a_label_marks_the_influent(header):
    assert values(table(f"{header};DQO mg/L", "Salida;1520", "Entrada;27000")) == BOTH


def test_other_reactors_and_streams_are_not_mixed_in():
    reactors = table("Reactor;COD mg/L", "R1;1520", "R2;1600")
    assert refusal(reactors).choices == ["Reactor=R1", "Reactor=R2"]
    assert values(reactors, only=["reactor=r1"]) == COD
    streams = hach("E-4", "I-4", "1890", "27000")
    assert refusal(streams).choices[0] == "Sample ID:=E*"
    assert len(read(streams, only=["Sample ID=E*"]).results) == 3
    assert "row 2" in refusal("Date;COD mg/L\n2026-03-11 8:00;1520\n2026-03-11 8:00;27000").cause


def test_a_table_without_a_header():
    text = "D-1/3/90,44101,407,84\nD-2/3/90,39024,443,?\n\nD-14/3/90,32229,528,128\n"
    assert "no header row" in refusal(text).cause
    found = values(text, column=["date=1", "influent_cod=3", "cod=4"], unit=["mg/L"], time_of_day="08:00")
    assert found == [
        ("cod", 0.084),
        ("influent_cod", 0.407),
        ("influent_cod", 0.443),
        ("cod", 0.128),
        ("influent_cod", 0.528),
    ]


def test_mappings_are_checked():
    text = table("Stuff (mg/L)", "1520")
    assert "'Date', 'Stuff (mg/L)'" in refusal(text).cause
    assert "no column 'Stuf'" in refusal(text, column=["cod=Stuf"]).cause
    assert "not a role" in refusal(text, column=["bod=Stuff"]).cause
    assert values(text, column=["cod=stuff"]) == COD


def test_other_processes_have_their_own_analytes_and_units():
    assert values(table("DQO (g/L);Biomass (mg/L)", "1,52;900"), analytes=BATCH.analytes) == [
        ("cod", 1520),
        ("biomass", 900),
    ]
    assert values(table("Outlet nitrogen (mg N/L)", "4,5"), analytes=BIOFILTER.analytes)[0][1] == 4.5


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


def test_total_and_soluble_rows_are_not_replicates():
    text = table("Parameter;Result;Unit", "COD;1900;mg/L", "sCOD;1520;mg/L")
    assert values(text, only=refusal(text).choices[1:]) == COD


def test_words_in_other_columns_do_not_make_a_row_the_influent_or_a_total():
    text = table("Substrate;Action;COD mg/L;Note", "vinasse;feed changed;1520;max foam", "vinasse;;1520;")
    assert values(text) == 2 * COD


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
