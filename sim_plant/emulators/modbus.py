"""Modbus devices, and the TCP and RTU framing in front of them."""

import math
import socket
import socketserver
import struct
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Self

from sim_plant.emulators.motor import Motor

_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS = 1, 2


@dataclass
class Unit:
    """The four tables of a device. An address that is not in its table is refused."""

    coils: dict[int, int] = field(default_factory=dict)
    discrete: dict[int, Callable[[], bool]] = field(default_factory=dict)
    holding: dict[int, int] = field(default_factory=dict)
    inputs: dict[int, int] = field(default_factory=dict)
    blocks: list[range] = field(default_factory=list)  # registers that can only be read all at once
    after_write: Callable[[], None] = lambda: None

    def store(self, table: str, address: int, kind: str, word_order: str, value: float) -> None:
        """Put a measurement where a transmitter would. An integer saturates, and shows NaN as its top."""
        if kind == "float32":
            raw = struct.pack(">f", value)
        else:
            bits, signed = int(kind[-2:]), kind.startswith("int")
            top = 2 ** (bits - signed) - 1
            whole = min(max(round(value), -top - 1 if signed else 0), top) if math.isfinite(value) else top
            raw = whole.to_bytes(bits // 8, signed=signed)
        words = [int.from_bytes(raw[i : i + 2]) for i in range(0, len(raw), 2)]
        ordered = words if word_order == "big" else reversed(words)
        (self.inputs if table == "input" else self.holding).update(list(enumerate(ordered, address)))

    def answer(self, request: bytes) -> bytes:
        function = request[0]
        if len(request) != 5 or not 1 <= function <= 6:
            return bytes([function | 0x80, _ILLEGAL_FUNCTION])
        address, number = struct.unpack(">HH", request[1:])
        try:
            if function <= 4:
                data = self._read(function, range(address, address + min(number, 125)))
                return bytes([function, len(data)]) + data
            self._write(self.coils if function == 5 else self.holding, address, number)
        except KeyError:
            return bytes([function | 0x80, _ILLEGAL_ADDRESS])
        return request

    def _read(self, function: int, addresses: range) -> bytes:
        if function >= 3:
            if any(addresses != block and set(addresses) & set(block) for block in self.blocks):
                raise KeyError(addresses)
            table = self.holding if function == 3 else self.inputs
            return b"".join(table[address].to_bytes(2) for address in addresses)
        bits = [bool(self.coils[a]) if function == 1 else self.discrete[a]() for a in addresses]
        return sum(bit << place for place, bit in enumerate(bits)).to_bytes((len(bits) + 7) // 8, "little")

    def _write(self, table: dict[int, int], address: int, value: int) -> None:
        if address not in table:
            raise KeyError(address)
        table[address] = value
        self.after_write()


@dataclass
class PumpProgram:
    """What a PLC does with the pump's registers. The motor's speed is in per cent."""

    unit: Unit
    motor: Motor
    speed_register: int
    full_speed: int = 10_000
    run_coil: int | None = None
    running_input: int | None = None
    heartbeat_register: int | None = None
    heartbeat_timeout_s: float = 30.0
    runs_high: bool = True

    def __post_init__(self) -> None:
        self.unit.after_write = self._scan
        if self.running_input is not None:
            self.unit.discrete[self.running_input] = lambda: self.motor.speed > 0
        self.power_cycle()

    def power_cycle(self) -> None:
        self._beat, self._beat_at = 0, -math.inf
        self.unit.holding |= {a: 0 for a in (self.speed_register, self.heartbeat_register) if a is not None}
        if self.run_coil is not None:
            self.unit.coils[self.run_coil] = 0
        self.motor.stop()

    def _scan(self) -> None:
        alive_s, now = math.inf, self.motor.clock()
        if self.heartbeat_register is not None:
            if (beat := self.unit.holding[self.heartbeat_register]) != self._beat:
                self._beat, self._beat_at = beat, now
            alive_s = self._beat_at + self.heartbeat_timeout_s - now
        percent = min(100 * self.unit.holding[self.speed_register] / self.full_speed, 100.0)
        enabled = self.run_coil is None or bool(self.unit.coils[self.run_coil]) == self.runs_high
        self.motor.turn(percent if enabled else 0.0, alive_s)


def _crc(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc.to_bytes(2, "little")


class RtuBus:
    """Goes behind a Terminal. A request for any of the functions 1 to 6 is eight bytes long."""

    def __init__(self, units: Mapping[int, Unit], echoes: bool = False) -> None:
        """`echoes` is for an adapter that hears what it sends."""
        self._units, self._echoes = units, echoes
        self._pending = b""

    def answer(self, data: bytes) -> bytes:
        replies = data if self._echoes else b""
        for byte in data:
            frame = self._pending = self._pending[-7:] + bytes([byte])
            if len(frame) == 8 and _crc(frame[:6]) == frame[6:] and frame[0] in self._units:
                reply = frame[:1] + self._units[frame[0]].answer(frame[1:6])
                replies += reply + _crc(reply)
                self._pending = b""
        return replies


class TcpServer:
    """Serves on loopback. `port` is chosen at the first start, and kept over restarts."""

    def __init__(self, units: Mapping[int, Unit]) -> None:
        self.units, self.port = units, 0
        self._clients: set[socket.socket] = set()
        self._server: socketserver.ThreadingTCPServer | None = None

    def __enter__(self) -> Self:
        self.plug_in()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def plug_in(self) -> None:
        converse = self._converse

        class Server(socketserver.ThreadingTCPServer):
            allow_reuse_address = daemon_threads = True

        class Handler(socketserver.BaseRequestHandler):
            def handle(self) -> None:
                converse(self.request)

        self._server = Server(("127.0.0.1", self.port), Handler)
        self.port = self._server.server_address[1]
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def unplug(self) -> None:
        if self._server:
            self._server.shutdown()
            self._server.server_close()
            self._server = None
        self.close_connections()

    def close_connections(self) -> None:
        """As many servers do with those that have been idle."""
        for client in list(self._clients):
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def _converse(self, client: socket.socket) -> None:
        self._clients.add(client)
        with suppress(OSError), client.makefile("rb") as stream:
            while len(header := stream.read(7)) == 7:
                request = stream.read(max(int.from_bytes(header[4:6]) - 1, 0))
                if request and header[6] in self.units:
                    reply = header[6:] + self.units[header[6]].answer(request)
                    client.sendall(header[:4] + len(reply).to_bytes(2) + reply)
        self._clients.discard(client)
