import math
import re
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.core import events as e
from daemon.journal.reader import read_journal
from daemon.reporting import axes, page
from daemon.reporting.content import ReportContent
from daemon.reporting.headlines import headlines
from daemon.reporting.markup import number
from daemon.simulation.loop import EPOCH
from regulator.settings import DAY, HOUR
from tests.support.history import Diary, recorded
from tests.support.site import scenario

ON_LINE = {"signals": {"cod_g_l": {"frozen_after": "0s"}}}


def content_of(state_dir, start=EPOCH, end=EPOCH + 99 * DAY, band=0.1):
    with read_journal(state_dir) as reader:
        return ReportContent.of(reader, start, min(end, reader.time_of(reader.last_seq()) + 0.001), band)


def figures_of(content):
    return {line.name: line.figure.replace("\N{NO-BREAK SPACE}", " ") for line in headlines(content)}


@pytest.mark.slow
def test_the_figures_agree_with_the_simulated_plants_truth(tmp_path):
    plant = {"duration": "8d", "technician": {"analytes": ["cod", "influent_cod"]}}
    loop = recorded(tmp_path, scenario("pilot", plant=plant))
    content = content_of(tmp_path, start=EPOCH + 4 * DAY)
    cod = loop.run.column("cod_g_l")[4 * 144 :]
    assert content.balance.removal == pytest.approx(1 - cod.mean() / 20.4, abs=0.005)
    assert content.balance.gas_l_g == pytest.approx(0.6, rel=0.04)
    assert not content.balance.assumed
    before = content_of(tmp_path, end=EPOCH + 4 * DAY)
    assert before.feed_l + content.feed_l == pytest.approx(loop.rig.pumped_ml / 1000)


def test_removal_is_weighted_by_the_feed_and_yield_leaves_out_a_lost_meter(tmp_path):
    with Diary.begin(tmp_path, signals={"ch4_fraction": {}}) as diary:
        diary.handle(e.BatchAnnounced(EPOCH, "ana", EPOCH, 10.0))
        diary.handle(e.BatchAnnounced(EPOCH, "ana", EPOCH + HOUR, 99.0))  # a slip, put right by the next
        diary.handle(e.BatchAnnounced(EPOCH + 1, "ana", EPOCH + DAY + 600, 30.0))
        for step in range(1, 145):
            diary.step(EPOCH + 600 * step, 3000 / 144, gas_l_d=12.0 + step % 2 / 1e3, ch4_fraction=0.7)
        for step in range(145, 289):
            diary.step(EPOCH + 600 * step, 1000 / 144)
        diary.result(EPOCH + DAY, 2.0)
        for status, bound in (("queried", "exact"), ("retracted", "exact"), ("accepted", "above")):
            diary.result(EPOCH + HOUR, 9.0, status=status, bound=bound)
    balance = content_of(tmp_path).balance
    assert (balance.influent, balance.effluent) == pytest.approx((15, 2))
    assert balance.gas_l_g == pytest.approx(0.5, rel=0.02)
    assert (balance.gas_nl_g, balance.methane_nl_g) == pytest.approx((0.455, 0.319), rel=0.02)


@pytest.mark.parametrize("slow_s", [600, 3600])
def test_means_are_weighted_by_time_when_the_rate_of_polling_changes(tmp_path, slow_s):
    with Diary.begin(tmp_path) as diary:
        for at in range(0, 5 * 3600, slow_s):
            diary.step(EPOCH + at, temperature_c=34 + at / 1e9)
        for at in range(5 * 3600, 10 * 3600, 120):
            diary.step(EPOCH + at, temperature_c=36 + at / 1e9)
    assert content_of(tmp_path).summaries["temperature_c"].mean == pytest.approx(35, abs=0.01)


def test_an_influent_from_the_config_is_said_to_be_assumed(tmp_path):
    with Diary.begin(tmp_path) as diary:
        diary.step(EPOCH + 600, 10.0)
        diary.result(EPOCH, 2.7)
    (removal,) = (line for line in headlines(content_of(tmp_path)) if line.name == "Removal")
    assert removal.figure == "90.0 %"
    assert "assumed" in removal.basis


def test_the_band_follows_the_set_point_and_leaves_out_gaps(tmp_path):
    with Diary.begin(tmp_path, **ON_LINE) as diary:
        for step, cod in enumerate([1.5, 1.64, 1.7, 1.3]):
            diary.step(EPOCH + 600 * step, cod_g_l=cod)
        diary.step(EPOCH + 600 * 4)
        diary.handle(e.SetpointSet(EPOCH + 600 * 4, "ana", 2.5))
        diary.step(EPOCH + 600 * 9, cod_g_l=2.3)
        for step, value in ((1, 1.65), (2, 2.5), (9, 2.5), (9, 1.5)):
            diary.result(EPOCH + 600 * step, value)
    found = figures_of(content_of(tmp_path))
    assert (found["Time in band"], found["Results in band"]) == ("60 %", "50 %")
    assert figures_of(content_of(tmp_path, band=0.2))["Time in band"] == "100 %"


def test_an_alarm_counts_only_for_its_time_within_the_period(tmp_path):
    with Diary.begin(tmp_path) as diary:
        for step in range(1, 37):
            troubles = {"storage": "Full"} if 6 <= step < 18 or step >= 30 else {}
            diary.handle(e.Tick(EPOCH + 600 * step, 0.0, troubles))
            if step == 7:
                diary.handle(e.AlarmAcknowledged(EPOCH + 600 * step, "ana", "storage"))

    def storage(start_h, end_h):
        alarms = content_of(tmp_path, EPOCH + start_h * HOUR, EPOCH + end_h * HOUR).alarms
        return [(a.times, a.active_s / HOUR, a.standing, a.message) for a in alarms if a.name == "storage"]

    assert storage(0, 6) == [(2, 3, True, "Full")]
    assert storage(2, 4) == [(1, 1, False, "Full")]
    assert storage(3.5, 4.5) == []


@pytest.mark.parametrize(
    ("name", "shown", "absent"),
    [
        ("pilot", "Gas yield", "Outlet"),
        ("biofilter", "Flow speed (m/h)", "Gas yield"),
        ("activated-sludge", "Feed flow (m3/d)", "not known"),
        ("batch", "Dissolved oxygen (mg/L)", "Feed"),
    ],
)
def test_every_process_has_a_report_of_its_own(tmp_path, name, shown, absent):
    recorded(tmp_path, scenario(name, plant={"duration": "1h"}))
    html = page.report(tmp_path, 0, math.inf, 10).html
    assert shown in html
    assert absent not in html
    assert not re.search(r"\b(nan|inf|None)\b(?! in this)", html)


def test_a_journal_that_has_only_just_begun_has_a_report(tmp_path):
    with Diary.begin(tmp_path):
        pass
    assert "nothing was fed" in page.report(tmp_path, 0, math.inf, 10).html


def test_long_lists_are_cut_and_say_so(tmp_path):
    with Diary.begin(tmp_path) as diary:
        for count in range(205):
            diary.handle(e.Noted(EPOCH, "ana", f"<{count}>"))
    html = page.report(tmp_path, 0, math.inf, 10).html
    assert "The latest 200 of 205" in html
    assert re.findall(r"Note: &lt;(\d+)", html) == [str(count) for count in range(5, 205)]


@given(st.floats(-1e12, 1e12), st.floats(-1e12, 1e12), st.integers(3, 8))
def test_value_ticks_enclose_any_range_and_differ(one, other, about):
    low, high = sorted((one, other))
    ticks = axes.value_ticks(low, high, about)
    slack = 1e-6 * (ticks[-1][0] - ticks[0][0])
    assert ticks[0][0] - slack <= low <= high <= ticks[-1][0] + slack
    assert 2 <= len({text for _, text in ticks}) == len(ticks) <= about + 2


@given(st.floats(0, 4e9), st.floats(2.5, 9.4), st.sampled_from(["UTC", "Europe/Paris", "America/Santiago"]))
def test_time_ticks_are_few_for_any_period(start, exponent, zone):
    ticks = axes.time_ticks(start, start + 10**exponent, ZoneInfo(zone))
    assert 1 <= len(ticks) <= 9
    assert all(start <= at <= start + 10**exponent for at, _ in ticks)


def test_numbers_keep_three_digits():
    assert [number(value) for value in (0, 0.0123456, -1.5, 99.96, 512.4)] == [
        "0",
        "0.0123",
        "-1.50",
        "100",
        "512",
    ]


@pytest.mark.parametrize(("start_feed", "daily"), [("1.4 L/d", "1.40 L"), ("0.0014 m3/d", "0.00140 m3")])
def test_the_mean_feed_is_in_the_plants_unit_and_leaves_out_days_before_the_first_start(
    tmp_path, start_feed, daily
):
    with Diary.begin(tmp_path, control={"start_feed": start_feed}) as diary:
        diary.result(EPOCH - 9 * DAY, 2.0)
        for step in range(1, 25):
            diary.step(EPOCH + HOUR * step, 1400 / 24)
    (feed,) = (each for each in headlines(content_of(tmp_path, EPOCH - 9 * DAY)) if each.name == "Feed used")
    assert feed.basis.replace("\N{NO-BREAK SPACE}", " ") == f"{daily} a day; retention time 2.00 d"
