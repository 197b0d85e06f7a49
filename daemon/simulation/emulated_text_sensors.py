"""The emulators of a config's sensors that send text: on MQTT topics of their own, or on a serial port."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AsyncExitStack, ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from daemon.config.sensors import MqttSensor, Sensor, SerialSensor
from daemon.simulation.broker import LOOPBACK, embedded_broker, free_port
from daemon.simulation.loop_thread import LoopThread
from drivers.background import in_background
from drivers.mqtt.connection import Broker, Connection
from sim_plant.emulators.terminal import Terminal
from sim_plant.emulators.text import TextDevice, TextMessage


class EmulatedTextSensors:
    """`running` holds what it starts. `rewiring` has the keys that point a config at it."""

    def __init__(self, sensors: Mapping[str, Sensor], directory: Path, running: ExitStack) -> None:
        self.rewiring: dict[tuple[str, ...], object] = {}
        self.instruments: dict[str, Callable[[float | None], None]] = {}
        self.cables: dict[str, Terminal] = {}  # by table, such as "signals.ph"
        self._ports: dict[str, tuple[TextDevice, Terminal]] = {}
        self._topics: dict[str, TextMessage] = {}
        for name, sensor in sensors.items():
            if isinstance(sensor, SerialSensor):
                if sensor.port not in self._ports:
                    device, path = TextDevice(), directory / f"serial-{len(self._ports)}"
                    self._ports[sensor.port] = device, running.enter_context(Terminal(path, device.answer))
                device, terminal = self._ports[sensor.port]
                self.cables[f"signals.{name}"], self.rewiring["signals", name, "port"] = (
                    terminal,
                    str(terminal.path),
                )
                line = device.line(sensor.request, sensor.label or "")
                self.instruments[name] = partial(line.put, sensor.path, sensor.field)
            elif isinstance(sensor, MqttSensor) and sensor.topic:
                message = self._topics.setdefault(sensor.topic, TextMessage())
                self.instruments[name] = partial(message.put, sensor.path, None)
        if self._topics:
            port, self._publish = running.enter_context(_own_broker())
            self.rewiring["mqtt",] = {"host": LOOPBACK, "port": port}

    def send(self) -> None:
        """Each sensor that does not wait to be asked sends its values."""
        for device, terminal in self._ports.values():
            if terminal.path.exists():
                terminal.emit(device.printed())
        for topic, message in self._topics.items():
            self._publish(topic, str(message))


@contextmanager
def _own_broker() -> Iterator[tuple[int, Callable[[str, str], None]]]:
    """A broker on a thread of its own. Yields its port, and a way to publish on it."""
    port, started = free_port(), AsyncExitStack()
    connection = Connection(Broker(LOOPBACK, port))

    async def start() -> None:
        await started.enter_async_context(embedded_broker(port))
        await started.enter_async_context(in_background(connection.serve()))
        await connection.connected.wait()

    with closing(LoopThread("emulated MQTT sensors")) as thread:
        try:
            thread.call(start())
            yield port, lambda topic, payload: thread.call(connection.publish(topic, payload))
        finally:
            thread.call(started.aclose())
