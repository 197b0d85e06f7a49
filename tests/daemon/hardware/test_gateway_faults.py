"""The whole daemon, in lock-step with a gateway that misbehaves."""

import pytest

from tests.support.site import scenario

PACE = {"control": {"update_every": "10min", "poll_every": "10min"}}


def is_raised(site, name):
    return any(alarm["name"] == name and alarm["active"] for alarm in site.status()["alarms"])


def test_a_pump_that_ignores_its_orders_raises_the_alarm_within_the_hour(make_site):
    site = make_site(scenario("pilot", **PACE))
    site.advance("1h")
    assert not is_raised(site, "pump")
    site.rig.order = lambda *_: None
    site.advance("1h")
    assert is_raised(site, "pump")
    del site.rig.order
    site.advance("3h")
    assert not is_raised(site, "pump")


def test_a_stray_zero_on_a_large_total_books_nothing_and_raises_no_feed(make_site):
    site = make_site(scenario("pilot", **PACE))
    site.stop()
    site.rig.pumped_ml = 48_000.0
    site.start()
    site.advance("1h")
    feed, state = site.status()["feed_ml_min"], site._plant._state
    site._plant._state = lambda: state() | {"pumped_ml": 0}
    site.advance("10min")
    del site._plant._state
    site.advance("10min")
    assert is_raised(site, "pump")
    site.advance("2h")
    assert 1000 * site.status()["tubing_l"] == pytest.approx(site.rig.pumped_ml - 48_000)
    assert site.status()["feed_ml_min"] <= 1.05 * feed


def test_the_gas_that_a_counter_counted_in_a_gap_is_in_the_total(make_site):
    site = make_site(scenario("pilot", **PACE), signals={"gas_l_d": {"source": "mqtt", "unit": "L"}})
    readings, away = site.rig.readings, range(4 * 3600, 16 * 3600)

    def with_a_counter():
        others = {name: value for name, value in readings().items() if name != "gas_l_d"}
        seconds = round(site.rig.elapsed_s)
        return others if seconds in away else others | {"gas_l_d": 500 + 18 * seconds / 86400}

    site.stop()
    site.rig.readings = with_a_counter
    site.start()
    site.advance("24h")
    assert site.status()["totals"]["gas_total_l"] == pytest.approx(18, rel=0.04)
    assert site.status()["signals"]["gas_l_d"]["value"] == pytest.approx(18, rel=0.01)
