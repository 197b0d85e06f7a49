"""Puts an emulator on the far end of every wire in a config, so that it can be rehearsed with no hardware."""

import copy
import math
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Self

from daemon.config.pump import DaqPumpTable, DrivenPumpTable, ModbusPumpTable, SerialPumpTable
from daemon.config.sensor_units import sensor_unit
from daemon.config.sensors import DaqSensor, ModbusSensor, NamedModbusSensor
from daemon.config.wiring import Wiring
from daemon.errors import Refused
from daemon.hardware.calibration import nominal_flow
from daemon.hardware.mqtt import mqtt_gateway
from daemon.simulation.broker import LOOPBACK
from daemon.simulation.emulated_text_sensors import EmulatedTextSensors
from regulator.settings import DAY
from sim_plant import emulators
from sim_plant.emulators import modbus
from sim_plant.emulators.balance import SicsBalance
from sim_plant.emulators.chassis import SIGNALS, Chassis, WiredPump
from sim_plant.emulators.motor import Clock, Motor
from sim_plant.emulators.terminal import Terminal

_FULL_TANK_ML = 20_000.0
_OPEN_PT100_C = 900.0  # what a Pt100 with a broken wire reads


class EmulatedDevices:
    """The emulators run while this is entered. Their serial ports appear in `directory`."""

    def __init__(self, wiring: Wiring, directory: Path, clock: Clock = time.monotonic) -> None:
        if mqtt_gateway(wiring):
            raise Refused("a config with an MQTT gateway cannot be emulated: use --broker")
        for part in (wiring.pump, *wiring.signals.values()):
            kind = getattr(part, "source", None) or getattr(part, "driver", None)
            has_own_driver = isinstance(part, SerialPumpTable) or getattr(part, "implementation", None)
            if has_own_driver and kind not in (*emulators.SERIAL_PUMPS, *emulators.MODBUS_INSTRUMENTS):
                raise Refused(f"there is no emulator for {kind}")
        self._wiring, self._directory = wiring, directory.absolute()
        self.motor = Motor(
            nominal_flow(wiring.pump) if isinstance(wiring.pump, DrivenPumpTable) else 0.0, clock
        )
        self.pump: Any = None  # what obeys the pump's commands; it has `power_cycle`
        self.cables: dict[str, Any] = {}  # by table, such as "modbus.plc"; each has `unplug` and `plug_in`
        self.balance: SicsBalance | None = None
        self.probes: dict[str, emulators.ArcProbe] = {}  # by signal
        self.totals_l: dict[str, float] = {}  # what each gas counter stands at, by signal
        self._running = ExitStack()
        self._rewiring: dict[tuple[str, ...], object] = {}
        self._instruments: dict[str, Callable[[float | None, float], None]] = {}

    def __enter__(self) -> Self:
        with ExitStack() as undo:
            undo.push(self._running)
            self._start_serial_pump()
            self._start_modbus()
            self._start_daq()
            self._start_balance()
            self._start_text()
            undo.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    def rewired(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        """A copy of the config's tables in which every port and host is an emulator's."""
        moved = copy.deepcopy(dict(tables))
        for (*path, key), value in self._rewiring.items():
            table = moved
            for name in path:
                table = table.setdefault(name, {})
            table[key] = value
        return moved

    def show(self, readings: Mapping[str, float | None], seconds: float) -> None:
        """Present what the instruments have measured over the last `seconds`. None is a broken wire."""
        for name, present in self._instruments.items():
            value = readings.get(name)
            present(None if value is None else self._as_sent(name, value, seconds), seconds)
        self._text.send()

    def _as_sent(self, name: str, value: float, seconds: float) -> float:
        """What the instrument gives for this value of its signal."""
        sensor = self._wiring.signals[name]
        unit = sensor_unit(name, sensor.unit)
        if unit.total:
            value = self.totals_l[name] = self.totals_l.get(name, 0.0) + max(value, 0.0) * seconds / DAY
        sent = ((value - unit.shift) / unit.factor - sensor.offset) / sensor.scale
        if unit.total and isinstance(sensor, ModbusSensor) and sensor.type != "float32":
            sent = math.floor(sent)
        return sent % sensor.full_count if unit.total and sensor.full_count else sent

    def _start_text(self) -> None:
        self._text = text = EmulatedTextSensors(self._wiring.signals, self._directory, self._running)
        self._rewiring |= text.rewiring
        self.cables |= text.cables
        self._instruments |= {name: partial(_put_as_text, put) for name, put in text.instruments.items()}

    def _start_serial_pump(self) -> None:
        if isinstance(table := self._wiring.pump, SerialPumpTable):
            self.pump = emulators.SERIAL_PUMPS[table.driver](self.motor, table.address)
            terminal = self._running.enter_context(Terminal(self._directory / "pump", self.pump.answer))
            self.cables["pump"], self._rewiring["pump", "port"] = terminal, str(terminal.path)

    def _start_balance(self) -> None:
        if table := self._wiring.balance:
            load_g = table.empty_g + _FULL_TANK_ML * table.density_g_ml
            self.balance = SicsBalance(self.motor, load_g, table.density_g_ml)
            self.balance.capacity_g += abs(load_g)
            terminal = self._running.enter_context(Terminal(self._directory / "balance", self.balance.answer))
            self.cables["balance"], self._rewiring["balance", "port"] = terminal, str(terminal.path)

    def _start_modbus(self) -> None:
        wiring = self._wiring
        buses: dict[str, dict[int, modbus.Unit]] = {}
        cables: dict[str, Terminal | modbus.TcpServer] = {}
        for name, device in wiring.modbus.items():
            units = buses.setdefault(device.link, {})
            units.setdefault(device.unit, modbus.Unit())
            if device.link not in cables:
                path = self._directory / f"modbus-{len(cables)}"
                cable = (
                    Terminal(path, modbus.RtuBus(units).answer) if device.serial else modbus.TcpServer(units)
                )
                self._running.enter_context(cable)
                cables[device.link] = cable
            cable = self.cables[f"modbus.{name}"] = cables[device.link]
            if isinstance(cable, Terminal):
                self._rewiring["modbus", name, "serial"] = str(cable.path)
            else:
                self._rewiring |= {
                    ("modbus", name, "host"): LOOPBACK,
                    ("modbus", name, "port"): cable.port,
                }
        self._map_registers(buses)

    def _map_registers(self, buses: Mapping[str, Mapping[int, modbus.Unit]]) -> None:
        if isinstance(pump := self._wiring.pump, ModbusPumpTable):
            device = self._wiring.modbus_device(pump)
            self.pump = modbus.PumpProgram(
                buses[device.link][device.unit],
                self.motor,
                pump.speed_register,
                pump.full_speed,
                pump.run_coil,
                pump.running_input,
                pump.heartbeat_register,
                pump.heartbeat_timeout,
                pump.run_level == "high",
            )
        probes: dict[tuple[str, int], emulators.ArcProbe] = {}
        for name, sensor in self._wiring.signals.items():
            if isinstance(sensor, ModbusSensor):
                device = self._wiring.modbus_device(sensor)
                unit = buses[device.link][device.unit]
                self._instruments[name] = partial(_store_in_registers, unit, sensor, device.word_order)
                unit.blocks += [sensor.block_addresses] if sensor.block else []
            elif isinstance(sensor, NamedModbusSensor):
                device = self._wiring.modbus_device(sensor)
                if (device.link, device.unit) not in probes:
                    emulator = emulators.MODBUS_INSTRUMENTS[sensor.source]
                    probes[device.link, device.unit] = emulator(buses[device.link][device.unit])
                probe = self.probes[name] = probes[device.link, device.unit]
                self._instruments[name] = partial(_show_to_probe, probe, name)

    def _start_daq(self) -> None:
        pump = self._wiring.pump
        sensors = {name: each for name, each in self._wiring.signals.items() if isinstance(each, DaqSensor)}
        if not sensors and not isinstance(pump, DaqPumpTable):
            return
        try:
            from sim_plant.emulators.daq_server import DaqServer
        except ImportError as error:
            raise Refused("emulating a DAQ needs the daq extra: install `digesterd[daq]`") from error
        wired = None
        if isinstance(pump, DaqPumpTable):
            wired = WiredPump(
                self.motor, pump.channel, *SIGNALS[pump.output], pump.run_line, pump.run_level == "high"
            )
        server = self.cables["daq"] = self._running.enter_context(DaqServer(Chassis(wired)))
        self.pump = server if wired else self.pump
        self._rewiring |= {("daq", "host"): "localhost", ("daq", "port"): server.port}
        for name, sensor in sensors.items():
            server.chassis.inputs[sensor.channel] = 0.0
            self._instruments[name] = partial(_drive_terminal, server.chassis, sensor)


def _store_in_registers(
    unit: modbus.Unit, sensor: ModbusSensor, word_order: str, value: float | None, _: float
) -> None:
    registers = unit.inputs if sensor.table == "input" else unit.holding
    for address in sensor.block_addresses:
        registers.setdefault(address, 0)
    if sensor.status_address is not None:
        status = sensor.status_mask if value is None else 0
        unit.store(sensor.table, sensor.status_address, sensor.status_type, word_order, status)
    broken = sensor.error_values[0] if sensor.error_values else float("nan")
    unit.store(sensor.table, sensor.address, sensor.type, word_order, broken if value is None else value)


def _put_as_text(put: Callable[[float | None], None], value: float | None, _: float) -> None:
    put(value)


def _show_to_probe(probe: emulators.ArcProbe, signal: str, value: float | None, _: float) -> None:
    probe.show(signal, value)


def _drive_terminal(chassis: Chassis, sensor: DaqSensor, value: float | None, seconds: float) -> None:
    if sensor.ml_per_tip:
        chassis.inputs[sensor.channel] += max(value or 0.0, 0.0) * 1000 * seconds / DAY / sensor.ml_per_tip
    elif not sensor.span:
        chassis.inputs[sensor.channel] = _OPEN_PT100_C if value is None else value
    elif value is None:
        chassis.inputs[sensor.channel] = 0.0
    else:
        (low, high), (start, end) = SIGNALS[sensor.input], sensor.span
        chassis.inputs[sensor.channel] = low + (high - low) * (value - start) / (end - start)
