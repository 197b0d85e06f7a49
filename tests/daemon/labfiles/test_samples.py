"""The sample files, and the same results saved again in every ordinary way."""

import contextlib
import csv
import io
import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.errors import Refused
from daemon.labfiles.options import Unreadable
from tests.support.lab_files import SAMPLES, ZONE, points, read, refusal

pytestmark = pytest.mark.slow

EXPECTED = json.loads((SAMPLES / "expected.json").read_text())
GOOD = {
    "clean.csv": "ascii",
    "spanish-excel.csv": "cp1252",
    "us-excel.csv": "utf-8-sig",
    "dr3900.csv": "utf-16",
}
encodings = st.sampled_from(
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"]
)
separators = st.sampled_from(",;\t|")
line_ends = st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"])
cases = st.sampled_from([str, str.upper, str.lower])
quotings = st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])


def saved(rows, separator, quoting):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize(("name", "expected"), EXPECTED.items())
def test_each_sample_gives_its_results_or_names_its_cause(name, expected):
    data = (SAMPLES / name).read_bytes()
    if isinstance(expected, str):
        assert expected in refusal(data).cause
    else:
        assert points(data) == expected


@pytest.mark.parametrize(
    ("name", "option", "setting", "first"),
    [
        ("ambiguous-dates.csv", "date_order", "dmy", ["2026-04-03T14:00:00Z", 1.52]),
        ("ambiguous-dates.csv", "date_order", "mdy", ["2026-03-04T14:00:00Z", 1.52]),
        ("dr3900-no-time.csv", "time_of_day", "8:00", ["2026-03-11T14:00:00Z", 1.52]),
        ("no-unit.csv", "unit", ["g/L"], ["2026-03-11T14:00:00Z", 15.2]),
    ],
)
def test_the_option_that_a_refusal_names_settles_it(name, option, setting, first):
    data = (SAMPLES / name).read_bytes()
    problem = refusal(data)
    assert problem.option == option
    assert f"--{option.replace('_', '-')}" in str(problem)
    assert str(problem).startswith(f"row {problem.row}: ")
    assert points(data, **{option: setting})[0] == first


def test_the_reading_time_and_a_delay_stand_in_for_the_sampling_time():
    assert points((SAMPLES / "dr3900-no-time.csv").read_bytes(), delay="5h") == EXPECTED["clean.csv"]


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.sampled_from(list(GOOD)),
    encodings,
    separators,
    line_ends,
    cases,
    quotings,
    st.booleans(),
    st.randoms(),
)
def test_a_sample_saved_again_gives_the_same(name, encoding, separator, end, case, quoting, wrap, random):
    lines = (SAMPLES / name).read_text(GOOD[name]).splitlines()
    lines = [line.strip('"') for line in lines] if name == "dr3900.csv" else lines
    rows = list(csv.reader(lines, delimiter=";" if name.startswith("spanish") else ","))
    rows.insert(random.randrange(len(rows) + 1), [])
    text = case(saved(rows, separator, quoting))
    if wrap:
        text = saved([[line] for line in text.splitlines()], ",", csv.QUOTE_ALL)
    assert points(text.replace("\n", end).encode(encoding)) == EXPECTED[name]


DATES = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d/%m/%Y",
    "%-m/%-d/%Y",
    "%d.%m.%Y",
    "%d-%m-%y",
    "%m/%d/%y",
    "%d %b %Y",
    "%B %-d, %Y",
]
CLOCKS = ["%H:%M", "%H:%M:%S", "%-I:%M %p", "%Hh%M", "%H.%M Uhr"]
NUMBERS = [
    ("mg/L", lambda mg: f"{mg}"),
    ("mg/L", lambda mg: f"{mg:,}"),
    ("mg/L", lambda mg: f"{mg:,}".replace(",", ".")),
    ("mg/L", lambda mg: f"{mg:,.1f}".replace(",", "\u202f").replace(".", ",")),
    ("mg O2/L", lambda mg: f"{mg:.4E}"),
    ("g/L", lambda mg: f"{mg / 1000:.3f}"),
    ("g/L", lambda mg: f"{mg / 1000:g}".replace(".", ",")),
]


@settings(max_examples=400, deadline=None, derandomize=True)
@given(
    st.integers(0, 2000),
    st.lists(
        st.tuples(st.integers(1, 3), st.integers(300, 1400), st.integers(250, 9000)), min_size=1, max_size=9
    ),
    st.tuples(st.sampled_from(DATES), st.sampled_from(CLOCKS), st.sampled_from(NUMBERS)),
    separators,
    st.booleans(),
)
def test_any_results_in_any_spelling_are_read_rightly_or_asked_about(start, steps, spelling, sep, split):
    day_format, clock_format, (unit, write) = spelling
    day = datetime(2023, 1, 1, tzinfo=ZoneInfo(ZONE)) + timedelta(start)
    rows, expected = [[*(["Date", "Time"] if split else ["Sampled"]), f"COD ({unit})"]], []
    for days, minutes, mg in steps:
        day += timedelta(days)
        at = day + timedelta(minutes=minutes)
        when = [at.strftime(day_format), at.strftime(clock_format)]
        rows.append([*(when if split else [" ".join(when)]), write(mg)])
        expected.append([f"{at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}", mg / 1000])
    text = saved(rows, sep, csv.QUOTE_MINIMAL)
    answers = (
        {"date_order": "dmy" if day_format.startswith("%d") else "mdy"} if day_format in DATES[2:7] else {}
    )
    if spelling[2] in NUMBERS[1:3] and min(mg for *_, mg in steps) >= 3000:  # 3.000 mg/L is measurable
        answers["decimal"] = "point" if spelling[2] == NUMBERS[1] else "comma"
    given = {}
    while True:
        try:
            assert points(text, **given) == expected
            return
        except Unreadable as problem:
            given[problem.option] = answers.pop(problem.option)


@settings(max_examples=500, deadline=None, derandomize=True)
@given(
    st.sampled_from(list(GOOD)),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 12), st.text('09,;."\n :/-e>\0é²٣') | st.text()), max_size=4
    ),
)
def test_a_damaged_file_gives_possible_results_or_a_refusal(name, edits):
    text = (SAMPLES / name).read_text(GOOD[name])
    for share, cut, put in edits:
        at = int(share * len(text))
        text = text[:at] + put + text[at + cut :]
    with contextlib.suppress(Refused):
        assert all(0 < result.value <= 200 for result in read(text).results)
