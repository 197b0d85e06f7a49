"""Sheets in the shapes that labs give them. A refusal's advice is followed to the letter."""

from datetime import date, datetime

import pytest

from daemon.errors import Refused
from tests.support.lab_files import SAMPLES, following, left_out, read, refusal, workbook
from tests.support.sheets import AT_EIGHT, R1, R1_VFA, log, sheet, shown

AWKWARD = SAMPLES / "awkward"


@pytest.mark.parametrize(
    ("name", "options", "asked", "right"),
    [
        ("reactors-by-id.csv", {}, ["only"], R1),
        (
            "side-by-side.csv",
            AT_EIGHT,
            [],
            ["2 08:00 vfa 0.31", "3 08:00 vfa 0.35", "11 08:00 cod 1.5", "18 08:00 cod 1.55"],
        ),
        ("midnight.xlsx", {}, [], ["11 16:00 cod 1.5", "12 00:00 cod 1.55", "12 08:00 cod 1.6"]),
        ("day-count.csv", AT_EIGHT | {"start": "2026-03-11"}, [], R1),
        ("feed-time.csv", {}, ["time_of_day"], R1),
        (
            "swapped.xlsx",
            AT_EIGHT | {"date_order": "dmy"},
            ["swapped_dates"],
            ["1 08:00 cod 1.5", "8 08:00 cod 1.55", "15 08:00 cod 1.6", "22 08:00 cod 1.65"],
        ),
        ("french-cp1252.csv", {}, [], ["11 08:00 cod 1.5205", "12 08:00 cod 1.6755"]),
        ("missing.csv", {}, [], [*R1, "12 08:00 vfa 0.31"]),
        ("unit-all.csv", {}, ["unit"], ["11 08:00 cod 1.5", "11 08:00 vfa 0.31", "11 08:00 alkalinity 4.2"]),
    ],
)
def test_the_awkward_samples(name, options, asked, right):
    file, typed = following((AWKWARD / name).read_bytes(), **{"timezone": "UTC"} | options)
    assert (shown(file), [option for option, _ in typed]) == (right, asked)


@pytest.mark.parametrize(("name", "rate"), [("feed-no-unit.csv", 0.13), ("feed-gal.csv", 0.4921)])
def test_the_awkward_feeds(name, rate):
    file, _ = following((AWKWARD / name).read_bytes(), log)
    assert [each.value for each in file.results if each.analyte == "feed"] == pytest.approx([rate] * 12, 1e-4)
    with pytest.raises(Refused, match="--volume-l"):
        log((AWKWARD / name).read_bytes(), None, unit=["L/d"])


SHAPES = {
    "turned": "Lab log / Parameter,Unit,@11,@12 / COD,mg/L,1500,1550 / pH,,7,7 / VFA,g/L,0.3,0.31",
    "with times": "Fecha;11.03.2026;12.03.2026 / Hora;8:00;8:00 / DQO (g/L);1,5;1,55 / AGV mg/L;300;310",
    "turned in groups": "Point,Test,@11,@12 / Effluent,COD mg/L,1500,1550 / ,VFA mg/L,300,310",
    "stacked": "Date,COD mg/L / @11,1500 / @12,1550 / Date,VFA mg/L / @11,300 / @12,310 / Date,TSS / @13,90",
    "dates last": "COD mg/L,Date,VFA mg/L,Date / 1500,@11,310,@12 / 1550,@12,300,@11",
    "merged dates": "Date,Parameter,Result / @11,COD (mg/L),1500 / ,VFA (g/L),0.3 / @12,COD (mg/L),1550 / "
    ",VFA (g/L),0.31 / ,VFA/alkalinity,0.1",
    "units and a footer": "sep=; / Date;COD;VFA / ;[mg/L];[g/L] / ;; / @11;1500;0,3 / @12;1550;0,31 / "
    "Mean;1525;0,305 / ;35;0,01 / Printed 2026 by Ana",
    "Italian": "Data prelievo;COD uscita (mg/l);AGV (mg/l) / 11 marzo 2026;1500;300 / 12 marzo 2026;1550;310",
    "Dutch": "Datum;CZV effluent (mg/l);VVZ (mg/l) / @11;1500;300 / @12;1550;310",
}


@pytest.mark.parametrize("text", SHAPES.values(), ids=SHAPES)
def test_other_shapes_of_one_log(text):
    assert shown(read(sheet(text), **AT_EIGHT)) == R1_VFA


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Дата;ХПК на выходе, мг/л;ЛЖК, мг/л", "cp1251"),
        ("Data;ChZT odpływ (mg/l);LKT (mg/l)", "cp1250"),
        ("Tarih;Çıkış KOİ (mg/L);UYA (mg/L)", "cp1254"),  # noqa: RUF001
        ("日期;出水COD(mg/L);挥发性脂肪酸(mg/L)", "gbk"),
        ("日付;処理水COD(mg/L);VFA(mg/L)", "cp932"),
        *(("Date de prélèvement;DCO traitée (mg/L);AGV (mg/L)", page) for page in ("cp850", "mac_roman")),
    ],
)
def test_other_languages_in_their_code_pages(header, encoding):
    data = sheet(f"{header} / @11;1500;300 / @12;1550;310").encode(encoding)
    assert shown(read(data, **AT_EIGHT)) == R1_VFA


def test_a_bare_date_among_times_is_midnight_only_if_its_cell_shows_the_time():
    timed = [datetime.fromisoformat("2026-03-11 08:00"), 1500]
    bare = workbook({"Lab": [["Date", "COD mg/L"], timed, [date(2026, 3, 12), 1550]]})
    assert shown(following(bare, timezone="UTC")[0]) == R1


@pytest.mark.parametrize(
    ("header", "cells"), [("COD (g/L)", "1500 1550"), ("COD (mg/L)", "1.5 1.55"), ("COD (ug/L)", "1500 1550")]
)
def test_a_wrong_unit_is_not_a_run_of_bad_cells(header, cells):
    text = sheet("Date,{} / @11,{} / @12,{}".format(header, *cells.split()))
    assert shown(following(text, **AT_EIGHT)[0]) == R1
    partly_possible = sheet("Date,COD (mg/L) / @11,3.5 / @12,3.2 / @13,2.9")
    assert refusal(partly_possible, **AT_EIGHT).choices == ["cod=g/L"]


@pytest.mark.parametrize("cell", ["left over night", "under repair", "<LOD", "1520,7"])
def test_words_and_stray_cells_cost_no_other_row(cell):
    text = sheet(f"Date,COD mg/L / @11,1500 / @12,1550 / @13,{cell}")
    assert (shown(read(text, **AT_EIGHT)), list(left_out(text, **AT_EIGHT))) == (R1, [4])


def test_na_is_not_a_note():
    (result,) = read(sheet("Date,Sample ID,COD mg/L,Note / @11,NA,1500,NA"), **AT_EIGHT).results
    assert (result.sample_id, result.note) == (None, None)


@pytest.mark.parametrize(
    ("header", "cell", "right"),
    [
        *((h, "5", ("feed", 0.5)) for h in ("Feed (L/d)", "Caudal (L/día)", "Q (L d-1)", "Feed rate, L/day")),
        ("Feed (mL/min)", "1.25", ("feed", 0.18)),
        ("D", "0.333", ("feed", 0.333)),
        ("Biogas flow (NmL/d)", "12000", ("gas_l_d", 12)),
        ("Biogas (L/L/d)", "1.2", ("gas_l_d", 12)),
        ("Reactor pH", "7.125", ("ph", 7.125)),
        ("Dig1-T_degF", "95", ("temperature_c", 35)),
        ("Temp. (°C)", "35", ("temperature_c", 35)),
        ("CH4 (%)", "65", ("ch4_fraction", 0.65)),
        *((h, "5", None) for h in ("Influent pH", "Recirculation flow (L/d)", "Methane (L/d)", "Room temp")),
    ],
)
def test_the_other_columns_of_a_plants_log(header, cell, right):
    found = [(each.analyte, each.value) for each in log(f'Day,COD g/L,"{header}"\n0,1.5,{cell}').results]
    assert found == [("cod", 1.5), *filter(None, [right])]


@pytest.mark.parametrize(
    "text", ["Date,,COD mg/L / @11 08:00,>,1500", "Date,COD mg/L,Notes / @11 08:00,1500,Over range"]
)
def test_a_bound_that_is_written_beside_its_number(text):
    assert [(each.value, each.bound) for each in read(sheet(text)).results] == [(1.5, "above")]


def test_the_note_on_mistyped_cells_gives_the_first_causes_and_the_other_rows():
    cells = ["1500"] * 12 + ["15x0", "15y0", "15z0", "15w0"]
    text = "Date,COD (mg/L)\n" + "".join(
        f"2026-03-{day:02} 08:00,{cell}\n" for day, cell in enumerate(cells, 1)
    )
    (note,) = (note for note in read(text).notes if note.startswith("Left out"))
    assert "row 14: '15x0'" in note
    assert "row 16: '15z0'" in note
    assert note.endswith("Other rows with a fault: 17.")
