"""The console's reading of numbers and times, held against Python's."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.api import pages

ZONES = ["Europe/Madrid", "America/Mexico_City", "America/Santiago", "Australia/Lord_Howe", "Asia/Kolkata"]


@pytest.fixture(scope="module")
def call(browser):
    """Calls a function of kit/words.js, kit/time.js or kit/refusals.js."""
    page = browser.new_page()
    for name in ("words", "time", "refusals"):
        source = (pages.FOLDER / "kit" / f"{name}.js").read_text("utf-8")
        page.evaluate(
            """async (source) => {
                const url = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
                window.kit = { ...window.kit, ...(await import(url)) };
            }""",
            source,
        )
    return lambda name, *given: page.evaluate("([name, given]) => kit[name](...given)", [name, list(given)])


@given(value=st.decimals(0, 10**7, places=3), mark=st.sampled_from(".,"), space=st.sampled_from(["", " "]))
def test_a_point_or_a_comma_is_the_decimal_mark(call, value, mark, space):
    text = f"{value:,f}".replace(",", space).replace(".", mark)
    assert call("parseNumber", f" {text} ") == float(value)


@pytest.mark.parametrize(
    "text", ["", ",", "1.520,5", "1,2,3", "1 5", "-1", "1e3", "0x10", "Infinity", "2 g/L"]
)
def test_anything_else_is_not_a_number(call, text):
    assert call("parseNumber", text) is None


@given(value=st.floats(0.1, 1e9))
def test_a_reading_keeps_three_figures_and_can_be_typed_back(call, value):
    assert call("parseNumber", call("number", value)) == pytest.approx(value, rel=0.005)


@pytest.mark.parametrize(
    ("detail", "shown"),
    [
        (
            "results.0.dilution: Input should be greater than or equal to 1",
            "the dilution factor must be at least 1",
        ),
        (
            "sampled_at: is later than 2026-01-06 20:00+01:00",
            "the sampling time is later than 2026-01-06 20:00",
        ),
        ("sample_id: R1 08:00-10:00 is unknown", "the sample id: R1 08:00-10:00 is unknown"),
        ("steps.0.at: must be in the future", "the time must be in the future"),
        (
            "phases.1: give it a `target`\nphases.1.ramp: '9e9d' is long",
            "give it a target; the ramp: '9e9d' is long",
        ),
        (
            "phase No. 2.target: 90 g COD/L/d is too much",
            "the target of phase No. 2: 90 g COD/L/d is too much",
        ),
        ("value: 20000.0 mg/L is outside 1.05 to 2.5", "20000 mg/L is outside 1.05 to 2.5"),
        ("control.max_feed: is in the config", "control.max_feed: is in the config"),
        ("Row 3: 'x' is not a date", "Row 3: 'x' is not a date"),
    ],
)
def test_a_refusal_names_no_field_of_the_api(call, detail, shown):
    assert call("inFormWords", detail) == shown


@pytest.mark.parametrize("name", ZONES)
def test_wall_times_agree_with_the_daemons_around_every_change_of_the_clocks(call, name):
    zone = ZoneInfo(name)
    call("useZone", name)
    hours = [datetime(2021, 1, 1, tzinfo=UTC) + timedelta(hours=n) for n in range(365 * 24)]
    offsets = [hour.astimezone(zone).utcoffset() for hour in hours]
    changes = [hour for n, hour in enumerate(hours) if n == 0 or offsets[n] != offsets[n - 1]]
    for moment in (change + timedelta(minutes=m) for change in changes for m in range(-90, 91, 30)):
        local = moment.astimezone(zone)
        wall = local.isoformat()[:19]
        assert call("wall", moment.isoformat()) == wall
        passes = {1000 * local.replace(fold=fold).timestamp() for fold in (0, 1)}
        assert call("momentsOf", wall) == sorted(passes)
