"""Plant, broker and daemon as three processes, which share nothing but MQTT and HTTP."""

import json
import os

import numpy as np
import tomli_w

from daemon.config.reading import examples, read_toml
from daemon.core.events import Tick
from daemon.journal.reader import read_journal
from daemon.simulation.broker import free_port
from daemon.simulation.loop import simulate
from daemon.simulation.scenario import built_in
from tests.support.commands import digesterd, spawned
from tests.support.site import merged, scenario
from tests.support.trial import HOURLY


def test_seventy_days_through_mqtt_and_http_match_the_run_in_one_process(broker, prefix, tmp_path):
    port, config, played = free_port(), tmp_path / "pilot.toml", tmp_path / "scenario.toml"
    tables = merged(read_toml(built_in()["pilot"]), {"control": HOURLY})
    played.write_text(tomli_w.dumps(tables))
    known = {name: table for name, table in tables.items() if name != "plant"}
    links = {
        "mqtt": {"port": broker, "prefix": prefix, "lockstep": True},
        "service": {"port": port, "state_dir": "state"},
    }
    config.write_text(tomli_w.dumps(merged(read_toml(examples() / "simulated.toml"), known | links)))
    token = digesterd("token", "create", config, "robot", "--role", "technician").stdout.strip()
    words = ["--broker", f"127.0.0.1:{broker}", "--prefix", prefix, "--daemon", f"http://127.0.0.1:{port}"]
    with (
        spawned("run", config) as daemon,
        spawned(
            "plant",
            played,
            *words,
            "--speed",
            "max",
            "--days",
            70,
            env=os.environ | {"DIGESTERD_TOKEN": token},
        ) as plant,
    ):
        expected = simulate(scenario(str(played)))
        assert plant.wait(900) == 0
        daemon.terminate()
        assert daemon.wait(60) == 0

    with read_journal(tmp_path / "state") as journal:
        feeds = {event.at: decision.feed for _, event, decision in journal.events() if decision}
        assert sum(isinstance(event, Tick) for _, event, _ in journal.events()) == len(expected.rows)
        values = [version.result.value for version in reversed(journal.results())]
    np.testing.assert_allclose(values, [result.value for result in expected.results], rtol=1e-4)
    np.testing.assert_allclose(list(feeds.values()), expected.column("dilution_per_day"), rtol=1e-4)

    replayed = json.loads(digesterd("replay", config, "--law", "pi", "--json").stdout)
    assert (replayed["differing"], replayed["decisions"] > 70 * 24) == (0, True)
    assert replayed["pi"]["widest_gap_ml_min"] > 0.01
