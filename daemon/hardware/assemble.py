"""Builds the feeder and the sources that a config asks for."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from daemon.config.pump import DrivenPumpTable, MqttPumpTable
from daemon.config.wiring import BalanceTable, Wiring
from daemon.hardware.calibration import calibrated_flow
from daemon.hardware.claim import claim
from daemon.hardware.conversion import ConvertedSource, gas_counters
from daemon.hardware.links import Link, balance_link, build_links
from daemon.hardware.mqtt import mqtt_claims, mqtt_gateway, topic_sensors
from drivers.balance.feeder import FeedTank, WeighedFeeder
from drivers.dosing import Pulsing
from drivers.mqtt.gateway import Gateway
from drivers.ports import Device, Feeder, Source
from drivers.pump_supervisor import PumpSupervisor
from drivers.worker import Worker


@dataclass(frozen=True)
class Hardware:
    feeder: Feeder | None
    sources: tuple[Source, ...]
    devices: tuple[Device, ...]  # serve each of these once
    mqtt: Gateway | None
    troubles: Mapping[str, Callable[[], str | None]] = field(default_factory=dict)  # by alarm name
    weighed: WeighedFeeder | None = None  # the feeder, if its tank is on a balance


@dataclass(frozen=True)
class _Claimed:
    """A device that stays ours until its outputs are off."""

    device: Device
    claims: ExitStack

    async def serve(self) -> None:
        with self.claims:
            await self.device.serve()


def assemble(
    wiring: Wiring,
    state_dir: Path,
    poll_s: float = 0.0,
    volume_l: float = math.inf,
    clock: Callable[[], float] = time.monotonic,
) -> Hardware:
    """Nothing is opened before it is served. Raises Refused if another digesterd has one of the devices."""
    feeder: Feeder | None = None
    sources: list[Source] = []
    parts: list[tuple[Device, list[str], str | None]] = []
    troubles: dict[str, Callable[[], str | None]] = {}
    for link in build_links(wiring):
        troubles |= {f"probe_warning.{name}": warning for name, warning in link.warnings.items()}
        worker = Worker(
            link.name, link.call_limit_s, _supervisor(link, wiring, state_dir, clock), link.probes, link.close
        )
        parts.append((worker, link.claims, link.port))
        feeder = worker if link.pump else feeder
        if link.probes:
            sources.append(worker)
    if plant := mqtt_gateway(wiring):
        parts.append((plant, mqtt_claims(wiring), None))
        feeder = plant if isinstance(wiring.pump, MqttPumpTable) else feeder
        sources.append(plant)
    if sensors := topic_sensors(wiring):
        parts.append((sensors, [] if plant else mqtt_claims(wiring), None))
        sources.append(sensors)
    weighed = None
    if wiring.balance and feeder:
        link = balance_link(wiring.balance)
        balance = Worker(link.name, link.call_limit_s, probes=link.probes, close=link.close)
        feeder = weighed = WeighedFeeder(feeder, balance, feed_tank(wiring.balance), poll_s, clock)
        parts.append((weighed, link.claims, None))
        sources.append(weighed)
        troubles |= {"pump_wear": weighed.wear, "balance": weighed.balance_trouble}
    with ExitStack() as undo:
        devices = tuple(
            _Claimed(device, undo.enter_context(claim(names, port))) for device, names, port in parts
        )
        undo.pop_all()
    counters = gas_counters(wiring.signals, volume_l, poll_s)
    clock = plant.known.now if plant and wiring.mqtt.lockstep else clock
    signals = tuple(ConvertedSource(source, wiring.signals, counters, clock) for source in sources)
    return Hardware(feeder, signals, devices, plant, troubles, weighed)


def feed_tank(table: BalanceTable) -> FeedTank:
    return FeedTank(table.empty_g, table.density_g_ml, table.noise_g, 1 + table.most_make_up)


def _supervisor(
    link: Link, wiring: Wiring, state_dir: Path, clock: Callable[[], float]
) -> PumpSupervisor | None:
    table = wiring.pump
    if link.pump is None or not isinstance(table, DrivenPumpTable):
        return None
    pulsing = Pulsing(table.duty_period, table.shortest_pulse)
    return PumpSupervisor(link.pump, calibrated_flow(table, state_dir), pulsing, clock)
