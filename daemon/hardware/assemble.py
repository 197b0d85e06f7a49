"""Builds the feeder and the sources that a config asks for."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from daemon.config.pump import DrivenPump, MqttPump
from daemon.config.sensors import Sensor
from daemon.config.wiring import Wiring
from daemon.hardware.calibration import calibrated_flow
from daemon.hardware.claim import claim
from daemon.hardware.links import Link, build_links
from daemon.hardware.mqtt import mqtt_claims, mqtt_gateway
from drivers.dosing import Pulsing
from drivers.mqtt.gateway import Gateway
from drivers.ports import Device, Feeder, Reading, Source
from drivers.pump_supervisor import PumpSupervisor
from drivers.worker import Worker


@dataclass(frozen=True)
class Hardware:
    feeder: Feeder | None
    sources: tuple[Source, ...]
    devices: tuple[Device, ...]  # serve each of these once
    mqtt: Gateway | None


@dataclass(frozen=True)
class _Claimed:
    """A device that stays ours until its outputs are off."""

    device: Device
    claims: ExitStack

    async def serve(self) -> None:
        with self.claims:
            await self.device.serve()


@dataclass(frozen=True)
class _Scaled:
    source: Source
    sensors: Mapping[str, Sensor]

    async def serve(self) -> None:
        await self.source.serve()

    async def read(self) -> Mapping[str, Reading]:
        return {name: self.sensors[name].scaled(raw) for name, raw in (await self.source.read()).items()}


def assemble(wiring: Wiring, state_dir: Path) -> Hardware:
    """Nothing is opened before it is served. Raises Refused if another digesterd has one of the devices."""
    feeder: Feeder | None = None
    sources: list[Source] = []
    parts: list[tuple[Device, list[str], str | None]] = []
    for link in build_links(wiring):
        worker = Worker(
            link.name, link.call_limit_s, _supervisor(link, wiring, state_dir), link.probes, link.close
        )
        parts.append((worker, link.claims, link.port))
        feeder = worker if link.pump else feeder
        if link.probes:
            sources.append(worker)
    if plant := mqtt_gateway(wiring):
        parts.append((plant, mqtt_claims(wiring), None))
        feeder = plant if isinstance(wiring.pump, MqttPump) else feeder
        sources.append(plant)
    with ExitStack() as undo:
        devices = tuple(
            _Claimed(device, undo.enter_context(claim(names, port))) for device, names, port in parts
        )
        undo.pop_all()
    return Hardware(feeder, tuple(_Scaled(source, wiring.signals) for source in sources), devices, plant)


def _supervisor(link: Link, wiring: Wiring, state_dir: Path) -> PumpSupervisor | None:
    table = wiring.pump
    if link.pump is None or not isinstance(table, DrivenPump):
        return None
    pulsing = Pulsing(table.duty_period, table.shortest_pulse)
    return PumpSupervisor(link.pump, calibrated_flow(table, state_dir), pulsing)
