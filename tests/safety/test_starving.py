"""Going unfed for weeks is a hazard too."""

from itertools import groupby

import pytest

from daemon.core import events as e
from tests.support.trial import HOURLY, USUAL, Puppet, Trial, fault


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
    assert trial.feed == pytest.approx(USUAL / 3)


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
