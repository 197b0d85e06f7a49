"""The tables of a service config that say what is wired where."""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from daemon.config.mqtt import Mqtt
from daemon.config.pump import DaqPumpTable, ModbusPumpTable, MqttPumpTable, PumpTable
from daemon.config.sensor_units import sensor_unit
from daemon.config.sensors import (
    DaqSensor,
    ModbusSensor,
    MqttSensor,
    NamedModbusSensor,
    NamedSensor,
    Sensor,
    SerialSensor,
)
from drivers.network import endpoint
from regulator.settings import Duration, Table

# An IPv6 address may be written with or without its brackets.
Host = Annotated[str, Field(min_length=1), AfterValidator(lambda host: host.strip("[]") or host)]
OnModbus = ModbusPumpTable | ModbusSensor | NamedModbusSensor


class Modbus(Table):
    """One Modbus device. Devices with the same `serial`, or the same `host` and `port`, share a link.

    For an instrument that is known by name, the line's settings default to its factory settings.
    """

    host: Host | None = Field(None, description="The name or address, for Modbus TCP.")
    port: int = Field(502, ge=1, le=65535, description="The TCP port.")
    serial: str | None = Field(None, min_length=1, description="The serial port, for Modbus RTU.")
    baud: int = Field(19200, ge=300, le=921_600, description="The RTU bit rate.")
    parity: Literal["N", "E", "O"] = Field("E", description="RTU parity: none, even or odd.")
    stop_bits: Literal[1, 2] = Field(1, description="RTU stop bits.")
    unit: int = Field(1, ge=0, le=255, description="The unit identifier, or slave address.")
    word_order: Literal["big", "little"] = Field(
        "big", description="`big` if the high half of a 32-bit value is in the first register."
    )
    timeout: Duration = Field(0.5, ge=0.05, le=5, description="How long to wait for a reply.")

    @property
    def link(self) -> str:
        return self.serial or endpoint(str(self.host), self.port)

    @model_validator(mode="after")
    def _tcp_or_rtu(self) -> Self:
        if (self.host is None) == (self.serial is None):
            raise ValueError("give either host (TCP) or serial (RTU)")
        if self.serial and not 1 <= self.unit <= 247:
            raise ValueError("unit: an RTU device has an address from 1 to 247")
        return self


class Daq(Table):
    """NI-DAQmx. A DAQ on this PC with no watchdog needs no such table."""

    host: Host | None = Field(
        None,
        description="NI's gRPC device server, such as `localhost`. Left out, the driver on this PC is used.",
    )
    port: int = Field(31763, ge=1, le=65535, description="That server's port.")
    watchdog: str | None = Field(
        None,
        min_length=1,
        description="The chassis or device whose watchdog guards the pump, such as `cDAQ1`.",
    )
    watchdog_timeout: Duration = Field(
        30.0, ge=1, le=107, description="The watchdog stops the pump after this much silence."
    )
    watchdog_covers: Literal["both", "run_line"] = Field(
        "both", description="`run_line` for an X Series device, whose watchdog cannot set analogue outputs."
    )
    timeout: Duration = Field(2.0, ge=0.05, le=10, description="How long to wait for a read or a write.")


class BalanceTable(Table):
    """An MT-SICS balance under the feed tank, which measures what the pump really delivers."""

    port: str = Field(min_length=1, description="Its serial port, or `socket://HOST:PORT`.")
    baud: int = Field(9600, ge=300, le=921_600, description="The bit rate set in its menu.")
    data_bits: Literal[7, 8] = Field(8, description="As set in its menu.")
    parity: Literal["N", "E", "O"] = Field("N", description="None, even or odd.")
    empty_g: float = Field(ge=-1e7, le=1e7, description="What it shows with the empty tank on it.")
    density_g_ml: float = Field(1.0, ge=0.5, le=2, description="The density of the feed.")
    noise_g: float = Field(
        1.0,
        ge=0.001,
        le=1e4,
        description="The most by which two weighings of an untouched tank differ: at least the last digit.",
    )
    most_make_up: float = Field(
        0.25, ge=0, le=0.5, description="The pump runs up to this share faster, to make up for worn tubing."
    )
    timeout: Duration = Field(1.0, ge=0.05, le=5, description="How long to wait for a reply.")


class Wiring(Table):
    """The hardware tables."""

    pump: PumpTable | None = Field(None, description="The feed pump. A process with no feed has none.")
    signals: dict[str, Sensor] = Field({}, description="The on-line signals, by name.")
    mqtt: Mqtt = Field(Mqtt(), description="Used when the pump or a signal is on MQTT.")
    modbus: dict[str, Modbus] = Field({}, description="Modbus devices, under names of your choice.")
    daq: Daq = Field(Daq(), description="Used when the pump or a signal is on a DAQ.")
    balance: BalanceTable | None = Field(None, description="A balance under the feed tank.")

    def modbus_device(self, user: OnModbus) -> Modbus:
        return self.modbus[user.device or next(iter(self.modbus))]

    @field_validator("modbus")
    @classmethod
    def _factory_settings(cls, devices: dict[str, Modbus], info: ValidationInfo) -> dict[str, Modbus]:
        for sensor in info.data.get("signals", {}).values():
            if isinstance(sensor, NamedModbusSensor):
                name, framing = sensor.device or next(iter(devices), ""), sensor.implementation.framing
                if device := devices.get(name):
                    unset = {"baud", "parity", "stop_bits"} - device.model_fields_set
                    devices[name] = device.model_copy(update={key: getattr(framing, key) for key in unset})
        return devices

    @model_validator(mode="after")
    def _instruments_give_their_signals(self) -> Self:
        for name, sensor in self.signals.items():
            if isinstance(sensor, NamedSensor) and name not in (given := sensor.implementation.signals):
                raise ValueError(f"signals.{name}.source: a {sensor.source} gives only {', '.join(given)}")
        return self

    @model_validator(mode="after")
    def _modbus_devices_exist(self) -> Self:
        users = {"pump": self.pump} | {f"signals.{name}": sensor for name, sensor in self.signals.items()}
        for key, user in users.items():
            if not isinstance(user, OnModbus) or user.device in self.modbus:
                continue
            if not self.modbus:
                raise ValueError(f"{key}: it is on Modbus, but there is no [modbus.NAME] table")
            if user.device is not None or len(self.modbus) > 1:
                raise ValueError(f"{key}.device: choose one of {', '.join(self.modbus)}")
        return self

    @model_validator(mode="after")
    def _ports_are_not_contested(self) -> Self:
        framings: dict[str, object] = {}
        for name, device in self.modbus.items():
            framing = (device.baud, device.parity, device.stop_bits)
            if device.serial and framings.setdefault(device.serial, framing) != framing:
                raise ValueError(f"modbus.{name}: one serial line has one baud, parity and stop_bits")
        if getattr(self.pump, "port", None) in framings:
            raise ValueError("pump.port: a Modbus device is on the same serial port")
        if self.balance and self.balance.port in (*framings, getattr(self.pump, "port", None)):
            raise ValueError("balance.port: another device is on the same serial port")
        if self.balance and not self.pump:
            raise ValueError("balance: there is no pump whose feed it could weigh")
        return self

    @model_validator(mode="after")
    def _text_ports_are_not_contested(self) -> Self:
        others = [getattr(part, "port", None) for part in (self.pump, self.balance)]
        others += [device.serial for device in self.modbus.values()]
        lines: dict[str, object] = {}
        for name, sensor in self.signals.items():
            if isinstance(sensor, SerialSensor):
                if sensor.port in others:
                    raise ValueError(f"signals.{name}.port: another device is on the same serial port")
                line = (sensor.framing, sensor.request is None)
                if lines.setdefault(sensor.port, line) != line:
                    raise ValueError(
                        f"signals.{name}: those on one port share its settings, and all or none use a request"
                    )
        return self

    @model_validator(mode="after")
    def _units_suit_their_signals(self) -> Self:
        for name, sensor in self.signals.items():
            total = sensor_unit(name, sensor.unit).total
            if sensor.rolls_over_at and not total:
                raise ValueError(f"signals.{name}.rolls_over_at: it needs a unit of mL, L or m3")
            if total and sensor.scale < 0:
                raise ValueError(f"signals.{name}.scale: a running total must count upwards")
        return self

    @model_validator(mode="after")
    def _daq_is_consistent(self) -> Self:
        channels = Counter(s.channel.lower() for s in self.signals.values() if isinstance(s, DaqSensor))
        for channel, users in channels.items():
            if users > 1:
                raise ValueError(f"signals: {users} of them are on the channel {channel}")
        if self.daq.watchdog:
            if not isinstance(self.pump, DaqPumpTable):
                raise ValueError("daq.watchdog: it can only guard a pump that is on the DAQ")
            if self.daq.watchdog_covers == "run_line" and not self.pump.run_line:
                raise ValueError("daq.watchdog_covers: the pump has no run_line")
        return self

    @model_validator(mode="after")
    def _lockstep_is_all_mqtt(self) -> Self:
        parts = (self.pump, self.balance, *self.signals.values())
        if self.mqtt.lockstep and not all(
            isinstance(part, MqttPumpTable | MqttSensor | None) for part in parts
        ):
            raise ValueError("mqtt.lockstep: real devices keep real time, so everything must be on MQTT")
        if self.mqtt.lockstep and any(getattr(part, "topic", None) for part in parts):
            raise ValueError("mqtt.lockstep: a sensor with a topic of its own keeps real time")
        return self
