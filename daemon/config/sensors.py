"""A [signals.NAME] table, in one form for each source."""

from functools import cache
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self, Union

from pydantic import Field, SerializeAsAny, model_validator

from daemon.config.installed import or_installed, with_own_keys
from daemon.config.mqtt import TOPIC
from daemon.config.pump import Register
from daemon.config.signals import SignalRule
from drivers.modbus.values import width
from drivers.plugins import SENSORS_GROUP, load_installed
from drivers.sensors import SENSORS
from drivers.sensors.base import ModbusInstrument, SensorDriver
from drivers.serial_line import Framing
from regulator.settings import Duration, Range

_LONGEST_BLOCK = 125  # registers in one Modbus request
_ANALOGUE_NOISE = 0.002  # of the span

JsonPath = Annotated[str | None, Field(min_length=1, max_length=200)]


class _Sensor(SignalRule):
    scale: float = Field(1.0, description="The signal is the source's value times `scale`, plus `offset`.")
    offset: float = Field(0.0, description="See `scale`.")
    unit: str | None = Field(
        None,
        description="The unit of that, if it is not the signal's own, such as `°F`, `mbar`, `mL/min` or `%`. "
        "For gas, `mL`, `L` or `m3` means that the source gives a running total.",
    )
    rolls_over_at: float | None = Field(
        None, gt=0, description="The source's value at which a running total goes back to 0."
    )

    @property
    def full_count(self) -> float | None:
        """Where a running total rolls over, if that is known."""
        return self.rolls_over_at

    @property
    def noise(self) -> float:
        """How far the source's value may be from a running total."""
        return 0.0

    @model_validator(mode="after")
    def _scale_keeps_the_signal(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale: it cannot be 0")
        return self


class MqttSensor(_Sensor):
    """A reading in the gateway's state message, or on a topic of its own."""

    source: Literal["mqtt"] = Field(description="Readings come from the broker in `[mqtt]`.")
    topic: str | None = Field(
        None,
        pattern=TOPIC,
        max_length=1000,
        description="The sensor's own whole topic. Left out, the reading is the gateway's.",
    )
    path: JsonPath = Field(
        None, description="Where the value is in a JSON message, such as `DS18B20.Temperature`."
    )

    @model_validator(mode="after")
    def _path_has_a_topic(self) -> Self:
        if self.path and not self.topic:
            raise ValueError("path: it needs a topic")
        return self


class SerialSensor(_Sensor):
    """A number in a line of text. Signals with the same `port` share it."""

    source: Literal["serial"] = Field(description="Readings are lines of text on a serial port.")
    port: str = Field(min_length=1, description="A name that survives replugging, or `socket://HOST:PORT`.")
    baud: int = Field(9600, ge=300, le=921_600, description="The bit rate.")
    data_bits: Literal[7, 8] = Field(8, description="Data bits.")
    parity: Literal["N", "E", "O"] = Field("N", description="None, even or odd.")
    stop_bits: Literal[1, 2] = Field(1, description="Stop bits.")
    request: str | None = Field(
        None,
        min_length=1,
        max_length=200,
        description='What asks for a line, with its ending, such as `"V\\r"`. Left out, nothing is sent.',
    )
    label: str | None = Field(
        None, min_length=1, description="Only lines that begin with this count, and are read from after it."
    )
    field: int | None = Field(
        None, ge=1, le=200, description="Which field of the line, from 1. Left out, the line is one number."
    )
    path: JsonPath = Field(None, description="In place of `field`, where the value is in a line of JSON.")
    timeout: Duration = Field(2.0, ge=0.05, le=10, description="How long to wait for a reply.")

    @property
    def framing(self) -> Framing:
        return Framing(self.baud, self.data_bits, self.parity, self.stop_bits)

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if self.field and self.path:
            raise ValueError("give either field or path")
        return self


class ModbusSensor(_Sensor):
    """A value in one or two registers."""

    source: Literal["modbus"] = Field(description="Readings come from a `[modbus.NAME]` device.")
    device: str | None = Field(None, description="Which `[modbus.NAME]`. Not needed if there is only one.")
    address: Register = Field(description="The first register, counted from 0: 30001 and 40001 are both 0.")
    table: Literal["input", "holding"] = Field("input", description="Function 4 (3xxxx) or 3 (4xxxx).")
    type: Literal["int16", "uint16", "int32", "uint32", "float32"] = Field(
        description="How the value is stored."
    )
    error_values: tuple[float, ...] = Field(
        (), description="Raw values by which the device reports a fault, such as `[32767]`."
    )
    block: Range[Register] | None = Field(
        None, description="The first and last register of a block that the device gives only all at once."
    )
    status_address: Register | None = Field(None, description="A status word, in the same table.")
    status_type: Literal["uint16", "uint32"] = Field("uint16", description="How that is stored.")
    status_mask: int = Field(
        2**32 - 1, ge=1, lt=2**32, description="The status bits that make a reading faulty. Default: all."
    )

    @property
    def full_count(self) -> float | None:
        return self.rolls_over_at or (None if self.type == "float32" else 2.0 ** (16 * width(self.type)))

    @property
    def block_addresses(self) -> range:
        return range(self.block[0], self.block[1] + 1) if self.block else range(0)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        last, block = self.address + width(self.type) - 1, self.block_addresses
        if last > 65535:
            raise ValueError(f"address: a {self.type} needs two registers")
        if block and not (self.address in block and last in block and len(block) <= _LONGEST_BLOCK):
            raise ValueError(f"block: it must hold the whole value, and at most {_LONGEST_BLOCK} registers")
        if self.status_address is None and self.status_mask != 2**32 - 1:
            raise ValueError("status_mask: it needs a status_address")
        if (self.status_address or 0) + width(self.status_type) > 65536:
            raise ValueError("status_address: a uint32 needs two registers")
        return self


class DaqSensor(_Sensor):
    """An analogue input, or a counter on a tipping gas meter."""

    source: Literal["daq"] = Field(description="Readings come from the device in `[daq]`.")
    channel: str = Field(min_length=1, description="Such as `cDAQ1Mod1/ai0`, or `cDAQ1/_ctr0` for tips.")
    input: Literal["0-10V", "0-5V", "1-5V", "4-20mA", "0-20mA", "pt100", "tips"] = Field(
        description="What is wired to it. `pt100` gives °C and `tips` gives L/d."
    )
    span: tuple[float, float] | None = Field(
        None, description="The signal at the two ends of a voltage or current input, such as `[0, 14]`."
    )
    terminal_mode: Literal["differential", "pseudo-differential", "rse", "nrse"] | None = Field(
        None,
        description="How a voltage or current input is wired: `rse` for one wire and the ground. Left out, "
        "NI chooses, and takes `differential` wherever a channel has it.",
    )
    shunt_ohm: float | None = Field(
        None, gt=0, le=10_000, description="Your resistor across a current input. NI assumes 249 or its own."
    )
    wires: Literal[2, 3, 4] = Field(3, description="The wires of a Pt100.")
    ml_per_tip: float | None = Field(None, gt=0, description="The gas in one tip of the meter.")
    terminal: str | None = Field(
        None, min_length=1, description="The pin that tips arrive on, such as `/cDAQ1Mod4/PFI0`."
    )
    debounce: Duration | None = Field(
        None, gt=0, le=1, description="The counter ignores shorter pulses. Many devices stop at `2ms`."
    )

    @property
    def noise(self) -> float:
        return _ANALOGUE_NOISE * abs(self.span[1] - self.span[0]) if self.span else 0.0

    @model_validator(mode="after")
    def _keys_suit_the_input(self) -> Self:
        if self.unit and self.input in ("pt100", "tips"):
            raise ValueError(f"unit: it means nothing for a {self.input} input")
        needed = {"pt100": None, "tips": "ml_per_tip"}.get(self.input, "span")
        if needed and getattr(self, needed) is None:
            raise ValueError(f"{needed}: a {self.input} input needs it")
        allowed: tuple[str | None, ...] = (
            ("ml_per_tip", "terminal", "debounce") if self.input == "tips" else (needed,)
        )
        allowed += ("terminal_mode",) * (needed == "span") + ("shunt_ohm",) * self.input.endswith("mA")
        for key in ("span", "ml_per_tip", "terminal", "debounce", "terminal_mode", "shunt_ohm"):
            if key not in allowed and getattr(self, key) is not None:
                raise ValueError(f"{key}: it means nothing for a {self.input} input")
        if self.span and self.span[0] == self.span[1]:
            raise ValueError("span: the two ends must differ")
        return self


class NamedSensor(_Sensor):
    """An instrument that has a driver of its own. That driver's keys come on top of these."""

    source: str = Field(description="The kind of instrument.")
    implementation: ClassVar[type[SensorDriver]]


class NamedModbusSensor(NamedSensor):
    device: str | None = Field(None, description="Which `[modbus.NAME]`. Not needed if there is only one.")
    implementation: ClassVar[type[ModbusInstrument]]


@cache
def _named_form(name: str) -> type[NamedSensor] | None:
    if (driver := SENSORS.get(name) or load_installed(SENSORS_GROUP, name)) is None:
        return None
    if not (issubclass(driver, SensorDriver) and hasattr(driver, "signals")):
        raise ValueError(f"{name} is not a SensorDriver that lists its signals")
    common = NamedModbusSensor if issubclass(driver, ModbusInstrument) else NamedSensor
    return with_own_keys(common, "source", name, driver)


if TYPE_CHECKING:
    Sensor = MqttSensor | SerialSensor | ModbusSensor | DaqSensor | NamedSensor
else:
    Sensor = Annotated[
        Union[MqttSensor, SerialSensor, ModbusSensor, DaqSensor, *map(_named_form, SENSORS)],
        Field(discriminator="source"),
        or_installed("source", SENSORS_GROUP, _named_form),
        SerializeAsAny(),
    ]
