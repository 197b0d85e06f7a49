"""The report as a file, in a real browser."""

from daemon.core import events as e
from daemon.simulation.loop import EPOCH
from tests.support.commands import digesterd
from tests.support.history import MARKUP, Diary

NAME = "</title><b>R1</b>"


def test_it_fetches_nothing_fits_a_phone_and_keeps_markup_as_text(browser, tmp_path):
    with Diary.begin(tmp_path, reactor={"name": NAME}) as diary:
        for step in (*range(12), *range(24, 36)):
            diary.step(EPOCH + 600 * step, 9.0)
        diary.handle(e.Noted(diary.core.now, MARKUP, MARKUP))
        diary.result(EPOCH + 3 * 3500, 1.6, sample_id=MARKUP, note=MARKUP)
        diary.result(EPOCH + 3600, 160.0, status="queried")
    digesterd("report", tmp_path, "-o", tmp_path / "report.html")
    page, fetched = browser.new_page(viewport={"width": 360, "height": 740}), []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())

    assert fetched == [page.url]
    assert page.title().startswith(NAME)
    assert page.locator("img, script").count() == 0
    assert page.locator("td", has_text=MARKUP).count() == 4
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    plot = page.get_by_role("img", name="COD (g/L)", exact=True)
    frame, point = plot.bounding_box(), plot.locator("circle.accepted").bounding_box()
    assert abs(point["x"] + point["width"] / 2 - frame["x"] - frame["width"] / 2) < 1
    assert max(map(float, plot.locator("text.value").all_text_contents())) < 100
    assert page.get_by_role("img", name="pH").locator("path.mean").get_attribute("d").count("M") == 2
