"""Modbus TCP and RTU: transmitters, and a pump behind a PLC, a drive or a CompactRIO."""

import logging
import math
import struct
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass

from pymodbus.client import ModbusBaseSyncClient, ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ModbusException, ModbusIOException
from pymodbus.pdu import ModbusPDU

from drivers.ports import Reading
from drivers.pump import DeviceError, Drive
from drivers.serial_line import PORT_ERRORS, Framing, open_port

# It logs every failed attempt. Each of those becomes a fault here, which is reported once.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}
_REFUSALS = {1: "illegal function", 2: "no such address", 3: "illegal value", 4: "device failure", 6: "busy"}
_MOTOR_LAG_S = 2.0  # how long the running input may lag behind a start or a stop

Request = Callable[[ModbusBaseSyncClient], ModbusPDU]


def decode(registers: Sequence[int], kind: str, word_order: str) -> float:
    words = registers if word_order == "big" else registers[::-1]
    return float(struct.unpack(_FORMATS[kind], struct.pack(f">{len(words)}H", *words))[0])


class Link:
    """A connection that opens when it is needed. It belongs to one thread."""

    def __init__(self, name: str, client: ModbusBaseSyncClient) -> None:
        self.name, self._client = name, client

    def ask(self, unit: int, request: Request) -> ModbusPDU:
        try:
            reply = self._exchange(unit, request)
        except ModbusIOException as error:
            self.close()
            raise DeviceError(f"no reply from unit {unit} on {self.name}") from error
        except (ModbusException, *PORT_ERRORS) as error:
            self.close()
            raise DeviceError(f"lost the connection to {self.name}") from error
        except UnicodeError as error:
            raise DeviceError(f"cannot connect to {self.name}: that is not a host name") from error
        if reply.isError():
            reason = _REFUSALS.get(reply.exception_code, f"exception {reply.exception_code}")
            raise DeviceError(f"unit {unit} on {self.name} refused the request: {reason}")
        return reply

    def registers(self, unit: int, table: str, address: int, count: int = 1) -> list[int]:
        def request(client: ModbusBaseSyncClient) -> ModbusPDU:
            read = client.read_input_registers if table == "input" else client.read_holding_registers
            return read(address, count=count, device_id=unit)

        registers = self.ask(unit, request).registers
        if len(registers) != count:
            raise DeviceError(f"unit {unit} on {self.name} sent {len(registers)} registers for {count}")
        return list(registers)

    def bit(self, unit: int, table: str, address: int) -> bool:
        def request(client: ModbusBaseSyncClient) -> ModbusPDU:
            read = client.read_coils if table == "coil" else client.read_discrete_inputs
            return read(address, count=1, device_id=unit)

        bits = self.ask(unit, request).bits
        if not bits:
            raise DeviceError(f"unit {unit} on {self.name} sent an empty reply")
        return bits[0]

    def close(self) -> None:
        with suppress(*PORT_ERRORS):
            self._client.close()  # type: ignore[no-untyped-call]

    def _exchange(self, unit: int, request: Request) -> ModbusPDU:
        if not self._client.connect():
            raise DeviceError(f"cannot connect to {self.name}")
        return request(self._client)


class TcpLink(Link):
    def __init__(self, host: str, port: int, timeout_s: float) -> None:
        super().__init__(f"{host}:{port}", ModbusTcpClient(host, port=port, timeout=timeout_s, retries=0))


class RtuLink(Link):
    def __init__(self, port: str, framing: Framing, timeout_s: float, exclusive: bool = True) -> None:
        self._serial = ModbusSerialClient(port, baudrate=framing.baud, timeout=timeout_s, retries=0)
        super().__init__(port, self._serial)
        self._framing, self._timeout_s, self._exclusive = framing, timeout_s, exclusive
        self._behind: set[int] = set()  # units that may still send the reply to an abandoned request

    def _exchange(self, unit: int, request: Request) -> ModbusPDU:
        if self._serial.socket is None:
            self._serial.socket = open_port(self.name, self._framing, self._timeout_s, self._exclusive)
        if unit in self._behind:
            # An RTU reply does not say what it answers. Ask once, let all replies pass, then ask again.
            request(self._serial)
            time.sleep(self._timeout_s)
        time.sleep(max(3.5 * 11 / self._framing.baud, 0.002))  # the silence that ends a frame
        self._behind.add(unit)
        reply = request(self._serial)
        self._behind.discard(unit)
        return reply


@dataclass(frozen=True)
class Value:
    """A number in a device's registers."""

    link: Link
    unit: int
    table: str  # "input" or "holding"
    address: int
    kind: str
    word_order: str = "big"
    error_values: Collection[float] = ()

    def read(self) -> Reading:
        count = struct.calcsize(_FORMATS[self.kind]) // 2
        value = decode(
            self.link.registers(self.unit, self.table, self.address, count), self.kind, self.word_order
        )
        if not math.isfinite(value):
            return Reading(None, "not a number")
        # A code such as -999.9 has only seven digits as a float32.
        tolerance = 1e-7 if self.kind == "float32" else 0.0
        if any(math.isclose(value, code, rel_tol=tolerance) for code in self.error_values):
            return Reading(value, f"the device reports the error value {value:g}")
        return Reading(value)


@dataclass(frozen=True)
class PumpMap:
    speed_register: int
    full_speed: int = 10_000
    run_coil: int | None = None
    running_input: int | None = None
    heartbeat_register: int | None = None
    heartbeat_timeout_s: float = 30.0


class ModbusPump:
    """A `drivers.pump.Pump` whose speed is in per cent."""

    def __init__(self, link: Link, unit: int, where: PumpMap, min_percent: float) -> None:
        self._link, self._unit, self._map = link, unit, where
        watchdog_s = None if where.heartbeat_register is None else where.heartbeat_timeout_s
        self.drive = Drive(min_percent, 100.0, 100 / where.full_speed, watchdog_s=watchdog_s)
        self._beat = 0

    def open(self) -> None:
        self.stop()

    def run(self, speed: float, seconds: float) -> float:
        self._heartbeat()
        counts = round(speed / self.drive.step)
        self._write(self._map.speed_register, counts)
        self._switch(True)
        self._confirm(counts)
        return math.inf

    def stop(self) -> None:
        """No heartbeat here: before the speed is zero, one would restart a pump that the PLC had stopped."""
        try:
            self._write(self._map.speed_register, 0)
        finally:
            self._switch(False)
        self._confirm(0)

    def speed(self) -> float:
        counts = self._counts()
        self._heartbeat()
        if self._map.running_input is not None and self._turning() != bool(counts):
            if counts:
                return 0.0
            raise DeviceError("the motor turns although its speed is set to 0")
        return counts * self.drive.step

    def close(self) -> None:
        self._link.close()

    def _confirm(self, counts: int) -> None:
        if (reported := self._counts()) != counts:
            raise DeviceError(f"the speed register was set to {counts} but the device reports {reported}")
        deadline = time.monotonic() + _MOTOR_LAG_S
        while self._map.running_input is not None and self._turning() != bool(counts):
            if time.monotonic() > deadline:
                raise DeviceError(
                    "the pump would not start" if counts else "the pump still runs after a stop"
                )
            time.sleep(0.05)

    def _counts(self) -> int:
        coil = self._map.run_coil
        if coil is not None and not self._link.bit(self._unit, "coil", coil):
            return 0
        return self._link.registers(self._unit, "holding", self._map.speed_register)[0]

    def _turning(self) -> bool:
        assert self._map.running_input is not None
        return self._link.bit(self._unit, "input", self._map.running_input)

    def _switch(self, on: bool) -> None:
        if (coil := self._map.run_coil) is not None:
            self._link.ask(self._unit, lambda client: client.write_coil(coil, on, device_id=self._unit))

    def _heartbeat(self) -> None:
        if self._map.heartbeat_register is not None:
            self._beat = self._beat % 32767 + 1  # it stays positive in a PLC's signed integer
            self._write(self._map.heartbeat_register, self._beat)

    def _write(self, address: int, value: int) -> None:
        self._link.ask(self._unit, lambda client: client.write_register(address, value, device_id=self._unit))
