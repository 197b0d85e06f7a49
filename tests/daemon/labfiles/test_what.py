"""Which columns and rows are results."""

import pytest

from regulator.processes.batch import BATCH
from regulator.processes.biofilter import BIOFILTER
from tests.support.lab_files import read, refusal, values
from tests.support.sheets import COD, hach, table

BOTH = [("cod", 1.52), ("influent_cod", 27.0)]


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


def test_total_and_soluble_rows_are_not_replicates():
    text = table("Parameter;Result;Unit", "COD;1900;mg/L", "sCOD;1520;mg/L")
    assert values(text, only=refusal(text).choices[1:]) == COD


def test_words_in_other_columns_do_not_make_a_row_the_influent_or_a_total():
    text = table("Substrate;Action;COD mg/L;Note", "vinasse;feed changed;1520;max foam", "vinasse;;1520;")
    assert values(text) == 2 * COD
