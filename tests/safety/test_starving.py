"""Going unfed for weeks is a hazard too."""

from itertools import groupby

import pytest

from daemon.core import events as e
from tests.support.trial import HOURLY, USUAL, Puppet, Trial, fault


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "min_feed", "period"),
    [
        ("regulator", 0, "1d"),
        ("regulator", 0.02, "1d"),
        ("pi", 0, "1d"),
        ("predictive", 0, "1d"),
        ("pi", 0, "7d"),
    ],
)
def test_a_setpoint_under_the_inert_cod_never_leaves_the_reactor_unfed_for_a_week(law, min_feed, period):
    control = HOURLY | {"law": law, "min_feed": f"{min_feed} /d"}
    trial = Trial(Puppet(cod_g_l=2.4), control=control, lab={"period": period})
    feeds = trial.wait("14d" if period == "1d" else "42d")
    unfed_h = [len(list(hours)) for unfed, hours in groupby(feeds, lambda feed: feed < USUAL / 10) if unfed]
    assert max(unfed_h, default=0) < 6 * 24
    assert trial.raised.count("setpoint_too_low") == 1
    assert 0.999 * USUAL / 3 < trial.feed < 1.001 * USUAL, "COD that does not answer gets the feed back"


@pytest.mark.parametrize("cause", ["stopped", "tripped", "pump"])
def test_whatever_keeps_the_feed_off_people_are_reminded_each_day(cause):
    faults = {
        "tripped": fault("stuck", "0s", signal="temperature_c", size=70),
        "pump": fault("link_loss", "1h"),
    }
    trial = Trial(Puppet(), control=HOURLY, plant=faults.get(cause, {}))
    trial.order(e.ModeSet, "stopped" if cause == "stopped" else "automatic").wait("47h")
    assert "starving" not in trial.raised
    trial.wait("6h")
    assert cause in trial.message("starving")
    trial.order(e.AlarmAcknowledged, "starving").wait("1d")
    assert trial.raised.count("starving") == 2


def test_an_hours_feed_does_not_hide_a_long_fast():
    trial = Trial(Puppet(), control=HOURLY)
    for _ in range(3):
        trial.manual().wait("1h")
        trial.order(e.ModeSet, "stopped").wait("23h")
    assert "starving" in trial.active
    trial.manual().wait("2h")
    assert "starving" not in trial.active


def kept_alive(**shown):
    control = HOURLY | {"min_feed": "0 /d"}
    trial = Trial(Puppet(cod_g_l=2.4), control=control, plant=fault("missed_results", "6d"))
    trial.wait("6d")
    assert trial.feed >= 0.999 * USUAL / 3
    trial.wait("1h", **shown)
    return trial


def test_a_setpoint_that_is_too_low_does_not_hide_a_fast_with_another_cause():
    trial = kept_alive(temperature_c=44)
    trial.wait("3d")
    assert "tripped" in trial.message("starving")
    assert "starving" in trial.active


def test_when_results_stop_the_keep_alive_feed_eases_down_like_any_other():
    trial = kept_alive()
    assert USUAL / 10 < min(trial.wait("7d")) < USUAL / 4


def test_a_forgotten_stop_is_reminded_of_though_there_is_no_keep_alive_feed():
    control = {"update_every": "2min", "start_feed": "0 /d", "min_feed": "0 /d"}
    trial = Trial(Puppet(), control=control, guards={"unfed_alarm_after": "2h"}).manual(0.2)
    trial.wait("20min")
    trial.order(e.ModeSet, "stopped").wait("3h")
    assert "starving" in trial.active


@pytest.mark.parametrize(("signal", "shown"), [("gas_l_l_d", 0.0), ("ph", None)])
@pytest.mark.slow
def test_a_hold_that_is_no_sign_of_acids_does_not_prolong_a_fast(signal, shown):
    trial = Trial(Puppet(), control=HOURLY | {"law": "pi", "min_feed": "0 /d"})
    trial.wait("1d")
    trial.wait("6h", **{signal: shown})
    feeds = trial.order(e.SetpointSet, 0.5).wait("9d")
    assert min(feeds) < USUAL / 10 < feeds[-1] < USUAL / 5
    assert trial.reason == "keep-alive feed: unfed for days"
    assert trial.wait("5h", ph=6.55)[-1] == 0
