"""NI's gRPC device server, as far as the `nidaqmx` package needs it for on-demand I/O and a watchdog.

It refuses whatever the strictest of NI's devices does: its counters count only falling edges, as a
USB-6008's do, and its watchdog covers digital lines in groups of four, as on an NI 9401.
"""

import math
import socket
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import grpc
from nidaqmx._stubs import nidaqmx_pb2
from nidaqmx.utils import unflatten_channel_string

from sim_plant.emulators.chassis import NO_WATCHDOG, Chassis, DaqmxError, chassis_of

_RESERVED, _BAD_TASK, _BAD_AO_VALUE, _WATCHDOG_TOO_LATE = -50103, -200088, -200561, -201477
_TWO_DEVICES, _PART_OF_A_GROUP, _SET_UP_WHILE_EXPIRED = -201444, -201481, -201434
_BAD_VALUE, _NO_SUCH_PROPERTY = -200077, -200197
_FALLING, _NO_CHANGE, _SINGLE_ENDED = 10171, 10160, (10083, 10078)
_LINES_IN_A_GROUP = 4
_FLOATING_SHARE = 0.37  # of the signal; what a floating input shows is arbitrary
_TASK_NAME, _CHANNEL_TYPE = 0x1276, 0x187F
_AI, _AO, _DO, _CI, _HIGH = 10100, 10102, 10153, 10131, 10192
_RESET_TIMER = 0

# The call that adds a channel: its channel type, its measurement type, and the field that names it.
_CHANNELS = {
    "CreateAIVoltageChan": (_AI, 10322, "physical_channel"),
    "CreateAICurrentChan": (_AI, 10134, "physical_channel"),
    "CreateAIRTDChan": (_AI, 10303, "physical_channel"),
    "CreateAOVoltageChan": (_AO, 10322, "physical_channel"),
    "CreateAOCurrentChan": (_AO, 10134, "physical_channel"),
    "CreateDOChan": (_DO, 0, "lines"),
    "CreateCICountEdgesChan": (_CI, 10125, "counter"),
}
Fields = dict[str, Any] | None


@dataclass
class Task:
    channels: dict[str, Any] = field(default_factory=dict)  # each with the request that added it
    types: tuple[int, int] = (0, 0)
    started: bool = False
    first_count: int = 0
    watchdog_s: float | None = None


def _loopback() -> str:
    try:
        with socket.create_server(("::1", 0), family=socket.AF_INET6):
            return "::1"
    except OSError:
        return "127.0.0.1"


class DaqServer:
    """Like NI's server, it listens on ::1 if it can, and keeps the tasks of a client that has gone."""

    def __init__(self, chassis: Chassis) -> None:
        self.chassis, self.host, self.port = chassis, _loopback(), 0
        self.tasks: dict[str, Task] = {}
        self.before_call: Callable[[str, Any], None] = lambda name, request: None  # may stall, or raise
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        self.plug_in()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def plug_in(self) -> None:
        handlers = {
            name: grpc.unary_unary_rpc_method_handler(
                partial(self._call, name, action),
                getattr(nidaqmx_pb2, f"{name}Request").FromString,
                lambda response: response.SerializeToString(),
            )
            for name, action in self._actions().items()
        }
        service = grpc.method_handlers_generic_handler("nidaqmx_grpc.NiDAQmx", handlers)
        self._server = grpc.server(ThreadPoolExecutor(4), [service])
        host = f"[{self.host}]" if ":" in self.host else self.host
        self.port = self._server.add_insecure_port(f"{host}:{self.port}")
        self._server.start()

    def unplug(self) -> None:
        self._server.stop(grace=None).wait()

    def power_cycle(self) -> None:
        self.tasks.clear()
        self.chassis.reset()

    def _actions(self) -> dict[str, Callable[[Any], Fields]]:
        return {name: partial(self._add_channel, *kind) for name, kind in _CHANNELS.items()} | {
            "GetSystemInfoAttributeUInt32": lambda _: {"value": 25},
            "CreateTask": self._create,
            "CreateWatchdogTimerTaskEx": self._create_watchdog,
            "GetTaskAttributeString": self._names,
            "GetReadAttributeString": self._names,
            "GetChanAttributeInt32": lambda r: {
                "value_raw": self._task(r).types[r.attribute_raw != _CHANNEL_TYPE]
            },
            "GetWriteAttributeUInt32": lambda _: {"value": 1},
            "SetChanAttributeString": lambda _: None,
            "SetChanAttributeDouble": lambda _: None,
            "SetChanAttributeBool": lambda _: None,
            "StartTask": self._start,
            "ClearTask": self._clear,
            "ReadAnalogF64": self._read,
            "ReadCounterF64Ex": self._read,
            "WriteAnalogF64": self._write,
            "WriteDigitalLines": self._write,
            "CfgWatchdogAOExpirStates": self._guard_speed,
            "CfgWatchdogDOExpirStates": self._guard_lines,
            "ControlWatchdogTask": self._control_watchdog,
            "GetWatchdogAttributeBool": lambda _: {"value": self.chassis.expired},
            "GetDeviceAttributeString": self._chassis_name,
            "ResetDevice": self._reset,
        }

    def _call(self, name: str, action: Callable[[Any], Fields], request: Any, context: Any) -> Any:
        try:
            self.before_call(name, request)
            with self._lock:
                return getattr(nidaqmx_pb2, f"{name}Response")(**action(request) or {})
        except DaqmxError as error:
            context.set_trailing_metadata([("ni-error", str(error.code))])
            context.abort(grpc.StatusCode.UNKNOWN, f"{name} failed")

    def _task(self, request: Any) -> Task:
        if request.task.name not in self.tasks:
            raise DaqmxError(_BAD_TASK)
        return self.tasks[request.task.name]

    def _create(self, request: Any, watchdog_s: float | None = None) -> Fields:
        name, new = request.session_name, request.session_name not in self.tasks
        self.tasks.setdefault(name, Task(watchdog_s=watchdog_s))
        return {"task": {"name": name}, "new_session_initialized": new}

    def _create_watchdog(self, request: Any) -> Fields:
        if not self.chassis.has_watchdog:
            raise DaqmxError(NO_WATCHDOG)
        return self._create(request, request.timeout)

    def _add_channel(self, kind: int, measures: int, key: str, request: Any) -> Fields:
        channel, task = getattr(request, key), self._task(request)
        self.chassis.require(channel)
        if self.chassis.expired:
            raise DaqmxError(_SET_UP_WHILE_EXPIRED)
        if kind == _CI and request.edge_raw != _FALLING:
            raise DaqmxError(_BAD_VALUE)
        if any(channel in other.channels for other in self.tasks.values()):
            raise DaqmxError(_RESERVED)
        task.channels[channel], task.types = request, (kind, measures)
        return None

    def _names(self, request: Any) -> Fields:
        own_name = request.attribute_raw == _TASK_NAME
        return {"value": request.task.name if own_name else ", ".join(self._task(request).channels)}

    def _start(self, request: Any) -> None:
        task = self._task(request)
        if task.watchdog_s:
            if any(other.started for other in self.tasks.values()):
                raise DaqmxError(_WATCHDOG_TOO_LATE)
            self.chassis.wind_watchdog(task.watchdog_s)
        elif task.types[0] == _CI:
            task.first_count = int(self.chassis.read(next(iter(task.channels))))
        task.started = True

    def _clear(self, request: Any) -> None:
        task = self.tasks.pop(request.task.name, None)
        if task and task.watchdog_s and task.started and not self.chassis.expired:
            self.chassis.wind_watchdog(math.inf)

    def _read(self, request: Any) -> Fields:
        task = self._task(request)
        if len(set(map(chassis_of, task.channels))) > 1:
            raise DaqmxError(_TWO_DEVICES)
        values = [self._measure(channel, added) for channel, added in task.channels.items()]
        if task.types[0] == _CI:
            values = [(int(values[0]) - task.first_count) % 2**32]
        return {"read_array": values, "samps_per_chan_read": 1}

    def _measure(self, channel: str, added: Any) -> float:
        value = self.chassis.read(channel)
        if channel in self.chassis.grounded and added.terminal_config_raw not in _SINGLE_ENDED:
            value *= _FLOATING_SHARE
        if ohm := self.chassis.shunts_ohm.get(channel):
            value *= ohm / added.ext_shunt_resistor_val
        return value

    def _write(self, request: Any) -> Fields:
        task, value = self._task(request), request.write_array[0]
        [(channel, added)] = task.channels.items()
        if task.types[0] == _AO and not added.min_val <= value <= added.max_val:
            raise DaqmxError(_BAD_AO_VALUE)
        self.chassis.write(channel, value)
        task.started = True
        return {"samps_per_chan_written": 1}

    def _guard_speed(self, request: Any) -> None:
        self.chassis.safe_states[request.channel_names] = request.expir_state_array[0]

    def _guard_lines(self, request: Any) -> None:
        lines = unflatten_channel_string(request.channel_names)
        if "line" in lines[0] and len(lines) % _LINES_IN_A_GROUP:
            raise DaqmxError(_PART_OF_A_GROUP)
        for line, level in zip(lines, request.expir_state_array, strict=True):
            if level != _NO_CHANGE:
                self.chassis.safe_states[line] = level == _HIGH

    @staticmethod
    def _chassis_name(request: Any) -> Fields:
        if chassis_of(request.device_name) == request.device_name:
            raise DaqmxError(_NO_SUCH_PROPERTY)
        return {"value": chassis_of(request.device_name)}

    def _reset(self, request: Any) -> None:
        """Resetting a module does nothing for its chassis."""
        if chassis_of(request.device_name) == request.device_name:
            self.power_cycle()

    def _control_watchdog(self, request: Any) -> None:
        if request.action_raw == _RESET_TIMER:
            self.chassis.wind_watchdog(self._task(request).watchdog_s or math.inf)
