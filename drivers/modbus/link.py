"""A Modbus connection, over TCP or a serial line, on which a request that fails is sent once more."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from pymodbus.client import ModbusBaseSyncClient, ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ModbusException, ModbusIOException
from pymodbus.pdu import ModbusPDU

from drivers.network import endpoint
from drivers.pump import DeviceError
from drivers.serial_line import PORT_ERRORS, Framing, open_port

# It logs every failed attempt. Each of those becomes a fault here, which is reported once.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_REFUSALS = {1: "illegal function", 2: "no such address", 3: "illegal value", 4: "device failure"}
_PASSING_REFUSALS = {6: "busy", 10: "the gateway has no path to it", 11: "it does not answer its gateway"}
_WRITE_FUNCTIONS = (5, 6)
_FRAME_GAP_BITS, _LEAST_FRAME_GAP_S = 3.5 * 11, 0.002  # the silence that ends an RTU frame
_IDLE_BYTES = b"\x00\xff"  # an RS-485 line can show these as it turns round; no unit has such an address

Request = Callable[[], ModbusPDU]


class _TransientFailure(DeviceError):
    """A failure that a second attempt may not meet."""


class ModbusLink:
    """A connection that opens when it is needed. It belongs to one thread."""

    def __init__(self, name: str, client: ModbusBaseSyncClient) -> None:
        self.name, self._client = name, client
        self._silent: set[int] = set()  # units that get one attempt, so that they hold up the others less

    def registers(self, unit: int, table: str, address: int, count: int = 1) -> list[int]:
        read = self._client.read_input_registers if table == "input" else self._client.read_holding_registers
        registers = self._ask(unit, partial(read, address, count=count, device_id=unit)).registers
        if len(registers) != count:
            raise DeviceError(f"unit {unit} on {self.name} sent {len(registers)} registers for {count}")
        return list(registers)

    def bit(self, unit: int, table: str, address: int) -> bool:
        read = self._client.read_coils if table == "coil" else self._client.read_discrete_inputs
        bits = self._ask(unit, partial(read, address, count=1, device_id=unit)).bits
        if not bits:
            raise DeviceError(f"unit {unit} on {self.name} sent an empty reply")
        return bits[0]

    def write_register(self, unit: int, address: int, value: int) -> None:
        self._before_write(partial(self.registers, unit, "holding", address))
        self._ask(unit, partial(self._client.write_register, address, value, device_id=unit))

    def write_coil(self, unit: int, address: int, on: bool) -> None:
        self._before_write(partial(self.bit, unit, "coil", address))
        self._ask(unit, partial(self._client.write_coil, address, on, device_id=unit))

    def close(self) -> None:
        with suppress(*PORT_ERRORS):
            self._client.close()  # type: ignore[no-untyped-call]

    def _ask(self, unit: int, request: Request) -> ModbusPDU:
        """A frame can be lost, and a server may close an idle connection. Every request is safe to repeat."""
        if unit not in self._silent:
            with suppress(_TransientFailure):
                return self._attempt(unit, request)
        return self._attempt(unit, request)

    def _attempt(self, unit: int, request: Request) -> ModbusPDU:
        self._silent.add(unit)
        try:
            reply = self._exchange(unit, request)
        except ModbusIOException as error:
            self.close()
            raise _TransientFailure(f"no reply from unit {unit} on {self.name}") from error
        except (ModbusException, *PORT_ERRORS) as error:
            self.close()
            raise _TransientFailure(f"lost the connection to {self.name}") from error
        except UnicodeError as error:
            raise DeviceError(f"cannot connect to {self.name}: that is not a host name") from error
        code, refused = reply.exception_code, f"unit {unit} on {self.name} refused the request"
        if reply.isError() and code in _PASSING_REFUSALS:
            raise _TransientFailure(f"{refused}: {_PASSING_REFUSALS[code]}")
        self._silent.discard(unit)
        if reply.isError():
            raise DeviceError(f"{refused}: {_REFUSALS.get(code, f'exception {code}')}")
        return reply

    def _exchange(self, unit: int, request: Request) -> ModbusPDU:
        if not self._client.connect():
            raise DeviceError(f"cannot connect to {self.name}")
        return request()

    def _before_write(self, read_same_address: Callable[[], object]) -> None:
        """Only a serial line needs anything done."""


class TcpLink(ModbusLink):
    def __init__(self, host: str, port: int, timeout_s: float) -> None:
        client = ModbusTcpClient(host, port=port, timeout=timeout_s, retries=0)
        super().__init__(endpoint(host, port), client)


class _EchoDroppingClient(ModbusSerialClient):
    """Some RS-485 adapters hear what they send, and the echo of a request can pass for its reply.

    pymodbus's own `handle_local_echo` has to be told which kind the adapter is. Here each read shows that.
    A write cannot, since its reply is a copy of the request, so it goes by the last read.
    """

    echoes: bool | None = None
    _early = b""  # the start of the reply, which was read while looking for an echo

    def send(self, request: bytes, addr: tuple[object, ...] | None = None) -> int:
        size, self._early = super().send(request), b""
        is_read = request[1] not in _WRITE_FUNCTIONS
        if is_read or self.echoes:
            heard = self._read_while_it_matches(request)
            self._early = b"" if heard == request else heard
            if not heard:
                self.echoes = bool(self.echoes)
                raise ModbusIOException("silence")
            if is_read:
                self.echoes = heard == request
        return size

    def recv(self, size: int | None) -> bytes:
        early, self._early = self._early, b""
        return early or super().recv(size)

    def _read_while_it_matches(self, request: bytes) -> bytes:
        assert self.socket
        heard, deadline = b"", time.monotonic() + (self.comm_params.timeout_connect or 0.0)
        while heard != request and request.startswith(heard) and time.monotonic() < deadline:
            heard = (heard + self.socket.read(1)).lstrip(_IDLE_BYTES)
        return heard


class RtuLink(ModbusLink):
    def __init__(self, port: str, framing: Framing, timeout_s: float, exclusive: bool = True) -> None:
        self._serial = _EchoDroppingClient(port, baudrate=framing.baud, timeout=timeout_s, retries=0)
        super().__init__(port, self._serial)
        self._framing, self._timeout_s, self._exclusive = framing, timeout_s, exclusive
        self._behind: set[int] = set()  # units that may still send the reply to an abandoned request

    def _before_write(self, read_same_address: Callable[[], object]) -> None:
        # After a silence, it may be another adapter that has come back.
        if self._serial.echoes is None or (self._serial.echoes and self._silent):
            with suppress(DeviceError):  # a unit whose replies are lost may still obey a stop
                read_same_address()

    def _exchange(self, unit: int, request: Request) -> ModbusPDU:
        if self._serial.socket is None:
            self._serial.socket = open_port(self.name, self._framing, self._timeout_s, self._exclusive)
        if unit in self._behind:
            # An RTU reply does not say what it answers. Ask once, let all replies pass, then ask again.
            request()
            time.sleep(self._timeout_s)
        time.sleep(max(_FRAME_GAP_BITS / self._framing.baud, _LEAST_FRAME_GAP_S))
        self._behind.add(unit)
        reply = request()
        self._behind.discard(unit)
        return reply
