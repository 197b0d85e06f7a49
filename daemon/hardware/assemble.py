"""Builds the drivers that a config asks for."""

from dataclasses import dataclass
from pathlib import Path

from daemon.hardware.tables import Wiring
from drivers.mqtt import Broker, MqttPlant
from drivers.ports import Device, Feeder, Source


@dataclass(frozen=True)
class Hardware:
    feeder: Feeder | None
    sources: tuple[Source, ...]
    devices: tuple[Device, ...]  # serve each of these once
    mqtt: MqttPlant | None


def assemble(wiring: Wiring, state_dir: Path) -> Hardware:
    table = wiring.mqtt
    password = table.password.get_secret_value() if table.password else None
    broker = Broker(table.host, table.port, table.username, password, table.tls)
    plant = MqttPlant(broker, table.prefix, set(wiring.signals), table.lockstep)
    return Hardware(plant if wiring.pump else None, (plant,), (plant,), plant)
