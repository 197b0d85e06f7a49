"""The tables of a service config that say what is wired where."""

from collections import Counter
from typing import Literal, Self

from pydantic import Field, model_validator

from daemon.config.mqtt import Mqtt
from daemon.config.pump import DaqPump, ModbusPump, MqttPump, PumpTable
from daemon.config.sensors import DaqSensor, ModbusSensor, MqttSensor, Sensor
from regulator.settings import Duration, Table


class Modbus(Table):
    """One Modbus device. Devices with the same `serial`, or the same `host` and `port`, share a link."""

    host: str | None = Field(None, min_length=1, description="The name or address, for Modbus TCP.")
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
        return self.serial or f"{self.host}:{self.port}"

    @model_validator(mode="after")
    def _tcp_or_rtu(self) -> Self:
        if (self.host is None) == (self.serial is None):
            raise ValueError("give either host (TCP) or serial (RTU)")
        if self.serial and not 1 <= self.unit <= 247:
            raise ValueError("unit: an RTU device has an address from 1 to 247")
        return self


class Daq(Table):
    """NI-DAQmx. A DAQ on this PC with no watchdog needs no such table."""

    host: str | None = Field(
        None, min_length=1, description="NI's gRPC device server. Left out, the driver on this PC is used."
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


class Wiring(Table):
    """The hardware tables."""

    pump: PumpTable | None = Field(None, description="The feed pump. A process with no feed has none.")
    signals: dict[str, Sensor] = Field({}, description="The on-line signals, by name.")
    mqtt: Mqtt = Field(Mqtt(), description="Used when the pump or a signal is on MQTT.")
    modbus: dict[str, Modbus] = Field({}, description="Modbus devices, under names of your choice.")
    daq: Daq = Field(Daq(), description="Used when the pump or a signal is on a DAQ.")

    def modbus_device(self, user: ModbusPump | ModbusSensor) -> Modbus:
        return self.modbus[user.device or next(iter(self.modbus))]

    @model_validator(mode="after")
    def _modbus_devices_exist(self) -> Self:
        users = {"pump": self.pump} | {f"signals.{name}": sensor for name, sensor in self.signals.items()}
        for key, user in users.items():
            if not isinstance(user, ModbusPump | ModbusSensor) or user.device in self.modbus:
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
        return self

    @model_validator(mode="after")
    def _daq_is_consistent(self) -> Self:
        channels = Counter(s.channel.lower() for s in self.signals.values() if isinstance(s, DaqSensor))
        for channel, users in channels.items():
            if users > 1:
                raise ValueError(f"signals: {users} of them are on the channel {channel}")
        if self.daq.watchdog:
            if not isinstance(self.pump, DaqPump):
                raise ValueError("daq.watchdog: it can only guard a pump that is on the DAQ")
            if self.daq.watchdog_covers == "run_line" and not self.pump.run_line:
                raise ValueError("daq.watchdog_covers: the pump has no run_line")
        return self

    @model_validator(mode="after")
    def _lockstep_is_all_mqtt(self) -> Self:
        parts = (self.pump, *self.signals.values())
        if self.mqtt.lockstep and not all(isinstance(part, MqttPump | MqttSensor | None) for part in parts):
            raise ValueError("mqtt.lockstep: real devices keep real time, so everything must be on MQTT")
        return self
