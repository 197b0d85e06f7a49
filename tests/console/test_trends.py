"""The charts, read back from Plotly."""

from datetime import datetime, timedelta

from playwright.sync_api import expect

from tests.support.console import MARKUP, button, card, do
from tests.support.site import scenario


def plot_of(page):
    expect(page.locator(".chart")).to_have_attribute("aria-busy", "false")
    return page.locator(".js-plotly-plot")


def traces(page):
    return {trace.get("name"): trace for trace in plot_of(page).evaluate("plot => plot.data")}


def after(page, action):
    """The period on the time axis, once the action has changed it."""
    axis = "document.querySelector('.js-plotly-plot').layout.xaxis.range"
    before = plot_of(page).evaluate(f"() => String({axis})")
    action()
    page.wait_for_function(f"before => String({axis}) !== before && {axis}[0].includes('T')", arg=before)
    return [datetime.fromisoformat(end) for end in page.evaluate(f"() => {axis}")]


def test_lab_points_and_marks_sit_at_their_time_on_the_plants_clock(make_site, visit):
    site = make_site(scenario(reactor={"timezone": "America/Mexico_City"}))
    site.advance("8h")
    sampled_at, noted_at = site.time(-5), site.time()
    site.post_result(1.7, sample_id=MARKUP).raise_for_status()
    site.api.post("/notes", json={"text": MARKUP})
    site.api.put("/setpoint", json={"value": 2, "unit": "g/L"})
    site.advance("4h")

    page = visit(site, "viewer", "/#trends")
    drawn = traces(page)
    assert (drawn["Lab"]["x"], drawn["Lab"]["y"]) == ([sampled_at[:19]], [1.7])
    assert drawn["Event"]["x"].count(noted_at[:19]) == 2
    assert {"Set-point", "Feed", "pH", "Temperature", "Biogas flow"} <= drawn.keys()
    expect(card(page, "Trends").locator(".written").filter(has_text=MARKUP)).to_have_count(1)

    plot_of(page).locator(".textpoint").last.hover(force=True)
    expect(page.locator(".hoverlayer")).to_contain_text("Set-point")
    assert not any("<" in text for text in drawn["Lab"]["text"] + drawn["Event"]["hovertext"])


def test_the_period_is_chosen_stepped_and_zoomed(site, visit):
    site.advance("2d")
    now = datetime.fromisoformat(site.time()[:19])
    page = visit(site, "viewer", "/#trends")
    assert after(page, button(page, "Day").click) == [now - timedelta(days=1), now]
    assert after(page, button(page, "Earlier").click) == [
        now - timedelta(hours=36),
        now - timedelta(hours=12),
    ]

    def drag_over_the_second_quarter():
        box = page.locator(".nsewdrag").nth(1).bounding_box()
        page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 50)
        page.mouse.down()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 50, steps=3)
        page.mouse.up()

    start, end = after(page, drag_over_the_second_quarter)
    assert [round((now - time) / timedelta(hours=1)) for time in (start, end)] == [30, 24]

    typed = {"From": site.time(-3)[:16], "To": site.time(-1)[:16]}
    period = after(page, lambda: do(page, "From… to…", "Choose", typed))
    assert period == [now - timedelta(hours=3), now - timedelta(hours=1)]


def test_the_first_screen_charts_the_estimate_with_its_band_and_forecast(make_site, visit):
    site = make_site(technician=True)
    site.advance("2d")
    status = site.status()
    page = visit(site, "viewer")
    expect(card(page, "Reactor")).to_contain_text(f"{status['estimate']['value']:.2f} g/L")
    drawn = traces(page)
    assert drawn["Forecast at this feed"]["y"][1:] == [point["value"] for point in status["forecast"]]
    assert {"Estimate", "90 % band", "Set-point", "Lab", "Feed"} <= drawn.keys()


def test_a_queried_point_stands_at_the_edge_and_limits_are_drawn(site, visit):
    site.advance("6h")
    for analyte, value in (("cod", 1.6), ("cod", 150), ("vfa", 0.6), ("alkalinity", 3)):
        site.post_result(value, analyte=analyte).raise_for_status()
    page = visit(site, "viewer", "/#trends")
    plot = plot_of(page)
    assert plot.evaluate("plot => plot.layout.yaxis2.range[1]") < 10
    assert traces(page)["Feed"]["text"][-1].endswith(" mL/min")
    for words in ("150 ↑", "trip at 6.5", "alarm at 0.4", "Organic load"):
        expect(plot).to_contain_text(words)
    above, below = (
        [text[:5] for text in plot.locator(ticks).all_text_contents() if text]
        for ticks in (".x2tick", ".xtick")
    )
    assert above == below != []
