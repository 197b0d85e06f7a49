"""Turns the hardware tables into blocking drivers, grouped by the link that they share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, TypeVar

from daemon.config.pump import DaqPumpTable, InstalledPumpTable, ModbusPumpTable, SerialPumpTable
from daemon.config.sensors import DaqSensor, ModbusSensor, NamedModbusSensor, NamedSensor, SerialSensor
from daemon.config.wiring import BalanceTable, Modbus, Wiring
from daemon.errors import Refused
from drivers.balance.feeder import WEIGHT
from drivers.balance.mt_sics import MtSicsBalance
from drivers.daq import inputs
from drivers.daq import pump as daq_pump
from drivers.daq.session import Session, device_of
from drivers.messages import ValuePlace
from drivers.modbus.values import ReadRegisters, RegisterValue, StatusWord
from drivers.network import endpoint
from drivers.ports import Reading
from drivers.pump import DeviceError, Drive, Pump
from drivers.sensors.base import SensorDriver
from drivers.serial_line import Framing, SerialLine
from drivers.serial_text import LineValue, TextInstrument
from drivers.worker import Probe

if TYPE_CHECKING:
    from drivers.modbus.link import ModbusLink

T = TypeVar("T")
_INSTALLED_PUMP_TIMEOUT_S = 5.0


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
    warnings: dict[str, Callable[[], str | None]] = field(default_factory=dict)  # by signal

    @property
    def call_limit_s(self) -> float:
        """Time for each probe to time out twice, behind one exchange with the pump."""
        return (2 * len(self.probes) + 3) * self.timeout_s + 3

    def add_signal(self, name: str, read: Callable[[], Reading]) -> None:
        self.probes.append(Probe([name], lambda: {name: read()}))

    def add_instrument(self, name: str, driver: SensorDriver) -> None:
        """Its driver is called only inside the probe, where a failure costs no more than the reading."""
        warning: str | None = None

        def read() -> Reading:
            nonlocal warning
            warning, reading = None, driver.read(name)
            if not (isinstance(reading, Reading) and isinstance(reading.value, Real | None)):
                raise DeviceError(f"its driver gave {reading!r:.40}, which is not a Reading of a number")
            warning = driver.warning(name)
            return reading

        self.add_signal(name, read)
        self.warnings[name] = lambda: warning


def build_links(wiring: Wiring, only_to_stop: bool = False) -> list[Link]:
    """A link that is only to stop the pump gets through even to a port that is held, and arms no watchdog."""
    exclusive = not only_to_stop
    return [
        *_pump_links(wiring, exclusive),
        *_modbus_links(wiring, exclusive),
        *_daq_links(wiring, only_to_stop),
        *_text_links(wiring),
        *_instrument_links(wiring),
    ]


def balance_link(table: BalanceTable) -> Link:
    framing = Framing(table.baud, table.data_bits, table.parity, 1)
    balance = MtSicsBalance(SerialLine(table.port, framing, table.timeout))
    name = f"the balance on {table.port}"
    link = Link(name, table.timeout, balance.close, claims=[name])
    link.add_signal(WEIGHT, balance.weigh)
    return link


def _made(key: str, driver: Callable[..., T], *arguments: object) -> T:
    """A driver may come from another package, and fail in any way."""
    try:
        return driver(*arguments)
    except Exception as error:
        raise Refused(f"{key}: its driver cannot be set up: {error}") from error


def _own_keys(table: InstalledPumpTable | NamedSensor) -> str:
    keys = getattr(table.implementation, "Settings", None)
    return ", ".join(f"{key} {getattr(table, key)}" for key in (keys.model_fields if keys else ()))


def _pump_links(wiring: Wiring, exclusive: bool) -> list[Link]:
    """A pump that has a link to itself."""
    table = wiring.pump
    if isinstance(table, InstalledPumpTable):
        name, pump = f"the {table.driver} pump", _made("pump", table.implementation, table)
        if not isinstance(getattr(pump, "drive", None), Drive):
            raise Refused("pump: its driver has no `drive`")
        return [Link(name, _INSTALLED_PUMP_TIMEOUT_S, pump=pump, claims=[f"{name} ({_own_keys(table)})"])]
    if isinstance(table, SerialPumpTable):
        where = (table.port, table.address, table.rpm, table.clockwise, table.timeout, exclusive)
        name, pump = f"the pump on {table.port}", _made("pump", table.model, *where)
        return [Link(name, table.timeout, pump=pump, claims=[name], port=table.port)]
    return []


def _instrument_links(wiring: Wiring) -> list[Link]:
    found: dict[tuple[object, ...], tuple[Link, SensorDriver]] = {}
    for name, table in wiring.signals.items():
        if isinstance(table, NamedSensor) and not isinstance(table, NamedModbusSensor):
            instrument = (table.source, _own_keys(table))
            if instrument not in found:
                driver = _made(f"signals.{name}", table.implementation, table)
                found[instrument] = Link(f"the {table.source}", driver.timeout_s, driver.close), driver
            link, driver = found[instrument]
            link.add_instrument(name, driver)
    return [link for link, _ in found.values()]


def _text_links(wiring: Wiring) -> list[Link]:
    """One link for each port, and one probe for each request on it."""
    sensors = {name: table for name, table in wiring.signals.items() if isinstance(table, SerialSensor)}
    links = []
    for port in dict.fromkeys(table.port for table in sensors.values()):
        tables = {name: table for name, table in sensors.items() if table.port == port}
        name, timeout_s = f"the instrument on {port}", max(table.timeout for table in tables.values())
        instrument = TextInstrument(port, next(iter(tables.values())).framing, timeout_s)
        by_request: dict[bytes, dict[str, LineValue]] = {}
        for signal, table in tables.items():
            value = LineValue(ValuePlace(table.path, table.field), (table.label or "").encode())
            by_request.setdefault((table.request or "").encode(), {})[signal] = value
        probes = [Probe(list(each), partial(instrument.read, each, ask)) for ask, each in by_request.items()]
        links.append(Link(name, timeout_s, instrument.close, probes=probes, claims=[name]))
    return links


def _modbus_links(wiring: Wiring, exclusive: bool) -> list[Link]:
    found: dict[str, tuple[Link, ModbusLink]] = {}

    def reach(device: Modbus) -> tuple[Link, "ModbusLink"]:
        if device.link not in found:
            timeout_s = max(each.timeout for each in wiring.modbus.values() if each.link == device.link)
            wire = _modbus_wire(device, timeout_s, exclusive)
            found[device.link] = Link(f"Modbus on {device.link}", timeout_s, wire.close), wire
        return found[device.link]

    if isinstance(pump := wiring.pump, ModbusPumpTable):
        device = wiring.modbus_device(pump)
        link, wire = reach(device)
        link.pump, link.port = _modbus_pump(pump, wire, device.unit), device.serial
        link.claims.append(
            f"the pump at register {pump.speed_register} of unit {device.unit} on {device.link}"
        )
    for name, table in wiring.signals.items():
        if isinstance(table, ModbusSensor | NamedModbusSensor):
            device = wiring.modbus_device(table)
            link, wire = reach(device)
            registers = partial(wire.registers, device.unit)
            if isinstance(table, ModbusSensor):
                link.add_signal(name, _register_value(table, registers, device.word_order).read)
            else:
                link.add_instrument(name, _made(f"signals.{name}", table.implementation, table, registers))
    return [link for link, _ in found.values()]


def _modbus_wire(device: Modbus, timeout_s: float, exclusive: bool) -> "ModbusLink":
    from drivers.modbus.link import RtuLink, TcpLink  # pymodbus is slow to import

    if device.host:
        return TcpLink(device.host, device.port, timeout_s)
    return RtuLink(
        device.link, Framing(device.baud, 8, device.parity, device.stop_bits), timeout_s, exclusive
    )


def _modbus_pump(table: ModbusPumpTable, wire: "ModbusLink", unit: int) -> Pump:
    from drivers.modbus import pump

    where = pump.PumpMap(
        table.speed_register,
        table.full_speed,
        table.run_coil,
        table.running_input,
        table.heartbeat_register,
        table.heartbeat_timeout,
        table.run_level == "high",
    )
    return pump.ModbusPump(wire, unit, where, table.min_percent)


def _register_value(table: ModbusSensor, registers: ReadRegisters, word_order: str) -> RegisterValue:
    status = None
    if table.status_address is not None:
        status = StatusWord(table.status_address, table.status_type, table.status_mask)
    where = (table.table, table.address, table.type, word_order)
    return RegisterValue(registers, *where, table.error_values, table.block_addresses, status)


def _daq_links(wiring: Wiring, only_to_stop: bool) -> list[Link]:
    sensors = {name: table for name, table in wiring.signals.items() if isinstance(table, DaqSensor)}
    daq, pump = wiring.daq, wiring.pump
    session = Session(endpoint(daq.host, daq.port) if daq.host else None, daq.timeout)
    link = Link(session.name, daq.timeout, session.close, probes=_daq_probes(session, sensors))
    channels = [table.channel for table in sensors.values()]
    if isinstance(pump, DaqPumpTable):
        watchdog = None
        if daq.watchdog:
            timeout_s = None if only_to_stop else daq.watchdog_timeout
            watchdog = daq_pump.Watchdog(daq.watchdog, timeout_s, daq.watchdog_covers == "both")
        link.pump = daq_pump.DaqPump(
            session,
            pump.channel,
            pump.output,
            pump.min_percent,
            pump.run_line,
            watchdog,
            pump.run_level == "high",
        )
        channels.insert(0, pump.channel)
    link.claims = [f"{channel} on {session.name}" for channel in dict.fromkeys(map(str.lower, channels))]
    return [link] if channels else []


def _daq_probes(session: Session, sensors: dict[str, DaqSensor]) -> list[Probe]:
    counters = []
    by_device: dict[str, dict[str, inputs.Analogue]] = {}
    for name, table in sensors.items():
        if table.ml_per_tip:
            tips = inputs.Tips(table.channel, table.ml_per_tip, table.terminal, table.debounce)
            counters.append(Probe([name], inputs.TipCounter(session, name, tips).read))
        else:
            by_device.setdefault(device_of(table.channel).lower(), {})[name] = inputs.Analogue(
                table.channel,
                table.input,
                table.span or (0, 1),
                table.wires,
                table.terminal_mode,
                table.shunt_ohm,
            )
    analogue = [Probe(list(each), inputs.AnalogueInputs(session, each).read) for each in by_device.values()]
    return analogue + counters
