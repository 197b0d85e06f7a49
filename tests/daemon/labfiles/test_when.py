"""Sampling times: spellings, order, columns and zones."""

import pytest

from tests.support.lab_files import left_out, points, refusal

EIGHT = "2026-03-13T14:00:00Z"


def times(text, **options):
    return [at for at, _ in points(text, **options)]


def table(*stamps, header="Date"):
    return "\n".join([f"{header};COD mg/L", *(f"{stamp};{1500 + n}" for n, stamp in enumerate(stamps))])


@pytest.mark.parametrize(
    "stamp",
    [
        *(
            "2026-03-13T08:00",
            "2026-03-13T14:00:00Z",
            "2026-03-13T15:00:00.000+01:00",
            "2026-03-13 14:00 UTC",
        ),
        *("2026-03-13 08:00:00 -0600", "2026-03-13 08:00 CST", "2026-03-13 09:00 GMT-5", "20260313T080000"),
        *(
            "202603130800",
            "2026.03.13 8:00",
            "2026-3-13 8:00",
            "2026-Mar-13 08:00",
            "13/3/26 8:00",
            "13-MAR-26 08:00",
        ),
        *(
            "13Mar2026:08:00:00",
            "Fri, 13 Mar 2026 08:00:00 -0600",
            "March 13th, 2026 at 8am",
            "08:00 13/03/2026",
        ),
        *("viernes, 13 de marzo de 2026 8:00 a. m.", "13 de março de 2026 às 08h00", "13 mars 2026 à 8h"),
        *(
            "13. März 2026 um 08.00 Uhr",
            "13.03.2026, 08:00",
            "13/03/2026 - 08:00 hrs",
            "3/13/2026 8:00\u202fAM",
        ),
        *("46094.333333333", "46094,3333", "1773410400", "\uff12\uff10\uff12\uff16-03-13 08:00"),
    ],
)
def test_spellings(stamp):
    assert times(table(stamp)) == [EIGHT]


@pytest.mark.parametrize("clock", ["8:00", "08:00:00", "0800", "800", "8", "8 AM", "8h", "08.00", "0,333333"])
def test_times_in_their_own_column(clock):
    assert times(f"Datum;Uhrzeit;CSB in mg/l\n13.03.2026;{clock};1520") == [EIGHT]


def test_twelve_o_clock():
    found = times(table("3/13/2026 12:10 AM", "3/13/2026 12:10 PM"))
    assert found == ["2026-03-13T06:10:00Z", "2026-03-13T18:10:00Z"]


@pytest.mark.parametrize("stamp", ["31/02/2026 08:00", "2026-03-13 25:00", "yesterday", "#####"])
def test_what_is_not_a_date_costs_its_row(stamp):
    assert times(table("2026-03-13 08:00", stamp)) == [EIGHT]
    assert stamp in left_out(table("2026-03-13 08:00", stamp))[3]


@pytest.mark.parametrize("clock", ["08:00-09:00", "morning", "8:60", "8.5"])
def test_what_is_not_a_time_is_refused(clock):
    assert "not a time" in refusal(f"Date;Time;COD mg/L\n2026-03-13;{clock};1520").cause


def test_the_order_comes_from_other_rows_the_header_or_another_column():
    april = "2026-04-03T14:00:00Z"
    assert april in times(table("03/04/2026 8:00", "13/04/2026 8:00"))
    assert april in times(table("04/03/2026 8:00", "04/13/2026 8:00"))
    assert april in times(table("03/04/2026 8:00", header="Fecha (dd/mm/aaaa)"))
    assert april in times(table("04/03/26 8:00", header="Date MM/DD/YY"))
    assert april in times("Sampled;Analysis date;COD mg/L\n03/04/2026 8:00;13/04/2026;1520")
    assert april in times(table("03.04.2026 8:00"))
    assert times(table("04/04/2026 8:00")) == ["2026-04-04T14:00:00Z"]


def test_rows_in_two_orders_are_refused():
    problem = refusal(table("13/03/2026 8:00", "03/14/2026 8:00"))
    assert (problem.row, "row 2" in problem.cause) == (3, True)
    assert refusal(table("13/03/2026 8:00"), date_order="mdy").choices == ["dmy"]


def test_a_short_year_that_may_come_first_is_asked_about():
    text = table("26/03/13 8:00", "26/03/14 8:00")
    assert refusal(text).choices == ["dmy", "ymd"]
    assert times(text, date_order="ymd")[0] == EIGHT


def test_day_and_month_swapped_by_a_spreadsheet_are_noticed():
    assert "swapped" in refusal(table("2026-11-03 08:00", "2026-12-03 08:00", "13/03/2026 08:00")).cause
    assert times(table("2026-03-11 08:00", "2026-03-12 08:00", "13/03/2026 08:00"))[-1] == EIGHT


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Analysis date;Sampling date", "2026-03-14 09:00;2026-03-13 08:00"),
        ("Date;Sample time", "2026-03-13;08:00"),
        ("Time;Date", "08:00;2026-03-13"),
        ("Date;Sampled at", "2026-03-14 09:00;2026-03-13 08:00"),
        ("Date;Sampling time;Analysis time", "2026-03-13;08:00;13:00"),
        ("Fecha de muestreo;Hora;Fecha de análisis;Hora", "13/03/2026;08:00;14/03/2026;13:00"),
        ("Date de prélèvement;Heure de prélèvement;Date de réception", "13/03/2026;8h00;14/03/2026"),
        ("Probenahmedatum;Probenahmezeit;Messdatum", "13.03.2026;08:00;14.03.2026"),
        ("Dia;Data;Hora", "1;2026-03-13 08:00;2026-03-13 08:00"),
        ("Day;Date;Time", "Fri;13/03/2026;08:00"),
        ("Day;Date;Time;Time (d)", "4;13/03/2026;08:00;4"),
        ("Date;Time;HRT (d);Retention time", "2026-03-13 00:00:00;08:00;2;2"),
        ("Year;Month;Day;Hour;Minute", "2026;3;13;8;0"),
        ("Año;Mes;Día;Hora", "2026;marzo;13;08:00"),
        ("Cuándo", "2026-03-13 08:00"),
        ("Time (UTC)", "2026-03-13 14:00"),
        ("sampled_at_utc", "2026-03-13 14:00"),
        ("SampleDateTime;Time zone", "2026-03-13 15:00;Europe/Paris"),
        ("sampled_at;received_at;Sampled by", "2026-03-13 08:00;2026-03-13 13:00;Ana"),
    ],
)
def test_the_sampling_time_is_told_from_other_times(header, row):
    assert times(f"{header};COD mg/L\n{row};1520") == [EIGHT]


def test_the_time_of_analysis_is_never_taken_for_the_time_of_sampling():
    for text in (
        table("2026-03-13 13:00", header="Analysed at"),
        "Date;Sampling date;COD mg/L\n2026-03-13 13:00;;1520",
    ):
        assert refusal(text).option == "delay"
        assert times(text, delay="5h") == [EIGHT]


def test_two_equal_candidates_are_asked_about():
    text = "Date 1;Date 2;COD mg/L\n2026-03-12 08:00;2026-03-13 08:00;1520"
    assert refusal(text).choices == ["date=1", "date=2"]
    assert times(text, column=["date=2"]) == [EIGHT]


def test_midnight_is_a_time_only_among_other_times():
    assert refusal(table("2026-03-12 00:00", "2026-03-13 00:00")).option == "time_of_day"
    assert times(table("2026-03-12 00:00", "2026-03-13 08:00")) == ["2026-03-12T06:00:00Z", EIGHT]
    assert refusal(table("2026-03-12 08:00", "2026-03-13")).row == 3


def test_a_result_without_a_date_is_left_out():
    assert left_out(table("2026-03-12 08:00", "")) == {3: "the result has no sampling date"}


def test_elapsed_days():
    text = "time,COD g/L\n0,1.5\n1.2E+01,1.6\n12.5,1.7"
    assert refusal(text).option == "start"
    found = times(text, start="2026-03-01", timezone="UTC")
    assert found == ["2026-03-01T00:00:00Z", "2026-03-13T00:00:00Z", "2026-03-13T12:00:00Z"]


def test_a_zone_is_needed_only_by_times_without_one():
    assert refusal(table("2026-03-13 08:00"), timezone=None).option == "timezone"
    assert times(table(EIGHT), timezone=None) == [EIGHT]
    assert refusal(table("2026-03-13 08:00 CET")).option == "timezone"


def test_the_repeated_hour_is_asked_about():
    text, zone = table("2026-10-25 02:30"), "Europe/Madrid"
    assert refusal(text, timezone=zone).option == "repeated_hour"
    assert times(text, timezone=zone, repeated_hour="first") == ["2026-10-25T00:30:00Z"]
    assert times(text, timezone=zone, repeated_hour="second") == ["2026-10-25T01:30:00Z"]
    assert times(table("2026-10-25 02:30 CET"), timezone=zone) == ["2026-10-25T01:30:00Z"]


def test_the_skipped_hour_is_left_out():
    text = table("2026-03-28 02:30", "2026-03-29 02:30")
    assert left_out(text, timezone="Europe/Madrid")[3].startswith("the time 2026-03-29 02:30 does not exist")


@pytest.mark.parametrize(
    "stamp",
    [
        "2026年3月13日 8:00",
        "13 марта 2026 08:00",
        "13 maart 2026 8:00",
        "13.03.2026 r. 08:00",
        "1773410400000",
    ],
)
def test_spellings_from_further_away(stamp):
    assert times(table(stamp)) == [EIGHT]


@pytest.mark.parametrize(
    "days",
    [("30-Dec", "2-Jan"), ("30/12", "02/01"), ("Dec 30", "Jan 2"), ("30.12.", "02.01."), ("30.12", "02.01")],
)
def test_dates_with_no_year_run_on_over_new_year(days):
    assert refusal(table(*days), time_of_day="08:00").option == "year"
    assert times(table(*days), time_of_day="08:00", year=2025) == [
        "2025-12-30T14:00:00Z",
        "2026-01-02T14:00:00Z",
    ]


@pytest.mark.parametrize("slip", ["15/03/2062", "15/03/2025", "03/15/2026"])
@pytest.mark.parametrize("at", [0, 2, 4])
def test_a_slip_in_one_date_costs_its_row(slip, at):
    days = ["13/03/2026", "14/03/2026", "16/03/2026", "17/03/2026"]
    days.insert(at, slip)
    assert list(left_out(table(*days), time_of_day="08:00")) == [at + 2]


def test_a_time_that_is_a_word_gives_way_to_the_usual_one():
    text = "Date;Time;COD mg/L\n2026-03-12;09:00;1500\n2026-03-13;morning;1520"
    assert "--time-of-day" in left_out(text)[3]
    assert times(text, time_of_day="08:00")[1] == EIGHT


def test_a_zone_may_be_typed_in_any_case():
    assert times(table("2026-03-13 14:00"), timezone="utc") == [EIGHT]
    assert times(table("2026-03-13 08:00"), timezone="america/mexico city") == [EIGHT]
