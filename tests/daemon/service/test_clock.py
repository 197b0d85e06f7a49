"""Whatever the PC's clock does, the journal's time runs forward and the feed has no burst."""

import time
from datetime import UTC, datetime
from functools import partial
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.journal.reader import read_journal
from daemon.service import pacing
from daemon.service.clock import PlantClock
from daemon.simulation import site as sites
from daemon.simulation.loop import EPOCH
from regulator.settings import DAY, HOUR, MINUTE
from tests.support.commands import digesterd
from tests.support.live import Live
from tests.support.site import scenario
from tests.support.waiting import wait_until


class Pc:
    """`error_s` is how far its clock is ahead of the truth."""

    def __init__(self, error_s=0.0):
        self.uptime_s, self.error_s = 0.0, error_s
        self.clock = PlantClock(EPOCH - MINUTE, lambda: self.truth + self.error_s, lambda: self.uptime_s)

    @property
    def truth(self):
        return EPOCH + self.uptime_s

    def run(self, seconds):
        for _ in range(round(seconds / MINUTE)):
            self.uptime_s += MINUTE
            self.clock.follow()


@given(
    st.floats(-1e9, 1e9), st.lists(st.tuples(st.floats(0, 1e5), st.floats(-1e9, 1e9) | st.floats(-99, 99)))
)
def test_it_never_runs_backwards_and_leaps_only_when_it_says_so(first_error_s, steps):
    pc = Pc(first_error_s)
    assert pc.clock.now() >= EPOCH - MINUTE
    for seconds, pc.error_s in steps:
        before = pc.clock.now()
        pc.uptime_s += seconds
        stepped = pc.clock.follow()
        assert pc.clock.now() - before >= max(0.95 * seconds - 0.002, 0)
        assert stepped or pc.clock.now() - before <= seconds + 0.002


def test_a_pc_that_is_put_back_an_hour_is_caught_up_with_in_a_day():
    pc = Pc(HOUR)
    pc.error_s = 0
    assert "1.00 h behind" in pc.clock.trouble
    pc.run(DAY)
    assert pc.clock.trouble is None
    pc.run(DAY)
    assert pc.clock.now() == pytest.approx(pc.truth, abs=2)


def test_a_pc_that_is_months_behind_does_not_slow_the_plants_time():
    pc = Pc(-90 * DAY)
    pc.run(10 * DAY)
    assert (pc.clock.now(), "behind" in pc.clock.trouble) == (pc.truth - MINUTE, True)


def test_a_wild_leap_forward_is_not_followed_and_leaves_no_mark():
    pc = Pc()
    pc.run(2 * HOUR)
    pc.error_s = 3650 * DAY
    pc.run(HOUR)
    assert (pc.clock.now(), "leapt" in pc.clock.trouble) == (pc.truth, True)
    pc.error_s = 0
    assert pc.clock.trouble is None


def test_a_pc_that_boots_months_in_the_past_and_then_steps(broker, tmp_path, monkeypatch):
    error_s = -90 * DAY
    with Live(tmp_path, broker) as live:
        usual = live.start().status()["feed_ml_min"]
        live.stop()
        monkeypatch.setattr(pacing, "PlantClock", partial(PlantClock, wall=lambda: time.time() + error_s))
        assert "behind the journal" in live.start().alarms()["clock"]
        wait_until(lambda: live.plant.ml_min > 0)
        error_s = 2 * DAY  # which is how long the PC was off
        wait_until(lambda: "outage" in [alarm["name"] for alarm in live.status()["alarms"]])
        status, heard = live.status(), len(live.plant.commands)
        wait_until(lambda: len(live.plant.commands) > heard + 3)
    assert datetime.fromisoformat(status["now"]).timestamp() > time.time() + DAY
    assert max(ml_min for _, ml_min in live.plant.commands) < 1.01 * usual
    assert status["totals"]["feed_total_l"] < 0.01
    with read_journal(live.state_dir) as journal:
        assert all(one[1].at <= other[1].at for one, other in pairwise(journal.events()))
    assert digesterd("replay", live.path).returncode == 0


@pytest.mark.parametrize(
    ("eve", "typed", "answer"),
    [("2026-03-28", "2026-03-29T02:30", "skipped 02:30"), ("2026-10-24", "2026-10-25T02:30", "came twice")],
)
def test_daylight_saving_changes_nothing_and_a_time_in_the_odd_hour_is_queried(
    make_site, monkeypatch, eve, typed, answer
):
    monkeypatch.setattr(
        sites, "EPOCH", datetime.fromisoformat(f"{eve}T20:00").replace(tzinfo=UTC).timestamp()
    )
    feeds, offsets = {}, set()
    for zone in ("UTC", "Europe/Madrid"):
        site = make_site(scenario(reactor={"timezone": zone}))
        offsets.add(site.time()[-6:])
        site.advance("8h")
        offsets.add(site.time()[-6:])
        site.post_result(2.0, hours_ago=6).raise_for_status()
        site.advance("2h")
        feeds[zone] = [change["feed_ml_min"] for change in site.api.get("/feed-changes").json()["changes"]]
    assert offsets == {"+00:00", "+01:00", "+02:00"}
    assert feeds["UTC"] == feeds["Europe/Madrid"]
    refused = site.post_result(2.0, sampled_at=typed)
    assert (refused.status_code, answer in refused.json()["detail"]) == (422, True)
    assert site.post_result(2.0, sampled_at=f"{typed}+02:00").status_code == 201
