"""Running a scenario's plant behind MQTT, and the service config that goes with it."""

import math
import re
import time
from contextlib import aclosing
from pathlib import Path
from typing import Any

from daemon.config.mqtt import Mqtt
from daemon.config.reading import parse
from daemon.config.service import ServiceConfig
from daemon.errors import Refused
from daemon.simulation.scenario import Scenario
from drivers.background import in_background
from drivers.mqtt.connection import Broker
from regulator.settings import DAY, MINUTE
from sim_plant.link import GatewayLink
from sim_plant.plant import Plant, Saved, load
from sim_plant.reactor import Reactor
from sim_plant.result_poster import ResultPoster


def link_to(address: str, prefix: str) -> GatewayLink:
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and len(port) <= 5):
        raise Refused(f"--broker: write {address!r:.60} as HOST:PORT, such as 127.0.0.1:1883")
    table = parse(Mqtt, {"host": host.strip("[]"), "port": int(port), "prefix": prefix})
    return GatewayLink(Broker(table.host, table.port), table.prefix)


def poster_to(url: str | None, token: str | None) -> ResultPoster:
    if url and not re.fullmatch(r"https?://[\w.:\[\]-]+/?", url):
        raise Refused(f"--daemon: {url!r:.60} is not an address such as http://127.0.0.1:8080")
    return ResultPoster(url, token)


def saved_plant(file: Path | None, scenario: Scenario) -> Saved | None:
    try:
        saved = load(file) if file else None
    except (OSError, ValueError):
        raise Refused(f"{file} is not a saved plant; it has been left as it is") from None
    if saved and saved.model != scenario.script.model:
        raise Refused(f"{file} holds a {saved.model} plant, which {scenario.name} cannot resume")
    return saved


async def serve_plant(
    scenario: Scenario,
    link: GatewayLink,
    poster: ResultPoster,
    speed: float | None,
    days: float | None,
    file: Path | None,
    unpaced_days: float = 0.0,
) -> None:
    """For `days` more days, or until cancelled. With a `speed` it runs in lock-step, else in real time."""
    rig, _ = scenario.build()
    began_at = math.floor(time.time()) if speed is None else time.time() // MINUTE * MINUTE
    if saved := saved_plant(file, scenario):
        rig.resume(saved.rig)
        # In real time the plant reads the PC's clock, so one that has run ahead of it is moved back.
        began_at = saved.began_at - (max(saved.at - time.time(), 0) if speed is None else 0)
    if speed is None:
        rig.advance_to(time.time() - began_at)
    plant, until_s = Plant(rig, link, poster, began_at, file), rig.elapsed_s + (days or math.inf) * DAY
    async with aclosing(poster), in_background(link.serve()):
        if speed is None:
            await plant.run_in_real_time(until_s)
        else:
            await plant.run_in_step(until_s, speed, unpaced_days * DAY)


def service_config(
    scenario: Scenario, reactor: Reactor | None = None, /, **tables: dict[str, Any]
) -> ServiceConfig:
    """What the scenario's operator knows, with the pump and every signal on MQTT, and `tables` on top."""
    _, setup = scenario.build(reactor)
    config = setup.config.model_dump(mode="json", exclude_none=True)
    config["signals"] = {name: rule | {"source": "mqtt"} for name, rule in config["signals"].items()}
    config["pump"] = {"driver": "mqtt"} if setup.process.feed else None
    return parse(
        ServiceConfig, config | {name: config.get(name, {}) | table for name, table in tables.items()}
    )
