"""Turns the hardware tables into blocking drivers, grouped by the link that they share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from daemon.config.pump import DaqPump, ModbusPump, SerialPump
from daemon.config.sensors import DaqSensor, ModbusSensor
from daemon.config.wiring import Modbus, Wiring
from drivers.daq import inputs
from drivers.daq import pump as daq_pump
from drivers.daq.session import Session
from drivers.ports import Reading
from drivers.pump import Pump
from drivers.pumps import SERIAL_PUMPS
from drivers.serial_line import Framing
from drivers.worker import Probe

if TYPE_CHECKING:
    from drivers import modbus


@dataclass
class Link:
    """What one thread drives. Nothing is opened until it is used."""

    name: str
    timeout_s: float
    close: Callable[[], None] = lambda: None
    pump: Pump | None = None
    probes: list[Probe] = field(default_factory=list)
    claims: list[str] = field(default_factory=list)
    port: str | None = None  # the serial port that the pump is on

    @property
    def call_limit_s(self) -> float:
        """Time for each probe to time out, behind one exchange with the pump."""
        return (len(self.probes) + 2) * self.timeout_s + 3


def build_links(wiring: Wiring, only_to_stop: bool = False) -> list[Link]:
    """A link that is only to stop the pump gets through even to a port that is held, and arms no watchdog."""
    exclusive = not only_to_stop
    return [
        *_serial_links(wiring, exclusive),
        *_modbus_links(wiring, exclusive),
        *_daq_links(wiring, only_to_stop),
    ]


def _serial_links(wiring: Wiring, exclusive: bool) -> list[Link]:
    table = wiring.pump
    if not isinstance(table, SerialPump):
        return []
    model = SERIAL_PUMPS[table.driver]
    pump = model(table.port, table.address, table.rpm, table.clockwise, table.timeout, exclusive)
    name = f"the pump on {table.port}"
    return [Link(name, table.timeout, pump=pump, claims=[name], port=table.port)]


def _modbus_links(wiring: Wiring, exclusive: bool) -> list[Link]:
    sensors = {name: table for name, table in wiring.signals.items() if isinstance(table, ModbusSensor)}
    if not sensors and not isinstance(wiring.pump, ModbusPump):
        return []
    from drivers import modbus

    found: dict[str, tuple[Link, modbus.Link]] = {}

    def reach(device: Modbus) -> tuple[Link, modbus.Link]:
        if device.link not in found:
            timeout_s = max(each.timeout for each in wiring.modbus.values() if each.link == device.link)
            wire = _modbus_wire(device, timeout_s, exclusive)
            found[device.link] = Link(f"Modbus on {device.link}", timeout_s, wire.close), wire
        return found[device.link]

    if isinstance(pump := wiring.pump, ModbusPump):
        device = wiring.modbus_device(pump)
        link, wire = reach(device)
        where = modbus.PumpMap(
            pump.speed_register,
            pump.full_speed,
            pump.run_coil,
            pump.running_input,
            pump.heartbeat_register,
            pump.heartbeat_timeout,
        )
        link.pump = modbus.ModbusPump(wire, device.unit, where, pump.min_percent)
        link.port = device.serial
        link.claims.append(
            f"the pump at register {pump.speed_register} of unit {device.unit} on {device.link}"
        )
    for name, table in sensors.items():
        device = wiring.modbus_device(table)
        link, wire = reach(device)
        value = modbus.Value(
            wire, device.unit, table.table, table.address, table.type, device.word_order, table.error_values
        )
        link.probes.append(Probe([name], partial(_named, name, value.read)))
    return [link for link, _ in found.values()]


def _named(name: str, read: Callable[[], Reading]) -> dict[str, Reading]:
    return {name: read()}


def _modbus_wire(device: Modbus, timeout_s: float, exclusive: bool) -> "modbus.Link":
    from drivers import modbus

    if device.host:
        return modbus.TcpLink(device.host, device.port, timeout_s)
    framing = Framing(device.baud, 8, device.parity, device.stop_bits)
    return modbus.RtuLink(device.link, framing, timeout_s, exclusive)


def _daq_links(wiring: Wiring, only_to_stop: bool) -> list[Link]:
    sensors = {name: table for name, table in wiring.signals.items() if isinstance(table, DaqSensor)}
    daq, pump = wiring.daq, wiring.pump
    session = Session(f"{daq.host}:{daq.port}" if daq.host else None, daq.timeout)
    link = Link(session.name, daq.timeout, session.close, probes=_daq_probes(session, sensors))
    channels = [table.channel for table in sensors.values()]
    if isinstance(pump, DaqPump):
        watchdog = None
        if daq.watchdog:
            timeout_s = None if only_to_stop else daq.watchdog_timeout
            watchdog = daq_pump.Watchdog(daq.watchdog, timeout_s, daq.watchdog_covers == "both")
        link.pump = daq_pump.DaqPump(
            session, pump.channel, pump.output, pump.min_percent, pump.run_line, watchdog
        )
        channels.insert(0, pump.channel)
    link.claims = [f"{channel} on {session.name}" for channel in dict.fromkeys(map(str.lower, channels))]
    return [link] if channels else []


def _daq_probes(session: Session, sensors: dict[str, DaqSensor]) -> list[Probe]:
    probes, analogue = [], {}
    for name, table in sensors.items():
        if table.ml_per_tip:
            tips = inputs.Tips(table.channel, table.ml_per_tip, table.terminal, table.debounce)
            probes.append(Probe([name], inputs.TipCounter(session, name, tips).read))
        else:
            analogue[name] = inputs.Analogue(table.channel, table.input, table.span or (0, 1), table.wires)
    if analogue:
        probes.insert(0, Probe(list(analogue), inputs.AnalogueInputs(session, analogue).read))
    return probes
