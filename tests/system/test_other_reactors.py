"""Each published method's example config, in the real daemon, against its plant over MQTT."""

import json

import pytest
import tomli_w

from daemon.config.reading import examples, read_toml
from daemon.journal.reader import read_journal
from daemon.simulation.broker import free_port
from daemon.simulation.scenario import Scenario, built_in
from tests.support.commands import digesterd, spawned
from tests.support.site import merged

EVERY_10_MIN = {"update_every": "10min", "poll_every": "10min"}


def example(name, **changes):
    """The scenario's plant under the example's tables, which leave the guards on. The site wires it up."""
    tables = read_toml(examples() / f"{name}.toml") | {"plant": read_toml(built_in()[name])["plant"]}
    for rule in tables["signals"].values():
        del rule["source"]
    control = {key: table for key, table in tables.items() if key not in ("pump", "mqtt", "service")}
    return Scenario.of(name, merged(control, changes))


def assert_replays_exactly(source):
    replayed = json.loads(digesterd("replay", source, "--json").stdout)
    assert (replayed["differing"], replayed["decisions"] > 50) == (0, True)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("zone", "zone, at the lowest feed"),
        ("biofilter", "linearizing"),
        ("batch", "watching only"),
        ("activated-sludge", "active, at the lowest feed"),
    ],
)
def test_the_example_runs_beside_digesterd_plant(broker, prefix, tmp_path, name, reason):
    config = tmp_path / "example.toml"
    links = {"mqtt": {"port": broker, "prefix": prefix, "lockstep": True}, "service": {"port": free_port()}}
    config.write_text(tomli_w.dumps(merged(read_toml(examples() / f"{name}.toml"), links)))
    words = ["--broker", f"127.0.0.1:{broker}", "--prefix", prefix, "--speed", "max", "--days", 0.05]
    with spawned("run", config) as daemon, spawned("plant", name, *words) as plant:
        assert plant.wait(300) == 0
        daemon.terminate()
        assert daemon.wait(60) == 0
    with read_journal(tmp_path / "state" / name) as journal:
        assert [decision.reason for _, _, decision in journal.events() if decision][-1] == reason
    assert_replays_exactly(config)


def test_zone_holds_its_band_and_is_held_down_without_its_analyser(make_site):
    plant = {
        "noise": {"relative": {"cod_g_l": 0.01}},
        "faults": [{"kind": "dropout", "signal": "cod_g_l", "at": "4d"}],
    }
    site = make_site(example("zone", plant=plant, control=EVERY_10_MIN))
    site.advance("95h")
    assert 1.3 < site.rig.truth["cod_g_l"] < 1.5
    assert site.status()["state"] == "automatic"
    usual = site.status()["feed_ml_min"]
    site.advance("6h")
    assert "vital_signal_lost.cod_g_l" in site.alarms()
    assert site.status()["feed_ml_min"] < usual
    assert site.rig.truth["cod_g_l"] < 1.5
    assert_replays_exactly(site.state_dir)


@pytest.mark.parametrize("law", ["zone", "active"])
def test_the_digester_runs_on_the_soft_sensor_and_late_results_across_a_restart(make_site, law):
    site = make_site(technician=True, control={"law": law})
    site.advance("30h")
    site.restart("10min")
    site.advance("2d")
    assert (site.status()["reason"], site.rig.truth["cod_g_l"]) == (law, pytest.approx(1.5, abs=0.2))
    assert_replays_exactly(site.state_dir)


def test_biofilter_meets_the_norm_across_a_restart_and_alarms_when_it_cannot(make_site):
    site = make_site(example("biofilter", plant={"changes": [{"at": "4h", "nitrate_in_g_m3": 23}]}))
    site.advance("2h")
    site.restart("5min")
    outlet = []
    for _ in range(11):
        site.advance("10min")
        outlet.append(site.rig.truth["nitrogen_g_m3"])
    assert 4.6 < outlet[-1] <= max(outlet) <= 5.65
    assert site.status()["estimate"]["value"] == pytest.approx(outlet[-1], abs=0.3)
    assert site.alarms() == {}
    site.advance("80min")
    assert site.alarms() == {"limit.nitrogen_g_m3": "unacknowledged"}
    assert site.status()["reason"] == "linearizing, at the lowest feed"
    assert site.status()["feed_ml_min"] == pytest.approx(150_000 / 2.1 / 60)
    assert_replays_exactly(site.state_dir)


def test_batch_is_watched_takes_a_late_result_and_has_no_feed_to_set(make_site):
    plant = {"changes": [{"at": "9h", "air_m3_d": 1000}]}
    site = make_site(example("batch", plant=plant, control={"update_every": "5min", "poll_every": "5min"}))
    site.advance("3h")
    sampled = site.rig.truth["cod_mg_l"]
    site.advance("5h")
    truth, seen = site.rig.truth, site.status()
    assert seen["estimated"]["biomass_mg_l"] == pytest.approx(truth["biomass_mg_l"], abs=25)
    assert seen["estimate"]["value"] < truth["cod_mg_l"] - 150
    assert site.post_result(sampled, unit="mg/L").status_code == 201
    site.restart()
    assert site.status()["estimate"]["value"] == pytest.approx(truth["cod_mg_l"], abs=10)
    assert site.api.put("/mode", json={"mode": "manual", "feed_ml_min": 1}).is_client_error
    assert site.alarms() == {}
    site.advance("3h")
    assert site.alarms() == {"limit.oxygen_mg_l": "unacknowledged"}
    assert_replays_exactly(site.state_dir)


def test_activated_sludge_comes_under_its_limit_changes_law_and_trips_when_too_hot(make_site):
    plant = {"changes": [{"at": "7d", "feed_temperature_c": 80}]}
    site = make_site(example("activated-sludge", plant=plant, control={"update_every": "30min"}))
    site.advance("3h")
    assert site.alarms() == {"limit.cod_mg_l": "unacknowledged"}
    site.advance("6d")
    assert site.rig.truth["cod_mg_l"] == pytest.approx(150, abs=6)
    assert not any(alarm["active"] for alarm in site.status()["alarms"])
    moved = site.api.put("/law", json={"law": "pi"}).json()
    assert moved["feed_after_ml_min"] == pytest.approx(moved["feed_before_ml_min"])
    site.advance("3d")
    assert (site.status()["reason"], site.status()["feed_ml_min"]) == ("tripped: trip.temperature_c", 0)
    assert_replays_exactly(site.state_dir)
