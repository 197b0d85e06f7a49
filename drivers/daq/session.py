"""The connection to NI-DAQmx: its tasks, its deadlines, and its errors in plain words."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from drivers.pump import DeviceError

Task = Any  # nidaqmx is optional, so its types are not to hand

_NO_PACKAGE = "the nidaqmx package is missing: run `deploy/install.sh --daq`, or install `digesterd[daq]`"
_NO_DRIVER = (
    "NI's driver is missing: install NI-DAQmx with `python -m nidaqmx installdriver` (Ubuntu, RHEL or "
    "openSUSE), or run NI's gRPC device server on a PC that has it and set `host` in [daq]"
)
CHASSIS_INTERRUPTED = -201423
WATCHDOG_EXPIRED = (-201478, -201434, -200712, -200681, -200678, -200644)
_CALL_DEADLINE = 1.25  # times the timeout
_MEANINGS = {
    "the device is absent": (-200045, -200324, -201003, -88705, -88708, -88709, -50405),
    "the network chassis is lost, out of reach or not reserved": (-201390, -201252, -201388),
    "another program has reserved the channel": (-50103, -200022),
    "the device did not answer in time": (-200284, -200474),
    "there is no device of that name": (-200220,),
    "there is no channel of that name": (-200170,),
    "the watchdog expired and stopped the pump": WATCHDOG_EXPIRED,
    "the link to the chassis was interrupted, and it needs a reset": (CHASSIS_INTERRUPTED,),
    "the device does not offer that setting": (-200077, -200452),
}


class DaqError(DeviceError):
    def __init__(self, message: str, code: int | None = None) -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True)
class SignalRange:
    """An electrical signal, in volts or amperes, from 0 % to 100 %."""

    low: float
    high: float
    current: bool


SPANS = {
    "0-10V": SignalRange(0.0, 10.0, current=False),
    "0-5V": SignalRange(0.0, 5.0, current=False),
    "1-5V": SignalRange(1.0, 5.0, current=False),
    "4-20mA": SignalRange(0.004, 0.020, current=True),
    "0-20mA": SignalRange(0.0, 0.020, current=True),
}


def device_of(channel: str) -> str:
    """The device or module in a name such as cDAQ1Mod2/ao0."""
    return channel.lstrip("/").partition("/")[0]


def _channel_with_deadline(target: str, seconds: float) -> Any:
    """nidaqmx sets no deadline of its own, and would wait on a stalled server for ever."""
    import grpc

    class Deadline(grpc.UnaryUnaryClientInterceptor):  # type: ignore[misc]
        def intercept_unary_unary(self, continuation: Any, details: Any, request: Any) -> Any:
            return continuation(details._replace(timeout=seconds), request)

    options = [("grpc.enable_http_proxy", 0), ("grpc.max_reconnect_backoff_ms", 1000)]
    return grpc.intercept_channel(grpc.insecure_channel(target, options), Deadline())


class Session:
    """Open tasks, each known by its first channel. It belongs to one thread."""

    def __init__(self, server: str | None, timeout_s: float) -> None:
        self.name = f"the DAQ at {server}" if server else "the DAQ"
        self.timeout_s, self._server = timeout_s, server
        self._channel: Any = None
        self._tasks: dict[str, Task] = {}
        self._guarded: str | None = None

    @contextmanager
    def calling(self, what: str) -> Iterator[None]:
        """Everything that nidaqmx raises in this block becomes a DaqError about `what`."""
        try:
            from nidaqmx import errors
        except ImportError as error:
            raise DaqError(_NO_PACKAGE) from error
        try:
            yield
        except ImportError as error:
            raise DaqError(_NO_PACKAGE) from error
        except (errors.DaqNotFoundError, errors.DaqNotSupportedError) as error:
            raise DaqError(_NO_DRIVER) from error
        except errors.DaqError as error:
            code = error.error_code
            known = (meaning for meaning, codes in _MEANINGS.items() if code in codes)
            meaning = next(known, str(error).strip().partition("\n")[0][:200])
            raise DaqError(f"{what}: {meaning} (DAQmx error {code})", code) from error
        except errors.Error as error:
            raise DaqError(f"{what}: no answer from {self.name}") from error

    def task(self, channel: str, set_up: Callable[[Task], None]) -> Task:
        """The task for this channel, which is made and set up unless it is open."""
        import nidaqmx

        return self._get(channel, set_up, lambda name: nidaqmx.Task(name, **self._options(name)))

    def watchdog(self, device: str, timeout_s: float, set_up: Callable[[Task], None]) -> Task:
        from nidaqmx.system.watchdog import WatchdogTask

        self._guarded = device
        return self._get(
            device, set_up, lambda name: WatchdogTask(device, name, timeout_s, **self._options(name))
        )

    def reset(self, name: str) -> None:
        """Reset a device, or the chassis that a module is in. That ends every task."""
        with self.calling(name):
            from nidaqmx import errors
            from nidaqmx.system import Device

            device = Device(name, **self._options(""))
            with suppress(errors.DaqError):  # only a module has one
                name = device.compact_daq_chassis_device.name or name
            Device(name, **self._options("")).reset_device()
        self.drop_all()

    def drop(self, *channels: str | None) -> None:
        """Close these tasks. Outputs hold their last value."""
        for channel in channels:
            if channel in self._tasks:
                with suppress(DaqError), self.calling(channel), warnings.catch_warnings(action="ignore"):
                    self._tasks.pop(channel).close()

    def drop_all(self) -> None:
        self.drop(*reversed(self._tasks))

    def close(self) -> None:
        """A watchdog is left to its pump, which closes it only after a confirmed stop."""
        self.drop(*(self._tasks.keys() - {self._guarded}))
        if self._channel:
            self._channel.close()
            self._channel = None

    def _get(self, channel: str, set_up: Callable[[Task], None], create: Callable[[str], Task]) -> Task:
        if channel not in self._tasks:
            name = "digesterd_" + re.sub(r"\W", "_", channel)
            if self._server:
                # The server keeps the tasks of a client that was killed. The same name finds the leftover.
                create(name).close()
            self._tasks[channel] = create(name)
            try:
                set_up(self._tasks[channel])
            except Exception:
                self.drop(channel)
                raise
        return self._tasks[channel]

    def _options(self, name: str) -> dict[str, Any]:
        if not self._server:
            return {}
        from nidaqmx import GrpcSessionOptions

        self._channel = self._channel or _channel_with_deadline(self._server, _CALL_DEADLINE * self.timeout_s)
        return {"grpc_options": GrpcSessionOptions(self._channel, name)}
